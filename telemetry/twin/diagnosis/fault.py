"""A cause as a few more parameters over a stretch. It gives its effect, its prior and its wording.

Whether it is accepted is not for it to say: see `selection`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import JsonValue

from onboard_models.arrays import Floats, Integers
from onboard_models.attitude import series
from onboard_models.environment.surroundings import surroundings_along
from telemetry.signals.calibrations import dipole_at
from telemetry.twin.analysis import Case, Screened, screen
from telemetry.twin.diagnosis.excerpt import Excerpt
from telemetry.twin.diagnosis.hypothesis import ALWAYS, Span
from telemetry.twin.results import Cause
from telemetry.twin.screening import IMPOSSIBLE_FIELD, is_impossible_field
from telemetry.twin.sensor_series import SensorSeries
from telemetry.twin.timeline import true_times


class Wording(NamedTuple):
    correction: str
    """Begins the evidence: "With the time tags moved by 18 s"."""
    advice: str
    estimate: dict[str, JsonValue]


@dataclass(frozen=True, kw_only=True, eq=False)
class Fault(ABC):
    cause: ClassVar[Cause]
    most_edges: ClassVar[int] = 2
    """How many of its start and its end may be within an arc."""
    is_structural: ClassVar[bool] = False
    """Whether it is a mistake whatever its size, and not an excess of an ordinary flaw."""
    only_sets_aside: ClassVar[bool] = False
    """Whether it says no more than that a sensor is wrong. Its size is then that of the misfit."""
    coasting_s: ClassVar[float] = 5.0
    """An error of the rate counts as the angle that it makes in this time, which any filter must coast
    through."""
    is_always_tried: ClassVar[bool] = False
    """Whether it is tried with no sign of a misfit, so that a healthy arc pays for it too."""
    may_hide: ClassVar[bool] = False
    """Whether ordinary flaws can mimic it in the checks, while it turns the ground's attitude unseen."""
    is_approximate: ClassVar[bool] = False
    """Whether its effect rests on a guess at the onboard filter, and so leaves a misfit even when it is the
    cause."""
    amplification: ClassVar[float] = 0.0
    """How many times its own effect it can put an onboard filter off by."""

    span: Span = ALWAYS
    x: Floats = field(default_factory=lambda: np.empty(0))
    """The parameters that are fitted, each in a unit of which a thousandth is a small step."""
    own_gain: float = 0.0
    """What it gains in the readings themselves, beside the residuals."""

    @property
    def causes(self) -> tuple[Cause, ...]:
        """Those of its findings."""
        return (self.cause,)

    @property
    def trials(self) -> float:
        """Its prior: among how many hypotheses at least as likely it was chosen."""
        return 1.0

    @property
    def parameters(self) -> int:
        return len(self.x)

    @property
    def most_gain(self) -> float:
        """No evidence can show more than this, if an error of its size is nearly an ordinary one."""
        return math.inf

    @property
    def is_ordinary(self) -> bool:
        """Whether healthy spacecraft commonly have one of its size."""
        return False

    @property
    def subject(self) -> str | None:
        """The sensor that it accuses."""
        return None

    @property
    def identity(self) -> tuple[object, ...]:
        """A model holds one fault of each."""
        return (type(self), self.subject)

    @abstractmethod
    def correct(self, excerpt: Excerpt) -> Excerpt: ...

    @abstractmethod
    def wording(self, sigma: Floats) -> Wording:
        """`sigma` is that of `x`."""

    def effect_rad(self, before: Excerpt, after: Excerpt) -> Floats:
        """How far its correction moves anything, at each row.

        Setting a reading aside counts as half a turn.
        """
        effects = [series.norms(series.turns_between(before.q, after.q))]
        for one, other in zip(before.sensors, after.sensors, strict=True):
            moved = series.norms(one.read - other.read) * one.rad_per_unit
            moved += series.angles_between(one.reference, other.reference)
            effects.append(np.where(np.isfinite(one.body[:, 0]) & np.isnan(other.body[:, 0]), math.pi, moved))
        if before.gyro and after.gyro:
            moved = series.norms(before.gyro.mean_rad_s - after.gyro.mean_rad_s) * self.coasting_s
            effects.append(np.where(np.isfinite(before.gyro.baseline_s) & np.isnan(moved), math.pi, moved))
        largest_rad: Floats = np.nan_to_num(np.fmax.reduce(effects))
        return largest_rad


@dataclass(frozen=True, kw_only=True, eq=False)
class ReadingFault(Fault):
    """Spoils the readings, so it is taken out before the ground estimates the attitude."""

    amplification = 4.0

    @abstractmethod
    def correct_all(self, screened: Screened) -> Screened: ...


@dataclass(frozen=True, kw_only=True, eq=False)
class SensorFault(ReadingFault):
    is_trusted: ClassVar[bool] = True
    """Whether its correction is sure enough for the sensor to be used, even where it is large."""

    sensor: str

    @property
    def subject(self) -> str:
        return self.sensor

    @property
    def noise_gain(self) -> float:
        """What its correction multiplies the sensor's noise by."""
        return 1.0

    @abstractmethod
    def undo(self, read: Floats, dipole_am2: Floats) -> Floats:
        """Vectors as a sound sensor would have read them; NaN for those that cannot be mended."""

    def correct(self, excerpt: Excerpt) -> Excerpt:
        gyro = excerpt.gyro
        if gyro and gyro.name == self.sensor:
            half_rad_s, dipole_am2 = gyro.change_rad_s / 2, excerpt.dipole_am2
            start = self._undone(excerpt.tai_s[excerpt.previous], gyro.mean_rad_s - half_rad_s, dipole_am2)
            end = self._undone(excerpt.tai_s, gyro.mean_rad_s + half_rad_s, dipole_am2)
            gain = gyro.noise_gain * self.noise_gain
            return replace(
                excerpt,
                gyro=replace(gyro, mean_rad_s=(start + end) / 2, change_rad_s=end - start, noise_gain=gain),
            )
        return excerpt.with_sensors(
            {
                index: sensor.reading(self._undone(sensor.tai_s, sensor.read, excerpt.dipole_am2))
                for index, sensor in enumerate(excerpt.sensors)
                if sensor.name == self.sensor
            }
        )

    def correct_all(self, screened: Screened) -> Screened:
        dipole, objections = screened.case.signals.dipole, screened.objections.copy()
        reason = ("faulty_reading", f"set aside for the finding of {self.cause}")
        if screened.gyro and screened.gyro[0] == self.sensor:
            gyro = screened.gyro[1]
            values = self._undone(gyro.tai_s, gyro.values, np.zeros_like(gyro.values))
            lost = np.isnan(values[:, 0])
            objections.note(self.sensor, gyro.tai_s, lost, *reason)
            return replace(
                screened.with_gyro(replace(gyro, values=values).only(~lost)), objections=objections
            )

        def corrected(sensor: SensorSeries) -> SensorSeries:
            mended = sensor.reading(self._undone(sensor.tai_s, sensor.read, dipole_at(dipole, sensor.tai_s)))
            lost = np.isnan(mended.body[:, 0])
            impossible = lost & is_impossible_field(sensor)
            mended = objections.drop(mended, impossible, *IMPOSSIBLE_FIELD) if impossible.any() else mended
            return objections.drop(mended, lost[~impossible], *reason)

        fresh = tuple(
            corrected(sensor) if sensor.name == self.sensor else sensor for sensor in screened.fresh
        )
        return replace(screened, fresh=fresh, objections=objections)

    def _undone(self, tai_s: Floats, read: Floats, dipole_am2: Floats) -> Floats:
        undone = self.undo(read, dipole_am2)
        return np.where(self.span.holds(tai_s)[:, None], undone, read) if self.span.edges else undone


@dataclass(frozen=True, kw_only=True, eq=False)
class OrbitFault(ReadingFault):
    """Puts the ground's models at the wrong place or time."""

    case: Case

    @abstractmethod
    def corrected_case(self, case: Case) -> Case: ...

    def correct(self, excerpt: Excerpt) -> Excerpt:
        case = self.corrected_case(self.case)
        true_tai_s = true_times(excerpt.tai_s, case.clock_error)
        return excerpt.surrounded_by(
            surroundings_along(case.orbit, true_tai_s, case.field_model), keep_unknown=True
        )

    def correct_all(self, screened: Screened) -> Screened:
        return screen(self.corrected_case(screened.case))


@dataclass(frozen=True, kw_only=True, eq=False)
class AttitudeFault(Fault):
    """Spoils the downlinked attitude, and no reading."""

    @abstractmethod
    def undo(self, steps: Integers, q: Floats) -> Floats:
        """The attitude at these steps, as it would have been without the fault."""

    def undone(self, steps: Integers, tai_s: Floats, q: Floats) -> Floats:
        undone = self.undo(steps, q)
        return np.where((self.span.holds(tai_s) & np.isfinite(undone[:, 0] + q[:, 0]))[:, None], undone, q)

    def correct(self, excerpt: Excerpt) -> Excerpt:
        return replace(excerpt, q=self.undone(excerpt.steps, excerpt.tai_s, excerpt.q))


def rounded(values: Floats, decimals: int) -> JsonValue:
    listed: JsonValue = (np.round(values, decimals) + 0.0).tolist()
    return listed


def in_brackets(values: Floats, decimals: int) -> str:
    return f"({', '.join(f'{value + 0.0:.{decimals}f}' for value in np.round(values, decimals))})"
