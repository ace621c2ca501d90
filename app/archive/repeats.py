"""Telling a packet heard twice from a packet sent twice.

Equal bytes that carry the onboard clock are one sample, whoever hears them and whenever, unless the clock
has been reset and the readings mean different times. Equal bytes with no clock are one sample only if
different stations heard them within seconds: one station hears a transmission once.

A sample is credited to its earliest reception, so the order of arrival changes nothing.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from sqlalchemy import select

from app.archive.chunks import load_rows, set_timing
from app.archive.models import Chunk, Stream
from app.archive.rows import Origins, Rows, keys_of
from app.database.store import Transaction
from onboard_models.arrays import Floats, Integers

SAME_TRANSMISSION_S = 5.0
"""How far apart two stations may stamp one transmission."""

Timer = Callable[[Origins], Floats]
"""Gives the times of a stream's rows under the present correlation."""


def without_repeats(tx: Transaction, stream: Stream, rows: Rows, timer: Timer) -> Rows:
    """The rows that are new samples. A stored sample that one of the others was heard before is updated."""
    is_new = np.ones(len(rows), dtype=np.bool_)
    for chunk in _chunks_near(tx, stream, rows.origins):
        stored = load_rows(tx, chunk)
        candidates = np.flatnonzero(is_new & np.isin(rows.origins["digest"], stored.origins["digest"]))
        origins = np.concatenate([stored.origins, rows.origins[candidates]])
        tai_s = np.concatenate([stored.tai_s, rows.tai_s[candidates]])
        earliest = _earliest_receptions(origins, timer)
        is_new[candidates[np.isin(earliest[len(stored) :], earliest[: len(stored)])]] = False
        credited = np.where(earliest >= len(stored), earliest, np.arange(len(earliest)))[: len(stored)]
        if (credited >= len(stored)).any():
            tai_s, origins = tai_s[credited], origins[credited]
            origins["clock_run"] = stored.origins["clock_run"]
            ground_tai_s = np.where(stored.ground_tai_s == stored.tai_s, tai_s, stored.ground_tai_s)
            set_timing(chunk, Rows(tai_s, origins, {}, ground_tai_s))
    rows = rows[is_new]
    return rows[np.unique(_earliest_receptions(rows.origins, timer))]


def _chunks_near(tx: Transaction, stream: Stream, origins: Origins) -> Iterator[Chunk]:
    """Equal bytes have equal clock readings, so live packets with a clock find no chunk to read."""
    keys = np.sort(keys_of(origins))
    reach_s = SAME_TRANSMISSION_S if np.isnan(origins["clock_s"]).any() else 0.0
    near = select(Chunk).where(
        Chunk.stream_id == stream.id,
        Chunk.last_key >= float(keys[0]) - reach_s,
        Chunk.first_key <= float(keys[-1]) + reach_s,
    )
    for chunk in tx.session.scalars(near).all():
        span = (chunk.first_key - reach_s, chunk.last_key + reach_s)
        if np.searchsorted(keys, span[0]) < np.searchsorted(keys, span[1], side="right"):
            yield chunk


def _earliest_receptions(origins: Origins, timer: Timer) -> Integers:
    """For each row, the index of the earliest reception of the same sample: mostly, its own."""
    earliest = np.arange(len(origins))
    _, which, counts = np.unique(origins["digest"], return_inverse=True, return_counts=True)
    repeated = np.flatnonzero(counts[which] > 1)
    if len(repeated):
        some = origins[repeated]
        order = np.lexsort((some["received_tai_s"], some["digest"]))  # NaN comes last.
        earliest[repeated[order]] = repeated[order][_sample_starts(some[order], timer(some[order]))]
    return earliest


def _sample_starts(origins: Origins, tai_s: Floats) -> Sequence[int]:
    """For rows in order of digest and reception, the first row of the sample that each belongs to."""
    digest, station, received_s = (
        origins[name].tolist() for name in ("digest", "station_id", "received_tai_s")
    )
    has_clock, time_s = np.isfinite(origins["clock_s"]).tolist(), tai_s.tolist()
    starts, first, stations = [], 0, set[int]()
    for k in range(len(origins)):
        # Comparisons with NaN are false, so a row with no time joins the sample before it.
        if has_clock[k]:
            is_another = abs(time_s[k] - time_s[first]) > 0 and received_s[k] > received_s[first]
        else:
            later_s = received_s[k] - received_s[first]
            is_another = later_s > SAME_TRANSMISSION_S or (later_s > 0 and station[k] in stations)
        if is_another or digest[k] != digest[first]:
            first, stations = k, set()
        stations.add(station[k])
        starts.append(first)
    return starts
