"""A spacecraft's passes over a station, as users get them: JSON, CSV and iCalendar."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields

import numpy as np

from app.reports.ical import Event, render_calendar
from app.reports.spreadsheet import render_rows
from onboard_models.timescales import format_utc, parse_utc
from onboard_models.visibility.contacts import Contact, find_contacts, look_angles
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from onboard_models.visibility.track import Track


@dataclass(frozen=True)
class Pass:
    spacecraft: str
    station: str
    aos: str
    tca: str
    los: str
    duration_s: float
    max_elevation_deg: float
    aos_azimuth_deg: float
    tca_azimuth_deg: float
    los_azimuth_deg: float
    tca_range_km: float
    aos_doppler_hz: int | None
    los_doppler_hz: int | None
    clipped: bool
    """The window, or the end of the known orbit, cuts it."""
    aos_clipped: bool
    los_clipped: bool

    @property
    def span(self) -> TimeSpan:
        return TimeSpan(parse_utc(self.aos), parse_utc(self.los))


@dataclass(frozen=True)
class Look:
    time: str
    azimuth_deg: float
    elevation_deg: float
    range_km: float
    range_rate_km_s: float
    doppler_hz: int | None


def passes_over(
    spacecraft: str, track: Track, station: Station, frequency_hz: float | None = None
) -> list[Pass]:
    return [_pass(spacecraft, track, station, c, frequency_hz) for c in find_contacts(track, station)]


def looks_during(
    track: Track, station: Station, during: Pass, step_s: float, frequency_hz: float | None = None
) -> list[Look]:
    """From rise to set, for a rotator and a radio."""
    start_s, end_s = during.span
    return _looks(track, station, [*np.arange(start_s, end_s, step_s).tolist(), end_s], frequency_hz)


def passes_csv(passes: Iterable[Pass]) -> bytes:
    return render_rows([field.name for field in fields(Pass)], (asdict(one).values() for one in passes))


def passes_calendar(passes: Iterable[Pass]) -> bytes:
    return render_calendar(
        Event(
            key=f"pass {one.spacecraft} {one.station} {one.aos[:16]} {one.aos_azimuth_deg:.0f}",
            span=one.span,
            summary=f"{one.spacecraft} over {one.station}, {one.max_elevation_deg:.0f} deg",
            description=(
                f"From azimuth {one.aos_azimuth_deg:.0f} deg to {one.los_azimuth_deg:.0f} deg. "
                f"Highest at {one.tca[:19]}Z, {one.tca_range_km:.0f} km away."
                + " The pass is cut by the window."
                * one.clipped
            ),
        )
        for one in passes
    )


def _pass(
    spacecraft: str, track: Track, station: Station, contact: Contact, frequency_hz: float | None
) -> Pass:
    rise, setting = _looks(track, station, list(contact.span), frequency_hz)
    return Pass(
        spacecraft=spacecraft,
        station=station.name,
        aos=rise.time,
        tca=format_utc(round(contact.tca_tai_s, 3)),
        los=setting.time,
        duration_s=round(contact.span.duration_s, 3),
        max_elevation_deg=round(contact.max_elevation_deg, 4),
        aos_azimuth_deg=rise.azimuth_deg,
        tca_azimuth_deg=round(contact.tca_azimuth_deg, 3),
        los_azimuth_deg=setting.azimuth_deg,
        tca_range_km=round(contact.tca_range_km, 3),
        aos_doppler_hz=rise.doppler_hz,
        los_doppler_hz=setting.doppler_hz,
        clipped=contact.aos_clipped or contact.los_clipped,
        aos_clipped=contact.aos_clipped,
        los_clipped=contact.los_clipped,
    )


def _looks(track: Track, station: Station, tai_s: list[float], frequency_hz: float | None) -> list[Look]:
    looks = look_angles(track, station, np.array(tai_s))
    shifts_hz = looks.doppler_hz(frequency_hz or 0.0)
    return [
        Look(
            time=format_utc(round(time_s, 3)),
            azimuth_deg=round(float(looks.azimuth_deg[k]), 3),
            elevation_deg=round(float(looks.elevation_deg[k]), 3),
            range_km=round(float(looks.range_km[k]), 3),
            range_rate_km_s=round(float(looks.range_rate_km_s[k]), 5),
            doppler_hz=round(shifts_hz[k]) if frequency_hz else None,
        )
        for k, time_s in enumerate(tai_s)
    ]
