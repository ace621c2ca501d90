"""The job that makes a plan. It reads one snapshot, optimises with no lock held, and then writes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.database.store import Transaction
from app.jobs.attempt import Attempt
from app.planning.models import PlanStatus, StoredActivity, StoredPlan, StoredRequest
from app.planning.packing import commands_for, dump_commands
from app.planning.plans import fleet_of, locked_plan, order_rehearsal
from app.planning.problems import craft_of
from app.planning.requests import open_requests
from app.planning.results import LeftOutRecord
from app.planning.status import ACTIVITY, ActivityStatus, commitments
from app.spacecraft.service import mission_in_force
from app.stations.service import known_stations
from onboard_models.errors import InputError
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from onboard_models.visibility.track import track_of
from telecommands.planning.attitude import planned_attitude
from telecommands.planning.outlook import Outlook
from telecommands.planning.plan import Activity, Cause, LeftOut, Plan, UnplannableError
from telecommands.planning.planner import make_plan as optimise
from telecommands.planning.pointing import pointing_error_deg
from telecommands.planning.problem import Craft, Problem
from telecommands.uplink import Commanding


@dataclass(frozen=True)
class _Brief:
    problem: Problem
    missions: dict[str, Commanding]
    requests: dict[str, StoredRequest]
    replaces: list[int]
    left_out: list[LeftOut]
    warnings: list[str]


def make_plan(attempt: Attempt, plan_id: int) -> None:
    with attempt.store.read() as tx:
        stored = tx.get(StoredPlan, plan_id)
        if stored.status is not PlanStatus.PLANNING:
            return
        brief = _brief(tx, stored)
    attempt.report("Choosing among the requests", 0.1)
    plan = optimise(brief.problem)
    attempt.report("Packing the commands", 0.8)
    outcomes = [_packed(brief, activity) for activity in plan.activities]
    with attempt.store.write() as tx:
        stored = locked_plan(tx, plan_id)
        if stored.status is PlanStatus.PLANNING:
            _save(tx, stored, brief, plan, outcomes)
            order_rehearsal(tx, stored)


def _brief(tx: Transaction, plan: StoredPlan) -> _Brief:
    """A spacecraft that cannot be planned for has its requests left out, and does not stop the others."""
    span, stations, committed = (
        TimeSpan(plan.start_tai_s, plan.end_tai_s),
        known_stations(tx),
        commitments(tx),
    )
    requests = {row.label: row for row in open_requests(tx) if row.spacecraft_id in plan.spacecraft_ids}
    fleet, missions, replaces, left_out, warnings = [], dict[str, Commanding](), [], [], []
    for spacecraft in fleet_of(tx, plan):
        own = {label: row.request for label, row in requests.items() if row.spacecraft_id == spacecraft.id}
        try:
            craft = craft_of(tx, spacecraft, span, own)
        except InputError as error:
            left_out += [_left_out(label, error) for label in own]
            continue
        fleet.append(craft)
        missions[craft.name] = mission_in_force(spacecraft)
        for old in committed:
            if old.row.spacecraft_id == spacecraft.id and old.awaits_replacement(tx):
                if old.is_on_the_ground or _is_in_reach(craft, span, stations, old):
                    replaces.append(old.row.id)
                else:
                    warnings.append(
                        f"Activity {old.row.id} is flagged, but no contact comes in time to cancel it."
                    )
    fixed = tuple(status.activity for status in committed if status.row.id not in replaces)
    problem = Problem(span, tuple(fleet), stations, fixed)
    return _Brief(problem, missions, requests, replaces, left_out, warnings)


def _is_in_reach(craft: Craft, span: TimeSpan, stations: Sequence[Station], old: ActivityStatus) -> bool:
    try:
        outlook = Outlook(craft, track_of(craft.orbit, span), {station.name: station for station in stations})
    except InputError:
        return False
    return outlook.first_command_tai_s <= old.activity.busy.start_tai_s


def _packed(brief: _Brief, activity: Activity) -> StoredActivity | LeftOut:
    (craft,) = (craft for craft in brief.problem.fleet if craft.name == activity.spacecraft)
    request = brief.requests[activity.request_id]
    try:
        commands = commands_for(brief.missions[craft.name], activity, request.id)
    except InputError as error:
        return _left_out(activity.request_id, error)
    tai_s = np.arange(activity.busy.start_tai_s, activity.span.end_tai_s + 1)
    return StoredActivity(
        spacecraft_id=request.spacecraft_id,
        request_id=request.id,
        end_tai_s=activity.busy.end_tai_s,
        activity_json=ACTIVITY.dump_json(activity).decode(),
        commands_json=dump_commands(commands),
        r_teme_km=craft.orbit.states(np.array([activity.span.start_tai_s])).r_teme_km[0].tolist(),
        planned_error_deg=pointing_error_deg(
            craft, activity, tai_s, planned_attitude(craft, [activity], tai_s)
        ),
    )


def _left_out(label: str, error: InputError) -> LeftOut:
    return LeftOut(
        label, error.category if isinstance(error, UnplannableError) else Cause.REFUSED, str(error)
    )


def _save(
    tx: Transaction, stored: StoredPlan, brief: _Brief, plan: Plan, outcomes: list[StoredActivity | LeftOut]
) -> None:
    rows = [row for row in outcomes if isinstance(row, StoredActivity)]
    unpacked = [entry for entry in outcomes if isinstance(entry, LeftOut)]
    left_out = {entry.request_id: entry for entry in (*brief.left_out, *plan.left_out, *unpacked)}
    stored.activities.extend(rows)
    stored.left_out = [
        LeftOutRecord(
            request_id=brief.requests[label].id,
            cause=entry.cause,
            reason=entry.reason,
            displaced_by=list(entry.displaced_by),
        ).model_dump(mode="json")
        for label, entry in left_out.items()
    ]
    stored.value = plan.value - sum(brief.requests[entry.request_id].request.priority for entry in unpacked)
    stored.gap, stored.replaces, stored.warnings = plan.gap, brief.replaces, [*plan.warnings, *brief.warnings]
    for label, request in brief.requests.items():
        tx.get(StoredRequest, request.id).left_out = left_out[label].reason if label in left_out else None
