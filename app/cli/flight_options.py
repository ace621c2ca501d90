"""The options that the commands on telemetry and element files share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from onboard_models.errors import InputError
from telemetry.input_file import InputFile

if TYPE_CHECKING:
    from app.missions.loading import MissionFile
    from app.missions.model import Mission
    from onboard_models.orbit import ElementHistory, ElementSet
    from telemetry.table import Table

Files = Annotated[list[Path], typer.Argument(metavar="FILE", help="Telemetry tables: CSV, xlsx or Parquet.")]
Elements = Annotated[
    list[Path], typer.Option(metavar="FILE", help="Orbital elements, TLE or OMM. Repeatable.")
]
OptionalElements = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="Orbital elements, TLE or OMM. Repeatable.")
]
Tolerance = Annotated[
    float | None,
    typer.Option(metavar="DEG", help="How far off the attitude may be: the mission's, or else 5."),
]
Object = Annotated[
    str | None,
    typer.Option("--object", metavar="ID", help="Which object in the elements, by number or name."),
]
OptionalMission = Annotated[
    str | None, typer.Option(metavar="M", help="A bundled name or a YAML file. The plain table needs none.")
]
Start = Annotated[str | None, typer.Option(metavar="T", help="Leave out what is earlier (ISO 8601).")]
End = Annotated[str | None, typer.Option(metavar="T", help="Leave out what is later.")]
Dates = Annotated[
    Literal["day_first", "month_first"] | None,
    typer.Option(metavar="ORDER", help="day_first or month_first, for dates such as 03/10/2026."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
MissionOut = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write the whole mission file, as .yaml.")
]
Estimator = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Your own estimator: a shared library or a Python file.")
]
EstimatorSeconds = Annotated[
    float, typer.Option(metavar="S", help="How long it may take to load, or over one step.")
]
EstimatorMegabytes = Annotated[int, typer.Option(metavar="MB", help="How much memory it may have.")]

MISSION_EXTENSIONS = (".yaml", ".yml")


def orbit_of(tle: list[Path], wanted: str | None, mission: "MissionFile | None" = None) -> "ElementHistory":
    """Of the object that `--object` names, or else of the mission's."""
    from app.offline.inputs import orbit_in

    return orbit_in([InputFile.read(path) for path in tle], wanted, mission)


def tables_of(
    files: list[Path],
    mission: "MissionFile | None",
    start: str | None,
    end: str | None,
    date_order: str | None,
) -> "list[Table]":
    from app.validation.run import read_tables
    from telemetry.signals.signal_map import DateOrder

    return read_tables(
        [InputFile.read(path) for path in files],
        mission,
        start_tai_s=tai_s_of("--start", start),
        end_tai_s=tai_s_of("--end", end),
        date_order=DateOrder(date_order) if date_order else None,
        follow_paths=True,
    )


def tai_s_of(option: str, text: str | None) -> float | None:
    from onboard_models.timescales import parse_utc

    try:
        return None if text is None else parse_utc(text)
    except InputError as error:
        raise InputError(error.cause, source=option) from None


def nearest_elements(path: Path, mission: "Mission", tai_s: float) -> "ElementSet":
    from onboard_models.orbit import ElementHistory
    from telemetry.elements.reading import read_elements, select_object

    file = InputFile.read(path)
    sets = select_object(read_elements(file), mission.norad_id, file.name, named_by="the mission's norad_id")
    return ElementHistory(sets).nearest(tai_s)
