"""The newest readings. Whatever shows or judges the present asks here, and goes by ground time.

`telemetry.clock.tracking` says what that is. It is a reading's own time unless the onboard clock is wrong.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import ColumnElement, Select, bindparam, select

from app.archive.chunks import load_placed_columns
from app.archive.decodings import streams_of
from app.archive.models import Chunk, Decoding, Stream
from app.archive.series import Series
from app.database.store import Transaction
from onboard_models.arrays import Floats
from onboard_models.protocol.unpacking import Column
from onboard_models.timescales import tai_from_datetime
from telemetry.clock.tracking import CLOCK_LEAD_S

_MAX_CHUNKS_BACK = 50


@dataclass(frozen=True)
class Latest:
    """Readings of one parameter in order of ground time, none of them NaN."""

    ground_tai_s: Floats
    tai_s: Floats
    """Their own times, by which the archive has them."""
    values: Column

    @property
    def series(self) -> Series:
        return Series(self.ground_tai_s, self.values)


def present_until_tai_s(tx: Transaction) -> float:
    """A ground time beyond this is the tag of a wrong clock, in a file with no reception times."""
    return tai_from_datetime(tx.now) + CLOCK_LEAD_S


def newest_chunks(stream_id: ColumnElement[int]) -> Select[Chunk]:
    """Newest first, up to the parameter `until_tai_s`."""
    own = Chunk.stream_id == stream_id, Chunk.first_ground_tai_s <= bindparam("until_tai_s")
    return select(Chunk).where(*own).order_by(Chunk.last_ground_tai_s.desc())


_NEWEST_CHUNKS = newest_chunks(bindparam("stream_id")).limit(_MAX_CHUNKS_BACK)


def last_readings(
    tx: Transaction,
    decoding: Decoding | None,
    names: Collection[str],
    until_tai_s: float | None = None,
    count: int = 1,
) -> dict[str, Latest]:
    """The newest, now or up to a ground time, of those parameters that have any."""
    return last_readings_in(tx, streams_of(tx, decoding, names), names, until_tai_s, count)


def last_readings_in(
    tx: Transaction,
    streams: Sequence[Stream],
    names: Collection[str],
    until_tai_s: float | None = None,
    count: int = 1,
) -> dict[str, Latest]:
    until_tai_s = present_until_tai_s(tx) if until_tai_s is None else float(until_tai_s)
    found: dict[str, Latest] = {}
    for stream in streams:
        chunks = tx.session.scalars(
            _NEWEST_CHUNKS, {"stream_id": stream.id, "until_tai_s": until_tai_s}
        ).all()
        wanted = stream.dtypes.keys() & names
        # The newest mostly has all. For the rest, such as the Sun in eclipse, the others are read together.
        for some in (chunks[:1], chunks[1:]):
            loaded = None
            for chunk in some:
                wanted -= {name for name in wanted if _has_all_after(found.get(name), count, chunk)}
                if not wanted:
                    break
                loaded = loaded or load_placed_columns(tx, some, set(wanted))
                tai_s, ground_tai_s, columns = next(loaded)
                columns = {name: column for name, column in columns.items() if name in wanted}
                for name, part in _last_of(tai_s, ground_tai_s, columns, until_tai_s, count):
                    found[name] = _newest(found[name], part, count) if name in found else part
    return found


def readings_between(
    tx: Transaction, decoding: Decoding, name: str, start_tai_s: float, end_tai_s: float
) -> Series:
    """The numbers of one parameter, against ground time."""
    streams = [stream.id for stream in streams_of(tx, decoding, [name]) if stream.dtypes[name] != "object"]
    within = Chunk.last_ground_tai_s >= float(start_tai_s), Chunk.first_ground_tai_s <= float(end_tai_s)
    chunks = tx.session.scalars(select(Chunk).where(Chunk.stream_id.in_(streams), *within)).all()
    parts = [
        Series.of(ground, columns[name]) for _, ground, columns in load_placed_columns(tx, chunks, [name])
    ]
    return Series.joined(parts).between(start_tai_s, end_tai_s)


def _has_all_after(found: Latest | None, count: int, chunk: Chunk) -> bool:
    if found is None or len(found.values) < count:
        return False
    return bool(found.ground_tai_s[0] >= (chunk.last_ground_tai_s or 0))


def _newest(one: Latest, other: Latest, count: int) -> Latest:
    ground_tai_s = np.concatenate([one.ground_tai_s, other.ground_tai_s])
    rows = np.argsort(ground_tai_s, kind="stable")[-count:]
    tai_s, values = np.concatenate([one.tai_s, other.tai_s]), np.concatenate([one.values, other.values])
    return Latest(ground_tai_s[rows], tai_s[rows], values[rows])


def _last_of(
    tai_s: Floats, ground_tai_s: Floats, columns: Mapping[str, Column], until_tai_s: float, count: int
) -> Iterator[tuple[str, Latest]]:
    """The columns of a chunk share their times, which are put in order once."""
    placed = np.flatnonzero(ground_tai_s <= until_tai_s)
    in_order = placed[np.argsort(ground_tai_s[placed], kind="stable")]
    for name, column in columns.items():
        known = in_order[~np.isnan(column[in_order])] if column.dtype.kind == "f" else in_order
        if len(last := known[-count:]):
            values = column[last] if column.dtype == object else column[last].astype(np.float64)
            yield name, Latest(ground_tai_s[last], tai_s[last], values)
