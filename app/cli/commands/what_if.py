"""`groundtruth what-if`: would a change have helped, on this telemetry?"""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli import flight_options as options
from app.cli.output_files import check_output, write_outputs
from app.cli.terminal import compile_notice, paragraph, progress, say
from onboard_models.errors import InputError
from telemetry.input_file import InputFile

if TYPE_CHECKING:
    from collections.abc import Callable

    from app.validation.what_if import Change
    from onboard_models.orbit import Orbit
    from telemetry.twin.replay.team_estimator import TeamEstimator
    from telemetry.twin.replay.what_if import WhatIfReport

_FORMS = (
    "calibration=FILE, tle=FILE, estimator=FILE, clock_s=S, or a mission's key: estimator.sun_sigma_deg=2"
)


def register(cli: typer.Typer) -> None:
    cli.command("what-if")(what_if)


def what_if(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="Tables, or files of frames.")],
    tried: Annotated[
        list[str],
        typer.Option("--try", metavar="CHANGE", help=f"{_FORMS}. Join parts with commas. Repeatable."),
    ],
    tle: options.OptionalElements = None,
    wanted: options.Object = None,
    mission: options.OptionalMission = None,
    start: options.Start = None,
    end: options.End = None,
    tolerance_deg: options.Tolerance = None,
    date_order: options.Dates = None,
    estimator: options.Estimator = None,
    estimator_limit_s: options.EstimatorSeconds = 20.0,
    estimator_limit_mb: options.EstimatorMegabytes = 2000,
    as_json: options.AsJson = False,
    out: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Write .html or .json. Repeatable.")
    ] = None,
) -> None:
    """Replay telemetry with other gains, calibration, elements or code, against the ground's attitude."""
    from app.missions.loading import load_mission
    from app.reports.what_if import render_html, render_json
    from app.validation.what_if import RecordedArc, try_changes
    from telemetry.twin.replay.team_estimator import TeamEstimator

    renderers, parts = {".html": render_html, ".json": render_json}, {text: _parts(text) for text in tried}
    named = [Path(value) for own in parts.values() for key, value in own.items() if "." not in key]
    for path in out or []:
        check_output(path, renderers, [*files, *(tle or []), *named])
    file = None if mission is None else load_mission(mission)

    def code(path: Path) -> TeamEstimator:
        return TeamEstimator(path, estimator_limit_s, estimator_limit_mb).checked()

    changes = {
        text: _change(own, code, lambda path: options.orbit_of([path], wanted, file))
        for text, own in parts.items()
    }
    tables = options.tables_of(files, file, start, end, date_order)
    orbit = options.orbit_of(tle, wanted, file) if tle else None
    arc = RecordedArc(tables, orbit, file, estimator=code(estimator) if estimator else None)
    with compile_notice(), progress("Validating") as advance:
        result = try_changes(arc, changes, tolerance_deg=tolerance_deg, progress=advance)
    write_outputs(out or [], lambda extension, output: output.write(renderers[extension](result)))
    if as_json:
        typer.echo(render_json(result).decode(), nl=False)
    else:
        _print_scores(result.report)


def _parts(text: str) -> dict[str, str]:
    """A comma within a value, as in a list, is not followed by a key."""
    parts = {}
    for part in re.split(r",\s*(?=[\w.-]+=)", text):
        key, _, value = (piece.strip() for piece in part.partition("="))
        is_known = "." in key or key in ("calibration", "tle", "estimator", "clock_s")
        if not value or not is_known or key in parts:
            raise InputError(f"{part!r} should be one of {_FORMS}, each once", source="--try")
        parts[key] = value
    return parts


def _change(
    parts: dict[str, str], code: "Callable[[Path], TeamEstimator]", elements: "Callable[[Path], Orbit]"
) -> "Change":
    import yaml

    from app.offline.calibration import read_fit
    from app.validation.what_if import Change, nested

    try:
        settings = {key: yaml.safe_load(value) for key, value in parts.items() if "." in key}
        clock_s = float(parts.get("clock_s", 0.0))
    except (yaml.YAMLError, ValueError):
        raise InputError(
            "write a setting as in a mission file, and clock_s as a number", source="--try"
        ) from None
    return Change(
        settings=nested(settings),
        calibration=read_fit(InputFile.read(parts["calibration"])) if "calibration" in parts else None,
        orbit=elements(Path(parts["tle"])) if "tle" in parts else None,
        estimator=code(Path(parts["estimator"])) if "estimator" in parts else None,
        clock_s=clock_s,
    )


def _print_scores(report: "WhatIfReport") -> None:
    from app.reports import wording

    rows = wording.what_if_rows(report)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    paragraph(wording.what_if_basis(report))
    say()
    for number, (name, *cells) in enumerate(rows):
        figures = (cell.rjust(width + 3) for cell, width in zip(cells, widths[1:], strict=True))
        say(name.ljust(widths[0]) + "".join(figures), bold=not number)
    for note in wording.what_if_notes(report):
        paragraph(note, lead="- ")
