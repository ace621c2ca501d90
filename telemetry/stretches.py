"""Runs of consecutive samples."""

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.timescales import datetime_from_tai
from telemetry.table import SetAside, Stretch

MAX_LISTED_STRETCHES = 200
_STRIDE = 23
"""A long series is sampled for its median. A prime does not beat with a pattern of packets."""


def cadence_s(tai_s: Floats) -> float:
    """The usual time between samples; 0 if there are fewer than two."""
    if len(tai_s) < 2:
        return 0.0
    stride = _STRIDE if len(tai_s) > _STRIDE * 500 else 1
    return float(np.median(tai_s[1::stride] - tai_s[:-1:stride], overwrite_input=True))


def runs(flags: Flags, breaks: Flags | None = None) -> Integers:
    """The first and last index of each run of true flags, as rows. `breaks[k]` parts samples k and k + 1."""
    joined = flags[:-1] & flags[1:] if breaks is None else flags[:-1] & flags[1:] & ~breaks
    first, last = flags.copy(), flags.copy()
    first[1:] &= ~joined
    last[:-1] &= ~joined
    return np.column_stack([np.flatnonzero(first), np.flatnonzero(last)])


def set_aside(source: str, reason: str, detail: str, tai_s: Floats, rows: Flags) -> tuple[SetAside, ...]:
    """A record of the flagged rows, with their longest stretches, or nothing if none is flagged."""
    if not rows.any():
        return ()
    spans = runs(rows)
    longest = np.sort(np.argsort(spans[:, 0] - spans[:, 1], kind="stable")[:MAX_LISTED_STRETCHES])
    stretches = tuple(
        Stretch(start=datetime_from_tai(start), end=datetime_from_tai(end))
        for start, end in tai_s[spans[longest]]
    )
    return (SetAside(source=source, reason=reason, detail=detail, rows=int(rows.sum()), stretches=stretches),)


def nearest(tai_s: Floats, wanted_tai_s: Floats) -> Integers:
    """The index of the time that is closest to each wanted one."""
    return np.searchsorted((tai_s[:-1] + tai_s[1:]) / 2, wanted_tai_s)


def rows_at(tai_s: Floats, some_tai_s: Floats) -> Integers:
    """The index of each of some of the times. Both are strictly rising."""
    return np.arange(len(tai_s)) if len(some_tai_s) == len(tai_s) else np.searchsorted(tai_s, some_tai_s)


def within(spans: Integers, count: int) -> Flags:
    """Flags for `count` samples, true inside the runs: the reverse of `runs`."""
    edges = np.bincount(spans[:, 0], minlength=count + 1) - np.bincount(spans[:, 1] + 1, minlength=count + 1)
    return np.cumsum(edges[:-1]) > 0


def in_words(duration_s: float) -> str:
    for unit, unit_s in (("days", 86_400), ("h", 3600), ("min", 60)):
        if duration_s >= 2 * unit_s:
            return f"{duration_s / unit_s:.3g} {unit}"
    return f"{duration_s:.3g} s"
