"""A spacecraft's contacts and eclipses over a span, kept so that a live page need not search again."""

import functools
import math
from dataclasses import dataclass

from app.database.store import Transaction
from app.orbits.service import known_orbit
from app.spacecraft.models import Spacecraft
from app.stations.service import all_stations
from onboard_models.orbit import ElementHistory, ElementSet
from onboard_models.visibility.contacts import Contact, find_contacts
from onboard_models.visibility.orbit_events import find_eclipses
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from onboard_models.visibility.track import Track, track_of

_GRID_S = 6 * 3600.0
_MARGIN_S = 3600.0
"""So that a contact under way at either end is found whole."""


@dataclass(frozen=True)
class Visit:
    station_id: int
    station: Station
    contact: Contact


@dataclass(frozen=True)
class Almanac:
    track: Track
    visits: tuple[Visit, ...]
    """In order of rise."""
    eclipses: tuple[TimeSpan, ...]


def almanac_of(tx: Transaction, spacecraft: Spacecraft, span: TimeSpan) -> Almanac:
    """It covers a little more than the span. Raises `InputError` if the orbit is not known."""
    window = TimeSpan(
        math.floor((span.start_tai_s - _MARGIN_S) / _GRID_S) * _GRID_S,
        math.ceil((span.end_tai_s + _MARGIN_S) / _GRID_S) * _GRID_S,
    )
    stations = tuple((row.id, row.station()) for row in tx.session.scalars(all_stations()))
    return _almanac(known_orbit(tx, spacecraft, window).sets, stations, window)


@functools.lru_cache(maxsize=128)
def _almanac(
    sets: tuple[ElementSet, ...], stations: tuple[tuple[int, Station], ...], window: TimeSpan
) -> Almanac:
    track = track_of(ElementHistory(sets), window)
    visits = [
        Visit(number, station, contact)
        for number, station in stations
        for contact in find_contacts(track, station)
    ]
    visits.sort(key=lambda visit: visit.contact.aos_tai_s)
    return Almanac(track, tuple(visits), tuple(find_eclipses(track)))
