"""The stretches of time in which a condition holds."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from onboard_models.arrays import Flags, Floats

_RESOLUTION_S = 0.01


class TimeSpan(NamedTuple):
    start_tai_s: float
    end_tai_s: float

    @property
    def duration_s(self) -> float:
        return self.end_tai_s - self.start_tai_s

    def clipped(self, window: "TimeSpan") -> "TimeSpan":
        """The duration is negative if the two do not meet."""
        return TimeSpan(max(self.start_tai_s, window.start_tai_s), min(self.end_tai_s, window.end_tai_s))


def spans_where(
    holds: Callable[[Floats], Flags], windows: Sequence[TimeSpan], step_s: float
) -> list[TimeSpan]:
    """Samples at the multiples of the step, and bisects each change. Only a shorter span can be missed."""
    if not windows:
        return []
    grids = [_grid(window, step_s) for window in windows]
    tai_s = np.concatenate(grids)
    inside = holds(tai_s)
    closing = np.cumsum([len(grid) for grid in grids]) - 1
    opening = np.append(0, closing[:-1] + 1)
    changes = np.setdiff1d(np.flatnonzero(inside[:-1] != inside[1:]), closing)

    before_s, after_s = tai_s[changes], tai_s[changes + 1]
    for _ in range(math.ceil(math.log2(step_s / _RESOLUTION_S)) if len(changes) else 0):
        middle_s = (before_s + after_s) / 2
        unchanged = holds(middle_s) == inside[changes]
        before_s, after_s = np.where(unchanged, middle_s, before_s), np.where(unchanged, after_s, middle_s)
    ends = np.append(opening, closing)
    edges_s = np.sort(np.append(tai_s[ends[inside[ends]]], (before_s + after_s) / 2))
    return [TimeSpan(start, end) for start, end in edges_s.reshape(-1, 2).tolist()]


def _grid(window: TimeSpan, step_s: float) -> Floats:
    steps = np.arange(math.floor(window.start_tai_s / step_s) + 1, math.ceil(window.end_tai_s / step_s))
    return np.concatenate([[window.start_tai_s], steps * step_s, [window.end_tai_s]])
