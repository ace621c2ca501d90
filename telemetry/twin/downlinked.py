"""An attitude between the times at which it is known."""

import math
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.attitude import series
from telemetry.stretches import cadence_s
from telemetry.twin.timeline import Timeline

_LONGEST_INTERVAL_CADENCES = 2.5
_LARGEST_TURN_RAD = math.radians(120)
_LARGEST_SIGMA_RAD = math.radians(2)
_ERROR_PER_TURN = 0.3
"""Of a turn that is extrapolated at a steady rate."""


@dataclass(frozen=True)
class Interpolated:
    """One row a time; NaN where the attitude cannot be told."""

    q: Floats
    sigma_rad: Floats
    """What interpolation may have added."""


def interpolate_downlinked(timeline: Timeline, rate_rad_s: Floats) -> Interpolated:
    """At every step, along the shorter arc between two samples.

    `rate_rad_s` is the gyro's reading at each step, or NaN. It shows where the body may have gone the
    long way round, which the samples themselves cannot.
    """
    count = len(timeline.tai_s)
    if len(timeline.samples) == count:
        return Interpolated(timeline.q_downlinked, np.zeros(count))
    q, sigma_rad = np.full((count, 4), np.nan), np.zeros(count)
    q[timeline.samples] = timeline.q_downlinked
    inside = np.arange(timeline.samples[0], timeline.samples[-1])
    between = inside[np.isnan(q[inside, 0])]
    if len(between):
        found = attitude_between(timeline, timeline.tai_s[between])
        interval_s = np.diff(timeline.sample_tai_s)[
            np.searchsorted(timeline.samples, between, side="right") - 1
        ]
        aliased = series.norms(rate_rad_s[between]) * interval_s > _LARGEST_TURN_RAD
        q[between] = np.where((aliased | (found.sigma_rad > _LARGEST_SIGMA_RAD))[:, None], np.nan, found.q)
        sigma_rad[between] = found.sigma_rad
    return Interpolated(q, sigma_rad)


def attitude_between(timeline: Timeline, tai_s: Floats) -> Interpolated:
    """The downlinked one at any times, given two samples or more. NaN across a gap and beyond the ends."""
    known_tai_s, known_q = timeline.sample_tai_s, timeline.q_downlinked
    interval_s = np.diff(known_tai_s)
    turn_rad = series.turns_between(known_q[:-1], known_q[1:])
    turn_rad[interval_s > _LONGEST_INTERVAL_CADENCES * cadence_s(known_tai_s)] = np.nan
    # The rate changes within an interval about as much as it does from one interval to the next.
    change_rad_s = series.norms(np.diff(turn_rad / interval_s[:, None], axis=0))
    change_rad_s = np.fmax(np.append(change_rad_s, np.nan), np.insert(change_rad_s, 0, np.nan))
    bend_rad = np.where(np.isnan(change_rad_s), series.norms(turn_rad), change_rad_s * interval_s)

    before = np.clip(np.searchsorted(known_tai_s, tai_s, side="right") - 1, 0, len(interval_s) - 1)
    fraction = (tai_s - known_tai_s[before]) / interval_s[before]
    fraction[(fraction < 0) | (fraction > 1)] = np.nan
    q = series.multiply(known_q[before], series.from_rotation_vectors(turn_rad[before] * fraction[:, None]))
    return Interpolated(q, bend_rad[before] * fraction * (1 - fraction) / 2)


@dataclass(frozen=True)
class Motion:
    """Attitudes at rising times, none of them NaN, with the body's rate where that is known."""

    tai_s: Floats
    q: Floats
    rate_rad_s: Floats
    longest_interval_s: float

    @classmethod
    def of(cls, tai_s: Floats, q: Floats, rate_rad_s: Floats) -> "Motion":
        known = np.isfinite(q[:, 0])
        return cls(tai_s[known], q[known], rate_rad_s[known], _LONGEST_INTERVAL_CADENCES * cadence_s(tai_s))

    def at(self, tai_s: Floats, rate_rad_s: Floats | None = None) -> Interpolated:
        """Carried from the attitude on either side at its rate, and blended, which suits any spin.

        Across a gap and beyond the ends the nearer one is carried alone. `rate_rad_s`, one row for each
        wanted time, is used in place of the rates on both sides.
        """
        after = np.searchsorted(self.tai_s, tai_s).clip(max=len(self.tai_s) - 1)
        sides = ((after - 1).clip(min=0), after)
        since_s, until_s = (tai_s - self.tai_s[side] for side in sides)
        turns_rad = [
            (self.rate_rad_s[side] if rate_rad_s is None else rate_rad_s) * time_s[:, None]
            for side, time_s in zip(sides, (since_s, until_s), strict=True)
        ]
        early, late = (
            series.multiply(self.q[side], series.from_rotation_vectors(np.nan_to_num(turn_rad)))
            for side, turn_rad in zip(sides, turns_rad, strict=True)
        )
        interval_s = since_s - until_s
        inside = (since_s >= 0) & (until_s <= 0) & (interval_s > 0) & (interval_s <= self.longest_interval_s)
        nearer_is_late = np.abs(until_s) <= np.abs(since_s)
        fraction = np.where(inside, since_s / np.where(inside, interval_s, 1.0), nearer_is_late)
        apart_rad = series.turns_between(early, late)
        q = series.multiply(early, series.from_rotation_vectors(apart_rad * fraction[:, None]))
        carried_rad = np.where(nearer_is_late, series.norms(turns_rad[1]), series.norms(turns_rad[0]))
        blend_rad = series.norms(apart_rad) * fraction * (1 - fraction)
        sigma_rad = np.where(inside, blend_rad, _ERROR_PER_TURN * carried_rad)
        return Interpolated(np.where(np.isnan(sigma_rad)[:, None], np.nan, q), sigma_rad)
