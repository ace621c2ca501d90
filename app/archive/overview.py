"""What the archive holds: counts, parameters, quarantine and sequence gaps."""

import math

import numpy as np
from sqlalchemy import Select, func, select

from app.archive.chunks import load_rows_of_each
from app.archive.correlation import mapping_of
from app.archive.decodings import streams_of
from app.archive.frames import count_frames, count_undecoded
from app.archive.models import Chunk, Decoding, Quarantined
from app.archive.rows import Rows
from app.archive.schemas import (
    ArchiveRecord,
    GapRecord,
    PacketCount,
    ParameterRecord,
    SequenceRecord,
)
from app.archive.series import bounded_chunks
from app.database.store import Transaction
from app.spacecraft.schemas import RevisionRecord
from app.spacecraft.service import dictionary_of
from telemetry.clock.tracking import NO_APID
from telemetry.decoding.sequence import SequenceSummary, summarise_sequences

_MAX_LISTED_GAPS = 100


def summarise(tx: Transaction, spacecraft_id: int, decoding: Decoding | None) -> ArchiveRecord:
    frames = count_frames(tx, spacecraft_id)
    totals = select(
        func.sum(Chunk.rows),
        func.sum(Chunk.untimed_rows),
        func.min(Chunk.start_tai_s),
        func.max(Chunk.end_tai_s),
    )
    packets = []
    for stream in streams_of(tx, decoding):
        rows, untimed, start, end = tx.session.execute(totals.filter_by(stream_id=stream.id)).one()
        packets.append(PacketCount(name=stream.name, rows=rows, untimed_rows=untimed, start=start, end=end))
    clock = dictionary_of(decoding.revision).clock if decoding else None
    return ArchiveRecord(
        decoded_with=RevisionRecord.model_validate(decoding.revision) if decoding else None,
        frames=frames,
        waiting_frames=count_undecoded(tx, decoding) if decoding else frames,
        quarantined=tx.session.scalar(quarantine_of(decoding).with_only_columns(func.count()).order_by(None))
        or 0,
        packets=packets,
        clock_notes=list(mapping_of(decoding, clock).notes) if decoding and clock else [],
    )


def quarantine_of(decoding: Decoding | None) -> Select[Quarantined]:
    return (
        select(Quarantined)
        .filter_by(decoding_id=decoding.id if decoding else 0)
        .order_by(Quarantined.id.desc())
    )


def parameters_of(tx: Transaction, decoding: Decoding | None) -> dict[str, ParameterRecord]:
    """Those that have values, in the order of their packets' fields."""
    fields = dictionary_of(decoding.revision).parameters if decoding else {}
    parameters: dict[str, ParameterRecord] = {}
    for stream in streams_of(tx, decoding):
        for name, dtype in stream.dtypes.items():
            field = fields.get(name)
            parameters[name] = ParameterRecord(
                name=name,
                unit=stream.units.get(name, ""),
                description=field.description if field else "",
                is_text=dtype == "object" and (name not in parameters or parameters[name].is_text),
                labels=field.enum if field else None,
                packets=[*(parameters[name].packets if name in parameters else ()), stream.name],
            )
    return parameters


def sequence_gaps(
    tx: Transaction, decoding: Decoding | None, start_tai_s: float, end_tai_s: float
) -> list[SequenceRecord]:
    """Counted from the samples whenever asked for, so a late packet closes its gap by being there."""
    streams = [stream for stream in streams_of(tx, decoding) if not stream.is_table]
    parts = list(load_rows_of_each(tx, bounded_chunks(tx, streams, start_tai_s, end_tai_s)))
    if not parts:
        return []
    rows = Rows.joined(parts)
    rows = rows[(rows.origins["apid"] != NO_APID) & ~(rows.tai_s < start_tai_s) & ~(rows.tai_s > end_tai_s)]
    rows = rows[np.lexsort((rows.origins["frame_id"], rows.origins["received_tai_s"]))]
    # A reception time does not say in which order packets were sent. Their counts then have to.
    sent_s = np.where(np.isnan(rows.origins["clock_s"]), np.nan, rows.tai_s)
    apid, count = (rows.origins[name].astype(np.int64) for name in ("apid", "sequence_count"))
    return [_sequence_record(summary, rows) for summary in summarise_sequences(apid, count, sent_s)]


def _sequence_record(summary: SequenceSummary, rows: Rows) -> SequenceRecord:
    gaps = [
        GapRecord(first_count=gap.first_count, missing=gap.missing, before=None if math.isnan(at) else at)
        for gap in summary.gaps[-_MAX_LISTED_GAPS:]
        for at in [float(rows.tai_s[gap.next_row])]
    ]
    return SequenceRecord(
        apid=summary.apid,
        packets=summary.packets,
        missing=summary.missing,
        restarts=summary.restarts,
        gap_count=len(summary.gaps),
        gaps=gaps,
    )
