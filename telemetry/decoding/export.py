"""Decoded packets as one CSV or Parquet table: `time`, `packet`, and a column for each parameter."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import BinaryIO

import pyarrow as pa

from onboard_models.protocol.bits import word_bytes
from onboard_models.protocol.layout import Kind, PacketField
from onboard_models.protocol.unpacking import Column
from telemetry.clock.mapping import Times
from telemetry.decoding.columns import PacketColumns
from telemetry.decoding.recordings import Block
from telemetry.decoding.records import file_order, json_values
from telemetry.dictionary import Packet
from telemetry.table_writer import UTC_TIME, TableWriter, timestamps


def write_table(
    file: BinaryIO, packets: Mapping[str, Packet], blocks: Iterable[Block], *, as_csv: bool, raw: bool
) -> None:
    """`packets` are the kinds that occur. A row is empty in the columns of the other kinds."""
    columns = _Columns(packets, raw)
    with TableWriter(file, columns.schema, as_csv=as_csv) as writer:
        for block in blocks:
            if block.kinds:
                tables = [columns.table(kind, times) for kind, times in block.kinds]
                writer.write(pa.concat_tables(tables).take(file_order(block)))


class _Columns:
    """Kinds share a column where the name, the unit and the sort of value agree. Else it is `packet.name`."""

    def __init__(self, packets: Mapping[str, Packet], raw: bool) -> None:
        self._raw = raw
        self._titles: dict[tuple[str, str], str] = {}
        columns = {"time": pa.field("time", UTC_TIME), "packet": pa.field("packet", pa.string())}
        reserved = set(columns)
        for kind, packet in packets.items():
            for name, field in packet.fields.items():
                for series in _element_names(name, field):
                    column = self._arrow_field(series, field)
                    shared = _widened(columns.get(series, column), column)
                    title = series if shared and series.casefold() not in reserved else f"{kind}.{series}"
                    columns[title] = shared if title == series else column
                    self._titles[kind, series] = title
        self._types = {title: column.type for title, column in columns.items()}
        self.schema = pa.schema(column.with_name(title) for title, column in columns.items())

    def table(self, kind: PacketColumns, times: Times) -> pa.Table:
        arrays = {"time": timestamps(times.tai_s), "packet": pa.repeat(kind.name, len(kind))}
        for name, column in (kind.raw if self._raw else kind.values).items():
            elements = column.T if column.ndim == 2 else [column]
            for series, values in zip(_element_names(name, kind.packet.fields[name]), elements, strict=True):
                title = self._titles[kind.name, series]
                arrays[title] = self._array(values, self._types[title])
        filled = [
            arrays[title] if title in arrays else pa.nulls(len(kind), own)
            for title, own in self._types.items()
        ]
        return pa.table(filled, schema=self.schema)

    def _arrow_field(self, name: str, field: PacketField) -> pa.Field:
        unit = "" if self._raw and field.is_calibrated else field.unit
        is_label = bool(field.enum) and not self._raw
        if field.is_text or isinstance(field.length, str) or is_label:
            own = pa.string()
        elif field.kind is Kind.FLOAT or (field.is_calibrated and not self._raw):
            own = pa.float64()
        elif field.kind is Kind.BOOLEAN and not self._raw:
            own = pa.bool_()
        else:
            own = pa.from_numpy_dtype(f"{'i' if field.kind is Kind.SIGNED else 'u'}{word_bytes(field.bits)}")
        return pa.field(name, own, metadata={"unit": unit} if unit else None)

    def _array(self, values: Column, own: pa.DataType) -> pa.Array:
        """Bytes are hex, and an array of variable length is its JSON."""
        if values.dtype != object:
            return pa.array(values, from_pandas=True).cast(own)
        texts = (value if isinstance(value, str) else json.dumps(value) for value in json_values(values))
        return pa.array(texts, own)


def _element_names(name: str, field: PacketField) -> Iterator[str]:
    if field.hidden:
        return
    if isinstance(field.length, int) and not field.is_text:
        yield from (f"{name}[{k}]" for k in range(field.length))
    else:
        yield name


def _widened(known: pa.Field, column: pa.Field) -> pa.Field | None:
    """A column that holds both exactly, if there is one."""
    if known.metadata != column.metadata:
        return None
    if known.type == column.type:
        return known
    if all(pa.types.is_integer(own) and own != pa.uint64() for own in (known.type, column.type)):
        return known.with_type(pa.int64())
    return None
