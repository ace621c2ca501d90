"""Reading the cells of delimited text: Arrow takes regular blocks whole, and the others once mended."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from onboard_models.errors import InputError
from telemetry.input_file import CHANGED
from telemetry.tables.cells import Cells
from telemetry.tables.header import COMMENT_MARKS, Header, WantedColumns, with_row_of_units
from telemetry.tables.lines import CUT_ROW, MAX_LINES_IN_A_CELL, LineMender, last_cell_may_be_cut, split_line

DELIMITERS = (",", ";", "\t", "|")
MAX_LINES_ABOVE_HEADER = 500
BLOCK_BYTES = 1 << 21

_HEAD_BYTES = 1 << 20
_LINES_TO_COMPARE = 20
_COMMENT_LINE = re.compile(rb'^[ "]*(?:%s)' % "|".join(COMMENT_MARKS).encode(), re.MULTILINE)
_DATA_CELL = re.compile(r"[\"' ]*[-+]?[\d.]")


@dataclass(frozen=True)
class _Layout:
    header: Header
    delimiter: str
    lines_above_rows: int


def read_delimited(
    text: Callable[[], Iterable[bytes]], wanted: WantedColumns, source: str, *, bulk_numbers: bool
) -> Cells:
    """`text` gives UTF-8 in pieces that end with `\\n`: once to count the rows, and again to read them.

    `bulk_numbers` lets Arrow read numbers, with a decimal point.
    """
    head, tail, size, line_breaks = b"", b"", 0, 0
    for piece in text():
        head += piece if len(head) < _HEAD_BYTES else b""
        tail, size = tail[-_HEAD_BYTES:] + piece, size + len(piece)
        line_breaks += piece.count(b"\n")
    layout = _find_layout(head[:_HEAD_BYTES].decode(errors="ignore"), wanted, source)
    start = _start_of_line(head, layout.lines_above_rows)
    last_line, is_cut = _unended_line(tail[max(0, start - (size - len(tail))) :], layout)
    rows = line_breaks - head.count(b"\n", 0, start) + bool(last_line)
    cells = Cells.empty(layout.header, rows, first_line=layout.lines_above_rows + 1, source=source)
    if is_cut:
        cells.skipped[CUT_ROW].append(rows - 1)

    mender = LineMender(cells, layout.delimiter, wanted, source)
    row = 0
    for block in _blocks(text(), start, last_line):
        table = _read_regular(block, layout, as_numbers=True) if bulk_numbers else None
        if table is None:
            table = _read_regular(block, layout, as_numbers=False)
        if table is None:
            table = _read(mender.mend(block.decode(), row).encode(), layout, as_numbers=False)
        if row + table.num_rows > rows:
            raise InputError(CHANGED, source=source)
        for place, column in cells.columns.items():
            column.put(row, table.column(str(place)).combine_chunks())
        row += table.num_rows
    return cells


def _find_layout(head: str, wanted: WantedColumns, source: str) -> _Layout:
    lines = head.split("\n", MAX_LINES_ABOVE_HEADER)[:MAX_LINES_ABOVE_HEADER]
    if not head.strip():
        raise InputError("is empty", source=source)
    splits = [
        (number, delimiter, split_line(line, delimiter))
        for number, line in enumerate(lines)
        for delimiter in DELIMITERS
        if delimiter in line
    ]
    if not splits:
        raise InputError(
            "is not a table: no line has cells parted by commas, semicolons or tabs", source=source
        )

    def likeness(split: tuple[int, str, list[str]]) -> tuple[bool, int, int]:
        """With no wanted column anywhere, the line with the most words is the one to show the user."""
        words = [cell for cell in split[2] if cell.strip() and not _DATA_CELL.match(cell)]
        has_time, found = wanted.rank(split[2])
        return has_time, found, 0 if found else len(words)

    number, delimiter, names = max(splits, key=likeness)
    header = wanted.header(names, f"line {number + 1}")
    below = split_line(lines[number + 1], delimiter) if number + 1 < len(lines) else []
    if with_units := with_row_of_units(header, below, source):
        return _Layout(with_units, delimiter, number + 2)
    return _Layout(header, delimiter, number + 1)


def _start_of_line(text: bytes, lines_above: int) -> int:
    start = 0
    for _ in range(lines_above):
        start = text.find(b"\n", start) + 1 or len(text)
    return start


def _unended_line(text: bytes, layout: _Layout) -> tuple[bytes, bool]:
    """What can be trusted of a last line that has no line break, ended, and whether any of it was dropped."""
    end = text.rfind(b"\n") + 1
    line = text[end:].decode()
    if not line.strip() or line.lstrip().startswith(COMMENT_MARKS):
        return b"", False
    header, count = layout.header, len(split_line(line, layout.delimiter))
    if any(header.names[count:]):
        return b"\n", True
    earlier = text[max(0, end - _HEAD_BYTES) : end].decode(errors="ignore").rsplit("\n", _LINES_TO_COMPARE)
    ends_in_wanted_cell = count - 1 in (*header.time_places, *header.places.values())
    if ends_in_wanted_cell and last_cell_may_be_cut(line, earlier[-_LINES_TO_COMPARE:], layout.delimiter):
        kept = ['"' + cell.replace('"', '""') + '"' for cell in split_line(line, layout.delimiter)[:-1]]
        return layout.delimiter.join([*kept, "\n"]).encode(), True
    return f"{line}\n".encode(), False


def _blocks(pieces: Iterable[bytes], start: int, last_line: bytes) -> Iterator[bytes]:
    """Whole lines from `start` on, a few megabytes at a time, so that a large file is never held."""
    text = b""
    for piece in pieces:
        text, start = text[start:] + piece, max(0, start - len(text))
        while stop := _end_of_block(text, start):
            yield text[start:stop]
            start = stop
    if rest := text[start : text.rfind(b"\n") + 1] + last_line:
        yield rest


def _end_of_block(text: bytes, start: int) -> int:
    """After a line that leaves no quoted cell open; 0 if the text ends first."""
    stop = text.find(b"\n", start + BLOCK_BYTES - 1) + 1
    quotes = text.count(b'"', start, stop) if text.find(b'"', start, stop) >= 0 else 0
    for _ in range(MAX_LINES_IN_A_CELL):
        if quotes % 2 == 0 or not stop:
            break
        following = text.find(b"\n", stop) + 1
        quotes += text.count(b'"', stop, following)
        stop = following
    return stop


def _read_regular(block: bytes, layout: _Layout, *, as_numbers: bool) -> pa.Table | None:
    """None unless every line is one row of data, with the header's number of cells."""
    if any(mark[0].encode() in block for mark in COMMENT_MARKS) and _COMMENT_LINE.search(block):
        return None
    try:
        table = _read(block, layout, as_numbers=as_numbers)
    except pa.ArrowInvalid:
        return None
    times = table.column(str(layout.header.time_places[-1]))
    if not as_numbers and not pc.all(pc.match_substring_regex(times, r"^\s*\d")).as_py():
        return None  # It may hold a second header.
    return table if table.num_rows == block.count(b"\n") else None


def _read(block: bytes, layout: _Layout, *, as_numbers: bool) -> pa.Table:
    header = layout.header
    types = {str(place): pa.float64() if as_numbers else pa.string() for place in header.places.values()}
    types |= {str(place): pa.string() for place in header.time_places}
    names = [str(place) for place in range(len(header.names))]
    return pyarrow.csv.read_csv(
        pa.BufferReader(block),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
        pyarrow.csv.ParseOptions(delimiter=layout.delimiter, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            column_types=types, include_columns=list(types), null_values=[""], strings_can_be_null=True
        ),
    )
