"""`groundtruth calibrate`: fit a sensor's calibration to flight data."""

from typing import Annotated, Literal

import typer

from app.cli import flight_options as options
from app.cli.output_files import check_output, write_output
from app.cli.terminal import compile_notice, notice
from onboard_models.errors import InputError
from telemetry.calibration.subjects import Subject, fit_subject, unsuited
from telemetry.input_file import InputFile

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
    from app.cli.calibration_summary import print_summary, render_json
    from app.missions.calibrating import plain_sensors, with_calibration, with_sections
    from app.missions.loading import load_mission
    from app.missions.model import Mission
    from app.validation.run import read_tables
    from onboard_models.environment.igrf import igrf14
    from onboard_models.timescales import datetime_from_tai
    from telemetry.calibration.flight import Flight
    from telemetry.signals.signal_map import DateOrder

    subject = Subject(context.info_name or "")
    given = {"sensor": sensor, "model": model, "trust_attitude": trust_attitude, "from": applies_from}
    for option, value in given.items():
        if value and (problem := unsuited(subject, option)):
            raise InputError(f"--{option.replace('_', '-')} {problem}")
    if out:
        check_output(out, options.MISSION_EXTENSIONS, [*files, *tle])
    from_tai_s = options.tai_s_of("--from", applies_from)
    file = None if mission is None else load_mission(mission)
    orbit = options.orbit_of(tle, wanted, file)
    tables = read_tables(
        [InputFile.read(path) for path in files],
        file,
        start_tai_s=options.tai_s_of("--start", start),
        end_tai_s=options.tai_s_of("--end", end),
        date_order=DateOrder(date_order) if date_order else None,
        follow_paths=True,
    )
    flight = Flight(tables, file.mission if file else Mission(), orbit, igrf14())
    try:
        with compile_notice():
            fitted = fit_subject(subject, flight, sensor, model, trust_attitude)
    except InputError as error:
        source = error.source or ", ".join(map(str, files))
        raise InputError(error.cause, source=source, place=error.place) from None
    for note in flight.signals.notes:
        notice(note)
    for record in flight.signals.set_aside:
        notice(f"Set aside {record.rows:,} of the rows of {record.source}: {record.detail}")

    first_tai_s = flight.timeline.tai_s[flight.timeline.around.known][0]
    in_force_from = datetime_from_tai(first_tai_s if from_tai_s is None else from_tai_s)
    fitted, declared = plain_sensors(flight, fitted)
    if out:
        text, source = (file.text, file.source) if file else ("", str(out))
        write_output(
            out,
            with_calibration(with_sections(text, declared, source), fitted, in_force_from, source).encode(),
        )
        notice(f"Wrote {out}")
    if as_json:
        typer.echo(render_json(fitted, flight, file))
    else:
        print_summary(fitted, declared, in_force_from)
