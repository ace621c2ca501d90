"""One step of decoding: a batch of frames or a table becomes chunks, and the new rows are announced."""

import hashlib
import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from sqlalchemy import insert

from app.archive.chunks import add_rows
from app.archive.correlation import observe_clock, times_of
from app.archive.decodings import stream_for, streams_of
from app.archive.events import ClockRunsEnded, RowsAdded
from app.archive.frames import StoredBatch
from app.archive.models import Decoding, Quarantined, Stream
from app.archive.placing import place_again, place_packets, place_table, tracker_of
from app.archive.repeats import without_repeats
from app.archive.rows import Rows, packet_origins, packet_values
from app.database.engine import DATABASE_FAULTS
from app.database.store import Transaction
from app.events import announce
from app.jobs.attempt import StoppingError
from app.jobs.models import JobKind, Priority
from app.jobs.service import enqueue_each
from app.spacecraft.service import dictionary_of
from onboard_models.protocol.deframing import Fault
from telemetry.clock.observations import Observations
from telemetry.clock.spec import Clock
from telemetry.decoding.columns import Decoded, Rejected
from telemetry.decoding.decoder import decode_frames
from telemetry.decoding.timing import clock_observations

EXCERPT_BYTES = 64
TIDY_AFTER_S = 120.0
PASSING_FAULTS = (*DATABASE_FAULTS, OSError, MemoryError, StoppingError)
"""Those of the machine. The job is tried again, and no input is blamed."""

_log = logging.getLogger(__name__)


def take_frames(tx: Transaction, decoding: Decoding, batch: StoredBatch) -> None:
    """A frame on which our own code fails is found by halving and quarantined, to hold up no other."""
    try:
        with tx.session.begin_nested():
            _take_whole(tx, decoding, batch)
    except PASSING_FAULTS:
        raise
    except Exception as error:
        if len(batch.ids) == 1:
            _log.exception("Frame %d could not be decoded", batch.ids[0])
            _quarantine(tx, decoding, batch, [Rejected(0, Fault.DECODER_FAILED, own_failure(error))])
        else:
            for half in batch.halves():
                take_frames(tx, decoding, half)
    decoding.last_frame_id = int(batch.ids[-1])


def own_failure(error: Exception) -> str:
    return f"Groundtruth failed on it with {type(error).__name__}; the log has the cause"


def _take_whole(tx: Transaction, decoding: Decoding, batch: StoredBatch) -> None:
    dictionary = dictionary_of(decoding.revision)
    decoded = decode_frames(dictionary, batch.frames)
    _quarantine(tx, decoding, batch, decoded.rejected)
    clock = dictionary.clock
    if clock and clock.is_correlated:
        observe_clock(tx, decoding, clock, _observations(clock, batch, decoded))
    new, streams = {}, {stream.name: stream for stream in streams_of(tx, decoding)}
    for kind in decoded.kinds:
        timer = partial(times_of, decoding, kind.name)
        origins = packet_origins(kind, batch.ids, batch.station_ids)
        tai_s = timer(origins)
        rows = Rows(tai_s, origins, packet_values(kind), tai_s)
        stream = streams.get(kind.name) or stream_for(tx, decoding, kind.name, rows, kind.packet.units)
        new[stream] = without_repeats(tx, stream, rows, timer)
    run_before = tracker_of(decoding).runs[-1].number
    new = place_packets(tx, decoding, new)
    if clock and (runs := tracker_of(decoding).runs)[-1].number != run_before:
        _after_adding(tx, decoding, place_again(tx, decoding, clock))
        if not clock.is_correlated:
            ended = [run for run in runs[:-1] if run.number >= run_before]
            announce(tx, ClockRunsEnded(decoding, ended))
    _add(tx, decoding, new)


def take_table(tx: Transaction, decoding: Decoding, rows: Rows, units: Mapping[str, str]) -> int:
    """Returns how many of the rows are new."""
    shape = hashlib.sha256(json.dumps([list(rows.values), dict(units)], sort_keys=True).encode())
    stream = stream_for(tx, decoding, f"table-{shape.hexdigest()[:8]}", rows, units, is_table=True)
    new = without_repeats(tx, stream, rows, lambda origins: origins["clock_s"])
    _add(tx, decoding, {stream: place_table(tx, decoding, new)})
    return len(new)


def _add(tx: Transaction, decoding: Decoding, new: Mapping[Stream, Rows]) -> None:
    for stream, rows in new.items():
        add_rows(tx, stream, rows)
    _after_adding(tx, decoding, new)


def _after_adding(tx: Transaction, decoding: Decoding, added: Mapping[Stream, Rows]) -> None:
    if not added:
        return
    announce(tx, RowsAdded(decoding, added))
    enqueue_each(tx, JobKind.TIDY, [decoding.spacecraft_id], TIDY_AFTER_S, Priority.BACKLOG)


def _observations(clock: Clock, batch: StoredBatch, decoded: Decoded) -> Observations:
    parts = []
    for station in np.unique(batch.station_ids).tolist():
        own_tai_s = np.where(batch.station_ids == station, batch.frames.received_tai_s, np.nan)
        kinds = [replace(kind, received_tai_s=own_tai_s[kind.frame]) for kind in decoded.kinds]
        parts.append(clock_observations(clock, replace(decoded, kinds=kinds), station))
    return Observations.joined(parts)


def _quarantine(
    tx: Transaction, decoding: Decoding, batch: StoredBatch, rejections: Sequence[Rejected]
) -> None:
    rows = [
        {
            "decoding_id": decoding.id,
            "reason": rejected.reason,
            "detail": rejected.detail,
            "frame_id": int(batch.ids[rejected.frame]),
            "upload_id": batch.upload_ids[rejected.frame],
            "size_bytes": len(content := batch.frames.frame(rejected.frame)),
            "excerpt": content[:EXCERPT_BYTES],
        }
        for rejected in rejections
    ]
    if rows:
        tx.session.execute(insert(Quarantined), rows)
