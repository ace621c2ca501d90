"""The reference estimate: the best attitude that the ground can make from the sensors alone."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from telemetry.sensor_errors.model import Target
from telemetry.signals.readings import Accuracy
from telemetry.stretches import cadence_s, runs, within
from telemetry.twin.gyro_increments import GyroIncrements, longest_gap_s
from telemetry.twin.measurements import merge
from telemetry.twin.noise import ORBIT_S, persistent_error
from telemetry.twin.passes import PATIENCE, Noise, new_workspace
from telemetry.twin.sensor_series import SensorSeries
from telemetry.twin.starting import Problem, best_start
from telemetry.twin.systematic import BLOCK_S, add_systematic_covariance, post_fit_residuals
from telemetry.twin.tuning import Search, tune

_GYRO_REACH_S = 400.0
"""How far a gyro carries one reading's geometry before a sensor's slow error has changed."""
_SLOW_ERROR_RAD = math.radians(0.5)
_NEGLIGIBLE_RAD_S = 1e-8


@dataclass(frozen=True)
class Reference:
    """The arrays have one row a step, and the attitude is NaN where there is no estimate."""

    q: Floats
    covariance_rad2: Floats
    """Of the attitude error in GCRS, systematic errors included."""
    rate_rad_s: Floats
    sensors: tuple[SensorSeries, ...]
    """With the noise that was found, and the systematic error that the fit showed."""
    rejected: tuple[Flags, ...]
    """Which readings of each sensor the gate rejected."""
    gyro_noise_rad_s: float


@dataclass(frozen=True)
class _Segment:
    first: int
    stop: int
    noise: Noise
    reach_s: float


def estimate_reference(
    tai_s: Floats,
    sensors: Sequence[SensorSeries],
    increments: GyroIncrements,
    gyro: Accuracy,
    progress: Callable[[float], None],
) -> Reference:
    """Filter and smooth each stretch. Where there is no gyro, the filter estimates the rate instead."""
    directions = [sensor.steps for sensor in sensors if sensor.is_direction and len(sensor)]
    if not directions:
        q, covariance = np.full((len(tai_s), 4), np.nan), np.zeros((len(tai_s), 3, 3))
        none = tuple(np.zeros(len(sensor), dtype=bool) for sensor in sensors)
        return Reference(q, covariance, increments.rate_rad_s, tuple(sensors), none, increments.noise_rad_s)
    measurements, rows = merge(sensors, len(tai_s))
    startable = np.flatnonzero(np.bincount(np.concatenate(directions)))
    problem = Problem(tai_s, increments.turns, measurements, new_workspace(measurements), startable)

    regimes = (
        (increments.with_gyro, _search_with_gyro(sensors, increments, gyro), _reach_s(increments, gyro)),
        (
            _fixed_without_gyro(tai_s, sensors, increments),
            _search_without_gyro(sensors),
            max(BLOCK_S, cadence_s(tai_s)),
        ),
    )
    noises = [tune(problem, stretches, search) for stretches, search, _ in regimes]
    segments = []
    estimated = np.zeros(len(tai_s), dtype=bool)
    for (stretches, _, reach_s), noise in zip(regimes, noises, strict=True):
        for first, stop in _smooth_stretches(problem, stretches, noise):
            segments.append(_Segment(first, stop, noise, reach_s))
            estimated[first:stop] = True
            progress(stop / len(tai_s))
    space = problem.space
    # With no gyro, a step at which the field and the Sun are both rejected is a slew that the filter missed.
    estimated &= ~(increments.without_gyro & _all_rejected(problem))
    space.q[~estimated] = np.nan

    steps_with_gyro, steps_without = (np.sum(np.diff(stretches) + 1) for stretches, _, _ in regimes)
    sensor_noise = noises[0 if steps_with_gyro >= steps_without else 1].sensors
    fitted = _fitted_sensors(problem, sensors, rows, sensor_noise)
    systematic_rad = np.empty(len(measurements.sensor))
    for sensor, own in zip(fitted, rows, strict=True):
        systematic_rad[own] = sensor.systematic_rad
    trackers = np.array([sensor.target is Target.STARS for sensor in sensors])
    for part in segments:
        add_systematic_covariance(
            problem, systematic_rad, part.noise, part.first, part.stop, part.reach_s, trackers
        )

    rate_rad_s = np.where(
        estimated[:, None], np.nan_to_num(increments.rate_rad_s) - space.bias_rad_s, increments.rate_rad_s
    )
    rejected = tuple(estimated[t.steps] & ~space.accepted[own] for t, own in zip(sensors, rows, strict=True))
    return Reference(space.q, space.attitude_covariance, rate_rad_s, fitted, rejected, noises[0].rate_rad_s)


def _fixed_without_gyro(
    tai_s: Floats, sensors: Sequence[SensorSeries], increments: GyroIncrements
) -> Integers:
    """The stretches with no gyro in which the whole directions of two different things are being read.

    With one vector, only a guess at the dynamics would hold the turn about it, and a filter comes to
    believe its guess.
    """
    shares = {target: np.zeros(len(tai_s)) for target in Target}
    if increments.without_gyro.any():
        for sensor in filter(len, sensors):
            reading = runs(
                np.ones(len(sensor), dtype=bool), breaks=np.diff(sensor.tai_s) > longest_gap_s(sensor.tai_s)
            )
            shares[sensor.target] += within(sensor.steps[reading], len(tai_s)) / (
                1 if sensor.is_direction else 2
            )
    directions = np.sum([share >= 1 for share in shares.values()], axis=0)
    fixed = increments.without_gyro & ((directions > 1) | (shares[Target.STARS] > 0))
    return runs(fixed, breaks=np.diff(tai_s) > longest_gap_s(tai_s))


def _smooth_stretches(problem: Problem, stretches: Integers, noise: Noise) -> Iterator[tuple[int, int]]:
    """Start afresh wherever the filter is lost, and yield the segments whose estimates can be used."""
    for step, last in stretches.tolist():
        while (first := problem.next_start(step)) <= last:
            start = best_start(problem, first, last + 1, noise)
            if start.ambiguous_until:
                step = max(start.ambiguous_until, first + PATIENCE)
                continue
            held_stop, read_stop, _ = problem.forward(start, last + 1, noise)
            if held_stop < read_stop and held_stop - first < 3 * PATIENCE:
                # Lost so soon, the start itself was wrong. Skipping ahead bounds the work on bad data.
                step = first + PATIENCE // 2
                continue
            problem.backward(first, held_stop, noise)
            yield first, held_stop
            step = held_stop


def _all_rejected(problem: Problem) -> Flags:
    """The steps that have several readings, none of which passed the gate."""
    first = problem.measurements.first
    accepted_before = np.concatenate([[0], np.cumsum(problem.space.accepted)])[first]
    rejected: Flags = (np.diff(first) > 1) & (np.diff(accepted_before) == 0)
    return rejected


def _fitted_sensors(
    problem: Problem, sensors: Sequence[SensorSeries], rows: Sequence[Integers], sensor_noise: Floats
) -> tuple[SensorSeries, ...]:
    residuals = post_fit_residuals(problem)
    fitted = []
    for sensor, own, noise in zip(sensors, rows, sensor_noise.tolist(), strict=True):
        estimated = np.isfinite(problem.space.q[sensor.steps, 0])
        misfit_rad = np.zeros(len(sensor))
        misfit_rad[estimated] = persistent_error(
            sensor.tai_s[estimated], residuals.take(own[estimated], axis=0)
        )
        fitted.append(replace(sensor.doubted(misfit_rad), noise=noise))
    return tuple(fitted)


def _reach_s(increments: GyroIncrements, gyro: Accuracy) -> float:
    """A gyro whose bias is known carries the geometry for as long as it stays within a sensor's slow
    error."""
    if gyro.bias is None:
        return _GYRO_REACH_S
    drift_rad_s = math.hypot(gyro.bias, gyro.drift or 0.0, increments.noise_rad_s)
    return min(max(_SLOW_ERROR_RAD / drift_rad_s, _GYRO_REACH_S), ORBIT_S / 2)


def _search_with_gyro(sensors: Sequence[SensorSeries], increments: GyroIncrements, gyro: Accuracy) -> Search:
    guess, least, most = _sensor_noise_bounds(sensors)
    bias, walk = np.radians([0.3, 0.05]), np.radians([1e-4, 5e-6])
    if gyro.bias is not None:
        bias = np.full(2, max(gyro.bias, _NEGLIGIBLE_RAD_S))
    if (drift := gyro.bias if gyro.drift is None else gyro.drift) is not None:
        walk = walk.clip(max=max(drift, _NEGLIGIBLE_RAD_S) / math.sqrt(ORBIT_S))
    # Second differences overstate the noise of a smooth motion that is read slowly.
    return Search(
        Noise(increments.noise_rad_s, bias[0], walk[0], guess),
        Noise(increments.noise_rad_s / 4, bias[1], walk[1], least),
        Noise(math.radians(20), math.radians(100), math.radians(10), most),
    )


def _search_without_gyro(sensors: Sequence[SensorSeries]) -> Search:
    guess, least, most = _sensor_noise_bounds(sensors)
    negligible = 1e-6
    return Search(
        Noise(negligible, math.radians(3), math.radians(0.05), guess),
        Noise(negligible, math.radians(0.1), math.radians(1e-3), least),
        Noise(negligible, math.radians(100), math.radians(100), most),
    )


def _sensor_noise_bounds(sensors: Sequence[SensorSeries]) -> tuple[Floats, Floats, Floats]:
    """The noise of a magnetometer or a tracker is known from its own readings, so tuning may only raise
    it."""
    guess = np.array([sensor.noise for sensor in sensors])
    is_magnetometer = np.array([sensor.target is Target.FIELD for sensor in sensors])
    is_known = is_magnetometer | np.array([sensor.target is Target.STARS for sensor in sensors])
    return (
        guess,
        np.where(is_known, guess, guess / 32),
        np.where(is_magnetometer, 20_000.0, 0.5).clip(guess),
    )
