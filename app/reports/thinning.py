"""Cutting long series down to what a plot can draw, with no peak lost and no line across a gap."""

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from telemetry.stretches import cadence_s, runs

MAX_POINTS = 20_000
MAX_SPANS = 2_000

_GAP_CADENCES = 5.0


def gaps(tai_s: Floats) -> Flags:
    """Whether each step between samples is so much longer than usual that nothing should bridge it."""
    return np.diff(tai_s) > _GAP_CADENCES * cadence_s(tai_s)


def thin_line(tai_s: Floats, values: Floats, max_points: int = MAX_POINTS) -> tuple[Floats, Floats]:
    """Some of the finite samples, with a NaN value between two that a gap parts.

    Blocks hold equal numbers of samples and not equal times, so short passes keep their detail.
    """
    known = np.isfinite(values)
    tai_s, values = tai_s[known], values[known]
    after_gap = np.flatnonzero(gaps(tai_s)) + 1
    kept = np.arange(len(values))
    if len(values) > max_points:
        edges = after_gap if len(after_gap) <= max_points // 4 else after_gap[:0]
        ends = np.concatenate([[0, len(values) - 1], edges - 1, edges])
        kept = np.union1d(ends, _extremes(values, blocks=(max_points - len(ends)) // 2))
    gaps_passed = np.searchsorted(after_gap, kept, side="right")
    breaks = np.flatnonzero(np.diff(gaps_passed)) + 1
    return np.insert(tai_s[kept], breaks, tai_s[kept[breaks]]), np.insert(
        values[kept].astype(np.float64), breaks, np.nan
    )


def thin_spans(tai_s: Floats, flags: Flags, max_spans: int = MAX_SPANS) -> Floats:
    """The start and end of each run of true flags, as rows. Of too many, the closest are joined."""
    spans: Floats = tai_s[runs(flags, gaps(tai_s))]
    if len(spans) <= max_spans:
        return spans
    widest = np.sort(np.argsort(spans[:-1, 1] - spans[1:, 0], kind="stable")[: max_spans - 1])
    return np.column_stack([spans[np.append(0, widest + 1), 0], spans[np.append(widest, -1), 1]])


def _extremes(values: Floats, blocks: int) -> Integers:
    """The indices of the least and the greatest value in each block."""
    size = -(-len(values) // blocks)
    table = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    starts = np.arange(len(table)) * size
    return np.concatenate([starts + table.argmin(axis=1), starts + table.argmax(axis=1)])
