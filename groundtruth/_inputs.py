"""From what a Python user has at hand to what the command line would have been given."""

import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Any, Protocol, TypeVar

import pyarrow as pa
from pyarrow import parquet

from app.missions.loading import MissionFile, load_mission
from app.offline.inputs import orbit_in
from onboard_models.errors import InputError
from onboard_models.orbit import Orbit
from onboard_models.timescales import parse_utc
from telemetry.input_file import InputFile
from telemetry.signals.signal_map import DateOrder
from telemetry.table import Table


class ArrowStream(Protocol):
    """An Arrow, pandas or Polars table."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


FilePath = str | os.PathLike[str]
Telemetry = FilePath | ArrowStream | Sequence[FilePath | ArrowStream]
Elements = FilePath | Sequence[FilePath]
"""Paths, or the text itself."""
Time = str | datetime
"""UTC unless it says otherwise."""

Choice = TypeVar("Choice", bound=StrEnum)


def telemetry_files(telemetry: Telemetry) -> list[InputFile]:
    """A table goes through Parquet, so that it is read by the same rules as a file."""
    parts = each_of(telemetry, "telemetry")
    return [
        InputFile.read(os.fspath(part))
        if isinstance(part, str | os.PathLike)
        else _as_parquet(part, f"table {number}" if parts[1:] else "the table")
        for number, part in enumerate(parts, start=1)
    ]


def tables_of(
    telemetry: Telemetry,
    mission: MissionFile | None,
    start: Time | None,
    end: Time | None,
    date_order: str | None,
) -> list[Table]:
    # It brings in the twin, which a client of the service does not need.
    from app.validation.run import read_tables

    return read_tables(
        telemetry_files(telemetry),
        mission,
        start_tai_s=tai_s_of(start, "start"),
        end_tai_s=tai_s_of(end, "end"),
        date_order=one_of(DateOrder, date_order, "date_order") if date_order else None,
        follow_paths=True,
    )


def element_files(tle: Elements) -> list[InputFile]:
    parts = each_of(tle, "tle")
    if all(isinstance(part, str) for part in parts) and any(
        re.match(r"1 [ \w]{5}[UCS] ", part) for part in parts
    ):
        parts = ["\n".join(parts) + "\n"]  # The lines of a TLE.
    return [
        InputFile("the elements", part.encode()) if _is_text(part) else InputFile.read(path_of(part, "tle"))
        for part in parts
    ]


def orbit_of(tle: Elements | None, wanted: int | str | None, mission: MissionFile | None) -> Orbit | None:
    return None if tle is None else orbit_in(element_files(tle), wanted, mission)


def mission_of(mission: FilePath | None) -> MissionFile | None:
    return None if mission is None else load_mission(name_of(mission, "mission"))


def name_of(name_or_path: FilePath, argument: str) -> str:
    """A path object is never a bundled name."""
    return name_or_path if isinstance(name_or_path, str) else str(path_of(name_or_path, argument).absolute())


def path_of(path: object, argument: str) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"should be a path, and not a {type(path).__name__}", source=argument)
    return Path(path)


def tai_s_of(time: Time | None, argument: str) -> float | None:
    try:
        return (
            None if time is None else parse_utc(time.isoformat() if isinstance(time, datetime) else str(time))
        )
    except InputError as error:
        raise InputError(error.cause, source=argument) from None


def one_of(choices: type[Choice], word: str, argument: str) -> Choice:
    try:
        return choices(word)
    except ValueError:
        raise InputError(f"{word!r} should be one of {', '.join(choices)}", source=argument) from None


def each_of(given: object, argument: str) -> list[Any]:
    is_several = isinstance(given, Sequence | Iterator) and not isinstance(given, str | bytes)
    parts = list(given) if is_several and isinstance(given, Iterable) else [given]
    if not parts:
        raise InputError("is empty", source=argument)
    return parts


def _is_text(part: object) -> bool:
    return isinstance(part, str) and ("\n" in part or part.lstrip().startswith(("{", "[{", "<")))


def _as_parquet(table: Any, name: str) -> InputFile:
    file = io.BytesIO()
    try:
        parquet.write_table(_as_arrow(table, name), file, compression="none")
    except InputError:
        raise
    except (pa.ArrowException, ValueError) as error:
        raise InputError(f"has a column that Arrow cannot hold: {error}", source=name) from None
    return InputFile(name, file.getvalue())


def _as_arrow(table: Any, name: str) -> pa.Table:
    match type(table).__module__.partition(".")[0], type(table).__name__:
        case "pandas", "DataFrame":
            if table.index.name is None and table.index.dtype.kind == "M" and "time" not in table.columns:
                table = table.rename_axis("time")
            is_wanted = table.index.name is not None and table.index.name not in table.columns
            return pa.Table.from_pandas(table.reset_index(drop=not is_wanted), preserve_index=False)
        case "polars", "DataFrame":
            return table.to_arrow()
        case _ if hasattr(table, "__arrow_c_stream__"):
            return pa.table(table)
    cause = f"should be a path, or an Arrow, pandas or Polars table, and not a {type(table).__name__}"
    raise InputError(cause, source=name)
