"""Predictions over any window, with their exports, and one contact step by step."""

from collections.abc import Sequence
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse
from pydantic import BaseModel, Field, model_validator

from app.api.access import Viewer
from app.api.schemas import Id, Utc
from app.database.store import Transaction
from app.orbits.forecasts import MAX_DAYS, imaging_opportunities
from app.orbits.service import known_orbit
from app.refusals import NotFoundError
from app.reports.contacts import looks_during, passes_over
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force
from app.stations.models import GroundStation
from app.stations.service import all_stations
from app.web.rendering import render
from app.web.views.schedule import contact_link
from app.web.views.skyplot import sky_plot
from onboard_models.errors import InputError
from onboard_models.timescales import DAY_S, tai_from_datetime
from onboard_models.visibility.orbit_events import find_eclipses, find_polar_crossings
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from onboard_models.visibility.track import Track, track_of

router = APIRouter(prefix="/spacecraft/{spacecraft_id}", include_in_schema=False)

_MOST_LOOKS = 2000


class _Choices(BaseModel):
    """Those of the API's forecasts, from a form, whose empty fields mean the default."""

    start: Utc | None = None
    days: float = Field(default=3.0, ge=0.001, le=MAX_DAYS)
    station_id: Id | None = None
    frequency_mhz: float | None = Field(default=None, ge=0.001, le=1e9)
    step_s: float = Field(default=30.0, ge=0.1, le=3600)
    min_latitude_deg: float = Field(default=60.0, gt=0, lt=90)
    latitude_deg: float | None = Field(default=None, ge=-90, le=90)
    longitude_deg: float | None = Field(default=None, ge=-180, le=360)
    max_off_nadir_deg: float | None = Field(default=None, ge=0, le=90)
    min_sun_elevation_deg: float | None = Field(default=None, ge=-90, le=90)
    field_of_view_deg: float = Field(default=0.0, ge=0, lt=180)

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, fields: dict[str, object]) -> dict[str, object]:
        return {name: value for name, value in fields.items() if value != ""}

    @property
    def frequency_hz(self) -> float | None:
        return self.frequency_mhz and self.frequency_mhz * 1e6

    def as_query(self, *names: str) -> str:
        return urlencode(self.model_dump(mode="json", include=set(names), exclude_none=True))


Choices = Annotated[_Choices, Query()]


@router.get("/contacts")
@router.get("/eclipses")
@router.get("/polar-crossings")
@router.get("/imaging-opportunities")
def show_forecasts(request: Request, store: Viewer, spacecraft_id: Id, choices: Choices) -> HTMLResponse:
    subject = request.url.path.rpartition("/")[2]
    with store.read() as tx:
        spacecraft, stations = tx.get(Spacecraft, spacecraft_id), tx.session.scalars(all_stations()).all()
        track, found, problem = None, None, None
        try:
            track = _track(tx, spacecraft, choices)
            found = _found(subject, spacecraft, track, stations, choices)
        except InputError as error:
            problem = str(error)
        return render(
            request,
            "planning/forecasts.html",
            spacecraft=spacecraft,
            subject=subject,
            choices=choices,
            stations=stations,
            max_days=MAX_DAYS,
            track=track,
            found=found,
            problem=problem,
        )


@router.get("/looks")
def show_contact(request: Request, store: Viewer, spacecraft_id: Id, choices: Choices) -> HTMLResponse:
    """The window's first."""
    if choices.station_id is None:
        raise InputError("a contact is with a station; give its station_id")
    with store.read() as tx:
        spacecraft = tx.get(Spacecraft, spacecraft_id)
        station, track = tx.get(GroundStation, choices.station_id).station(), _track(tx, spacecraft, choices)
        passes = passes_over(spacecraft.name, track, station, choices.frequency_hz)
        if not passes:
            raise NotFoundError(f"there is no contact with {station.name!r} in the window")
        contact = passes[0]
        step_s = max(choices.step_s, contact.duration_s / _MOST_LOOKS)
        return render(
            request,
            "planning/contact.html",
            spacecraft=spacecraft,
            choices=choices,
            station=station,
            contact=contact,
            span=contact.span,
            plot=sky_plot(track, station, contact.span, tai_from_datetime(tx.now)),
            looks=looks_during(track, station, contact, step_s, choices.frequency_hz),
            warnings=track.warnings,
        )


def _track(tx: Transaction, spacecraft: Spacecraft, choices: _Choices) -> Track:
    start_tai_s = tai_from_datetime(choices.start or tx.now)
    window = TimeSpan(start_tai_s, start_tai_s + choices.days * DAY_S)
    return track_of(known_orbit(tx, spacecraft, window), window)


def _found(
    subject: str, spacecraft: Spacecraft, track: Track, stations: Sequence[GroundStation], choices: _Choices
) -> Sequence[object] | None:
    """None until a target is given."""
    match subject:
        case "eclipses":
            return find_eclipses(track)
        case "polar-crossings":
            return find_polar_crossings(track, choices.min_latitude_deg)
        case "imaging-opportunities":
            if choices.latitude_deg is None or choices.longitude_deg is None:
                return None
            target = Station(latitude_deg=choices.latitude_deg, longitude_deg=choices.longitude_deg)
            limits = choices.max_off_nadir_deg, choices.min_sun_elevation_deg, choices.field_of_view_deg
            return imaging_opportunities(track, mission_in_force(spacecraft).planning, target, *limits)
        case _:
            passes = [
                (one, one.span, contact_link(spacecraft.id, row.id, one.span.start_tai_s))
                for row in stations
                if choices.station_id in (None, row.id)
                for one in passes_over(spacecraft.name, track, row.station(), choices.frequency_hz)
            ]
            return sorted(passes, key=lambda each: each[1])
