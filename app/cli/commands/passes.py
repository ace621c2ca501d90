"""`groundtruth passes`: when does this station see the spacecraft?"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli import flight_options as options
from app.cli.output_files import check_output, write_outputs
from app.cli.terminal import compile_notice, notice, say
from onboard_models.errors import InputError
from telemetry.input_file import InputFile

if TYPE_CHECKING:
    from app.reports.contacts import Pass
    from onboard_models.visibility.track import Track

_EXTENSIONS = (".ics", ".csv", ".oem")


def register(cli: typer.Typer) -> None:
    cli.command()(passes)


def passes(
    tle: options.Elements,
    lat: Annotated[float, typer.Option(metavar="DEG", help="The station's latitude, north positive.")],
    lon: Annotated[float, typer.Option(metavar="DEG", help="Its longitude, east positive.")],
    alt_m: Annotated[float, typer.Option(metavar="M", help="Its height above the WGS 84 ellipsoid.")] = 0.0,
    wanted: options.Object = None,
    start: Annotated[str | None, typer.Option(metavar="T", help="ISO 8601. By default, now.")] = None,
    days: Annotated[float, typer.Option(metavar="N", help="The length of the window.")] = 7.0,
    min_elevation_deg: Annotated[float, typer.Option(metavar="DEG", help="Rise and set are here.")] = 0.0,
    mask: Annotated[
        str | None, typer.Option(metavar="AZ:EL,...", help="The skyline in degrees, such as 0:5,90:20,200:2.")
    ] = None,
    frequency_mhz: Annotated[
        float | None, typer.Option(metavar="MHZ", help="Give the Doppler shift.")
    ] = None,
    step_s: Annotated[
        float | None, typer.Option(metavar="S", help="With --json, add each pass's look angles at this step.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the passes as JSON.")] = False,
    out: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Write the passes as .ics or .csv, or the orbit as .oem. Repeatable."
        ),
    ] = None,
) -> None:
    """List a spacecraft's passes over a station."""
    from app.offline.passes import check_range, predict_passes, station_at, window_from
    from app.reports.contacts import looks_during

    points = [] if mask is None else [point.split(":") for point in mask.split(",")]
    if any(len(point) != 2 for point in points):
        raise InputError("write azimuth:elevation pairs, such as 0:5,90:20.5,200:2", source="--mask")
    station = station_at(lat, lon, alt_m, min_elevation_deg, points)
    window = window_from(options.tai_s_of("--start", start), days)
    check_range("--step-s", step_s, 0.1, 86_400)
    if step_s and not as_json:
        raise InputError("look angles are only given in JSON; add --json", source="--step-s")
    for path in out or []:
        check_output(path, _EXTENSIONS, tle)
    with compile_notice():
        prediction = predict_passes(
            [InputFile.read(path) for path in tle], wanted, station, window, frequency_mhz
        )
        write_outputs(out or [], lambda extension, file: file.write(prediction.render(extension)))
    track, found, frequency_hz = prediction.track, prediction.passes, frequency_mhz and frequency_mhz * 1e6
    for warning in track.warnings:
        notice(f"Warning: {warning}")
    if not as_json:
        _print_table(prediction.title, track, found)
        return
    rows = [asdict(one) for one in found]
    if step_s:
        for row, one in zip(rows, found, strict=True):
            row["looks"] = [asdict(look) for look in looks_during(track, station, one, step_s, frequency_hz)]
    first, last = _times(track)
    typer.echo(
        json.dumps({"start": first, "end": last, "warnings": track.warnings, "passes": rows}, indent=2)
    )


def _print_table(title: str, track: "Track", found: list["Pass"]) -> None:
    say(f"{title}, {' to '.join(_times(track))}", bold=True)
    if not found:
        say("No pass: the spacecraft never rises above the station's lowest elevation or mask.")
        return
    doppler = "  Doppler, kHz" * (found[0].aos_doppler_hz is not None)
    say(f"Rise (UTC)            Az  Peak         El   Az      km  Set        Az    Length{doppler}")
    for one in found:
        minutes, seconds = divmod(round(one.duration_s), 60)
        shifts = [f"{hz / 1000:+6.1f}" for hz in (one.aos_doppler_hz, one.los_doppler_hz) if hz is not None]
        notes = ["already up"] * one.aos_clipped + [f"still up at {one.los[:19]}Z"] * one.los_clipped
        say(
            f"{one.aos[:10]} {one.aos[11:19]}  {one.aos_azimuth_deg:3.0f}  "
            f"{one.tca[11:19]}  {one.max_elevation_deg:5.1f}  "
            f"{one.tca_azimuth_deg:3.0f}  {one.tca_range_km:6.0f}  "
            f"{one.los[11:19]}  {one.los_azimuth_deg:3.0f}  {minutes:5d}:{seconds:02d}  "
            f"{' '.join(shifts)}  {', '.join(notes)}".rstrip()
        )


def _times(track: "Track") -> list[str]:
    from onboard_models.timescales import format_utc

    return [format_utc(round(tai_s, 3)) for tai_s in track.span]
