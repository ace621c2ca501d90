"""The noise levels under which the readings are likeliest."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Floats, Integers
from telemetry.twin.passes import Noise
from telemetry.twin.starting import Problem, Start, best_start, single_frame_starts

_WINDOW_STEPS = 700
_BUDGET_STEPS = 2100
_FACTORS_BY_ROUND = ((4.0,), (2.0, 1.4))
_WORTHWHILE_COST = 0.5
_PRIOR_SPREAD = math.log(5.0)
"""The guess is right within this factor, one sigma. It decides what few readings cannot."""


@dataclass(frozen=True)
class Search:
    """A guess at the noise, and the bounds that tuning keeps to."""

    guess: Noise
    least: Noise
    most: Noise


def tune(problem: Problem, stretches: Integers, search: Search) -> Noise:
    """The noise that minimises the filter's cost on a few windows of the stretches."""
    windows = _windows(problem, stretches)
    guess, least, most = (_logarithms(noise) for noise in (search.guess, search.least, search.most))
    levels = guess
    if not windows:
        return _noise(levels)
    for factors in _FACTORS_BY_ROUND:
        # A start chosen under the wrong noise may be the wrong one, so each round chooses again.
        starts = [(best_start(problem, first, stop, _noise(levels)), stop) for first, stop in windows]

        def cost(trial: Floats, starts: list[tuple[Start, int]] = starts) -> float:
            if ((trial < least - 1e-9) | (trial > most + 1e-9)).any():
                return math.inf
            noise, surprise = _noise(trial), (trial - guess) / _PRIOR_SPREAD
            prior = float(surprise @ surprise)
            return prior + sum(_window_cost(problem, start, stop, noise) for start, stop in starts)

        remembered = _remembering(cost)
        for factor in factors:
            levels = _descend(remembered, levels, math.log(factor))
    return _noise(levels)


def _windows(problem: Problem, stretches: Integers) -> list[tuple[int, int]]:
    pieces = [
        (problem.next_start(first), min(first + _WINDOW_STEPS, last + 1))
        for start, last in stretches.tolist()
        for first in range(start, last + 1, _WINDOW_STEPS)
    ]
    pieces = [(first, stop) for first, stop in pieces if stop - first > 2]
    share = _BUDGET_STEPS / max(sum(stop - first for first, stop in pieces), _BUDGET_STEPS)
    count = math.ceil(share * len(pieces) - 0.5) if share < 1 else len(pieces)
    return [pieces[int((i + 0.5) * len(pieces) / count)] for i in range(count)]


def _window_cost(problem: Problem, start: Start, stop: int, noise: Noise) -> float:
    total = 0.0
    while True:
        _, read_stop, cost = problem.forward(start, stop, noise)
        total += cost
        if read_stop == stop or (step := problem.next_start(read_stop)) >= stop:
            return total
        start = single_frame_starts(problem, step)[0]


def _remembering(cost: Callable[[Floats], float]) -> Callable[[Floats], float]:
    """A descent steps back to where it has been, and each cost is a run of the filter."""
    known: dict[tuple[float, ...], float] = {}

    def remembered(levels: Floats) -> float:
        key = tuple(levels.round(9).tolist())
        if key not in known:
            known[key] = cost(levels)
        return known[key]

    return remembered


def _descend(cost: Callable[[Floats], float], levels: Floats, stride: float) -> Floats:
    """Coordinate descent, until no single stride is worthwhile."""
    lowest = cost(levels)
    moves = [sign * stride * axis for axis in np.eye(len(levels)) for sign in (1, -1)]
    improved = True
    while improved:
        improved = False
        for move in moves:
            if (tried := cost(levels + move)) < lowest - _WORTHWHILE_COST:
                levels, lowest, improved = levels + move, tried, True
    return levels


def _logarithms(noise: Noise) -> Floats:
    return np.log([noise.rate_rad_s, noise.bias_rad_s, noise.bias_walk_rad_s_rts, *noise.sensors])


def _noise(logarithms: Floats) -> Noise:
    rate, bias, walk, *sensors = np.exp(logarithms).tolist()
    return Noise(rate, bias, walk, np.array(sensors))
