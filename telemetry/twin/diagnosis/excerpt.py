"""A few hundred instants of an arc, with every sensor at each: what hypotheses are tested on.

Slow errors make neighbouring readings nearly one piece of evidence, so the rest would add little but time.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.attitude import series
from onboard_models.environment.surroundings import Surroundings
from telemetry.sensor_errors.model import Target
from telemetry.sensor_errors.rounding import resolution
from telemetry.signals.calibrations import dipole_at
from telemetry.stretches import cadence_s, nearest
from telemetry.thinning import thinned
from telemetry.twin.analysis import Screened
from telemetry.twin.sensor_series import SensorSeries, model_of

_MOST_ROWS = 400
_SUSPECT_PAIRS = 60
_LONGEST_BASELINE_S = 30.0
_BASELINE_TURN_RAD = math.radians(30)
_INTERPOLATED_TURN_RAD = math.radians(20)
_INTERPOLATED_CADENCES = 1.5
_LONGEST_INTERPOLATED_S = 60.0
_LARGEST_SIGMA_RAD = math.radians(10)
"""Of a turn. A gyro in the wrong unit must not excuse itself by the noise that this gives it."""


@dataclass(frozen=True)
class Rates:
    """The gyro over the baseline that ends at each row. NaN where it does not span one."""

    name: str
    baseline_s: Floats
    mean_rad_s: Floats
    change_rad_s: Floats
    """From the start of the baseline to its end."""
    noise_rad: Floats
    """One sigma of the turn, from the gyro's noise."""
    roughness_rad: Floats
    """The same, from what the rate may have done between readings."""
    rounding_rad_s: float
    """One sigma. It persists for as long as the rate is steady."""
    noise_gain: float = 1.0
    """What a correction has multiplied the noise by."""

    def at(self, rows: Integers, spanned: Flags) -> "Rates":
        baseline_s = np.where(spanned, self.baseline_s[rows], np.nan)
        sigmas = (self.noise_rad[rows], self.roughness_rad[rows])
        return Rates(
            self.name,
            baseline_s,
            self.mean_rad_s[rows],
            self.change_rad_s[rows],
            *sigmas,
            self.rounding_rad_s,
            self.noise_gain,
        )

    @cached_property
    def turn_rad(self) -> Floats:
        """With the coning of a rate that changes steadily."""
        time_s = self.baseline_s[:, None]
        return (self.mean_rad_s + series.cross(self.mean_rad_s, self.change_rad_s) * time_s / 12) * time_s


@dataclass(frozen=True)
class Excerpt:
    """Every array and sensor has one row a chosen step, and is NaN where there is no reading."""

    steps: Integers
    tai_s: Floats
    around: Surroundings
    previous: Integers
    """The row at which each row's baseline starts; the row itself if it has none."""
    sensors: tuple[SensorSeries, ...]
    onboard_sensors: tuple[SensorSeries, ...]
    """The same sensors as the onboard filter had them, which may be with a fault."""
    gyro: Rates | None
    dipole_am2: Floats
    q: Floats
    """The downlinked attitude."""

    def at(self, rows: Integers) -> "Excerpt":
        """Some rows, in any order. A row keeps its baseline only if the start of that is among them."""
        place = np.full(len(self.steps), -1)
        place[rows] = np.arange(len(rows))
        previous = place[self.previous[rows]]
        gyro = self.gyro and self.gyro.at(rows, previous >= 0)
        sensors, onboard = (
            tuple(sensor.at(rows) for sensor in some) for some in (self.sensors, self.onboard_sensors)
        )
        previous = np.where(previous >= 0, previous, np.arange(len(rows)))
        return Excerpt(
            self.steps[rows],
            self.tai_s[rows],
            self.around[rows],
            previous,
            sensors,
            onboard,
            gyro,
            self.dipole_am2[rows],
            self.q[rows],
        )

    def surrounded_by(self, around: Surroundings, *, keep_unknown: bool = False) -> "Excerpt":
        """With every sensor looking at other models.

        `keep_unknown` keeps the present ones where there are none.
        """
        changed = {}
        for index, sensor in enumerate(self.sensors):
            if sensor.target is not Target.STARS:
                model = model_of(sensor.target, around)
                changed[index] = sensor.looking_at(
                    np.where(np.isnan(model), sensor.model, model) if keep_unknown else model
                )
        return replace(self, around=around).with_sensors(changed)

    def with_sensors(self, changed: dict[int, SensorSeries]) -> "Excerpt":
        def merged(sensors: tuple[SensorSeries, ...]) -> tuple[SensorSeries, ...]:
            return tuple(changed.get(index, sensor) for index, sensor in enumerate(sensors))

        return replace(self, sensors=merged(self.sensors), onboard_sensors=merged(self.onboard_sensors))


def choose_steps(screened: Screened, suspect: Flags) -> Integers:
    """Pairs of steps a baseline apart: some from all over the arc, and more where it is `suspect`."""
    tai_s, eligible = screened.timeline.tai_s, _eligible(screened)
    steps = np.flatnonzero(eligible)
    if len(steps) <= _MOST_ROWS:
        return steps
    extra = thinned(suspect[steps], _SUSPECT_PAIRS)
    pairs = _MOST_ROWS // 2 - len(extra)
    # Jittered, as a regular choice could beat with a spin.
    spread = (np.arange(pairs) + np.random.default_rng(0).random(pairs) / 2) * len(steps) / pairs
    starts = steps[np.concatenate([spread.astype(np.int64), extra])]
    ends = np.searchsorted(tai_s[steps], tai_s[starts] + _baseline_s(screened, starts))
    return np.union1d(starts, steps[ends.clip(max=len(steps) - 1)])


def gather(screened: Screened, steps: Integers) -> Excerpt:
    timeline = screened.timeline
    tai_s = timeline.tai_s[steps]
    baseline_s = _baseline_s(screened, steps)
    previous = (np.searchsorted(tai_s, tai_s - 0.75 * baseline_s, side="right") - 1).clip(min=0)
    too_far = (tai_s - tai_s[previous] > 2 * baseline_s) & ~_adjacent(screened, steps, previous)
    previous[too_far] = np.flatnonzero(too_far)
    speed_rad_s = series.norms(screened.increments.rate_rad_s[steps])
    sensors = tuple(_resampled(sensor, steps, tai_s, speed_rad_s) for sensor in screened.fresh if len(sensor))
    return Excerpt(
        steps,
        tai_s,
        timeline.around[steps],
        previous,
        sensors,
        sensors,
        _rates(screened, steps, steps[previous]),
        dipole_at(screened.case.signals.dipole, tai_s),
        screened.downlinked.q[steps],
    )


def _eligible(screened: Screened) -> Flags:
    """The samples, or the field's readings if they come more slowly: the slower is the worse to
    interpolate."""
    timeline = screened.timeline
    eligible = np.zeros(len(timeline.tai_s), dtype=bool)
    eligible[timeline.samples] = True
    field = next(
        (sensor for sensor in screened.fresh if sensor.target is Target.FIELD and len(sensor) > 1), None
    )
    if field and not (len(timeline.samples) == len(field) or np.array_equal(field.steps, timeline.samples)):
        field_cadence_s = cadence_s(field.tai_s)
        if field_cadence_s > 1.2 * cadence_s(timeline.sample_tai_s):
            away_s = np.abs(field.tai_s[nearest(field.tai_s, timeline.tai_s)] - timeline.tai_s)
            eligible = (away_s == 0) | (eligible & (away_s > field_cadence_s))
    return eligible & timeline.usable


def _baseline_s(screened: Screened, steps: Integers) -> float:
    """Long enough for a gyro's error to show above a sensor's noise, and short enough for a small turn."""
    speed_rad_s = np.nan_to_num(series.norms(screened.increments.rate_rad_s[steps]))
    usual_rad_s = float(np.median(speed_rad_s)) if len(steps) else 0.0
    duration_s = float(np.ptp(screened.timeline.tai_s[[0, -1]]))
    return max(min(_LONGEST_BASELINE_S, _BASELINE_TURN_RAD / max(usual_rad_s, 1e-9), duration_s / 4), 1e-3)


def _adjacent(screened: Screened, steps: Integers, previous: Integers) -> Flags:
    """Whether a row's baseline holds no other sample or field reading, and so could not be shorter."""
    eligible_before = np.cumsum(_eligible(screened))
    adjacent: Flags = eligible_before[steps] - eligible_before[steps[previous]] == 1
    return adjacent


def _rates(screened: Screened, ends: Integers, starts: Integers) -> Rates | None:
    increments, tai_s = screened.increments, screened.timeline.tai_s
    if screened.gyro is None or not len(increments.with_gyro):
        return None
    stretch = np.searchsorted(increments.with_gyro[:, 1], ends).clip(max=len(increments.with_gyro) - 1)
    first, last = increments.with_gyro[stretch].T
    baseline_s = np.where(
        (first <= starts) & (starts < ends) & (ends <= last), tai_s[ends] - tai_s[starts], np.nan
    )
    counts = (ends - starts) * np.isfinite(baseline_s)
    row = np.repeat(np.arange(len(ends)), counts)
    inner = np.arange(len(row)) + np.repeat(starts + 1 - np.cumsum(counts) + counts, counts)

    def summed(terms: Floats) -> Floats:
        return np.bincount(row, terms, minlength=len(ends)).astype(np.float64)

    rate_rad_s, turns = increments.rate_rad_s, increments.turns
    # The integral of a cubic through four even readings. A trapezoid falls short of a rate that cones, and
    # that would pass for a scale error.
    around = [rate_rad_s[(inner + k).clip(0, len(tai_s) - 1)] for k in (-2, -1, 0, 1)]
    steps_s = [turns.step_s[(inner + k).clip(0, len(tai_s) - 1)] for k in (-1, 0, 1)]
    even = (
        np.isclose(steps_s[0], steps_s[1], rtol=0.1)
        & np.isclose(steps_s[2], steps_s[1], rtol=0.1)
        & (inner + 1 < len(tai_s))
    )
    bend_rad_s = np.nan_to_num(around[1] + around[2] - around[0] - around[3]) * even[:, None] / 24
    turns_rad = ((around[1] + around[2]) / 2 + bend_rad_s) * steps_s[1][:, None]
    return Rates(
        screened.gyro[0],
        baseline_s,
        np.column_stack([summed(axis) for axis in turns_rad.T]) / baseline_s[:, None],
        rate_rad_s[ends] - rate_rad_s[starts],
        (increments.noise_rad_s * np.sqrt(summed(turns.exposure_s2[inner]))).clip(max=_LARGEST_SIGMA_RAD),
        np.sqrt(summed(turns.roughness_rad2[inner])).clip(max=_LARGEST_SIGMA_RAD),
        resolution(np.diff(screened.gyro[1].values[: 10 * _MOST_ROWS], axis=0)) / math.sqrt(12),
    )


def _resampled(sensor: SensorSeries, steps: Integers, tai_s: Floats, speed_rad_s: Floats) -> SensorSeries:
    """Between two readings that are close in time and in angle, along the chord."""
    after = np.searchsorted(sensor.steps, steps).clip(max=len(sensor) - 1)
    late = sensor.at(after)
    exact = late.steps == steps
    if exact.all():
        return late
    early = sensor.at((after - 1).clip(min=0))
    interval_s = late.tai_s - early.tai_s
    between = (early.tai_s < tai_s) & (tai_s < late.tai_s)
    # A sensor that loses its target on every turn has a long median interval, and its shortest is its
    # cadence.
    usual_s = np.percentile(np.diff(sensor.tai_s[: 10 * _MOST_ROWS], append=np.inf), 10, method="lower")
    between &= interval_s <= min(_INTERPOLATED_CADENCES * usual_s, _LONGEST_INTERPOLATED_S)
    between &= ~(speed_rad_s * interval_s > _INTERPOLATED_TURN_RAD)
    moved_rad = series.angles_between(early.body, late.body) + series.angles_between(
        early.reference, late.reference
    )
    if not sensor.is_direction:
        moved_rad = np.abs(late.values[:, 0] - early.values[:, 0])
    between &= moved_rad < _INTERPOLATED_TURN_RAD
    share = np.where(between, (late.tai_s - tai_s) / np.where(between, interval_s, 1.0), np.nan)
    share[exact] = 0.0

    def blended(one: Floats, other: Floats) -> Floats:
        blend: Floats = one * share[:, None] + other * (1 - share[:, None])
        return blend

    def turned(one: Floats, other: Floats) -> Floats:
        lengths = blended(series.norms(one)[:, None], series.norms(other)[:, None])
        vectors: Floats = series.units(blended(one, other)) * lengths
        return vectors

    at_steps = replace(late, steps=steps, tai_s=tai_s, values=blended(early.values, late.values))
    return at_steps.reading(turned(early.read, late.read)).looking_at(turned(early.model, late.model))
