"""A spacecraft's planning: what is coming, what has been asked for, and what became of it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse

from app.api.access import Viewer
from app.api.paging import PageRequest, paged
from app.api.schemas import Id, Utc
from app.database.store import Transaction
from app.orbits.almanac import Almanac, almanac_of
from app.overview.ground import position
from app.planning import plans, timeline
from app.planning.models import RequestStatus, StoredActivity, StoredPlan
from app.planning.problems import craft_of
from app.planning.requests import newest_requests
from app.planning.schemas import MAX_DAYS, RequestRecord
from app.planning.status import ActivityStatus, statuses_of
from app.spacecraft.models import Spacecraft
from app.stations.service import known_stations
from app.web.paging import Paging
from app.web.rendering import render
from app.web.views import worldmap
from app.web.views.plans import plan_rows, resting_mode_of
from app.web.views.requests import in_words, offer_of, target_markers
from app.web.views.schedule import Lane, Schedule, activity_bar, activity_lanes, contact_link, orbit_lanes
from app.web.views.skyplot import sky_plot
from onboard_models.errors import InputError
from onboard_models.timescales import DAY_S, tai_from_datetime
from onboard_models.visibility.spans import TimeSpan

router = APIRouter(include_in_schema=False)

_REQUESTS_SHOWN = 10
_CONTACTS_SHOWN = 6
_CONTACTS_AHEAD_S = 2 * DAY_S
_TRACK_AHEAD_S = 3 * 3600.0
_FIRST_FEW = PageRequest(limit=5)


@router.get("/spacecraft/{spacecraft_id}/planning")
def show_planning(
    request: Request,
    store: Viewer,
    spacecraft_id: Id,
    paging: Paging,
    hours: Annotated[int, Query(ge=1, le=24 * MAX_DAYS)] = 12,
    start: Utc | None = None,
    closed: bool = False,
) -> HTMLResponse:
    with store.read() as tx:
        spacecraft, now_tai_s = tx.get(Spacecraft, spacecraft_id), tai_from_datetime(tx.now)
        drafts = [plan for plan in plans.awaiting_approval(tx) if spacecraft.id in plan.spacecraft_ids]
        schedule, warnings = _schedule(tx, spacecraft, _window(tx.now, hours, start), drafts)
        approved = timeline.approved_activities(spacecraft)
        coming = approved.where(StoredActivity.end_tai_s > now_tai_s).order_by(None)
        past = approved.where(StoredActivity.end_tai_s <= now_tai_s)
        asked = newest_requests(spacecraft, None if closed else RequestStatus.OPEN)
        requests = paged(tx, asked, replace(paging, limit=_REQUESTS_SHOWN), RequestRecord)
        try:
            offer, unplannable = offer_of(craft_of(tx, spacecraft, TimeSpan(now_tai_s, now_tai_s))), None
        except InputError as error:
            offer, unplannable = None, str(error)
        return render(
            request,
            "planning/planning.html",
            spacecraft=spacecraft,
            hours=hours,
            schedule=schedule,
            warnings=warnings,
            drafts=plan_rows(tx, drafts),
            coming=timeline.activity_page(tx, coming.order_by(StoredActivity.end_tai_s), _FIRST_FEW),
            past=timeline.activity_page(tx, past, _FIRST_FEW),
            requests=requests,
            closed=closed,
            placed=_placed(tx, [row.id for row in requests.items], drafts),
            offer=offer,
            unplannable=unplannable,
            stations=known_stations(tx),
            days=(plans.USUAL_DAYS, MAX_DAYS),
            in_words=in_words,
            surroundings=_surroundings(tx, spacecraft),
        )


@router.get("/spacecraft/{spacecraft_id}/activities")
def show_activities(request: Request, store: Viewer, spacecraft_id: Id, paging: Paging) -> HTMLResponse:
    with store.read() as tx:
        spacecraft = tx.get(Spacecraft, spacecraft_id)
        activities = timeline.activity_page(tx, timeline.approved_activities(spacecraft), paging)
        return render(request, "planning/activities.html", spacecraft=spacecraft, activities=activities)


def _window(now: datetime, hours: int, start: datetime | None) -> TimeSpan:
    """By default it opens a little before the present, and moves on in steps so that its bars stand still."""
    step_s = hours * 3600 / 12
    start_tai_s = tai_from_datetime(start or now) - (0 if start else step_s + now.timestamp() % step_s)
    return TimeSpan(start_tai_s, start_tai_s + hours * 3600)


def _schedule(
    tx: Transaction, spacecraft: Spacecraft, window: TimeSpan, drafts: Sequence[StoredPlan]
) -> tuple[Schedule, Sequence[str]]:
    approved = statuses_of(tx, timeline.approved_during(spacecraft, window))
    resting_mode = resting_mode_of(spacecraft)
    lanes = activity_lanes(approved, resting_mode) if resting_mode or approved else []
    for plan in drafts:
        own = timeline.during(timeline.activities_in(plan).filter_by(spacecraft_id=spacecraft.id), window)
        bars = [activity_bar(status) for status in statuses_of(tx, own)]
        lanes.append(Lane(f"Plan {plan.id}", bars, "draft", f"/plans/{plan.id}"))
    try:
        almanac = almanac_of(tx, spacecraft, window)
    except InputError as error:
        return Schedule(window, lanes), [str(error)]
    return Schedule(
        window, orbit_lanes(spacecraft.id, almanac, window, approved) + lanes
    ), almanac.track.warnings


def _placed(
    tx: Transaction, request_ids: list[int], drafts: Sequence[StoredPlan]
) -> dict[int, list[ActivityStatus]]:
    """By request, its activities that stand."""
    by_request = defaultdict[int, list[ActivityStatus]](list)
    for status in statuses_of(tx, timeline.activities_for(request_ids, drafts)):
        if not status.is_void:
            by_request[status.row.request_id].append(status)
    return by_request


def _surroundings(tx: Transaction, spacecraft: Spacecraft) -> dict[str, object]:
    """The next contacts, and the map."""
    now_tai_s = tai_from_datetime(tx.now)
    asked = tx.session.scalars(newest_requests(spacecraft, RequestStatus.OPEN)).all()
    markers, lines, altitude_km = target_markers(asked), [], None
    try:
        almanac: Almanac | None = almanac_of(
            tx, spacecraft, TimeSpan(now_tai_s, now_tai_s + _CONTACTS_AHEAD_S)
        )
    except InputError:
        almanac = None
    if almanac and almanac.track.span.start_tai_s <= now_tai_s <= almanac.track.span.end_tai_s:
        latitude_deg, longitude_deg, altitude_km = position(almanac.track, now_tai_s)
        markers.append(worldmap.Marker(latitude_deg, longitude_deg, spacecraft.name, "spacecraft"))
        lines.append(worldmap.ground_track(almanac.track, TimeSpan(now_tai_s, now_tai_s + _TRACK_AHEAD_S)))
    sites = [worldmap.site(station, altitude_km and round(altitude_km, -1)) for station in known_stations(tx)]
    visits = [visit for visit in almanac.visits if visit.contact.los_tai_s > now_tai_s] if almanac else []
    return {
        "is_orbit_known": almanac is not None,
        "shapes": {"night": worldmap.night(now_tai_s), "lines": lines, "sites": sites, "markers": markers},
        "contacts": [
            (
                visit,
                sky_plot(almanac.track, visit.station, visit.contact.span, now_tai_s),
                contact_link(spacecraft.id, visit.station_id, visit.contact.aos_tai_s),
            )
            for visit in visits[:_CONTACTS_SHOWN]
            if almanac
        ],
    }
