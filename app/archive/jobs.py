"""Keeping the decoded values in step with the raw layer. Any number of callers may do so at once."""

from collections.abc import Callable

import numpy as np
from sqlalchemy import delete, select

from app.archive import chunks
from app.archive.correlation import refit, times_of
from app.archive.decodings import streams_of
from app.archive.events import DecodingReplaced, RowsMoved
from app.archive.frames import StoredBatch, count_undecoded, next_undecoded
from app.archive.intake import take_frames
from app.archive.models import Chunk, Decoding, Stream, Upload
from app.archive.placing import retimed
from app.archive.reading import next_unread, read_upload
from app.database.store import Store, Transaction
from app.events import announce
from app.jobs.attempt import Attempt
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import dictionary_of, locked_spacecraft
from telemetry.clock.spec import Clock

_NOTICEABLE_SHIFT_S = 0.1
"""A smaller change of time does not call for a new validation."""


def decode(attempt: Attempt, spacecraft_id: int) -> None:
    catch_up(attempt.store, spacecraft_id, attempt.report)


def tidy(attempt: Attempt, spacecraft_id: int) -> None:
    """Refits the clock, and merges the short chunks that frames leave when they come one by one."""
    with attempt.store.write() as tx:
        for decoding in _decodings(tx, locked_spacecraft(tx, spacecraft_id)):
            settle_times(tx, decoding)
    has_more = True
    while has_more:
        attempt.report("Merging chunks", 0.0)
        with attempt.store.write() as tx:
            live = _decodings(tx, locked_spacecraft(tx, spacecraft_id))[0]
            has_more = any(chunks.compact(tx, stream) for stream in streams_of(tx, live))


def catch_up(
    store: Store, spacecraft_id: int, report: Callable[[str, float], None] = lambda *_: None
) -> None:
    """Reads and decodes all that waits, and if the mission has a new revision, everything again."""
    left = done = 0
    while True:
        report("Decoding", done / (done + left) if left else 0.0)
        with store.write() as tx:
            decodings = _decodings(tx, locked_spacecraft(tx, spacecraft_id))
            unread = _first_unread(tx, decodings)
            batch = None if unread else _decode_a_batch(tx, decodings)
            if batch and batch.is_last and len(decodings) > 1:  # Or live frames could starve the rebuild.
                batch = _decode_a_batch(tx, decodings[1:])
            if not unread and (batch is None or batch.is_last):
                _make_newest_live(tx, decodings)
                return
            count = len(batch.ids) if batch else 0
            done += count
            left = max(left - count, 0) or sum(count_undecoded(tx, decoding) for decoding in decodings)
        if unread:
            read_upload(store, *unread, pause=lambda: report("Reading uploads", 0.0))


def settle_times(tx: Transaction, decoding: Decoding) -> None:
    """Refits the clock, and gives stored values the times that follow from that."""
    clock = dictionary_of(decoding.revision).clock
    if clock is None or not clock.is_correlated:
        return
    refit(tx, decoding, clock)
    if decoding.retime_from_tai_s is None:
        return
    affected = (Chunk.end_tai_s >= decoding.retime_from_tai_s) | (Chunk.untimed_rows > 0)
    for stream in streams_of(tx, decoding):
        if not stream.is_table:
            for chunk_id in tx.session.scalars(
                select(Chunk.id).where(Chunk.stream_id == stream.id, affected)
            ).all():
                _retime(tx, decoding, clock, stream, tx.get(Chunk, chunk_id))
    decoding.retime_from_tai_s = None


def _decodings(tx: Transaction, spacecraft: Spacecraft) -> list[Decoding]:
    """The live one, and after it the one of the revision in force, if that is another."""
    own = Decoding.spacecraft_id == spacecraft.id
    revision = spacecraft.mission
    decodings = list(tx.session.scalars(select(Decoding).where(own).order_by(Decoding.id)))
    if decodings and decodings[-1].revision_id == revision.id:
        return decodings
    tx.session.execute(delete(Decoding).where(own, ~Decoding.is_live))
    return [
        *decodings[:1],
        tx.add(Decoding(spacecraft_id=spacecraft.id, revision=revision, is_live=not decodings)),
    ]


def _first_unread(tx: Transaction, decodings: list[Decoding]) -> tuple[Decoding, Upload] | None:
    return next(((each, upload) for each in decodings if (upload := next_unread(tx, each))), None)


def _decode_a_batch(tx: Transaction, decodings: list[Decoding]) -> StoredBatch | None:
    """The live decoding goes first, so that a rebuild does not hold up a pass."""
    for decoding in decodings:
        if batch := next_undecoded(tx, decoding):
            take_frames(tx, decoding, batch)
            return batch
    return None


def _make_newest_live(tx: Transaction, decodings: list[Decoding]) -> None:
    newest = decodings[-1]
    if not newest.is_live:
        settle_times(tx, newest)
        announce(tx, DecodingReplaced(newest, decodings[0]))
        tx.session.execute(delete(Decoding).filter_by(id=decodings[0].id))
        newest.is_live = True


def _retime(tx: Transaction, decoding: Decoding, clock: Clock, stream: Stream, chunk: Chunk) -> None:
    rows = chunks.load_rows(tx, chunk, dictionary_of(decoding.revision).limits)
    tai_s = times_of(decoding, stream.name, rows.origins)
    if np.array_equal(tai_s, rows.tai_s, equal_nan=True):
        return
    timed = retimed(clock, rows, tai_s)
    chunks.set_timing(chunk, timed)
    moved = ~np.isclose(tai_s, rows.tai_s, rtol=0.0, atol=_NOTICEABLE_SHIFT_S)
    moved_tai_s = np.concatenate([rows.tai_s[moved], tai_s[moved]])
    newly_timed = np.isnan(rows.tai_s) & ~np.isnan(tai_s)
    announce(tx, RowsMoved(decoding, stream, moved_tai_s, timed[newly_timed]))
