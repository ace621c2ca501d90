"""Reading an xlsx workbook, by way of the text that its sheet would be saved as."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from functools import partial
from itertools import islice

import openpyxl
from openpyxl.worksheet.worksheet import Worksheet

from onboard_models.errors import InputError
from telemetry.input_file import InputFile
from telemetry.tables.delimited import MAX_LINES_ABOVE_HEADER
from telemetry.tables.header import WantedColumns
from telemetry.text import quoted
from telemetry.xml_bounds import check_xml_bounds

MAX_UNPACKED_BYTES = 1 << 30
MAX_EXPANSION = 200
"""Telemetry packs to about a tenth; only a file made to exhaust memory packs this well."""

_ALWAYS_HARMLESS_BYTES = 1 << 22
_MAX_ROWS = 1 << 20
"""As many as a sheet can have."""
_MAX_CELLS = 100_000_000
_MAX_CELL_CHARACTERS = 256
"""No name or number is as long, and a workbook can repeat one huge text in every cell at no cost."""


def sheet_as_text(
    file: InputFile, wanted: WantedColumns, sheet_name: str | None
) -> tuple[bytes, tuple[str, ...]]:
    """The sheet as tab-separated lines, one for each of its rows, and notes on the sheets left unread."""
    try:
        _refuse_expansion(file)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions, which are not read.
            workbook = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)
            sheet, notes = _choose_sheet(workbook.worksheets, wanted, sheet_name, file.name)
            return _as_text(sheet, file.name), notes
    except InputError:
        raise
    except Exception as error:  # A damaged workbook surfaces as almost any kind of error.
        cause = "is a zip archive but not a readable xlsx workbook; unpack it, or save the sheet as CSV"
        raise InputError(cause, source=file.name) from error


def _refuse_expansion(file: InputFile) -> None:
    """The sizes that an archive declares can be trusted, as unpacking stops at them."""
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > min(MAX_UNPACKED_BYTES, max(_ALWAYS_HARMLESS_BYTES, MAX_EXPANSION * len(file.content))):
            cause = f"would unpack to {unpacked / 1e6:,.0f} MB, which is too much; save the sheet as CSV"
            raise InputError(cause, source=file.name)
        for member in archive.infolist():
            with archive.open(member) as part:
                check_xml_bounds(iter(partial(part.read, 1 << 22), b""), file.name, of_any_length=True)


def _choose_sheet(
    sheets: Sequence[Worksheet], wanted: WantedColumns, name: str | None, source: str
) -> tuple[Worksheet, tuple[str, ...]]:
    if name is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == name.strip().casefold():
                return sheet, ()
        titles = ", ".join(quoted(sheet.title) for sheet in sheets)
        raise InputError(
            f"has no sheet {quoted(name)}, which the mission names; it has {titles}", source=source
        )
    fitting = [
        sheet
        for sheet in sheets
        if any(wanted.rank(row)[0] for row in islice(_rows(sheet), MAX_LINES_ABOVE_HEADER))
    ]
    chosen, *others = fitting or sheets[:1]
    notes = tuple(
        f"{source}: sheet {quoted(chosen.title)} was read and {quoted(other.title)} was not; "
        "'table: {sheet: ...}' in a mission file chooses."
        for other in others
    )
    return chosen, notes


def _as_text(sheet: Worksheet, source: str) -> bytes:
    lines, width = [], 0
    for row in _rows(sheet):
        lines.append("\t".join(row))
        width = max(width, len(row))
        if len(lines) > _MAX_ROWS or len(lines) * width > _MAX_CELLS:
            raise InputError("its sheet has too many cells; save the wanted columns as CSV", source=source)
    return "".join(line + "\t" * (width - 1 - line.count("\t")) + "\n" for line in lines).encode()


def _rows(sheet: Worksheet) -> Iterator[list[str]]:
    if hasattr(sheet, "reset_dimensions"):
        sheet.reset_dimensions()  # Some writers declare a wrong size, and rows would be lost.
    for row in sheet.iter_rows(values_only=True):
        yield [_cell_text(value) for value in row]


def _cell_text(value: object) -> str:
    match value:
        case None:
            return ""
        case float():
            return f"{value:.16e}"  # Exact, and never mistaken for grouped thousands.
        case datetime() if value.time() == time.min:
            return value.date().isoformat()
        case date() | time():
            return value.isoformat()
        case _:
            return " ".join(str(value)[:_MAX_CELL_CHARACTERS].split())
