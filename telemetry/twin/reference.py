"""The reference estimate: the best attitude that the ground can make from the sensors alone."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from telemetry.signals.readings import SensorKind
from telemetry.stretches import cadence_s, runs, within
from telemetry.twin.course import Course, longest_gap_s
from telemetry.twin.noise import persistent_error
from telemetry.twin.passes import PATIENCE, Noise, new_workspace
from telemetry.twin.sightings import merge
from telemetry.twin.starting import Problem, best_start
from telemetry.twin.systematic import BLOCK_S, add_systematic_covariance, post_fit_residuals
from telemetry.twin.tracks import Track
from telemetry.twin.tuning import Search, tune

_GYRO_REACH_S = 400.0
"""How far a gyro carries one reading's geometry before a sensor's slow error has changed."""


@dataclass(frozen=True)
class Reference:
    """The arrays have one row a step, and the attitude is NaN where there is no estimate."""

    q: Floats
    covariance_rad2: Floats
    """Of the attitude error in GCRS, systematic errors included."""
    rate_rad_s: Floats
    tracks: tuple[Track, ...]
    """With the noise that was found, and the systematic error that the fit showed."""
    rejected: tuple[Flags, ...]
    """Which readings of each track the gate rejected."""
    gyro_noise_rad_s: float
    cost: float = 0.0
    """Minus twice the log-likelihood of a step's readings: lower where the sensors agree better."""


@dataclass(frozen=True)
class _Segment:
    first: int
    stop: int
    noise: Noise
    reach_s: float


def estimate_reference(
    tai_s: Floats, tracks: Sequence[Track], course: Course, progress: Callable[[float], None]
) -> Reference:
    """Filter and smooth each stretch. Where there is no gyro, the filter estimates the rate instead."""
    directions = [track.steps for track in tracks if track.is_direction and len(track)]
    if not directions:
        q, covariance = np.full((len(tai_s), 4), np.nan), np.zeros((len(tai_s), 3, 3))
        none = tuple(np.zeros(len(track), dtype=bool) for track in tracks)
        return Reference(q, covariance, course.rate_rad_s, tuple(tracks), none, course.noise_rad_s)
    sightings, rows = merge(tracks, len(tai_s))
    startable = np.flatnonzero(np.bincount(np.concatenate(directions)))
    problem = Problem(tai_s, course.turns, sightings, new_workspace(sightings), startable)

    regimes = (
        (course.with_gyro, _search_with_gyro(tracks, course), _GYRO_REACH_S),
        (
            _fixed_without_gyro(tai_s, tracks, course),
            _search_without_gyro(tracks),
            max(BLOCK_S, cadence_s(tai_s)),
        ),
    )
    noises, costs = zip(*(tune(problem, stretches, search) for stretches, search, _ in regimes), strict=True)
    segments = []
    estimated = np.zeros(len(tai_s), dtype=bool)
    for (stretches, _, reach_s), noise in zip(regimes, noises, strict=True):
        for first, stop in _smooth_stretches(problem, stretches, noise):
            segments.append(_Segment(first, stop, noise, reach_s))
            estimated[first:stop] = True
            progress(stop / len(tai_s))
    space = problem.space
    # With no gyro, a step at which the field and the Sun are both rejected is a slew that the filter missed.
    estimated &= ~(course.without_gyro & _all_rejected(problem))
    space.q[~estimated] = np.nan

    steps_with_gyro, steps_without = (np.sum(np.diff(stretches) + 1) for stretches, _, _ in regimes)
    sensor_noise = noises[0 if steps_with_gyro >= steps_without else 1].sensors
    fitted = _fitted_tracks(problem, tracks, rows, sensor_noise)
    systematic_rad = np.empty(len(sightings.sensor))
    for track, own in zip(fitted, rows, strict=True):
        systematic_rad[own] = track.systematic_rad
    for part in segments:
        add_systematic_covariance(problem, systematic_rad, part.noise, part.first, part.stop, part.reach_s)

    rate_rad_s = np.where(
        estimated[:, None], np.nan_to_num(course.rate_rad_s) - space.bias_rad_s, course.rate_rad_s
    )
    rejected = tuple(estimated[t.steps] & ~space.accepted[own] for t, own in zip(tracks, rows, strict=True))
    return Reference(
        space.q, space.attitude_covariance, rate_rad_s, fitted, rejected, noises[0].rate_rad_s, sum(costs)
    )


def _fixed_without_gyro(tai_s: Floats, tracks: Sequence[Track], course: Course) -> Integers:
    """The stretches with no gyro in which both the field and the Sun's whole direction are being read.

    With one vector, only a guess at the dynamics would hold the turn about it, and a filter comes to
    believe its guess.
    """
    counts = {kind: np.zeros(len(tai_s), dtype=np.int8) for kind in SensorKind}
    if course.without_gyro.any():
        for track in filter(len, tracks):
            reading = runs(
                np.ones(len(track), dtype=bool), breaks=np.diff(track.tai_s) > longest_gap_s(track.tai_s)
            )
            counts[track.kind] += within(track.steps[reading], len(tai_s))
    sun = (counts[SensorKind.SUN_SENSOR] > 0) | (counts[SensorKind.PHOTODIODE] > 1)
    fixed = course.without_gyro & sun & (counts[SensorKind.MAGNETOMETER] > 0)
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
    first = problem.sightings.first
    accepted_before = np.concatenate([[0], np.cumsum(problem.space.accepted)])[first]
    rejected: Flags = (np.diff(first) > 1) & (np.diff(accepted_before) == 0)
    return rejected


def _fitted_tracks(
    problem: Problem, tracks: Sequence[Track], rows: Sequence[Integers], sensor_noise: Floats
) -> tuple[Track, ...]:
    residuals = post_fit_residuals(problem)
    fitted = []
    for track, own, noise in zip(tracks, rows, sensor_noise.tolist(), strict=True):
        estimated = np.isfinite(problem.space.q[track.steps, 0])
        misfit_rad = np.zeros(len(track))
        misfit_rad[estimated] = persistent_error(
            track.tai_s[estimated], residuals.take(own[estimated], axis=0)
        )
        fitted.append(replace(track.doubted(misfit_rad), noise=noise))
    return tuple(fitted)


def _search_with_gyro(tracks: Sequence[Track], course: Course) -> Search:
    guess, least, most = _sensor_noise_bounds(tracks)
    # Second differences overstate the noise of a smooth motion that is read slowly.
    gyro = course.noise_rad_s
    return Search(
        Noise(gyro, math.radians(0.3), math.radians(1e-4), guess),
        Noise(gyro / 4, math.radians(0.05), math.radians(5e-6), least),
        Noise(math.radians(20), math.radians(100), math.radians(10), most),
    )


def _search_without_gyro(tracks: Sequence[Track]) -> Search:
    guess, least, most = _sensor_noise_bounds(tracks)
    negligible = 1e-6
    return Search(
        Noise(negligible, math.radians(3), math.radians(0.05), guess),
        Noise(negligible, math.radians(0.1), math.radians(1e-3), least),
        Noise(negligible, math.radians(100), math.radians(100), most),
    )


def _sensor_noise_bounds(tracks: Sequence[Track]) -> tuple[Floats, Floats, Floats]:
    """A magnetometer's noise is known from its magnitude, so tuning may only raise it."""
    guess = np.array([track.noise for track in tracks])
    is_magnetometer = np.array([track.kind is SensorKind.MAGNETOMETER for track in tracks])
    return (
        guess,
        np.where(is_magnetometer, guess, guess / 32),
        np.where(is_magnetometer, 20_000.0, 0.5).clip(guess),
    )
