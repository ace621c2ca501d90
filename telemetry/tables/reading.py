"""From a table file to a `Table` of the columns that a mission, or the plain table, names."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

import numpy as np
import pyarrow as pa

from onboard_models.arrays import Flags
from onboard_models.errors import InputError
from telemetry.input_file import InputFile
from telemetry.signals.signal_map import DateOrder, SignalMap, TableFormat
from telemetry.signals.units import same_unit
from telemetry.table import SetAside, Table
from telemetry.tables.cells import Cells
from telemetry.tables.delimited import read_delimited
from telemetry.tables.header import WantedColumns
from telemetry.tables.lines import CUT_ROW, MALFORMED_ROW
from telemetry.tables.numbers import Numbers, decimal_marks, read_numbers
from telemetry.tables.times import read_times
from telemetry.text import decode_in_pieces, quoted

_UNREADABLE_TIME = "unreadable_time"
_UNREADABLE_CELL = "unreadable_cell"
_NOT_A_NUMBER = "not_a_number"
_DETAILS = {
    MALFORMED_ROW: "not as many cells as the header has",
    CUT_ROW: "the file ends with no line break, perhaps inside a row, so what may be cut was not used",
    _UNREADABLE_TIME: "the time is missing or cannot be read",
    _UNREADABLE_CELL: "a cell is not a number, and was taken as no reading",
    _NOT_A_NUMBER: "a cell says NaN, and was taken as no reading",
}
_UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Excel workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
}
_SIGNATURE_BYTES = 8
_MAX_LISTED_LINES = 8


def read_table(
    file: InputFile, signal_map: SignalMap, *, date_order: DateOrder | None = None, also: Sequence[str] = ()
) -> Table:
    """Reads delimited text, xlsx or Parquet, told apart by content. Rows stay in the file's order.

    `date_order` settles dates such as 03/10/2026, in place of the mission's `time.date_order`.
    `also` names columns that are wanted and are no signals.
    """
    if date_order is not None:
        time = signal_map.time.model_copy(update={"date_order": date_order})
        signal_map = signal_map.model_copy(update={"time": time})
    cells, notes = read_cells(file, WantedColumns(signal_map, file.name, also), signal_map.table)
    table = table_of(cells, _read_columns(cells, signal_map, file.name), notes, file)
    del cells
    pa.default_memory_pool().release_unused()
    return table


def table_of(cells: Cells, numbers: Mapping[str, Numbers], notes: Sequence[str], file: InputFile) -> Table:
    """The rows that have a time, with a record of the others."""
    times = read_times(cells, file.name)

    timed = ~np.isnan(times.tai_s)
    has_reading = _in_any(~np.isnan(column.values) for column in numbers.values())
    lost = {
        **cells.skipped,
        _UNREADABLE_TIME: np.flatnonzero(times.unreadable | (has_reading & ~timed)).tolist(),
        _UNREADABLE_CELL: np.flatnonzero(timed & _in_any(n.unreadable for n in numbers.values())).tolist(),
        _NOT_A_NUMBER: np.flatnonzero(
            timed & _in_any(c.written_nan for c in cells.columns.values())
        ).tolist(),
    }
    _refuse_mostly_lost_rows(cells, lost, int(timed.sum()), file.name)
    _refuse_mostly_unreadable_columns(cells, numbers, timed, file.name)
    rows = slice(None) if timed.all() else timed
    return Table(
        source=file.name,
        tai_s=times.tai_s[rows],
        columns={name: column.values[rows] for name, column in numbers.items()},
        units=_stated_units(cells, numbers, file.name),
        set_aside=tuple(_record(cells, reason, rows, file.name) for reason, rows in lost.items() if rows),
        notes=(*notes, *cells.header.notes),
    )


def read_cells(file: InputFile, wanted: WantedColumns, table: TableFormat) -> tuple[Cells, tuple[str, ...]]:
    head = file.head(_SIGNATURE_BYTES)
    for signature, cause in _UNREAD_FORMATS.items():
        if head.startswith(signature):
            raise InputError(cause, source=file.name)
    # These two readers are slow to import, and most files need neither.
    if head.startswith(b"PAR1\x15"):
        from telemetry.tables.parquet import read_parquet

        return read_parquet(file, wanted), ()
    bulk_numbers = table.decimal_mark != "comma"
    if head.startswith(b"PK\x03\x04"):
        from telemetry.tables.workbook import sheet_as_text

        text, notes = sheet_as_text(file, wanted, table.sheet)
        return read_delimited(lambda: [text], wanted, file.name, bulk_numbers=bulk_numbers), notes
    return read_delimited(lambda: decode_in_pieces(file), wanted, file.name, bulk_numbers=bulk_numbers), ()


def _read_columns(cells: Cells, signal_map: SignalMap, source: str) -> dict[str, Numbers]:
    columns = {name: cells.columns[place] for name, place in cells.header.places.items()}
    marks = decimal_marks(list(columns.values()), signal_map.table.decimal_mark)
    return {
        name: read_numbers(column, mark, cells, source)
        for (name, column), mark in zip(columns.items(), marks, strict=True)
    }


def _in_any(flags: Iterable[Flags]) -> Flags:
    rows: Flags = reduce(np.logical_or, flags)
    return rows


def _stated_units(cells: Cells, numbers: Mapping[str, Numbers], source: str) -> dict[str, str]:
    in_cells = {name: column.unit for name, column in numbers.items() if column.unit}
    for name, unit in cells.header.units.items():
        if not same_unit(unit, in_cells.get(name, unit)):
            cause = f"its header says {quoted(unit)} and its cells {quoted(in_cells[name])}; correct one"
            raise InputError(cause, source=source, place=f"column {name!r}")
    return {**cells.header.units, **in_cells}


def _refuse_mostly_lost_rows(cells: Cells, lost: Mapping[str, Sequence[int]], kept: int, source: str) -> None:
    malformed, untimed = lost.get(MALFORMED_ROW, ()), lost[_UNREADABLE_TIME]
    if kept and len(malformed) + len(untimed) <= kept:
        return
    if len(malformed) > len(untimed):
        cause = (
            f"this row and most others do not have the header's {len(cells.header.names)} cells; "
            "look for a missing column name, or for decimal commas in a file parted by commas"
        )
        raise InputError(cause, source=source, place=cells.place_of(malformed[0]))
    if untimed:
        text = cells.columns[cells.header.time_places[-1]].text_at(untimed[0])
        cause = (
            f"the time {text} cannot be read, nor can most others; "
            "write them as 2026-03-10T06:00:00Z, or give 'time: {format: ...}' in a mission file"
        )
        raise InputError(cause, source=source, place=cells.place_of(untimed[0]))
    raise InputError("has a header but no whole row", source=source)


def _refuse_mostly_unreadable_columns(
    cells: Cells, numbers: Mapping[str, Numbers], timed: Flags, source: str
) -> None:
    for name, read in numbers.items():
        unreadable = np.flatnonzero(read.unreadable & timed)
        if len(unreadable) and len(unreadable) > np.count_nonzero(~np.isnan(read.values)):
            row, column = int(unreadable[0]), cells.columns[cells.header.places[name]]
            raise InputError(
                f"{column.text_at(row)} is not a number, nor are most in its column; export it as numbers",
                source=source,
                place=f"{cells.place_of(row)}, column {quoted(column.name)}",
            )


def _record(cells: Cells, reason: str, rows: Sequence[int], source: str) -> SetAside:
    lines = ", ".join(str(cells.first_line + row) for row in rows[:_MAX_LISTED_LINES])
    more = f" and {len(rows) - _MAX_LISTED_LINES} more" if len(rows) > _MAX_LISTED_LINES else ""
    where = f"{cells.line_word}{'s' * (len(rows) > 1)} {lines}{more}"
    return SetAside(source=source, reason=reason, detail=f"{_DETAILS[reason]} ({where})", rows=len(rows))
