"""`groundtruth mission`: list, show and check mission files, and write one from telemetry."""

import json
from typing import Annotated

import typer

from app.atomic_files import write_output
from app.cli import flight_options as options
from app.cli.output_files import check_output
from app.cli.terminal import compile_notice, notice, say
from telemetry.input_file import InputFile

MissionArgument = Annotated[str, typer.Argument(help="A bundled name or the path of a YAML file.")]


def register(cli: typer.Typer) -> None:
    group = typer.Typer(
        help="List, show and check mission files, or find one from telemetry.", no_args_is_help=True
    )
    group.command("list")(list_bundled)
    group.command()(show)
    group.command()(check)
    group.command()(schema)
    group.command()(find)
    cli.add_typer(group, name="mission")


def list_bundled() -> None:
    """List the bundled missions."""
    from app.missions.loading import bundled_names, load_mission

    names = bundled_names()
    for name in names:
        mission = load_mission(name).mission
        say(f"{name:<{max(map(len, names))}}  {mission.name}")


def show(mission: MissionArgument) -> None:
    """Print a mission file, as a start for your own."""
    from app.missions.loading import load_mission

    typer.echo(load_mission(mission).text.encode(), nl=False)  # UTF-8 in any locale, to be saved as it is.


def check(mission: MissionArgument) -> None:
    """Check a mission file, and say which columns it reads as which signals."""
    from app.missions.loading import load_mission

    file = load_mission(mission)
    say(f"{file.source} is a valid mission file, revision {file.revision}.")
    columns_by_signal = file.mission.columns_by_signal()
    for signal, columns in columns_by_signal.items():
        say(f"  {signal}: {', '.join(map(repr, columns))}")
    if not columns_by_signal:
        say("  It names no columns, so it reads the plain telemetry table.")


def schema() -> None:
    """Print the JSON Schema of mission files, for an editor."""
    from app.missions.schema import mission_schema

    typer.echo(mission_schema(), nl=False)


def find(
    files: options.Files,
    tle: options.Elements,
    wanted: options.Object = None,
    mission: Annotated[
        str | None,
        typer.Option(metavar="DRAFT", help="A mission file to start from, which may name columns."),
    ] = None,
    start: options.Start = None,
    end: options.End = None,
    date_order: options.Dates = None,
    as_json: options.AsJson = False,
    out: options.MissionOut = None,
) -> None:
    """Find which columns are which signals, and their conventions, and write the mission file.

    Exit status: 0 found, 3 the quaternion's convention is not decided, 2 bad input.
    """
    from app.cli.finding_summary import print_summary
    from app.missions.finding import find_mission, survey_files
    from app.missions.loading import load_mission
    from app.validation.run import cut_to_window
    from telemetry.signals.signal_map import ATTITUDE, DateOrder

    if out:
        check_output(out, options.MISSION_EXTENSIONS, [*files, *tle])
    draft = None if mission is None else load_mission(mission)
    orbit = options.orbit_of(tle, wanted, draft)
    inputs = [InputFile.read(path) for path in files]
    surveyed = survey_files(inputs, draft, DateOrder(date_order) if date_order else None)
    tables = cut_to_window(
        surveyed.tables, options.tai_s_of("--start", start), options.tai_s_of("--end", end)
    )
    with compile_notice():
        found, text = find_mission(tables, orbit, surveyed.draft)
    if out:
        write_output(out, text.encode())
        notice(f"Wrote {out}. Next: groundtruth validate FILE... --tle FILE --mission {out}")
    if as_json:
        typer.echo(json.dumps(found.model_dump(mode="json") | {"mission": text}, indent=2))
    else:
        print_summary(found)
        for line in [] if out else ["", *text.splitlines()]:
            say(line)
    raise typer.Exit(0 if all(signal.decisive for signal in found.signals if signal.name == ATTITUDE) else 3)
