"""The fleet at a glance, and the strip that heads each spacecraft's pages."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from statistics import median
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse
from markupsafe import Markup

from app.alarms.models import Alarm, Severity
from app.alarms.service import newest_alarms
from app.api.access import Calling, Viewer
from app.api.schemas import Id
from app.callers import Role
from app.database.store import Transaction
from app.overview.outlook import Outlook, outlooks
from app.overview.schemas import NextContact, SpacecraftSummary
from app.overview.service import summaries
from app.spacecraft.service import names_by_id
from app.stations.service import known_stations
from app.web.event_stream import records_stamp
from app.web.rendering import markup_of, render
from app.web.views import worldmap
from onboard_models.timescales import DAY_S, tai_from_datetime
from onboard_models.visibility.spans import TimeSpan
from telemetry.twin.results import Verdict

FEW = 6
"""Up to this many have their tracks drawn, and follow each frame. More would hide the map."""
SHARED_S = 10.0
"""Readers of more share one rendering for up to this long, or until an alarm or a person's change."""
_CONTACTS, _ALARMS = 5, 3
_WORST_FIRST = Alarm.severity != Severity.CRITICAL, Alarm.id.desc()
_TRAIL_S = 900.0
_COLOURS = ("line-0", "line-3", "line-1", "line-2")

_shared: dict[Role, tuple[object, Markup]] = {}
_one_rendering = threading.Lock()

router = APIRouter(include_in_schema=False)


@router.get("/")
def show_fleet(
    request: Request, store: Viewer, caller: Calling, q: Annotated[str, Query(max_length=100)] = ""
) -> HTMLResponse:
    with store.read() as tx:
        names = names_by_id(tx)
        if q or len(names) <= FEW:
            state = _state_of_fleet(request, tx, names, q)
        else:
            occasion = store.engine, records_stamp(tx), tx.now.timestamp() // SHARED_S
            with _one_rendering:
                if caller.role not in _shared or _shared[caller.role][0] != occasion:
                    _shared[caller.role] = occasion, _state_of_fleet(request, tx, names, q)
                state = _shared[caller.role][1]
    return render(request, "overview/fleet.html", state_of_fleet=state)


@router.get("/spacecraft/{spacecraft_id}/strip")
def show_strip(request: Request, store: Viewer, spacecraft_id: Id) -> HTMLResponse:
    return render(request, "overview/strip.html", spacecraft={"id": spacecraft_id})


def _state_of_fleet(request: Request, tx: Transaction, names: dict[int, str], search: str) -> Markup:
    fleet = summaries(
        tx, {n: name for n, name in names.items() if search.strip().casefold() in name.casefold()}
    )
    is_few = len(fleet) <= FEW
    tracked = outlooks(tx, [each.id for each in fleet]) if is_few else {}
    open_alarms = newest_alarms(cleared=False).order_by(None).order_by(*_WORST_FIRST).limit(_ALARMS)
    return markup_of(
        request,
        "overview/state.html",
        names=names,
        fleet=fleet if is_few else sorted(fleet, key=_is_in_trouble, reverse=True),
        is_few=is_few,
        searchable=len(names) > FEW,
        map=_map(tx, fleet, tracked),
        contacts=_contacts(tx, fleet, tracked),
        alarms=tx.session.scalars(open_alarms).all(),
    )


def _is_in_trouble(summary: SpacecraftSummary) -> bool:
    return bool(summary.alarms.critical or (summary.attitude and summary.attitude.verdict is Verdict.INVALID))


def _map(
    tx: Transaction, fleet: Sequence[SpacecraftSummary], tracked: dict[int, Outlook]
) -> dict[str, object]:
    now_tai_s = tai_from_datetime(tx.now)
    places = [(each, each.orbit.position) for each in fleet if each.orbit and each.orbit.position]
    altitude_km = round(median(place.altitude_km for _, place in places), -1) if places else None
    colours = dict(zip(sorted(tracked), cycle(_COLOURS)))
    markers = [
        worldmap.Marker(
            place.latitude_deg,
            place.longitude_deg,
            label=each.name if tracked or _is_in_trouble(each) else "",
            kind="spacecraft",
            href=f"/spacecraft/{each.id}",
            tone="bad" if _is_in_trouble(each) else colours.get(each.id, ""),
            title=f"{each.name}, {place.altitude_km:,.0f} km high",
        )
        for each, place in places
    ]
    lines = [
        replace(line, colour=colours[number])
        for number, each in tracked.items()
        if each.track
        for orbit_s in [DAY_S / each.elements.mean_motion_rev_day]
        for line in (
            worldmap.ground_track(each.track, TimeSpan(now_tai_s - _TRAIL_S, now_tai_s), "behind"),
            worldmap.ground_track(each.track, TimeSpan(now_tai_s, now_tai_s + orbit_s)),
        )
    ]
    sites = [worldmap.site(station, altitude_km) for station in known_stations(tx)]
    night = worldmap.night(now_tai_s)
    return {"night": night, "lines": lines, "sites": sites, "markers": markers, "altitude_km": altitude_km}


def _contacts(
    tx: Transaction, fleet: Sequence[SpacecraftSummary], tracked: dict[int, Outlook]
) -> list[tuple[int, NextContact]]:
    """The next ones of a few spacecraft, or the next one of each of many."""
    found = [(n, one) for n, outlook in tracked.items() for one in outlook.contacts_after(tx.now)] or [
        (each.id, each.orbit.next_contact) for each in fleet if each.orbit and each.orbit.next_contact
    ]
    return sorted(found, key=lambda each: each[1].aos)[:_CONTACTS]
