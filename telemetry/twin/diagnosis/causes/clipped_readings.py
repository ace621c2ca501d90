"""Readings that hold one value: an axis at the end of its range, or a coarse gyro that has stopped."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from onboard_models.arrays import Floats
from telemetry import significance
from telemetry.sensor_errors.model import Target
from telemetry.sensor_errors.rounding import resolution
from telemetry.sensors.registry import KINDS
from telemetry.signals.readings import SensorKind
from telemetry.twin.analysis import Screened
from telemetry.twin.diagnosis.checks import GYRO
from telemetry.twin.diagnosis.evidence import Evidence, Fit
from telemetry.twin.diagnosis.excerpt import Excerpt
from telemetry.twin.diagnosis.fault import SensorFault, Wording
from telemetry.twin.diagnosis.hypothesis import Span
from telemetry.twin.noise import robust_sigma
from telemetry.twin.results import Cause
from telemetry.twin.stuck import STUCK_ADVICE, Repeats

_SAME = 1e-9
"""Of a reading's size."""
_AT_THE_LIMIT = 0.995
"""A mean over some seconds that is this near the limit has touched it."""
_FEWEST_AT_THE_LIMIT = 5
_LIMITS_ALIKE = 0.03
_NEXT_LEVELS = 1.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Saturated(SensorFault):
    """`x` is for each clipped axis the mean share by which the truth is beyond the limit, if only the other
    sensors can show it."""

    cause = Cause.SENSOR_SATURATED
    most_edges = 0
    is_structural = True

    kind: SensorKind
    limits: Floats
    """The lower and then the upper, for each axis; infinite where none is reached."""

    def undo(self, read: Floats, dipole_am2: Floats) -> Floats:
        low, high = read <= _AT_THE_LIMIT * self.limits[0], read >= _AT_THE_LIMIT * self.limits[1]
        if len(self.x):
            beyond = np.zeros(3)
            beyond[np.isfinite(self.limits).any(axis=0)] = self.x.clip(min=0)
            unclipped: Floats = read * (1 + (low | high) * beyond)
            return unclipped
        return np.where((low | high).any(axis=1)[:, None], np.nan, read)

    def correct_all(self, screened: Screened) -> Screened:
        """What a clipped reading should have been is known only on average, so each is set aside."""
        return SensorFault.correct_all(replace(self, x=np.empty(0)), screened)

    def effect_rad(self, before: Excerpt, after: Excerpt) -> Floats:
        return super().effect_rad(before, replace(self, x=np.empty(0)).correct(before))

    def wording(self, sigma: Floats) -> Wording:
        kind, reached = KINDS[self.kind], np.isfinite(self.limits)
        axes = ["xyz"[axis] for axis in np.flatnonzero(reached.any(axis=0))]
        limit = float(f"{np.abs(self.limits[reached]).max() / kind.noise_factor:.6g}")
        return Wording(
            f"{self.sensor} goes no further than {limit:g} {kind.noise_unit} on "
            f"{' and '.join(map(str.upper, axes))}. "
            + (
                f"With the truth taken to be {100 * self.x.max():.0f} % beyond it on average"
                if len(self.x)
                else "With those readings set aside"
            ),
            "Set the sensor to a wider range, or keep the spacecraft within this one. Until then the onboard "
            "filter should not use a reading at the limit.",
            {"sensor": self.sensor, "axes": [*axes], "limit": limit, "unit": kind.noise_unit},
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class StuckGyro(SensorFault):
    """One that is too coarse to be noisy, so that only the other sensors can show it."""

    cause = Cause.STUCK_SENSOR
    most_edges = 0
    is_structural = True

    def undo(self, read: Floats, dipole_am2: Floats) -> Floats:
        return np.full_like(read, np.nan)

    def wording(self, sigma: Floats) -> Wording:
        return Wording(
            f"{self.sensor} repeats one reading. With it set aside", STUCK_ADVICE, {"sensor": self.sensor}
        )


def saturations(screened: Screened) -> list[Saturated]:
    """Of each sensor whose readings pile up at their largest value."""
    sensors = [(t.name, t.kind, t.values) for t in screened.fresh if t.target is Target.FIELD]
    if screened.gyro:
        sensors.append((screened.gyro[0], screened.gyro[1].kind, screened.gyro[1].values))
    return [found for sensor in sensors if (found := _saturation(*sensor))]


def _saturation(name: str, kind: SensorKind, values: Floats) -> Saturated | None:
    if len(values) < _FEWEST_AT_THE_LIMIT:
        return None
    columns = np.ascontiguousarray(values.T)
    extremes = np.stack([columns.min(axis=1), columns.max(axis=1)])
    largest = np.abs(extremes).max()
    limits, count, beside = np.array([[-np.inf] * 3, [np.inf] * 3]), 0, 0
    for side, axis in np.argwhere(extremes * [[-1], [1]] > (1 - _LIMITS_ALIKE) * largest):
        at_limit = np.abs(columns[axis] - extremes[side, axis]) <= _SAME * largest
        # Readings that are all the same on every axis are stuck, and not clipped.
        if at_limit.sum() >= _FEWEST_AT_THE_LIMIT and np.ptp(values[at_limit], axis=0).any():
            limits[side, axis] = extremes[side, axis]
            count += int(at_limit.sum())
            inner = np.abs(columns[axis][~at_limit] - extremes[side, axis])
            beside += int(np.sum(inner <= _NEXT_LEVELS * inner.min())) if len(inner) else 0
    if not count:
        return None
    # Noise would spread the readings, so that the largest value is no commoner than those beside it.
    expected = 2 * (beside + 1)
    gain = 2 * (count * math.log(count / expected) - count + expected) * (count > expected)
    unclipped = np.where((values <= limits[0]) | (values >= limits[1]), np.nan, values)
    if gain > significance.price() and _is_noisy(unclipped):
        return Saturated(sensor=name, kind=kind, limits=limits, own_gain=gain)
    return Saturated(
        sensor=name, kind=kind, limits=limits, x=np.full(np.isfinite(limits).any(axis=0).sum(), 0.1)
    )


def _is_noisy(values: Floats) -> bool:
    second, first = np.diff(values, n=2, axis=0), np.diff(values, axis=0)
    return (
        robust_sigma(second[np.isfinite(second)]) / math.sqrt(6) > resolution(first[np.isfinite(first)]) > 0
    )


def clipped_readings(
    found: list[Saturated], screened: Screened, evidence: Evidence, fit: Fit
) -> Iterator[SensorFault]:
    yield from (one for one in found if not one.own_gain and evidence.room(fit) > 3 * significance.price())
    if screened.gyro and evidence.room(fit, GYRO) > significance.price():
        name, gyro = screened.gyro
        repeats = Repeats.of(gyro.tai_s, gyro.values)
        if len(repeats.spans) and (surprise := repeats.surprise()).max() > repeats.price:
            first, last = repeats.spans[surprise.argmax()]
            end_tai_s = float(gyro.tai_s[last]) if last + 1 < len(gyro.tai_s) else math.inf
            yield StuckGyro(sensor=name, span=Span(float(gyro.tai_s[first]), end_tai_s))
