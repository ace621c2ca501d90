"""Each spacecraft's elements for the present, and its track and contacts, which are kept for hours."""

import functools
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from sqlalchemy import or_, select
from sqlalchemy.orm import aliased

from app.database.store import Transaction
from app.orbits.models import StoredElements
from app.overview.schemas import NextContact
from app.spacecraft.models import Spacecraft
from app.stations.service import known_stations
from onboard_models.errors import InputError
from onboard_models.orbit import ElementHistory, ElementSet
from onboard_models.timescales import DAY_S, datetime_from_tai, tai_from_datetime
from onboard_models.visibility.contacts import Contact, find_contacts
from onboard_models.visibility.spans import Span
from onboard_models.visibility.station import Station
from onboard_models.visibility.track import Track, track_of

_KEPT_S = 3 * 3600.0
_BEHIND_S = 3600.0
_STAGGER_S = 97.0


@dataclass(frozen=True)
class Outlook:
    elements: ElementSet
    track: Track | None
    """From at least an hour ago to at least a day ahead, as far as the elements give an orbit."""
    contacts: tuple[tuple[str, Contact], ...]
    """With the station's name, in order of rise."""

    def contacts_after(self, tai_s: float) -> Iterator[NextContact]:
        """Those under way, and those that begin within a day."""
        for station, contact in self.contacts:
            if contact.los_tai_s > tai_s and contact.aos_tai_s <= tai_s + DAY_S:
                yield NextContact(
                    station=station,
                    aos=datetime_from_tai(contact.aos_tai_s),
                    los=datetime_from_tai(contact.los_tai_s),
                    max_elevation_deg=contact.max_elevation_deg,
                    under_way=contact.aos_tai_s <= tai_s,
                )


def outlooks(tx: Transaction, spacecraft_ids: Collection[int]) -> dict[int, Outlook]:
    """Of those that have elements. Each is renewed at a time of its own, so no request pays for all."""
    now_tai_s, stations = tai_from_datetime(tx.now), known_stations(tx)
    return {
        number: _outlook(elements, stations, (now_tai_s - shift_s) // _KEPT_S * _KEPT_S + shift_s)
        for number, elements in _nearest_elements(tx, spacecraft_ids).items()
        for shift_s in [number * _STAGGER_S]
    }


def _nearest_elements(tx: Transaction, spacecraft_ids: Collection[int]) -> dict[int, ElementSet]:
    """As `current_elements`, for many spacecraft in one query."""
    other = aliased(StoredElements)
    own = select(other.id).filter_by(spacecraft_id=Spacecraft.id, norad_id=Spacecraft.norad_id).limit(1)
    before = own.where(other.epoch <= tx.now).order_by(other.epoch.desc(), other.id.desc())
    after = own.where(other.epoch > tx.now).order_by(other.epoch, other.id.desc())
    chosen = (
        select(side.correlate(Spacecraft).scalar_subquery()).where(Spacecraft.id.in_(spacecraft_ids))
        for side in (before, after)
    )
    rows = tx.session.scalars(select(StoredElements).where(or_(*map(StoredElements.id.in_, chosen))))
    farthest_first = sorted(rows, key=lambda row: abs(row.epoch - tx.now), reverse=True)
    return {row.spacecraft_id: row.element_set() for row in farthest_first}


@functools.lru_cache(maxsize=1024)
def _outlook(elements: ElementSet, stations: tuple[Station, ...], from_tai_s: float) -> Outlook:
    try:
        track = track_of(
            ElementHistory([elements]), Span(from_tai_s - _BEHIND_S, from_tai_s + _KEPT_S + DAY_S)
        )
    except InputError:
        return Outlook(elements, None, ())
    contacts = [(station.name, each) for station in stations for each in find_contacts(track, station)]
    return Outlook(elements, track, tuple(sorted(contacts, key=lambda each: each[1].aos_tai_s)))
