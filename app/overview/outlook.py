"""Each spacecraft's elements for the present, and its track and contacts, which are kept for hours."""

import functools
import threading
from collections.abc import Collection, Iterator
from dataclasses import dataclass, fields
from datetime import datetime, timedelta

from sqlalchemy import bindparam, select, union_all

from app.database.store import Transaction
from app.orbits.models import ElementsStatus, StoredElements
from app.overview.schemas import NextContact
from app.spacecraft.models import Spacecraft
from app.stations.service import known_stations
from onboard_models.errors import InputError
from onboard_models.orbit import ElementHistory, ElementSet
from onboard_models.timescales import DAY_S, datetime_from_tai, tai_from_datetime
from onboard_models.visibility.contacts import find_contacts
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from onboard_models.visibility.track import Track, track_of

_KEPT_S = 3 * 3600.0
_BEHIND_S = 3600.0
_STAGGER_S = 97.0
_one_search = threading.Lock()
"""After a restart, every open console would otherwise search the whole fleet's contacts at once."""

_OWN = select(StoredElements.id).filter_by(
    spacecraft_id=Spacecraft.id, norad_id=Spacecraft.norad_id, status=ElementsStatus.IN_USE
)
_SIDES = (
    _OWN.where(StoredElements.epoch <= bindparam("now")).order_by(StoredElements.epoch.desc()),
    _OWN.where(StoredElements.epoch > bindparam("now")).order_by(StoredElements.epoch),
)
_NEAREST_ON_EACH_SIDE = union_all(
    *(
        select(
            side.order_by(StoredElements.id.desc()).limit(1).correlate(Spacecraft).scalar_subquery()
        ).where(Spacecraft.id.in_(bindparam("ids")))
        for side in _SIDES
    )
)
_ELEMENTS = select(
    StoredElements.spacecraft_id, *(getattr(StoredElements, field.name) for field in fields(ElementSet))
).where(StoredElements.id.in_(_NEAREST_ON_EACH_SIDE))


@dataclass(frozen=True)
class Outlook:
    elements: ElementSet
    track: Track | None
    """From at least an hour ago to at least a day ahead, as far as the elements give an orbit."""
    contacts: tuple[NextContact, ...]
    """In order of rise."""

    def contacts_after(self, now: datetime) -> Iterator[NextContact]:
        """Those under way, and those that begin within a day."""
        for contact in self.contacts:
            if now < contact.los and contact.aos <= now + timedelta(days=1):
                yield contact.model_copy(update={"under_way": True}) if contact.aos <= now else contact


def outlooks(tx: Transaction, spacecraft_ids: Collection[int]) -> dict[int, Outlook]:
    """Of those that have elements. Each is renewed at a time of its own, so no request pays for all."""
    now_tai_s, stations = tai_from_datetime(tx.now), known_stations(tx)
    nearest = _nearest_elements(tx, spacecraft_ids)
    with _one_search:
        return {
            number: _outlook(elements, stations, (now_tai_s - shift_s) // _KEPT_S * _KEPT_S + shift_s)
            for number, elements in nearest.items()
            for shift_s in [number * _STAGGER_S]
        }


def _nearest_elements(tx: Transaction, spacecraft_ids: Collection[int]) -> dict[int, ElementSet]:
    """As `current_elements`, for many spacecraft in one query."""
    rows = tx.session.execute(_ELEMENTS, {"ids": list(spacecraft_ids), "now": tx.now})
    farthest_first = sorted(rows, key=lambda row: abs(row.epoch - tx.now), reverse=True)
    return {number: ElementSet(*elements) for number, *elements in farthest_first}


@functools.lru_cache(maxsize=1024)
def _outlook(elements: ElementSet, stations: tuple[Station, ...], from_tai_s: float) -> Outlook:
    try:
        track = track_of(
            ElementHistory([elements]), TimeSpan(from_tai_s - _BEHIND_S, from_tai_s + _KEPT_S + DAY_S)
        )
    except InputError:
        return Outlook(elements, None, ())
    contacts = (
        NextContact(
            station=station.name,
            aos=datetime_from_tai(contact.aos_tai_s),
            los=datetime_from_tai(contact.los_tai_s),
            max_elevation_deg=contact.max_elevation_deg,
            under_way=False,
        )
        for station in stations
        for contact in find_contacts(track, station)
    )
    return Outlook(elements, track, tuple(sorted(contacts, key=lambda contact: contact.aos)))
