"""Values as CSV or Parquet, one row a sample in order of time, written a chunk at a time."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pyarrow as pa

from app.archive.chunks import chunks_between, is_endless, load_rows
from app.archive.decodings import live_decoding, streams_of
from app.archive.models import Decoding, Stream
from app.archive.rows import Rows
from app.database.store import Store, Transaction
from app.refusals import NotFoundError
from app.spacecraft.service import dictionary_of
from telemetry.table_writer import UTC_TIME, TableWriter, timestamps

_LEADING = {
    "time": UTC_TIME,
    "packet": pa.string(),
    "received": UTC_TIME,
    "clock_s": pa.float64(),
    "frame_id": pa.int64(),
}


class ExportFormat(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"


@dataclass(frozen=True)
class Selection:
    spacecraft_id: int
    parameters: Sequence[str] = ()
    """With none, all."""
    packet: str | None = None
    start_tai_s: float = -np.inf
    end_tai_s: float = np.inf


def export(store: Store, selection: Selection, file_format: ExportFormat) -> Iterator[bytes]:
    """The file in pieces, all from one snapshot. A bad selection is refused at the first piece."""
    with store.read() as tx:
        decoding = live_decoding(tx, selection.spacecraft_id)
        layout = _Layout(tx, decoding, selection)
        sink = io.BytesIO()
        with TableWriter(sink, layout.schema, as_csv=file_format is ExportFormat.CSV) as writer:
            yield _drained(sink)
            for table in _in_time_order(tx, layout, selection):
                writer.write(table)
                yield _drained(sink)
        yield _drained(sink)


class _Layout:
    """The columns of an export, which each stream fills as far as it has them."""

    def __init__(self, tx: Transaction, decoding: Decoding | None, selection: Selection) -> None:
        streams = streams_of(tx, decoding, selection.parameters or None)
        self.streams = {s.id: s for s in streams if selection.packet in (None, s.name)}
        known = dict.fromkeys(name for stream in self.streams.values() for name in stream.dtypes)
        if unknown := [name for name in selection.parameters if name not in known]:
            raise NotFoundError(f"the archive has no values of {unknown[0]!r}")
        if selection.packet and not self.streams:
            raise NotFoundError(f"the archive has no packet {selection.packet!r}")
        self.names = list(dict.fromkeys(selection.parameters) or known)
        packets = dictionary_of(decoding.revision).packets if decoding else {}
        self._labels = {  # By packet too, as two may give one name different codes.
            (kind, name): field.enum
            for kind, packet in packets.items()
            for name, field in packet.parameters.items()
            if field.enum
        }
        values = {f"value.{name}" if name in _LEADING else name: self._type_of(name) for name in self.names}
        self.schema = pa.schema(_LEADING | values)

    def table(self, stream: Stream, rows: Rows) -> pa.Table:
        origins, of_table = rows.origins, np.full(len(rows), stream.is_table)
        leading = [
            timestamps(rows.tai_s),
            pa.repeat(stream.name, len(rows)),
            timestamps(origins["received_tai_s"]),
            pa.array(origins["clock_s"], mask=of_table | np.isnan(origins["clock_s"])),
            pa.array(origins["frame_id"], mask=of_table),
        ]
        columns = [*leading, *(self._column(stream, name, rows) for name in self.names)]
        return pa.table(
            [c.cast(t, safe=False) for c, t in zip(columns, self.schema.types, strict=True)],
            self.schema.names,
        )

    def _column(self, stream: Stream, name: str, rows: Rows) -> pa.Array:
        if name not in rows.values:
            return pa.nulls(len(rows))
        if labels := self._labels.get((stream.name, name)):
            return pa.array([labels.get(code, str(code)) for code in rows.values[name].tolist()], pa.string())
        return pa.array(rows.values[name], from_pandas=True)  # This reads NaN as null.

    def _type_of(self, name: str) -> pa.DataType:
        dtype = np.result_type(*(s.dtypes[name] for s in self.streams.values() if name in s.dtypes))
        has_labels = any((stream.name, name) in self._labels for stream in self.streams.values())
        return pa.string() if dtype.kind == "O" or has_labels else pa.from_numpy_dtype(dtype)


def _in_time_order(tx: Transaction, layout: _Layout, selection: Selection) -> Iterator[pa.Table]:
    """Chunks may overlap, so rows are held back until no later chunk can come before them."""
    streams, start_tai_s, end_tai_s = (
        list(layout.streams.values()),
        selection.start_tai_s,
        selection.end_tai_s,
    )
    chunks = tx.session.scalars(chunks_between(streams, start_tai_s, end_tai_s)).all()
    held, held_tai_s = layout.schema.empty_table(), np.empty(0)
    for chunk, next_start_tai_s in zip(
        chunks, [*(c.start_tai_s or np.inf for c in chunks[1:]), np.inf], strict=False
    ):
        rows = load_rows(tx, chunk, layout.names)
        rows = rows[(rows.tai_s >= start_tai_s) & (rows.tai_s <= end_tai_s)]
        tai_s = np.concatenate([held_tai_s, rows.tai_s])
        order = np.argsort(tai_s, kind="stable")
        merged = pa.concat_tables([held, layout.table(layout.streams[chunk.stream_id], rows)]).take(order)
        ready = int(np.count_nonzero(tai_s < next_start_tai_s))
        held, held_tai_s = merged[ready:], tai_s[order][ready:]
        yield merged[:ready]
    for chunk in chunks:
        if chunk.untimed_rows and is_endless(start_tai_s, end_tai_s):
            rows = load_rows(tx, chunk, layout.names)
            yield layout.table(layout.streams[chunk.stream_id], rows[np.isnan(rows.tai_s)])


def _drained(sink: io.BytesIO) -> bytes:
    content = sink.getvalue()
    sink.seek(0)
    sink.truncate()
    return content
