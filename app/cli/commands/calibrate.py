"""`groundtruth calibrate`: fit a sensor's calibration to flight data."""

from typing import Annotated, Literal

import typer

from app.atomic_files import write_output
from app.cli import flight_options as options
from app.cli.output_files import check_output
from app.cli.terminal import compile_notice, notice
from telemetry.calibration.subjects import Subject

_SUBJECTS = {
    "magnetometer": "Fit bias, scale and soft iron to the field's strength. It needs no attitude.",
    "coils": "Fit the field that the coils make at a magnetometer. It needs no attitude.",
    "gyro": "Fit bias and scale to how the field and the Sun move.",
    "mounting": "Fit how a magnetometer or a Sun sensor is turned, relative to the other sensors.",
    "photodiodes": "Fit the photodiodes' gains and dark readings.",
}


def register(cli: typer.Typer) -> None:
    group = typer.Typer(help="Calibrate a sensor from flight data.", no_args_is_help=True)
    for subject, summary in _SUBJECTS.items():
        group.command(subject, help=summary)(calibrate)
    cli.add_typer(group, name="calibrate")


def calibrate(
    context: typer.Context,
    files: options.Files,
    tle: options.Elements,
    wanted: options.Object = None,
    mission: options.OptionalMission = None,
    sensor: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which sensor, if there are several.")
    ] = None,
    start: options.Start = None,
    end: options.End = None,
    date_order: options.Dates = None,
    model: Annotated[
        Literal["bias", "gain", "scale", "ellipsoid"] | None,
        typer.Option(
            metavar="NAME", help="For a magnetometer, fit only this: bias, gain, scale or ellipsoid."
        ),
    ] = None,
    trust_attitude: Annotated[
        bool,
        typer.Option("--trust-attitude", help="Fit to the downlinked attitude, not to the other sensors."),
    ] = False,
    applies_from: Annotated[
        str | None,
        typer.Option("--from", metavar="T", help="When it comes into force: the first row, if not given."),
    ] = None,
    as_json: options.AsJson = False,
    out: options.MissionOut = None,
) -> None:
    from app.cli.calibration_summary import print_summary
    from app.missions.loading import load_mission
    from app.offline.calibration import FitRequest, calibrate_tables

    subject, from_tai_s = Subject(context.info_name or ""), options.tai_s_of("--from", applies_from)
    request = FitRequest(subject, sensor, model, trust_attitude, from_tai_s)
    if out:
        check_output(out, options.MISSION_EXTENSIONS, [*files, *tle])
    file = None if mission is None else load_mission(mission)
    orbit = options.orbit_of(tle, wanted, file)
    tables = options.tables_of(files, file, start, end, date_order)
    with compile_notice():
        fit = calibrate_tables(request, tables, orbit, file)
    for remark in fit.remarks():
        notice(remark)
    if out:
        write_output(out, fit.mission_text(str(out)).encode())
        notice(f"Wrote {out}")
    if as_json:
        typer.echo(fit.as_json())
    else:
        print_summary(fit.fitted, fit.declared, fit.start)
