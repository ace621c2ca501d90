"""One pass over an arc: screen the sensors, estimate the attitude, and judge the downlinked one."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from onboard_models.arrays import Integers
from onboard_models.environment.igrf import FieldModel
from onboard_models.orbit import Orbit
from telemetry.signals.readings import Accuracy, Readings, SensorKind, Signals
from telemetry.twin import screening
from telemetry.twin.downlinked import Interpolated, interpolate_downlinked
from telemetry.twin.gyro_increments import GyroIncrements, integrate_gyro
from telemetry.twin.reference import Reference, estimate_reference
from telemetry.twin.sensor_series import SensorSeries, series_of
from telemetry.twin.statuses import Judgement, judge, timing_sigma_s
from telemetry.twin.timeline import ClockError, Timeline, lay_out

_LEAST_FAULT_RAD = math.radians(5)


@dataclass(frozen=True)
class Case:
    """What a pass starts from."""

    signals: Signals
    orbit: Orbit
    field_model: FieldModel
    tolerance_rad: float
    clock_error: ClockError | None = None
    samples: Integers | None = None
    """Which steps are samples, if the signals are part of an arc that has settled it."""

    @property
    def fault_rad(self) -> float:
        """How far off a sensor must be to be at fault.

        A tight tolerance does not make a coarse sensor unhealthy.
        """
        return max(self.tolerance_rad, _LEAST_FAULT_RAD)

    def with_readings(self, name: str, readings: Readings) -> "Case":
        return replace(self, signals=replace(self.signals, sensors={**self.signals.sensors, name: readings}))


@dataclass(frozen=True)
class Screened:
    """The readings that are worth a look. Diagnosis corrects them before the attitude is estimated."""

    case: Case
    timeline: Timeline
    increments: GyroIncrements
    downlinked: Interpolated
    gyro: tuple[str, Readings] | None
    """The one that was used, and its name."""
    seen: tuple[SensorSeries, ...]
    """Every reading of something that was there to be seen."""
    fresh: tuple[SensorSeries, ...]
    """Those, less the stale repeats."""
    objections: screening.Objections

    def with_gyro(self, readings: Readings) -> "Screened":
        assert self.gyro
        return replace(
            self, gyro=(self.gyro[0], readings), increments=integrate_gyro(self.timeline, readings)
        )


@dataclass(frozen=True)
class Analysis(Screened):
    reference: Reference
    """Its sensors are the readings that were believed."""
    judgement: Judgement

    @property
    def timing_s(self) -> float:
        return timing_sigma_s(self.reference.sensors, self.case.signals)

    def judge(self, downlinked: Interpolated) -> Judgement:
        """Another attitude, against the same reference."""
        return judge(self.timeline, downlinked, self.reference, self.case.tolerance_rad, self.timing_s)


def analyse(case: Case, progress: Callable[[float], None] = lambda _: None) -> Analysis:
    """With the readings as they came."""
    return estimate(screen(case), progress)


def screen(case: Case) -> Screened:
    signals, objections = case.signals, screening.Objections()
    timeline = lay_out(signals, case.orbit, case.field_model, case.clock_error, case.samples)
    screening.note_unknown_orbit(timeline, objections)
    gyro = screening.screen_gyros(signals, objections)
    increments = integrate_gyro(timeline, gyro[1] if gyro else None)
    downlinked = interpolate_downlinked(timeline, increments.rate_rad_s)
    seen = tuple(
        screening.in_sunlight(sensor, timeline, objections)
        for name, readings in signals.sensors.items()
        if readings.kind is not SensorKind.GYRO
        for sensor in series_of(name, readings, timeline)
    )
    fresh = tuple(
        screening.fresh_only(sensor, downlinked.q, increments.rate_rad_s, objections) for sensor in seen
    )
    return Screened(case, timeline, increments, downlinked, gyro, seen, fresh, objections)


def estimate(screened: Screened, progress: Callable[[float], None] = lambda _: None) -> Analysis:
    case, timeline, objections = screened.case, screened.timeline, screened.objections.copy()
    checked = screening.cross_check(screened.fresh, case.signals, case.fault_rad, objections)
    gyro_accuracy = screened.gyro[1].accuracy if screened.gyro else Accuracy()
    reference = estimate_reference(timeline.tai_s, checked, screened.increments, gyro_accuracy, progress)
    timing_s = timing_sigma_s(checked, case.signals)
    judgement = judge(timeline, screened.downlinked, reference, case.tolerance_rad, timing_s)
    parts = (
        case,
        timeline,
        screened.increments,
        screened.downlinked,
        screened.gyro,
        screened.seen,
        screened.fresh,
    )
    return Analysis(*parts, objections, reference, judgement)
