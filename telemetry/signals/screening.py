"""Which rows of a signal can be used, with a record of the others.

Only what is plainly no measurement is set aside. A reading that stays the same, or a field of the wrong
strength, is evidence of a fault and is left for the twin to find.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import reduce

import numpy as np

from onboard_models.arrays import Flags, Floats
from telemetry.signals.convention import Convention
from telemetry.stretches import set_aside
from telemetry.table import SetAside

QUATERNION_LENGTH_TOLERANCE = 0.1
"""Rounding each part to one decimal changes the length by no more than this."""
DIRECTION_LENGTH_TOLERANCE = 0.25
"""Wide, as albedo and ageing change the length of a vector made from diode currents."""

_CONFLICT_RAD = math.radians(10)
"""Less may be the turn within one coarse time tag."""


class Reason(Enum):
    """The name, in lower case, is the word for scripts; the value is the same for people."""

    INCOMPLETE_READING = "an axis has no value at that time"
    NOT_FINITE = "a value is infinite"
    FILL_VALUE = "a fill value of the mission"
    ZERO_VECTOR = "zero on every axis, which is a fill value"
    IDENTITY_QUATERNION = "the identity quaternion, which is a fill value"
    OFF_UNIT_QUATERNION = f"the quaternion's length is over {QUATERNION_LENGTH_TOLERANCE:g} from 1"
    CONFLICTING_ATTITUDE = "rows with the same time give quite different attitudes, so none was believed"
    OFF_UNIT_SUN_VECTOR = f"the Sun vector's length is over {DIRECTION_LENGTH_TOLERANCE:g} from 1"
    OFF_UNIT_NADIR = f"the nadir vector's length is over {DIRECTION_LENGTH_TOLERANCE:g} from 1"
    FLAGGED_INVALID = "the sensor's validity flag does not have a good value"
    NO_VALIDITY_FLAG = "the sensor's validity flag has no value near that time"
    REPEATED_ROW = "the same time and values as an earlier row"
    REPEATED_TIME = "the same time as an earlier row, with other values; the first was kept"


@dataclass(frozen=True)
class Rows:
    """In time order, repeats in the order given. NaN where an axis has no reading."""

    tai_s: Floats
    raw: Floats
    """As the tables have them, which is how fill values are given."""
    factors: Floats
    """What turns `raw` into the signal's unit: one row, or one for each of its rows."""


class Screen:
    """A signal's rows on their way through the checks. A row is counted under the first one that it fails.

    It takes over the rows, and turns them into the signal's unit in place.
    """

    def __init__(self, name: str, rows: Rows, fill_values: Sequence[float]) -> None:
        self.name = name
        self.tai_s = rows.tai_s
        self.values = rows.raw
        self.usable = np.ones(len(rows.tai_s), dtype=np.bool_)
        self.set_aside: list[SetAside] = []
        for fill in fill_values:
            self.reject(
                all_zero(self.values) if fill == 0 else on_any_axis(self.values == fill), Reason.FILL_VALUE
            )
        with np.errstate(over="ignore"):
            self.values *= rows.factors
        if not np.isfinite(self.values).all():
            self.reject(on_any_axis(np.isnan(self.values)), Reason.INCOMPLETE_READING)
            self.reject(on_any_axis(np.isinf(self.values)), Reason.NOT_FINITE)

    def reject(self, rows: Flags, reason: Reason) -> None:
        self.set_aside += set_aside(
            self.name, reason.name.lower(), reason.value, self.tai_s, rows & self.usable
        )
        self.skip(rows)

    def skip(self, rows: Flags) -> None:
        """Leaves out rows that are an ordinary way of saying "no reading"."""
        self.usable &= ~rows

    def normalise(self, tolerance: float, reason: Reason) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            lengths = np.sqrt(np.einsum("ij,ij->i", self.values, self.values))
        self.reject(np.abs(lengths - 1.0) > tolerance, reason)
        lengths[~self.usable] = 1.0
        self.values /= lengths[:, np.newaxis]

    def finish(self) -> tuple[Floats, Floats]:
        """The times and values of the first usable row at each time."""
        if (self.tai_s[1:] == self.tai_s[:-1]).any():
            self._reject_repeats()
        if self.usable.all():
            return self.tai_s, self.values
        return self.tai_s[self.usable], self.values[self.usable]

    def _reject_repeats(self) -> None:
        rows = np.flatnonzero(self.usable)
        first = rows[np.searchsorted(self.tai_s[rows], self.tai_s[rows])]
        later, first = rows[rows != first], first[rows != first]
        equal = (self.values[later] == self.values[first]).all(axis=1)
        for repeats, reason in ((later[equal], Reason.REPEATED_ROW), (later[~equal], Reason.REPEATED_TIME)):
            flags = np.zeros_like(self.usable)
            flags[repeats] = True
            self.reject(flags, reason)


def on_any_axis(flags: Flags) -> Flags:
    """The same as `any(axis=1)`, which is several times slower on rows this short."""
    rows: Flags = reduce(np.logical_or, flags.T)
    return rows


def all_zero(values: Floats) -> Flags:
    return ~on_any_axis(values != 0)


def screen_quaternions(
    screen: Screen, convention: Convention, full_scale: float, identity_is_fill: bool
) -> None:
    """Leaves unit quaternions, scalar first, that turn vectors into the convention's frame."""
    q = screen.values = convention.read(screen.values)
    q /= full_scale
    screen.normalise(QUATERNION_LENGTH_TOLERANCE, Reason.OFF_UNIT_QUATERNION)
    if identity_is_fill:
        screen.reject(all_zero(q[:, 1:]), Reason.IDENTITY_QUATERNION)
    screen.reject(_conflicting_attitudes(screen.tai_s, q, screen.usable), Reason.CONFLICTING_ATTITUDE)
    _settle_sign(q)


def _settle_sign(q: Floats) -> None:
    """q and -q are one attitude: make the first part that is not zero positive."""
    leading = q[:, 0].copy()
    for part in q.T[1:]:
        np.copyto(leading, part, where=leading == 0)
    q *= np.where(leading < 0, -1.0, 1.0)[:, np.newaxis]


def _conflicting_attitudes(tai_s: Floats, q: Floats, usable: Flags) -> Flags:
    """Every row of a time at which two unit quaternions are far apart, as in two files that disagree."""
    rows = np.flatnonzero(usable)
    pairs = np.flatnonzero(np.diff(tai_s[rows]) == 0)
    one, other = rows[pairs], rows[pairs + 1]
    apart = np.abs(np.sum(q[one] * q[other], axis=1)) < math.cos(_CONFLICT_RAD / 2)
    return np.isin(tai_s, tai_s[one[apart]])
