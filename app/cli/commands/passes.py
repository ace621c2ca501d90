"""`groundtruth passes`: when does this station see the spacecraft?"""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli import flight_options as options
from app.cli.output_files import check_output, write_outputs
from app.cli.terminal import compile_notice, notice, say
from onboard_models.errors import InputError

if TYPE_CHECKING:
    from app.reports.contacts import Pass
    from onboard_models.visibility.spans import Span
    from onboard_models.visibility.station import Station
    from onboard_models.visibility.track import Track

_EXTENSIONS = (".ics", ".csv", ".oem")
_MAX_DAYS = 366.0
_OPTION_OF_KEY = {
    "latitude_deg": "--lat",
    "longitude_deg": "--lon",
    "altitude_m": "--alt-m",
    "min_elevation_deg": "--min-elevation-deg",
    "mask": "--mask",
}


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
    from app.reports.contacts import looks_during, passes_over

    station, window = _station(lat, lon, alt_m, min_elevation_deg, mask), _window(start, days)
    _check_range("--frequency-mhz", frequency_mhz, 0.001, 1e9)
    _check_range("--step-s", step_s, 0.1, 86_400)
    if step_s and not as_json:
        raise InputError("look angles are only given in JSON; add --json", source="--step-s")
    for path in out or []:
        check_output(path, _EXTENSIONS, tle)
    frequency_hz = frequency_mhz and frequency_mhz * 1e6
    with compile_notice():
        track = _track(tle, wanted, window)
        name = track.orbit.sets[-1].name or str(track.orbit.sets[-1].norad_id)
        found = passes_over(name, track, station, frequency_hz)
        _write_outputs(out or [], track, found)
    for warning in track.warnings:
        notice(f"Warning: {warning}")
    if not as_json:
        _print_table(f"{name} over {station.name}", track, found)
        return
    rows = [asdict(one) for one in found]
    if step_s:
        for row, one in zip(rows, found, strict=True):
            row["looks"] = [asdict(look) for look in looks_during(track, station, one, step_s, frequency_hz)]
    first, last = _times(track)
    typer.echo(
        json.dumps({"start": first, "end": last, "warnings": track.warnings, "passes": rows}, indent=2)
    )


def _station(lat: float, lon: float, alt_m: float, min_elevation_deg: float, mask: str | None) -> "Station":
    from pydantic import ValidationError

    from onboard_models.visibility.station import Station

    points = [] if mask is None else [point.split(":") for point in mask.split(",")]
    if any(len(point) != 2 for point in points):
        raise InputError("write azimuth:elevation pairs, such as 0:5,90:20.5,200:2", source="--mask")
    values = dict(zip(_OPTION_OF_KEY, (lat, lon, alt_m, min_elevation_deg, points), strict=True))
    try:
        return Station.model_validate({"name": f"{lat:g}, {lon:g}", **values})
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{first['input']!r} {first['msg'].removeprefix('Input ')}"
        raise InputError(cause, source=_OPTION_OF_KEY[str(first["loc"][0])]) from None


def _window(start: str | None, days: float) -> "Span":
    from app.clock import system_clock
    from onboard_models.timescales import DAY_S, parse_utc, tai_from_datetime
    from onboard_models.visibility.spans import Span

    _check_range("--days", days, 0.0001, _MAX_DAYS)
    given_s = options.tai_s_of("--start", start)
    start_s = math.floor(tai_from_datetime(system_clock())) if given_s is None else given_s
    if not parse_utc("1957-01-01") <= start_s <= parse_utc("2200-01-01"):
        raise InputError(f"{start!r} should be between the years 1957 and 2200", source="--start")
    return Span(start_s, start_s + days * DAY_S)


def _check_range(option: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(f"{value:g} should be from {least:g} to {most:g}", source=option)


def _track(paths: list[Path], wanted: str | None, window: "Span") -> "Track":
    from onboard_models.visibility.track import track_of

    orbit = options.orbit_of(paths, wanted)
    try:
        return track_of(orbit, window)
    except InputError as error:
        raise InputError(error.cause, source=", ".join(map(str, paths))) from None


def _write_outputs(paths: list[Path], track: "Track", found: list["Pass"]) -> None:
    from app.reports.contacts import passes_calendar, passes_csv

    def render(extension: str) -> bytes:
        if extension == ".oem":
            # It is slow to import.
            from app.reports.oem import render_oem

            return render_oem(track)
        return passes_calendar(found) if extension == ".ics" else passes_csv(found)

    write_outputs(paths, lambda extension, file: file.write(render(extension)))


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
