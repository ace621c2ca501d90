"""One pass over an arc: screen the sensors, estimate the attitude, and judge the downlinked one."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from onboard_models.arrays import Integers
from onboard_models.environment.igrf import FieldModel
from onboard_models.orbit import Orbit
from telemetry.signals.readings import Readings, SensorKind, Signals
from telemetry.twin import screening
from telemetry.twin.course import Course, plot_course
from telemetry.twin.downlinked import Interpolated, interpolate_downlinked
from telemetry.twin.reference import Reference, estimate_reference
from telemetry.twin.statuses import Judgement, judge
from telemetry.twin.timeline import ClockError, Timeline, lay_out
from telemetry.twin.tracks import Track, track_of


@dataclass(frozen=True)
class Case:
    """What a pass starts from. Diagnosis corrects it, and runs another."""

    signals: Signals
    orbit: Orbit
    field_model: FieldModel
    tolerance_rad: float
    clock_error: ClockError | None = None
    samples: Integers | None = None
    """Which steps are samples, if the signals are part of an arc that has settled it."""

    def with_readings(self, name: str, readings: Readings) -> "Case":
        return replace(self, signals=replace(self.signals, sensors={**self.signals.sensors, name: readings}))


@dataclass(frozen=True)
class Analysis:
    case: Case
    timeline: Timeline
    course: Course
    downlinked: Interpolated
    gyro: tuple[str, Readings] | None
    """The one that was used, and its name."""
    seen: tuple[Track, ...]
    """Every reading of something that was there to be seen."""
    fresh: tuple[Track, ...]
    """Those, less the stale repeats. `reference.tracks` has the ones that were believed."""
    objections: screening.Objections
    reference: Reference
    judgement: Judgement


def analyse(case: Case, progress: Callable[[float], None] = lambda _: None) -> Analysis:
    signals, objections = case.signals, screening.Objections()
    timeline = lay_out(signals, case.orbit, case.field_model, case.clock_error, case.samples)
    screening.note_unknown_orbit(timeline, objections)
    gyro = screening.screen_gyros(signals, objections)
    course = plot_course(timeline, gyro[1] if gyro else None)
    downlinked = interpolate_downlinked(timeline, course.rate_rad_s)
    seen = tuple(
        screening.in_sunlight(track_of(name, readings, timeline), timeline, objections)
        for name, readings in signals.sensors.items()
        if readings.kind is not SensorKind.GYRO
    )
    fresh = tuple(screening.fresh_only(track, downlinked.q, course.rate_rad_s, objections) for track in seen)
    checked = screening.cross_check(fresh, signals, case.tolerance_rad, objections)
    progress(0.3)
    reference = estimate_reference(timeline.tai_s, checked, course, lambda done: progress(0.3 + 0.7 * done))
    judgement = judge(timeline, downlinked, reference, case.tolerance_rad)
    return Analysis(case, timeline, course, downlinked, gyro, seen, fresh, objections, reference, judgement)
