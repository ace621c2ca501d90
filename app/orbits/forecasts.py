"""The routes that predict from elements: contacts, eclipses, polar crossings and imaging opportunities."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Generic, Literal, TypeVar

from fastapi import APIRouter, Depends, Query, Response

from app.api.access import Viewer
from app.api.files import attachment, file_of
from app.api.schemas import Id, Record, Utc, UtcFromTai
from app.database.store import Store
from app.orbits.service import known_orbit
from app.refusals import NotFoundError
from app.reports.contacts import Look, Pass, looks_during, passes_calendar, passes_csv, passes_over
from app.reports.oem import render_oem
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force
from app.stations.models import GroundStation
from app.stations.service import known_stations
from onboard_models.errors import InputError
from onboard_models.timescales import DAY_S, tai_from_datetime
from onboard_models.visibility.imaging import find_imaging_opportunities
from onboard_models.visibility.orbit_events import find_eclipses, find_polar_crossings
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from onboard_models.visibility.track import Track, track_of
from telecommands.planning.spec import Planning

MAX_DAYS = 31
_MAX_LOOKS = 100_000

router = APIRouter(prefix="/spacecraft/{spacecraft_id}", tags=["forecasts"])

Item = TypeVar("Item")
Megahertz = Annotated[float | None, Query(ge=0.001, le=1e9, description="To have the Doppler shift")]


class Forecast(Record, Generic[Item]):
    items: list[Item]
    warnings: list[str]
    """That the elements are stale, or that the orbit ends inside the window."""


class Stretch(Record):
    start: UtcFromTai
    end: UtcFromTai


class ImagingOpportunity(Stretch):
    best: UtcFromTai
    """When the target is nearest nadir. The angles are for then."""
    off_nadir_deg: float
    sun_elevation_deg: float


@dataclass(frozen=True)
class _Subject:
    name: str
    track: Track


def _subject(
    store: Viewer,
    spacecraft_id: Id,
    start: Annotated[Utc | None, Query(description="By default, now")] = None,
    days: Annotated[float, Query(ge=0.001, le=MAX_DAYS)] = 7.0,
) -> _Subject:
    with store.read() as tx:
        spacecraft, start_tai_s = tx.get(Spacecraft, spacecraft_id), tai_from_datetime(start or tx.now)
        window = TimeSpan(start_tai_s, start_tai_s + days * DAY_S)
        orbit = known_orbit(tx, spacecraft, window)
    return _Subject(spacecraft.name, track_of(orbit, window))


Subject = Annotated[_Subject, Depends(_subject)]


@router.get("/contacts")
def list_contacts(
    store: Viewer, subject: Subject, station_id: Id | None = None, frequency_mhz: Megahertz = None
) -> Forecast[Pass]:
    """With one station or with all, in order of rise."""
    return _forecast(subject, _passes(subject, _stations(store, station_id), frequency_mhz))


@router.get("/contacts.{extension}", response_class=Response, responses=file_of("text/csv", "text/calendar"))
def download_contacts(
    store: Viewer,
    subject: Subject,
    extension: Literal["csv", "ics"],
    station_id: Id | None = None,
    frequency_mhz: Megahertz = None,
) -> Response:
    passes = _passes(subject, _stations(store, station_id), frequency_mhz)
    if extension == "csv":
        return _file(subject, passes_csv(passes), "contacts.csv", "text/csv")
    return _file(subject, passes_calendar(passes), "contacts.ics", "text/calendar")


@router.get("/looks")
def list_looks(
    store: Viewer,
    subject: Subject,
    station_id: Id,
    step_s: Annotated[float, Query(ge=0.1, le=3600)] = 1.0,
    frequency_mhz: Megahertz = None,
) -> Forecast[Look]:
    """Azimuth, elevation, range and Doppler through the window's first contact."""
    (station,) = _stations(store, station_id)
    passes = passes_over(subject.name, subject.track, station)
    if not passes:
        raise NotFoundError(f"there is no contact with {station.name!r} in the window")
    if passes[0].duration_s / step_s > _MAX_LOOKS:
        raise InputError(f"the contact has over {_MAX_LOOKS:,} steps; give a longer step_s, or fewer days")
    return _forecast(subject, looks_during(subject.track, station, passes[0], step_s, _hertz(frequency_mhz)))


@router.get("/eclipses")
def list_eclipses(subject: Subject) -> Forecast[Stretch]:
    return _forecast(subject, [Stretch(start=start, end=end) for start, end in find_eclipses(subject.track)])


@router.get("/polar-crossings")
def list_polar_crossings(
    subject: Subject, min_latitude_deg: Annotated[float, Query(gt=0, lt=90)] = 60.0
) -> Forecast[Stretch]:
    crossings = find_polar_crossings(subject.track, min_latitude_deg)
    return _forecast(subject, [Stretch(start=start, end=end) for start, end in crossings])


@router.get("/imaging-opportunities")
def list_imaging_opportunities(
    store: Viewer,
    spacecraft_id: Id,
    subject: Subject,
    latitude_deg: Annotated[float, Query(ge=-90, le=90)],
    longitude_deg: Annotated[float, Query(ge=-180, le=360)],
    max_off_nadir_deg: Annotated[float | None, Query(ge=0, le=90, description="Or the camera's")] = None,
    min_sun_elevation_deg: Annotated[
        float | None, Query(ge=-90, le=90, description="Or the camera's")
    ] = None,
    field_of_view_deg: Annotated[
        float, Query(ge=0, lt=180, description="With 0, on the camera's axis")
    ] = 0.0,
) -> Forecast[ImagingOpportunity]:
    with store.read() as tx:
        planning = mission_in_force(tx.get(Spacecraft, spacecraft_id)).planning
    target = Station(latitude_deg=latitude_deg, longitude_deg=longitude_deg)
    limits = max_off_nadir_deg, min_sun_elevation_deg, field_of_view_deg
    return _forecast(subject, imaging_opportunities(subject.track, planning, target, *limits))


def imaging_opportunities(
    track: Track,
    planning: Planning | None,
    target: Station,
    max_off_nadir_deg: float | None,
    min_sun_elevation_deg: float | None,
    field_of_view_deg: float,
) -> list[ImagingOpportunity]:
    """A limit that is None is the camera's."""
    camera = planning.camera if planning else None
    if max_off_nadir_deg is None:
        if camera is None:
            raise InputError("the mission file has no planning.camera; give max_off_nadir_deg")
        max_off_nadir_deg = camera.max_off_nadir_deg
    if min_sun_elevation_deg is None:
        min_sun_elevation_deg = camera.min_sun_elevation_deg if camera else -90.0
    limits = max_off_nadir_deg, field_of_view_deg, min_sun_elevation_deg
    return [
        ImagingOpportunity(
            start=found.span.start_tai_s,
            end=found.span.end_tai_s,
            best=found.best_tai_s,
            off_nadir_deg=found.off_nadir_deg,
            sun_elevation_deg=found.sun_elevation_deg,
        )
        for found in find_imaging_opportunities(track, target, *limits)
    ]


@router.get("/ephemeris.oem", response_class=Response, responses=file_of("text/plain"))
def download_ephemeris(subject: Subject) -> Response:
    return _file(subject, render_oem(subject.track), "ephemeris.oem", "text/plain")


def _stations(store: Store, station_id: int | None) -> Sequence[Station]:
    with store.read() as tx:
        return [tx.get(GroundStation, station_id).station()] if station_id else known_stations(tx)


def _passes(subject: _Subject, stations: Sequence[Station], frequency_mhz: float | None) -> list[Pass]:
    name, track, frequency_hz = subject.name, subject.track, _hertz(frequency_mhz)
    passes = (one for station in stations for one in passes_over(name, track, station, frequency_hz))
    return sorted(passes, key=lambda one: one.aos.rstrip("Z"))


def _hertz(frequency_mhz: float | None) -> float | None:
    return frequency_mhz and frequency_mhz * 1e6


def _forecast(subject: _Subject, items: list[Item]) -> Forecast[Item]:
    return Forecast(items=items, warnings=list(subject.track.warnings))


def _file(subject: _Subject, content: bytes, name: str, media_type: str) -> Response:
    warnings = {"Groundtruth-Warning": " ".join(subject.track.warnings)} if subject.track.warnings else {}
    return Response(content, media_type=media_type, headers=attachment(name) | warnings)
