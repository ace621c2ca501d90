"""`groundtruth validate`: is the attitude in this telemetry true?"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, BinaryIO

import typer

from app.cli import flight_options as options
from app.cli.output_files import check_output, write_outputs
from app.cli.terminal import compile_notice, progress
from telemetry.frames.formats import FrameFormat
from telemetry.input_file import InputFile

if TYPE_CHECKING:
    from telemetry.twin.results import Validation

_EXIT_STATUS = {"valid": 0, "invalid": 1, "unverified": 3}


def register(cli: typer.Typer) -> None:
    cli.command()(validate)


def validate(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="Tables (CSV, xlsx or Parquet), or files of frames.")
    ],
    tle: options.OptionalElements = None,
    wanted: options.Object = None,
    mission: options.OptionalMission = None,
    start: options.Start = None,
    end: options.End = None,
    tolerance_deg: options.Tolerance = None,
    date_order: options.Dates = None,
    frame_format: Annotated[
        FrameFormat | None, typer.Option("--format", help="The files are frames of this format.")
    ] = None,
    igrf: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Field coefficients in place of IGRF-14.")
    ] = None,
    igrf_degree: Annotated[
        int | None, typer.Option(metavar="N", help="Cut the field model at this degree.")
    ] = None,
    estimator: options.Estimator = None,
    estimator_limit_s: options.EstimatorSeconds = 20.0,
    estimator_limit_mb: options.EstimatorMegabytes = 2000,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Write .html, .json, .csv, .parquet or .aem. Repeatable."),
    ] = None,
) -> None:
    """Check the downlinked attitude against the sensors.

    Exit status: 0 valid, 1 invalid, 3 unverified, 2 bad input.
    """
    from app.cli.validation_summary import print_summary
    from app.missions.loading import load_mission
    from app.offline.inputs import field_model_in
    from app.reports.report_json import render_json
    from app.validation.run import validate_files
    from telemetry.signals.signal_map import DateOrder
    from telemetry.twin.replay.team_estimator import TeamEstimator

    _check_outputs(out or [], [*files, *(tle or []), *(Path(name) for name in (igrf, mission) if name)])
    mission_file = None if mission is None else load_mission(mission)
    own = TeamEstimator(estimator, estimator_limit_s, estimator_limit_mb).checked() if estimator else None
    with compile_notice():
        with progress("Validating") as advance:
            validation = validate_files(
                [InputFile.read(path) for path in files],
                options.orbit_of(tle, wanted, mission_file) if tle else None,
                mission_file,
                start_tai_s=options.tai_s_of("--start", start),
                end_tai_s=options.tai_s_of("--end", end),
                tolerance_deg=tolerance_deg,
                date_order=DateOrder(date_order) if date_order else None,
                frame_format=frame_format,
                follow_paths=True,
                field_model=field_model_in(igrf, igrf_degree),
                progress=advance,
                estimator=own,
            )
        _write_outputs(list(dict.fromkeys(out or [])), validation)
    if as_json:
        typer.echo(render_json(validation).decode(), nl=False)
    else:
        print_summary(validation.report)
    raise typer.Exit(_EXIT_STATUS[validation.report.verdict])


def _check_outputs(paths: list[Path], inputs: list[Path]) -> None:
    for path in paths:
        # The writers are slow to import, so only a run that uses one does.
        from app.reports.formats import FORMATS

        check_output(path, FORMATS, inputs)


def _write_outputs(paths: list[Path], validation: "Validation") -> None:
    if not paths:
        return
    from app.reports.formats import FORMATS
    from telemetry.memory import release_freed_memory

    def write(extension: str, file: BinaryIO) -> None:
        release_freed_memory()
        FORMATS[extension].write(validation, file)

    write_outputs(paths, write)
