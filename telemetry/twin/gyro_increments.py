"""How the body turned from step to step, by the gyro, and where the arc must be cut."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.attitude import series
from onboard_models.attitude.vector import add, cross, put_vector, scale, vector_at
from onboard_models.compiled import leaf_kernel
from telemetry.sensor_errors.rounding import resolution
from telemetry.signals.readings import Readings
from telemetry.stretches import cadence_s, runs
from telemetry.twin.noise import robust_sigma
from telemetry.twin.timeline import Timeline

_LONGEST_GAP_CADENCES = 5.5
_ALWAYS_BRIDGED_S = 15.0
_NEVER_BRIDGED_S = 300.0
_DEFAULT_NOISE_RAD_S = math.radians(0.05)
_LEAST_NOISE_RAD_S = math.radians(1e-4)


class Turns(NamedTuple):
    """Row k is the motion from step k - 1 to step k. With no gyro the turn is zero."""

    step_s: Floats
    turn_rad: Floats
    exposure_s2: Floats
    """The turn's variance for a unit variance of one gyro reading."""
    roughness_rad2: Floats
    """The variance added where the rate changed faster than the gyro was read."""


@dataclass(frozen=True)
class GyroIncrements:
    turns: Turns
    rate_rad_s: Floats
    """The gyro at each step; NaN where it does not reach."""
    noise_rad_s: float
    """One sigma of one gyro reading."""
    with_gyro: Integers
    """The first and last step of each stretch that the gyro spans without a gap."""
    without_gyro: Flags
    """The other steps at which the orbit is known."""


def integrate_gyro(timeline: Timeline, gyro: Readings | None) -> GyroIncrements:
    tai_s = timeline.tai_s
    step_s = np.diff(tai_s, prepend=tai_s[0])
    known = timeline.usable
    if gyro is None or len(gyro.tai_s) < 2:
        turns = Turns(step_s, np.zeros((len(tai_s), 3)), step_s**2, np.zeros(len(tai_s)))
        nowhere = np.empty((0, 2), dtype=np.int64)
        return GyroIncrements(turns, np.full((len(tai_s), 3), np.nan), _LEAST_NOISE_RAD_S, nowhere, known)

    noise_rad_s = max(gyro.noise or 0.0, _white_noise_rad_s(gyro))
    interval_s = np.diff(gyro.tai_s)
    is_read = np.zeros(len(tai_s), dtype=bool)
    is_read[timeline.steps_at(gyro.tai_s)] = True
    interval = np.clip(np.cumsum(is_read) - is_read - 1, 0, len(interval_s) - 1)
    bridged = (interval_s <= longest_gap_s(gyro.tai_s))[interval]
    reach_s = cadence_s(gyro.tai_s)
    covered = is_read | (bridged & (tai_s > gyro.tai_s[0] - reach_s) & (tai_s < gyro.tai_s[-1] + reach_s))

    if is_read.all():
        rate_rad_s = np.array(gyro.values, dtype=np.float64, order="C")
    else:
        rate_rad_s = np.column_stack([np.interp(tai_s, gyro.tai_s, axis) for axis in gyro.values.T])
        rate_rad_s[~covered] = np.nan
    turn_rad = np.zeros_like(rate_rad_s)
    _integrate(rate_rad_s, step_s, turn_rad)
    roughness = _roughness_rad2_s2(gyro, noise_rad_s)
    exposure_s2 = interval_s[interval] * step_s
    turns = Turns(step_s, turn_rad, exposure_s2, roughness[interval] * exposure_s2)
    return GyroIncrements(
        turns, rate_rad_s, noise_rad_s, runs(known & covered, ~bridged[1:]), known & ~covered
    )


def longest_gap_s(tai_s: Floats) -> float:
    return min(max(_LONGEST_GAP_CADENCES * cadence_s(tai_s), _ALWAYS_BRIDGED_S), _NEVER_BRIDGED_S)


@leaf_kernel
def _integrate(rate_rad_s: Floats, step_s: Floats, turn_rad: Floats) -> None:
    """The turn under a rate that changes linearly: the trapezoid, plus coning, w0 x w1 step^2 / 12."""
    for k in range(1, len(step_s)):
        before, after = vector_at(rate_rad_s, k - 1), vector_at(rate_rad_s, k)
        turn = scale(add(add(before, after), scale(cross(before, after), step_s[k] / 6)), step_s[k] / 2)
        if not math.isnan(turn[0]):
            put_vector(turn_rad, k, turn)


def _white_noise_rad_s(gyro: Readings) -> float:
    """From second differences, whose variance is six times that of a reading."""
    if len(gyro.tai_s) < 5:
        return gyro.noise or _DEFAULT_NOISE_RAD_S
    second = np.diff(gyro.values, n=2, axis=0)
    # A coarse gyro repeats itself, so the median is zero and the error is that of rounding.
    return max(robust_sigma(second) / math.sqrt(6), resolution(second) / math.sqrt(12), _LEAST_NOISE_RAD_S)


def _roughness_rad2_s2(gyro: Readings, noise_rad_s: float) -> Floats:
    """For each interval, the variance of its mean rate about the trapezoid's, beyond the noise.

    A kink in the rate at an unknown moment within the interval errs by about a quarter of its size.
    """
    interval_s = np.diff(gyro.tai_s)
    acceleration = np.diff(gyro.values, axis=0) / interval_s[:, None]
    kink = series.norms(np.diff(acceleration, axis=0))
    kink = np.pad(kink, 1, mode="edge") if len(kink) else np.zeros(2)
    second_difference = (kink[:-1] + kink[1:]) / 2 * interval_s
    excess: Floats = np.maximum(second_difference**2 / 3 - 12 * noise_rad_s**2, 0.0)
    return excess / 16
