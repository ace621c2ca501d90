"""Telling a condition that lasts from a few outliers."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.compiled import leaf_kernel
from telemetry.stretches import cadence_s, runs, within
from telemetry.twin.results import Status

JOINED_WITHIN_S = 600.0
_GROSS_FOR_S = 59.0
"""A minute, less the jitter of a beacon."""


class _Rule(NamedTuple):
    """A window spans both this time and this many samples, or a whole pass that is shorter."""

    window_s: float
    window_samples: int
    share: float
    fewest: int


_SOLID = _Rule(window_s=20.0, window_samples=5, share=0.75, fewest=3)
_FLICKERING = _Rule(window_s=300.0, window_samples=100, share=0.15, fewest=15)


def sustained_stretches(tai_s: Floats, flags: Flags) -> Integers:
    """The first and last index of each stretch in which the flag holds, or keeps coming back."""
    if flags.sum() < _SOLID.fewest:
        return np.empty((0, 2), dtype=np.int64)
    tai_s, cadence = np.require(tai_s, np.float64, ["C", "W"]), cadence_s(tai_s)
    breaks = np.diff(tai_s) > max(JOINED_WITHIN_S, 3 * cadence)
    passes = runs(np.ones(len(tai_s), dtype=bool), breaks)
    flagged_before = np.append(0, flags)
    np.cumsum(flagged_before, out=flagged_before)
    in_a_window = np.zeros(len(tai_s), dtype=bool)
    for rule in (_SOLID, _FLICKERING):
        _mark_windows(tai_s, flagged_before, passes, cadence, rule, in_a_window)
    return join_nearby(tai_s, runs(flags & in_a_window, breaks))


def invalid_stretches(tai_s: Floats, status: NDArray[np.uint8], tolerances: Floats) -> Integers:
    """The first and last sample of each sustained invalid stretch. `tolerances` is each error over the
    tolerance.

    Beyond twice the tolerance, two samples running are enough if they span a minute.
    """
    if not np.any(status == Status.INVALID.value):
        return np.empty((0, 2), dtype=np.int64)
    checked = np.flatnonzero(status != Status.UNVERIFIED.value)
    tai_s, invalid = tai_s[checked], status[checked] == Status.INVALID.value
    gross = runs(invalid & (tolerances[checked] > 2), breaks=np.diff(tai_s) > JOINED_WITHIN_S)
    gross = gross[tai_s[gross[:, 1]] - tai_s[gross[:, 0]] >= _GROSS_FOR_S]
    spans = runs(within(np.concatenate([gross, sustained_stretches(tai_s, invalid)]), len(tai_s)))
    return checked[join_nearby(tai_s, spans)]


def join_nearby(tai_s: Floats, spans: Integers) -> Integers:
    """Merge sorted stretches that an operator would call one event."""
    if len(spans) < 2:
        return spans
    apart = tai_s[spans[1:, 0]] - tai_s[spans[:-1, 1]] > max(JOINED_WITHIN_S, 3 * cadence_s(tai_s))
    groups = runs(np.ones(len(spans), dtype=bool), breaks=apart)
    return np.column_stack([spans[groups[:, 0], 0], spans[groups[:, 1], 1]])


@leaf_kernel
def _mark_windows(
    tai_s: Floats, flagged_before: Integers, passes: Integers, cadence: float, rule: _Rule, marked: Flags
) -> None:
    """Mark each sample that lies in some window that meets the rule."""
    for one in range(len(passes)):
        pass_first, pass_stop = passes[one, 0], passes[one, 1] + 1
        marked_first = marked_stop = pass_first
        for k in range(pass_first, pass_stop):
            local_cadence_s = max(_shortest_step_ahead_s(tai_s, k, pass_stop), cadence)
            window = max(rule.window_samples, math.ceil(rule.window_s / local_cadence_s) + 1)
            first = max(min(k, pass_stop - window), pass_first)
            stop = min(first + window, pass_stop)
            if flagged_before[stop] - flagged_before[first] >= max(rule.share * (stop - first), rule.fewest):
                for row in range(marked_stop if marked_first <= first <= marked_stop else first, stop):
                    marked[row] = True
                marked_first, marked_stop = first, stop


@leaf_kernel
def _shortest_step_ahead_s(tai_s: Floats, k: int, stop: int) -> float:
    """Beside a fast log, a window of the usual number of samples would take in an hour of slow beacons."""
    if k + _SOLID.window_samples > stop:
        return 0.0
    shortest_s = math.inf
    for row in range(k + 1, k + _SOLID.window_samples):
        shortest_s = min(shortest_s, tai_s[row] - tai_s[row - 1])
    return shortest_s
