"""Rows in the database: times, origins and each column as an Arrow IPC stream, compressed with Zstandard.

A long chunk keeps each column apart, so that a query reads only what it asks for. A short one, such as a
single beacon, keeps all its columns together until it is merged into a long one.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import accumulate

import numpy as np
import pyarrow as pa
from sqlalchemy import Select, bindparam, delete, insert, select

from app.archive.models import Chunk, ChunkValues, Stream
from app.archive.rows import ORIGIN, Rows, keys_of
from app.database.store import Transaction
from onboard_models.arrays import Floats
from onboard_models.protocol.unpacking import Column

MAX_ROWS = 16_384
_MIN_ROWS_APART = 256
_ALWAYS_MERGED_ROWS = 1024
_ALL_COLUMNS = ""
_MAX_NAMED_COLUMNS = 1000
"""A statement holds only so many values. Beyond this, every column is read."""
_MAX_AT_ONCE = 200
"""Chunks in one query, or in one merge, which holds the spacecraft's lock."""

# Built once, as building them costs more than running them.
_TIMES = select(Chunk.id, Chunk.times).where(Chunk.id.in_(bindparam("ids")))
_ORIGINS = select(Chunk.id, Chunk.origins).where(Chunk.id.in_(bindparam("ids")))
_VALUES = select(ChunkValues.chunk_id, ChunkValues.content).where(ChunkValues.chunk_id.in_(bindparam("ids")))
_NAMED_VALUES = _VALUES.where(ChunkValues.name.in_(bindparam("names")))


def add_rows(tx: Transaction, stream: Stream, rows: Rows) -> None:
    rows = rows[np.argsort(keys_of(rows.origins), kind="stable")]
    for first in range(0, len(rows), MAX_ROWS):
        _add_chunk(tx, stream, rows[first : first + MAX_ROWS])


def set_timing(chunk: Chunk, rows: Rows) -> None:
    """Ground times are stored only where they are not the rows' own times."""
    keys, times = keys_of(rows.origins), {"tai_s": rows.tai_s}
    chunk.rows, chunk.untimed_rows = len(rows), int(np.count_nonzero(~np.isfinite(rows.tai_s)))
    chunk.start_tai_s, chunk.end_tai_s = _span(rows.tai_s)
    chunk.first_ground_tai_s, chunk.last_ground_tai_s = _span(rows.ground_tai_s)
    chunk.first_key, chunk.last_key = float(keys.min()), float(keys.max())
    if not np.array_equal(rows.tai_s, rows.ground_tai_s, equal_nan=True):
        times["ground_tai_s"] = rows.ground_tai_s
    chunk.times = _pack(times)
    chunk.origins = _pack({name: rows.origins[name] for name in ORIGIN.names or ()})


def chunks_between(streams: Sequence[Stream], start_tai_s: float, end_tai_s: float) -> Select[Chunk]:
    """Those that may have a row in the span, by their start. The endless span has the untimed rows too."""
    query = select(Chunk).where(Chunk.stream_id.in_([stream.id for stream in streams]))
    if not is_endless(start_tai_s, end_tai_s):
        query = query.where(Chunk.end_tai_s >= float(start_tai_s), Chunk.start_tai_s <= float(end_tai_s))
    return query.order_by(Chunk.start_tai_s.nulls_last(), Chunk.id)


def is_endless(start_tai_s: float, end_tai_s: float) -> bool:
    return start_tai_s == -np.inf and end_tai_s == np.inf


def load_columns(
    tx: Transaction, chunks: Sequence[Chunk], names: Collection[str]
) -> Iterator[tuple[Floats, dict[str, Column]]]:
    """For each chunk, the times and those of the named columns that it has. No blob stays in the session."""
    return ((tai_s, columns) for tai_s, _, columns in load_placed_columns(tx, chunks, names))


def load_placed_columns(
    tx: Transaction, chunks: Sequence[Chunk], names: Collection[str]
) -> Iterator[tuple[Floats, Floats, dict[str, Column]]]:
    """As `load_columns`, with the ground times after the times."""
    for group in _groups(chunks):
        ids = [chunk.id for chunk in group]
        times, values = _blobs(tx, _TIMES, ids), _values(tx, ids, set(names))
        yield from ((*_unpack_times(times[number]), values[number]) for number in ids)


def last_of_each(tx: Transaction, names: Mapping[int, str]) -> dict[int, float]:
    """One number from the newest row of many chunks, in one query. `names` and the result are by chunk."""
    query = select(Chunk.id, Chunk.rows, Chunk.last_ground_tai_s, Chunk.times, ChunkValues.content).join(
        ChunkValues
    )
    query = query.where(Chunk.id.in_(names), ChunkValues.name.in_({_ALL_COLUMNS, *names.values()}))
    return {
        number: float(column[(_unpack_times(times)[1] == last_tai_s).argmax() if rows > 1 else 0])
        for number, rows, last_tai_s, times, content in tx.session.execute(query)
        for column in _unpack(content, [names[number]]).values()
    }


def load_rows_of_each(
    tx: Transaction, chunks: Sequence[Chunk], names: Collection[str] = ()
) -> Iterator[Rows]:
    for group in _groups(chunks):
        packed = _blobs(tx, _ORIGINS, [chunk.id for chunk in group])
        for chunk, (tai_s, ground_tai_s, values) in zip(
            group, load_placed_columns(tx, group, names), strict=True
        ):
            origins = np.zeros(chunk.rows, ORIGIN)
            for name, column in _unpack(packed[chunk.id], ORIGIN.names or ()).items():
                origins[name] = column
            yield Rows(tai_s, origins, values, ground_tai_s)


def load_rows(tx: Transaction, chunk: Chunk, names: Collection[str] = ()) -> Rows:
    return next(load_rows_of_each(tx, [chunk], names))


def compact(tx: Transaction, stream: Stream) -> bool:
    """Merges one group of short chunks, and says whether there may be another."""
    short = select(Chunk).where(Chunk.stream_id == stream.id, Chunk.rows <= MAX_ROWS // 2)
    chunks = tx.session.scalars(short.order_by(Chunk.first_key, Chunk.id).limit(_MAX_AT_ONCE)).all()
    group = _worth_merging(chunks)
    group = group[: sum(total <= MAX_ROWS for total in accumulate(chunk.rows for chunk in group))]
    if len(group) < 2:
        return False
    rows = Rows.joined(list(load_rows_of_each(tx, group, stream.dtypes)))
    tx.session.execute(delete(Chunk).where(Chunk.id.in_([chunk.id for chunk in group])))
    add_rows(tx, stream, rows)
    return len(chunks) == _MAX_AT_ONCE or group[-1] is not chunks[-1]


def _worth_merging(chunks: Sequence[Chunk]) -> Sequence[Chunk]:
    """A long chunk is not written again for each few rows: it waits until those after it are half as many."""
    later = sum(chunk.rows for chunk in chunks)
    for first, chunk in enumerate(chunks):
        later -= chunk.rows
        if chunk.rows < _ALWAYS_MERGED_ROWS or chunk.rows <= 2 * later:
            return chunks[first:]
    return []


def _groups(chunks: Sequence[Chunk]) -> Iterator[list[Chunk]]:
    """Short chunks are read together, in about the memory of a long one."""
    group, rows = list[Chunk](), 0
    for chunk in chunks:
        if group and (rows + chunk.rows > MAX_ROWS or len(group) == _MAX_AT_ONCE):
            yield group
            group, rows = [], 0
        group.append(chunk)
        rows += chunk.rows
    if group:
        yield group


def _blobs(tx: Transaction, query: Select[int, bytes], ids: Sequence[int]) -> dict[int, bytes]:
    return dict(tx.session.execute(query, {"ids": ids}).all())


def _values(tx: Transaction, ids: Sequence[int], names: set[str]) -> dict[int, dict[str, Column]]:
    parts = _NAMED_VALUES if len(names) <= _MAX_NAMED_COLUMNS else _VALUES
    wanted = {"ids": ids, "names": [_ALL_COLUMNS, *names]}
    values: dict[int, dict[str, Column]] = {number: {} for number in ids}
    for number, content in tx.session.execute(parts, wanted) if names else ():
        values[number] |= _unpack(content, names)
    return values


def _add_chunk(tx: Transaction, stream: Stream, rows: Rows) -> None:
    chunk = Chunk(stream_id=stream.id)
    set_timing(chunk, rows)
    tx.add(chunk)
    apart = len(rows) >= _MIN_ROWS_APART
    parts = (
        {name: {name: column} for name, column in rows.values.items()}
        if apart
        else {_ALL_COLUMNS: rows.values}
    )
    if rows.values:
        values = [
            {"chunk_id": chunk.id, "name": name, "content": _pack(part)} for name, part in parts.items()
        ]
        tx.session.connection().execute(insert(ChunkValues), values)


def _span(tai_s: Floats) -> tuple[float, float] | tuple[None, None]:
    timed = tai_s[np.isfinite(tai_s)]
    return (float(timed.min()), float(timed.max())) if len(timed) else (None, None)


def _unpack_times(content: bytes) -> tuple[Floats, Floats]:
    times = _unpack(content, ["tai_s", "ground_tai_s"])
    return times["tai_s"], times.get("ground_tai_s", times["tai_s"])


def _pack(columns: Mapping[str, Column]) -> bytes:
    batch = pa.record_batch(dict(columns))
    sink = pa.BufferOutputStream()
    with pa.CompressedOutputStream(sink, "zstd") as out, pa.ipc.new_stream(out, batch.schema) as writer:
        writer.write_batch(batch)
    return bytes(sink.getvalue())


def _unpack(content: bytes, names: Collection[str]) -> dict[str, Column]:
    batch = pa.ipc.open_stream(pa.CompressedInputStream(pa.BufferReader(content), "zstd")).read_next_batch()
    columns = enumerate(batch.schema.names)
    return {name: batch.column(k).to_numpy(zero_copy_only=False) for k, name in columns if name in names}
