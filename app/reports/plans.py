"""A plan's activities as CSV and iCalendar, and its attitude as a CCSDS AEM."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from app.reports.aem import aem_of
from app.reports.ical import Event, render_calendar
from app.reports.spreadsheet import render_rows
from onboard_models.errors import InputError
from onboard_models.timescales import format_utc
from onboard_models.visibility.spans import TimeSpan
from telecommands.planning.attitude import planned_attitude
from telecommands.planning.plan import Activity
from telecommands.planning.problem import Craft
from telemetry.stretches import runs

_COLUMNS = (
    *("spacecraft", "request", "kind", "priority", "mode", "start", "end", "busy_from", "busy_until"),
    *("off_nadir_deg", "keep_out_margin_deg", "energy_wh", "commands", "uplink_station", "uplink_start"),
)
_ACTIVE_STEP_S = 1.0
_RESTING_STEP_S = 30.0
_REMARKS = (
    "The planned attitude, wherever wheels hold it.",
    "In a mode with no secondary target, the roll about the primary axis is arbitrary.",
)


def plan_csv(activities: Iterable[Activity]) -> bytes:
    return render_rows(_COLUMNS, map(_row, activities))


def plan_calendar(activities: Iterable[Activity]) -> bytes:
    """An event for each activity, and one for each contact that carries commands."""
    activities = list(activities)
    events = [
        Event(
            key=f"activity {a.spacecraft} {a.request_id} {a.span.start_tai_s}",
            span=a.span,
            summary=f"{a.spacecraft}: {a.request_id}",
            description=f"{a.request.kind}, priority {a.request.priority}, {a.energy_wh:.2f} Wh.",
        )
        for a in activities
    ]
    events += [
        Event(
            key=f"uplink {uplink.spacecraft} {uplink.station} {uplink.span.start_tai_s // 60}",
            span=uplink.span,
            summary=f"{uplink.spacecraft}: uplink from {uplink.station}",
            description=f"Carries {', '.join(a.request_id for a in activities if a.uplink == uplink)}.",
        )
        for uplink in dict.fromkeys(a.uplink for a in activities if a.uplink)
    ]
    return render_calendar(sorted(events, key=lambda event: event.span))


def plan_aem(craft: Craft, activities: Sequence[Activity], span: TimeSpan) -> bytes:
    grids = [np.arange(math.ceil(span.start_tai_s), span.end_tai_s, _RESTING_STEP_S)]
    grids += [
        np.append(np.arange(*activity.busy, _ACTIVE_STEP_S), activity.busy.end_tai_s)
        for activity in activities
        if activity.spacecraft == craft.name and activity.mode
    ]
    tai_s = np.unique(np.concatenate(grids))
    tai_s = tai_s[craft.orbit.states(tai_s).known]
    q = planned_attitude(craft, activities, tai_s)
    known = np.isfinite(q[:, 0]) & (tai_s >= span.start_tai_s) & (tai_s <= span.end_tai_s)
    segments = runs(known, np.diff(tai_s) > _RESTING_STEP_S)
    if not len(segments):
        raise InputError(f"no AEM can be written, as {craft.name} never holds three axes in this plan")
    return aem_of(craft.name, _REMARKS, tai_s, q, segments)


def _row(activity: Activity) -> list[object]:
    request, uplink = activity.request, activity.uplink
    figures = activity.off_nadir_deg, activity.keep_out_margin_deg, activity.energy_wh
    return [
        *(activity.spacecraft, activity.request_id, request.kind, request.priority, activity.mode),
        *map(format_utc, (*activity.span, *activity.busy)),
        *(None if figure is None else round(figure, 3) for figure in figures),
        len(activity.intents),
        *((uplink.station, format_utc(round(uplink.span.start_tai_s))) if uplink else (None, None)),
    ]
