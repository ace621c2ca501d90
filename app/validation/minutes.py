"""How many samples of each status a window has in each minute: a month's timeline in a few hundred kB."""

import math

import numpy as np

from onboard_models.arrays import Floats, Integers
from telemetry.twin.results import Samples, Status

MINUTE_S = 60.0
_COUNT = np.dtype("<u4")


def pack_minutes(samples: Samples, start_tai_s: float, end_tai_s: float) -> bytes:
    """Samples outside the span, such as a window's lead-in, are left to their own window."""
    inside = (samples.tai_s >= start_tai_s) & (samples.tai_s < end_tai_s)
    minute = ((samples.tai_s[inside] - start_tai_s) // MINUTE_S).astype(np.int64)
    cells = math.ceil((end_tai_s - start_tai_s) / MINUTE_S) * len(Status)
    counts = np.bincount(minute * len(Status) + samples.status[inside], minlength=cells)
    return counts.astype(_COUNT).tobytes()


def unpack_minutes(packed: bytes, start_tai_s: float) -> tuple[Floats, Integers]:
    """The middle of each minute, and its counts as [minute, status]."""
    counts = np.frombuffer(packed, _COUNT).reshape(-1, len(Status)).astype(np.int64)
    return start_tai_s + MINUTE_S * (np.arange(len(counts), dtype=np.float64) + 0.5), counts
