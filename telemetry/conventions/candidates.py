"""Telling what columns hold from what no convention changes: lengths, strengths and eclipses."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.attitude import series as vectors
from telemetry.calibration.choice import RefusedError
from telemetry.calibration.magnetometer import FieldSamples, centred_solution, fit_magnetometer
from telemetry.calibration.results import FittedMagnetometer
from telemetry.conventions.survey import FEWEST_READINGS, Series, Survey, is_named
from telemetry.signals.readings import SensorKind
from telemetry.signals.screening import DIRECTION_LENGTH_TOLERANCE, QUATERNION_LENGTH_TOLERANCE, all_zero
from telemetry.signals.units import Quantity, Unit, find_unit

FIELD_NAMES = r"mag|mtm|mgm|field|^b[_ ]?[xyz\d]"
SUN_NAMES = r"sun|sol|css|fss|diode|^pd"
RATE_NAMES = r"gyr|rate|omega|^w[_ ]?[xyz\d]"

_FIELD_UNITS = ("nT", "uT", "mG", "G", "T")
_COUNTS_FOR_ONE = (1.0, *(10.0**k for k in range(1, 10)), *(2.0**k for k in range(6, 32)))
_STEADY_LENGTH = 0.02
_INDEPENDENT_AFTER_S = 120.0
"""Unmodelled errors are shared by readings that are closer than this."""
_FEWEST_INDEPENDENT = 15
"""Over a shorter arc, a bias can be found that makes any smooth triple follow the field."""
_USABLE_STRENGTH_ERROR = 0.25
"""Such readings still show the axes. No calibration is written for them, as it would hide a fault."""
_LEAST_CORRELATION = 0.7
_FEWEST_LEVELS = 12
"""Fewer different values make a flag or a mode, and no measurement."""


@dataclass(frozen=True)
class Candidate:
    kind: SensorKind
    series: Series
    """A direction's are unit vectors, and the others' are raw."""
    evidence: str
    units: tuple[Unit, ...] = ()
    """Those that it may be in."""
    calibration: FittedMagnetometer | None = None
    """Where the readings mean nothing without one."""


@dataclass(frozen=True)
class Quaternions:
    series: Series
    """Of unit length, in the order of the columns."""
    full_scale: float


def as_quaternions(raw: Series) -> Quaternions | None:
    """Four columns of one length, unless three have it alone, as a vector beside a small number does."""
    raw = raw.without_zeros()
    if len(raw) < FEWEST_READINGS:
        return None
    lengths = vectors.norms(raw.values)
    full_scale = min(_COUNTS_FOR_ONE, key=lambda count: abs(math.log(count / np.median(lengths))))
    errors = np.abs(lengths / full_scale - 1)
    kept = (errors <= QUATERNION_LENGTH_TOLERANCE) & (np.count_nonzero(raw.values, axis=1) > 1)
    if np.median(errors) > _STEADY_LENGTH or kept.sum() < FEWEST_READINGS:
        return None
    parts = raw.values[kept] / lengths[kept, None]
    of_three = np.sqrt(1 - parts**2) * lengths[kept, None] / full_scale
    idle = np.median(np.abs(of_three - np.median(of_three, axis=0)), axis=0).min() <= np.median(errors)
    if idle and not is_named(raw.columns, "q"):
        return None
    return Quaternions(Series(raw.columns, raw.tai_s[kept], parts), full_scale)


def as_magnetometer(
    survey: Survey, raw: Series, *, vouched: bool, unit: str | None = None
) -> Candidate | None:
    """A triple whose length follows the model's in some unit, if need be once a bias is taken off."""
    raw = raw.without_zeros()
    if len(raw) < FEWEST_READINGS or not survey.could_be(raw.columns, Quantity.FIELD):
        return None
    some = raw.sample()
    model_nt = vectors.norms(survey.around(some.tai_s).field_gcrs_nt)
    bias, size = centred_solution(some.values, model_nt)
    lengths, centred = vectors.norms(some.values), vectors.norms(some.values - bias)
    vouched |= is_named(raw.columns, FIELD_NAMES) or survey.stated_unit(raw.columns) is not None
    stated = survey.stated_unit(raw.columns)
    units = [stated] if stated else list(units_of([unit] if unit else _FIELD_UNITS))

    nearest = _nearest_unit(units, float(np.median(lengths / model_nt)))
    error = float(np.median(np.abs(lengths * nearest.factor / model_nt - 1)))
    is_long = len(np.unique(some.tai_s // _INDEPENDENT_AFTER_S)) >= _FEWEST_INDEPENDENT
    if not (
        vouched
        or (error <= _USABLE_STRENGTH_ERROR and _follows(lengths, model_nt))
        or (is_long and _follows(centred, model_nt))
    ):
        return None
    if error <= _USABLE_STRENGTH_ERROR:
        strength_nt = vectors.norms(survey.around(raw.tai_s).field_gcrs_nt)
        usable = raw[
            np.abs(vectors.norms(raw.values) * nearest.factor / strength_nt - 1) <= _USABLE_STRENGTH_ERROR
        ]
        evidence = f"In {nearest.symbol}, its strength is a median {error:.1%} from the model's."
        return Candidate(SensorKind.MAGNETOMETER, _directions(usable, usable.values), evidence, (nearest,))
    if not size > 0:
        return None
    return _once_calibrated(raw, some, model_nt, _nearest_unit(units, size))


def as_sun_sensor(raw: Series, *, vouched: bool) -> Candidate | None:
    """A triple of unit length. Whether it points at the Sun is for the ranking to say."""
    is_expected = vouched or is_named(raw.columns, SUN_NAMES)
    if not is_expected and is_named(raw.columns, RATE_NAMES):
        return None  # The gyro of a body that turns at 1 deg/s has unit length too.
    raw = raw.without_zeros()
    errors = np.abs(vectors.norms(raw.values) - 1)
    kept = errors <= DIRECTION_LENGTH_TOLERANCE
    allowed = DIRECTION_LENGTH_TOLERANCE if is_expected else _STEADY_LENGTH
    if kept.sum() < FEWEST_READINGS or np.median(errors) > allowed:
        return None
    return Candidate(SensorKind.SUN_SENSOR, _directions(raw[kept], raw.values[kept]), "It has unit length.")


def as_gyro(survey: Survey, raw: Series, unit: str | None = None) -> Candidate | None:
    """Any triple that is not mostly zeros. Only the ranking can tell."""
    if (
        len(raw) < FEWEST_READINGS
        or all_zero(raw.values).mean() > 0.5
        or not survey.could_be(raw.columns, Quantity.RATE)
    ):
        return None
    stated = survey.stated_unit(raw.columns)
    units = (stated,) if stated else tuple(units_of([unit] if unit else ["deg/s", "rad/s"]))
    return Candidate(SensorKind.GYRO, raw, "", units)


def as_photodiode(survey: Survey, raw: Series, *, vouched: bool) -> Candidate | None:
    """A column that is level in eclipse, and far higher in sunlight. With no eclipse, a name must do."""
    sunlight, values = survey.around(raw.tai_s).sunlight, raw.values[:, 0]
    lit, eclipsed = values[sunlight == 1], values[sunlight == 0]
    if (
        len(lit) < FEWEST_READINGS
        or len(np.unique(lit)) < _FEWEST_LEVELS
        or not survey.could_be(raw.columns, Quantity.ANGLE)
    ):
        return None
    if len(eclipsed) < FEWEST_READINGS:
        return (
            Candidate(SensorKind.PHOTODIODE, raw, "") if vouched or is_named(raw.columns, SUN_NAMES) else None
        )
    low, high = np.percentile(eclipsed, [10, 90])
    dimmest, brightest = np.percentile(lit, [2, 98])
    if not vouched and max(high - low, low - dimmest) >= (brightest - low) / 5:
        return None
    return Candidate(SensorKind.PHOTODIODE, raw, "It is dark in eclipse.")


def units_of(symbols: Sequence[str]) -> Iterator[Unit]:
    return filter(None, map(find_unit, symbols))


def _once_calibrated(raw: Series, some: Series, model_nt: Floats, unit: Unit) -> Candidate | None:
    samples = FieldSamples(some.tai_s, some.values * unit.factor, model_nt, np.zeros_like(some.values))
    try:
        fitted = fit_magnetometer("", samples)
    except RefusedError:
        return None
    field_nt = (raw.values * unit.factor - fitted.bias_nt) @ np.array(fitted.matrix).T
    evidence = (
        f"In {unit.symbol}, its strength is {fitted.rms_before_nt:,.0f} nT RMS from the model's, and "
        f"{fitted.rms_after_nt:,.0f} once calibrated. The spacecraft may not be using that calibration."
    )
    return Candidate(SensorKind.MAGNETOMETER, _directions(raw, field_nt), evidence, (unit,), fitted)


def _nearest_unit(units: Sequence[Unit], size: float) -> Unit:
    """`size` is that of 1 nT in the readings."""
    return min(units, key=lambda unit: abs(math.log(size * unit.factor)))


def _follows(lengths: Floats, model_nt: Floats) -> bool:
    ranks = np.argsort(np.argsort([lengths, model_nt], axis=1), axis=1)
    return bool(np.ptp(lengths) > 0 and np.corrcoef(ranks[0], ranks[1])[0, 1] > _LEAST_CORRELATION)


def _directions(raw: Series, values: Floats) -> Series:
    return replace(raw, values=vectors.units(values))
