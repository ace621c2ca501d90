"""What the archive holds: counts, parameters, latest values, quarantine and sequence gaps."""

import functools
import math

import numpy as np
from sqlalchemy import Select, func, select

from app.alarms.models import AlarmKind, Watch
from app.archive.chunks import load_rows_of_each
from app.archive.correlation import mapping_of
from app.archive.decodings import streams_of
from app.archive.frames import count_frames, count_undecoded
from app.archive.latest import last_readings_in
from app.archive.models import Chunk, Decoding, Quarantined
from app.archive.rows import Rows
from app.archive.schemas import (
    ArchiveRecord,
    GapRecord,
    LatestValue,
    PacketCount,
    ParameterRecord,
    SequenceRecord,
)
from app.archive.series import bounded_chunks
from app.database.store import Transaction
from app.spacecraft.schemas import RevisionRecord
from app.spacecraft.service import dictionary_of
from onboard_models.timescales import datetime_from_tai, tai_from_datetime
from telemetry.clock.tracking import NO_APID
from telemetry.decoding.sequence import SequenceSummary, summarise_sequences
from telemetry.limits import Level, is_stale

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


def latest_values(tx: Transaction, decoding: Decoding | None) -> list[LatestValue]:
    """Each with the unit and the label of the packet that brought it."""
    if decoding is None:
        return []
    now_tai_s, dictionary = tai_from_datetime(tx.now), dictionary_of(decoding.revision)
    limits = dictionary.limits
    watches = select(Watch).filter_by(spacecraft_id=decoding.spacecraft_id, kind=AlarmKind.LIMIT)
    levels = {
        w.subject: Level(w.level).name.lower() for w in tx.session.scalars(watches) if w.subject in limits
    }
    latest: dict[str, LatestValue] = {}
    time_of = functools.cache(datetime_from_tai)
    streams = streams_of(tx, decoding)
    for stream in streams:
        fields = {} if stream.is_table else dictionary.packets[stream.name].parameters
        for name, last in last_readings_in(tx, [stream], stream.dtypes).items():
            (ground_tai_s,), (value,) = last.ground_tai_s.tolist(), last.values.tolist()
            if name not in latest or time_of(ground_tai_s) > latest[name].ground_time:
                latest[name] = LatestValue(
                    name=name,
                    time=time_of(float(last.tai_s[0])),
                    ground_time=time_of(ground_tai_s),
                    value=value if isinstance(value, str) or math.isfinite(value) else None,
                    label=(fields[name].enum or {}).get(value) if name in fields else None,
                    unit=stream.units.get(name, ""),
                    level=levels.get(name),
                    stale=name in limits and is_stale(limits[name], ground_tai_s, now_tai_s),
                )
    in_order = dict.fromkeys(name for stream in streams for name in stream.dtypes)
    return [latest[name] for name in in_order if name in latest]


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
