"""Readings that repeat although what they measure has moved on: stale ones, and a stuck sensor."""

import math
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.attitude import series
from telemetry import significance
from telemetry.sensor_errors.model import Target
from telemetry.sensor_errors.rounding import rounding_step
from telemetry.signals.readings import Readings
from telemetry.stretches import in_words, runs, within
from telemetry.twin.results import Cause, CauseTest, Finding, finding
from telemetry.twin.sensor_series import SensorSeries

COARSEST_RAD = math.radians(1.5)
"""Of a direction or an attitude: a little more than a step of eight bits."""
_COARSEST_NT = 2000.0
COARSEST_RAD_S = math.radians(0.5)
_STALE_RAD = math.radians(1)
_MOTION_SIGMA_RAD = math.radians(2.5)
"""How far an attitude, a gyro or a model may be off about the motion during a run."""
_STRENGTH_SIGMA = 0.02
_SURELY_TURNING_RAD_S = math.radians(0.5)
"""A slower rate may be the gyro's bias."""
_SHORTEST_S = 20.0
"""A briefer hold is a slow refresh, and harms no filter."""
_LEAST_REPEAT_CHANCE = 0.1
"""A packet that was not refreshed repeats the noisiest reading."""
_BESIDE = 20

STUCK_ADVICE = (
    "Check the sensor's power, bus and driver, and whether the packet is refreshed in this mode. "
    "Until it moves again, the onboard filter should not use it."
)


@dataclass(frozen=True)
class Repeats:
    """The runs of two or more identical rows of a series."""

    tai_s: Floats
    values: Floats
    spans: Integers
    """The first and last row of each."""

    @classmethod
    def of(cls, tai_s: Floats, values: Floats) -> "Repeats":
        same = values[1:, 0] == values[:-1, 0]
        same[same] = np.all(values[1:][same] == values[:-1][same], axis=1)
        spans = runs(same)
        spans[:, 1] += 1
        return cls(tai_s, values, spans)

    @property
    def price(self) -> float:
        return significance.price(trials=len(self.tai_s))

    def surprise(self) -> Floats:
        """The cost of each run, if rows repeat by chance about as often as they do in the rest of the series.

        With few other rows that chance is poorly known, so this is the beta-binomial distribution's.
        """
        first, last = self.spans.T
        repeats = last - first
        changes = len(self.tai_s) - 1 - repeats.sum()
        others = np.maximum(repeats.sum() - repeats, _LEAST_REPEAT_CHANCE * (changes + 1)) + 1
        surprise = np.zeros(len(repeats))
        for run in np.flatnonzero(self.tai_s[last] - self.tai_s[first] >= _SHORTEST_S):
            a, n = others[run], repeats[run]
            logs = (
                math.lgamma(a + n)
                - math.lgamma(a)
                - math.lgamma(a + changes + 1 + n)
                + math.lgamma(a + changes + 1)
            )
            surprise[run] = -2 * (logs if changes else n * math.log(0.5))
        return surprise

    def gains(self, motion_chi_squared: Floats, step: float) -> Floats:
        """What it gains to call each run stuck.

        A run is innocent if it is chance, or if the sensor is coarse and nothing moved. So the gain is the
        lesser of the two costs. A sensor that is noisier than its step has only the first excuse.
        """
        surprise = self.surprise()
        gains = np.minimum(surprise, motion_chi_squared)
        for run in np.flatnonzero((surprise > self.price) & (gains <= self.price)).tolist():
            if self.jitter_beside(run) > 3 * step:
                gains[run] = surprise[run]
        return gains

    def jitter_beside(self, run: int) -> float:
        """The usual second difference just before or after a run.

        A coarse sensor, which often repeats, has none.
        """
        first, last = self.spans[run]
        sides = (self.values[max(first - _BESIDE, 0) : first], self.values[last + 1 : last + 1 + _BESIDE])
        changes = [
            np.median(series.norms(np.diff(side, n=2, axis=0)))
            for side in sides
            if len(side) > 5 and np.sum(~np.diff(side, axis=0).any(axis=1)) < 2
        ]
        return float(max(changes, default=0.0))


def stale_readings(
    sensor: SensorSeries, q_downlinked: Floats, rate_rad_s: Floats
) -> tuple[Flags, list[Finding]]:
    """Flags for the repeats that cannot be fresh, and findings for runs too long to be a slow refresh.

    `q_downlinked` and `rate_rad_s` have one row a step. A repeat with no sign of motion is kept: a coarse
    sensor on a steady spacecraft reads the same for hours.
    """
    repeats = Repeats.of(sensor.tai_s, sensor.values)
    spans = repeats.spans
    if not len(spans):
        return np.zeros(len(sensor), dtype=bool), []
    step = rounding_step(sensor.values, _COARSEST_NT if sensor.target is Target.FIELD else COARSEST_RAD)
    lengths = spans[:, 1] - spans[:, 0] + 1
    members, origins = np.flatnonzero(within(spans, len(sensor))), np.repeat(spans[:, 0], lengths)
    turned_rad = _expected_turn_rad(sensor, origins, members, q_downlinked, rate_rad_s)
    grown = np.abs(sensor.rad_per_unit[origins] / sensor.rad_per_unit[members] - 1)
    turned_rad, grown = (
        np.maximum.reduceat(one, np.cumsum(lengths) - lengths) for one in (turned_rad, grown)
    )
    step_rad = step * sensor.rad_per_unit[spans[:, 0]]
    motion = turned_rad**2 / (step_rad**2 + _MOTION_SIGMA_RAD**2) + grown**2 / (
        step_rad**2 + _STRENGTH_SIGMA**2
    )
    # A photodiode that is in full light, or barely lit, holds still beside readings that move.
    gains = repeats.gains(motion, step if sensor.is_direction else math.inf)
    stuck = gains > repeats.price
    # A held reading was fresh once. Of a stuck one, not even that is known.
    moved = np.maximum(turned_rad, grown) > _STALE_RAD + 2 * step_rad
    stale = within(spans[moved] + np.array([1, 0]), len(sensor)) | within(spans[stuck], len(sensor))
    moved_deg = np.degrees(np.hypot(turned_rad, grown)) * (motion > repeats.price)
    return stale, [
        _finding(sensor.name, repeats, run, gains, moved_deg[run]) for run in np.flatnonzero(stuck).tolist()
    ]


def without_stuck_rates(name: str, gyro: Readings) -> tuple[Readings, Flags, list[Finding]]:
    """A steady rate is ordinary, so by itself a gyro shows that it is stuck only where its noise stops
    dead."""
    repeats = Repeats.of(gyro.tai_s, gyro.values)
    if not len(repeats.spans):
        return gyro, np.zeros(len(gyro.tai_s), dtype=bool), []
    gains = repeats.gains(np.zeros(len(repeats.spans)), rounding_step(gyro.values, COARSEST_RAD_S))
    # One that is at the end of its range on every axis is saturated.
    railed = np.abs(gyro.values[repeats.spans[:, 0]]).min(axis=1) > 0.97 * np.abs(gyro.values).max()
    is_stuck = (gains > repeats.price) & ~railed
    stuck = within(repeats.spans[is_stuck], len(gyro.tai_s))
    findings = [_finding(name, repeats, run, gains, 0.0) for run in np.flatnonzero(is_stuck).tolist()]
    return gyro.only(~stuck) if findings else gyro, stuck, findings


def _expected_turn_rad(
    sensor: SensorSeries, origins: Integers, members: Integers, q_downlinked: Floats, rate_rad_s: Floats
) -> Floats:
    """The largest change of direction that the downlinked attitude or the gyro implies."""
    q_then, q_now = (q_downlinked[sensor.steps[rows]] for rows in (origins, members))
    then, now = (
        series.rotate_back(q, sensor.reference[rows]) for q, rows in ((q_then, origins), (q_now, members))
    )
    body = sensor.body[members]
    if not sensor.is_direction:
        return np.nan_to_num(np.abs(series.angles_between(then, body) - series.angles_between(now, body)))
    rate_rad_s = rate_rad_s[sensor.steps[members]]
    if sensor.target is Target.STARS:
        by_attitude = series.norms(series.turns_between(q_then, q_now))
        turning_rad_s, cone_rad = series.norms(rate_rad_s), np.full(len(members), math.pi)
    else:
        by_attitude, turning_rad_s = (
            series.angles_between(then, now),
            series.norms(np.cross(rate_rad_s, body)),
        )
        # In a cone, a direction gets no further from its start than twice the cone's half angle.
        cone_rad = 2 * turning_rad_s / series.norms(rate_rad_s).clip(min=_SURELY_TURNING_RAD_S)
    by_gyro = np.minimum(turning_rad_s * (sensor.tai_s[members] - sensor.tai_s[origins]), cone_rad)
    return np.fmax(by_attitude, np.where(turning_rad_s > _SURELY_TURNING_RAD_S, by_gyro, 0))


def _finding(sensor: str, repeats: Repeats, run: int, gains: Floats, moved_deg: float) -> Finding:
    first, last = repeats.spans[run]
    start_tai_s, end_tai_s = repeats.tai_s[[first, last]]
    reason = (
        f"what it sees should have moved by {moved_deg:.0f} deg"
        if moved_deg
        else "it is noisy just outside that stretch"
    )
    evidence = (
        f"{sensor} gave the same reading {last - first + 1} times in {in_words(end_tai_s - start_tai_s)}, "
        f"although {reason}."
    )
    found = finding(Cause.STUCK_SENSOR, start_tai_s, end_tai_s, evidence, STUCK_ADVICE, sensor=sensor)
    return found.tested(CauseTest.of(gains[run], repeats.price))
