"""Writing a table of any length as CSV or Parquet, a part at a time."""

from typing import BinaryIO, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv, parquet

from onboard_models.arrays import Floats
from onboard_models.timescales import datetime64_from_tai
from telemetry.spreadsheet_text import inert

UTC_TIME = pa.timestamp("us", tz="UTC")


def timestamps(tai_s: Floats) -> pa.Array:
    """A column of `UTC_TIME`, null where the time is NaN."""
    return pa.array(datetime64_from_tai(np.nan_to_num(tai_s)), UTC_TIME, mask=np.isnan(tai_s))


def iso_texts(times: pa.Array, unit: str) -> pa.Array:
    """Timestamps as ISO 8601 with no zone letter."""
    return pc.replace_substring(times.cast(pa.timestamp(unit), safe=False).cast(pa.string()), " ", "T")


class TableWriter:
    """In CSV, times are ISO 8601 UTC to `time_unit`, and no text can run as a spreadsheet's formula.

    `quoted=False` is for a table whose only texts are our own, and hold no comma.
    """

    def __init__(
        self, file: BinaryIO, schema: pa.Schema, *, as_csv: bool, time_unit: str = "us", quoted: bool = True
    ) -> None:
        self._file, self._time_unit = file, time_unit
        self._parquet = None if as_csv else parquet.ParquetWriter(file, schema, compression="zstd")
        self._options = csv.WriteOptions(include_header=False, quoting_style="needed" if quoted else "none")
        if as_csv:
            csv.write_csv(
                pa.table([[inert(name)] for name in schema.names], schema.names), file, self._options
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._parquet:
            self._parquet.close()

    def write(self, table: pa.Table) -> None:
        if not len(table):
            return
        if self._parquet:
            self._parquet.write_table(table)
        else:
            cells = pa.table([self._cells(column) for column in table.columns], table.column_names)
            csv.write_csv(cells, self._file, self._options)

    def _cells(self, column: pa.ChunkedArray) -> pa.ChunkedArray:
        if column.type == UTC_TIME:
            return pc.binary_join_element_wise(iso_texts(column, self._time_unit), "Z", "")
        if column.type == pa.string():
            texts = column.combine_chunks().dictionary_encode()
            return pa.array(map(inert, texts.dictionary.to_pylist()), pa.string()).take(texts.indices)
        return column
