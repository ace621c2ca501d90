"""Where the filter starts: from the sensors alone, never from the downlinked attitude."""

import math
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Floats, Integers
from onboard_models.attitude import series
from onboard_models.attitude.quaternion import Quaternion, quaternion_at, turned
from onboard_models.attitude.vector import cross, norm, perpendicular, scale, vector_at
from onboard_models.estimation.single_frame import align
from telemetry.twin.gyro_increments import Turns
from telemetry.twin.measurements import Measurements
from telemetry.twin.passes import GATE, Noise, Workspace, filter_forward, smooth_backward

START_SIGMA_RAD = math.radians(35)

_LEAST_SINE_APART = 0.25
_TWISTS = 6
_SETTLING_STEPS = 50
_TRIAL_S = 2700.0
"""Longer than an eclipse, so that a start in the dark is judged by the Sun."""
_DECISIVE_COST = 20.0
_DECISIVE_COST_PER_READING = 0.05
"""Errors that are not white also move the cost, the more so the longer the trial."""
_SAME_ATTITUDE_RAD = math.radians(10)


@dataclass(frozen=True)
class Problem:
    """An arc as the passes take it."""

    tai_s: Floats
    turns: Turns
    measurements: Measurements
    space: Workspace
    startable: Integers
    """The steps that have a whole direction."""

    def next_start(self, step: int) -> int:
        """The first step from this one on at which the filter can start, or one past the arc's end."""
        index = self.startable.searchsorted(step)
        return int(self.startable[index]) if index < len(self.startable) else len(self.tai_s)

    def forward(self, start: "Start", stop: int, noise: Noise) -> tuple[int, int, float]:
        self.space.q[start.step] = start.q
        return filter_forward(
            self.turns, self.measurements, noise, self.space, start.step, stop, START_SIGMA_RAD
        )

    def backward(self, first: int, stop: int, noise: Noise) -> None:
        smooth_backward(self.turns, noise, self.space, first, stop)


@dataclass(frozen=True)
class Start:
    step: int
    q: Quaternion
    ambiguous_until: int = 0
    """If not zero, another attitude explains the readings before this step just as well."""


@dataclass(frozen=True)
class _Trial:
    start: Start
    cost: float
    q: Floats
    """The filtered attitudes, for as long as they hold."""


def single_frame_starts(problem: Problem, step: int) -> list[Start]:
    """TRIAD if the step has two directions well apart; else the one direction, at each of several twists."""
    table = problem.measurements
    rows = [row for row in range(table.first[step], table.first[step + 1]) if math.isnan(table.sine[row])]
    body, reference = vector_at(table.body, rows[0]), vector_at(table.reference, rows[0])
    for row in rows[1:]:
        other_body, other_reference = vector_at(table.body, row), vector_at(table.reference, row)
        if min(norm(cross(body, other_body)), norm(cross(reference, other_reference))) > _LEAST_SINE_APART:
            return [Start(step, align(body, other_body, reference, other_reference))]
    q = align(body, perpendicular(body), reference, perpendicular(reference))
    return [Start(step, turned(q, scale(body, 2 * math.pi * twist / _TWISTS))) for twist in range(_TWISTS)]


def best_start(problem: Problem, step: int, stop: int, noise: Noise) -> Start:
    """Try each single-frame start, and smooth the likeliest back to its beginning."""
    starts = single_frame_starts(problem, step)
    trial_stop = step + _SETTLING_STEPS
    if len(starts) > 1:
        trial_stop = max(trial_stop, int(np.searchsorted(problem.tai_s, problem.tai_s[step] + _TRIAL_S)))
    trial_stop = min(trial_stop, stop)
    best, *rivals = sorted(
        (_try(problem, start, trial_stop, noise) for start in starts), key=lambda t: t.cost
    )
    if not len(best.q):
        return best.start
    held_stop = step + len(best.q)
    readings = problem.measurements.first[held_stop] - problem.measurements.first[step]
    decisive = _DECISIVE_COST + _DECISIVE_COST_PER_READING * readings
    ambiguous = any(rival.cost < best.cost + decisive and _part_ways(best, rival) for rival in rivals)
    if rivals:
        problem.forward(best.start, held_stop, noise)
    problem.backward(step, held_stop, noise)
    return Start(step, quaternion_at(problem.space.q, step), held_stop if ambiguous else 0)


def _try(problem: Problem, start: Start, stop: int, noise: Noise) -> _Trial:
    held_stop, read_stop, cost = problem.forward(start, stop, noise)
    unread = problem.measurements.first[stop] - problem.measurements.first[read_stop]
    return _Trial(start, cost + GATE * unread, problem.space.q[start.step : held_stop].copy())


def _part_ways(one: _Trial, other: _Trial) -> bool:
    last = min(len(one.q), len(other.q)) - 1
    return (
        last >= 0 and series.norms(series.turns_between(one.q[last], other.q[last]))[0] > _SAME_ATTITUDE_RAD
    )
