"""Giving new rows their ground time and their run of the clock, by `telemetry.clock.tracking`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from sqlalchemy import select

from app.archive.chunks import load_rows, set_timing
from app.archive.decodings import streams_of
from app.archive.models import Chunk, Decoding, Stream
from app.archive.rows import Rows
from app.database.store import Transaction
from app.spacecraft.service import dictionary_of
from onboard_models.arrays import Floats, Integers
from onboard_models.timescales import tai_from_datetime
from telemetry.clock.spec import Clock
from telemetry.clock.steps import in_order_of_making
from telemetry.clock.tracking import Packets, Run, Tracker, tolerance_s


def tracker_of(decoding: Decoding) -> Tracker:
    return Tracker.from_json(decoding.tracker_json)


def place_packets(tx: Transaction, decoding: Decoding, new: Mapping[Stream, Rows]) -> dict[Stream, Rows]:
    """The same rows, placed. They must not be stored yet, nor repeat any that are."""
    clock = dictionary_of(decoding.revision).clock
    if clock is None or not any(map(len, new.values())):
        return dict(new)
    origins = np.concatenate([rows.origins for rows in new.values()])
    tai_s = np.concatenate([rows.tai_s for rows in new.values()])
    kinds = np.repeat(np.array([stream.name for stream in new], dtype=object), list(map(len, new.values())))
    order = np.argsort(origins["frame_id"], kind="stable")
    arrived, tracker = origins[order], tracker_of(decoding)
    with np.errstate(invalid="ignore"):
        reading_s = clock.nominal_tai_s(arrived["clock_s"])
    apid, count = (arrived[name].astype(np.int64) for name in ("apid", "sequence_count"))
    packets = Packets(
        kinds[order].tolist(),
        reading_s,
        tai_s[order],
        arrived["received_tai_s"],
        apid,
        count,
        clock.is_correlated,
    )
    ground_tai_s, run, _ = tracker.follow(clock, packets, tai_from_datetime(tx.now))
    decoding.tracker_json = tracker.to_json()
    own_rows = np.split(np.argsort(order), np.cumsum(list(map(len, new.values()))))
    return {
        stream: _in_order_if_unstamped(_placed(rows, ground_tai_s[own], run[own]))
        for (stream, rows), own in zip(new.items(), own_rows, strict=False)
    }


def place_table(tx: Transaction, decoding: Decoding, rows: Rows) -> Rows:
    """A table's times need not be the onboard clock's, so they are taken as they are."""
    none = np.full(len(rows), np.nan)
    apid = rows.origins["apid"].astype(np.int64)
    packets = Packets([""] * len(rows), none, rows.ground_tai_s, none, apid, apid)
    clock = dictionary_of(decoding.revision).clock
    if clock is None:
        return rows
    placed = tracker_of(decoding).follow(clock, packets, tai_from_datetime(tx.now))
    return _placed(rows, placed.ground_tai_s, placed.run)


def place_again(tx: Transaction, decoding: Decoding, clock: Clock) -> dict[Stream, Rows]:
    """Moves into a new run its packets that were stored before it was recognised, and returns them."""
    tracker, limited = tracker_of(decoding), dictionary_of(decoding.revision).limits
    run, moved = tracker.runs[-1], dict[Stream, Rows]()
    for stream in streams_of(tx, decoding):
        if stream.is_table or stream.name in clock.stored_packets:
            continue
        first_key, last_key = _keys_of(clock, run)
        near = select(Chunk).where(
            Chunk.stream_id == stream.id, Chunk.last_key >= first_key, Chunk.first_key <= last_key
        )
        parts = []
        for chunk in tx.session.scalars(near).all():
            rows = load_rows(tx, chunk, limited)
            reading_s = clock.nominal_tai_s(rows.origins["clock_s"])
            own = tracker.live_in_present_run(clock, reading_s, rows.origins["received_tai_s"])
            if (own := own & (rows.origins["clock_run"] != run.number)).any():
                ground_tai_s = np.where(
                    own, tracker.ground_tai_s(clock, run, reading_s, rows.tai_s), rows.ground_tai_s
                )
                rows = _placed(rows, ground_tai_s, np.where(own, run.number, rows.origins["clock_run"]))
                set_timing(chunk, rows)
                parts.append(rows[own])
        if parts:
            moved[stream] = Rows.joined(parts)
    return moved


def retimed(clock: Clock, rows: Rows, tai_s: Floats) -> Rows:
    """With the times of a new correlation. A live row keeps its ground time, unless the new time agrees."""
    is_live = np.abs(rows.ground_tai_s - rows.origins["received_tai_s"]) <= tolerance_s(clock)
    stays = is_live & (np.abs(rows.ground_tai_s - tai_s) > tolerance_s(clock))
    return replace(rows, tai_s=tai_s, ground_tai_s=np.where(stays, rows.ground_tai_s, tai_s))


def _placed(rows: Rows, ground_tai_s: Floats, run: Integers) -> Rows:
    origins = rows.origins.copy()
    origins["clock_run"] = run
    return replace(rows, origins=origins, ground_tai_s=np.where(np.isnan(rows.tai_s), np.nan, ground_tai_s))


def _in_order_if_unstamped(rows: Rows) -> Rows:
    """In a recording with no reception times, only the order of the rows can show a step."""
    if np.isfinite(rows.origins["received_tai_s"]).any():
        return rows
    numbers = [column for column in rows.values.values() if column.dtype != object]
    return replace(rows, ground_tai_s=in_order_of_making(rows.ground_tai_s, numbers))


def _keys_of(clock: Clock, run: Run) -> tuple[float, float]:
    """The span of its raw readings, with a margin for leap seconds."""
    zero_s, rate = float(clock.nominal_tai_s(clock.reading_at_epoch_s)), 1 + clock.drift_ppm / 1e6
    first, last = (
        clock.reading_at_epoch_s + rate * (each_s - zero_s) for each_s in (run.first_s, run.last_s)
    )
    return first - 60.0, last + 60.0
