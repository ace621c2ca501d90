"""The passes of some elements over a place. A refusal names the command's option."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import ValidationError

from app.clock import system_clock
from app.offline.inputs import orbit_in
from app.reports.contacts import Pass, passes_calendar, passes_csv, passes_over
from onboard_models.errors import InputError
from onboard_models.timescales import DAY_S, format_utc, parse_utc, tai_from_datetime
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from onboard_models.visibility.track import Track, track_of
from telemetry.input_file import InputFile

_MAX_DAYS = 366.0
_OPTION_OF_KEY = {
    "latitude_deg": "--lat",
    "longitude_deg": "--lon",
    "altitude_m": "--alt-m",
    "min_elevation_deg": "--min-elevation-deg",
    "mask": "--mask",
}


@dataclass(frozen=True)
class Prediction:
    title: str
    track: Track
    station: Station
    passes: list[Pass]

    def render(self, extension: str) -> bytes:
        """The passes as .ics or .csv, or the orbit as .oem."""
        if extension == ".oem":
            # It is slow to import.
            from app.reports.oem import render_oem

            return render_oem(self.track)
        return passes_calendar(self.passes) if extension == ".ics" else passes_csv(self.passes)


def predict_passes(
    elements: Sequence[InputFile],
    wanted: int | str | None,
    station: Station,
    window: TimeSpan,
    frequency_mhz: float | None,
) -> Prediction:
    check_range("--frequency-mhz", frequency_mhz, 0.001, 1e9)
    orbit = orbit_in(elements, wanted)
    try:
        track = track_of(orbit, window)
    except InputError as error:
        raise InputError(error.cause, source=", ".join(file.name for file in elements)) from None
    name = track.orbit.sets[-1].name or str(track.orbit.sets[-1].norad_id)
    found = passes_over(name, track, station, frequency_mhz and frequency_mhz * 1e6)
    return Prediction(f"{name} over {station.name}", track, station, found)


def station_at(
    lat: float, lon: float, alt_m: float, min_elevation_deg: float, mask: Sequence[Sequence[object]]
) -> Station:
    values = dict(zip(_OPTION_OF_KEY, (lat, lon, alt_m, min_elevation_deg, mask), strict=True))
    try:
        return Station.model_validate({"name": f"{lat:g}, {lon:g}", **values})
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{first['input']!r} {first['msg'].removeprefix('Input ')}"
        raise InputError(cause, source=_OPTION_OF_KEY[str(first["loc"][0])]) from None


def window_from(start_tai_s: float | None, days: float) -> TimeSpan:
    """By default, from now."""
    check_range("--days", days, 0.0001, _MAX_DAYS)
    start_tai_s = math.floor(tai_from_datetime(system_clock())) if start_tai_s is None else start_tai_s
    if not parse_utc("1957-01-01") <= start_tai_s <= parse_utc("2200-01-01"):
        cause = f"{format_utc(start_tai_s)} should be between the years 1957 and 2200"
        raise InputError(cause, source="--start")
    return TimeSpan(start_tai_s, start_tai_s + days * DAY_S)


def check_range(option: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(f"{value:g} should be from {least:g} to {most:g}", source=option)
