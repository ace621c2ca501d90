"""Reading the cells of a Parquet file."""

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.parquet import ParquetFile

from onboard_models.errors import InputError
from telemetry.input_file import InputFile
from telemetry.tables.cells import Cells
from telemetry.tables.header import WantedColumns

MAX_UNPACKED_BYTES = 1 << 31
"""Of the wanted columns' texts. A file can repeat one huge text in every row at no cost."""

_HARMLESS_EXPANSION = 200
_UNREADABLE = "is not a readable Parquet file with columns of numbers and times; export it again"


def read_parquet(file: InputFile, wanted: WantedColumns) -> Cells:
    try:
        try:
            return _read(file, wanted, as_dictionaries=True)
        except OSError:  # Arrow cannot read delta-encoded texts as a dictionary.
            return _read(file, wanted, as_dictionaries=False)
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(_UNREADABLE, source=file.name) from error


def _read(file: InputFile, wanted: WantedColumns, *, as_dictionaries: bool) -> Cells:
    """As a dictionary, a text that is stored once and repeated stays so until its size is known."""
    parquet = ParquetFile(pa.BufferReader(file.content))
    schema, rows = parquet.schema_arrow, parquet.metadata.num_rows
    _refuse_declared_expansion(file, parquet)
    cells = Cells.empty(wanted.header(schema.names, "schema"), max(rows, 0), first_line=1, source=file.name)
    cells.line_word = "row"
    fields = [schema.field(place) for place in cells.columns]
    if any(pa.types.is_nested(each.type) or pa.types.is_fixed_size_binary(each.type) for each in fields):
        raise InputError(_UNREADABLE, source=file.name)
    names = [each.name for each in fields]
    if as_dictionaries:
        parquet = ParquetFile(pa.BufferReader(file.content), read_dictionary=names)
    row = text_bytes = 0
    for batch in parquet.iter_batches(columns=names, use_threads=False):
        if row + batch.num_rows > rows:
            raise InputError(_UNREADABLE, source=file.name)
        batch.validate(full=True)
        text_bytes += sum(map(_text_bytes, batch.columns))
        _refuse_over_limit(text_bytes, file)
        for name, column in zip(names, cells.columns.values(), strict=True):
            column.put(row, _as_numbers_or_text(batch.column(name)))
        row += batch.num_rows
    if row != rows:
        raise InputError(_UNREADABLE, source=file.name)
    return cells


def _refuse_declared_expansion(file: InputFile, parquet: ParquetFile) -> None:
    """By row groups: asked about one column of a damaged file, Arrow may abort the process."""
    declared = sum(parquet.metadata.row_group(k).total_byte_size for k in range(parquet.num_row_groups))
    if declared > _HARMLESS_EXPANSION * len(file.content):
        _refuse_over_limit(declared, file)


def _refuse_over_limit(unpacked_bytes: int, file: InputFile) -> None:
    if unpacked_bytes > MAX_UNPACKED_BYTES:
        cause = f"would unpack to over {MAX_UNPACKED_BYTES >> 30} GiB; split it by time"
        raise InputError(cause, source=file.name)


def _text_bytes(cells: pa.Array) -> int:
    if pa.types.is_dictionary(cells.type):
        return pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0
    return 0 if pa.types.is_primitive(cells.type) else int(cells.nbytes)


def _as_numbers_or_text(cells: pa.Array) -> pa.Array:
    if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
        return cells
    if not pa.types.is_timestamp(cells.type):
        return cells.cast(pa.string())
    # Arrow holds a time that has a zone in UTC. Dropping the zone spares it a look-up of the zone's rules.
    texts = pc.cast(cells, pa.timestamp("us"), safe=False).cast(pa.string())
    return pc.replace_substring_regex(texts, r"(.)$", r"\1Z") if cells.type.tz else texts
