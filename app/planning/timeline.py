"""Activities as the API shows them, planned beside rehearsed and achieved, and as files."""

from collections.abc import Sequence
from functools import cache, partial

from sqlalchemy import Select, select

from app.api.paging import Page, PageRequest, page_of
from app.database.store import Transaction
from app.planning.achieved import Assessor
from app.planning.models import PlanStatus, StoredActivity, StoredPlan
from app.planning.packing import load_commands
from app.planning.problems import craft_of
from app.planning.results import Achieved, RehearsedActivity
from app.planning.schemas import ActivityRecord, PlannedCommand, PlannedFigures, UplinkRecord
from app.planning.status import ActivityStatus, activity_of, status_of
from app.reports.plans import plan_aem
from app.spacecraft.models import Spacecraft
from onboard_models.errors import InputError
from onboard_models.timescales import DAY_S
from onboard_models.visibility.spans import TimeSpan

_LONGEST_S = 2 * DAY_S
"""An activity lasts a day at most, and has its slews besides."""


def activities_in(plan: StoredPlan) -> Select[StoredActivity]:
    return select(StoredActivity).filter_by(plan_id=plan.id).order_by(StoredActivity.id)


def approved_activities(spacecraft: Spacecraft) -> Select[StoredActivity]:
    query = select(StoredActivity).filter_by(spacecraft_id=spacecraft.id).join(StoredActivity.plan)
    approved = query.where(StoredPlan.status == PlanStatus.APPROVED)
    return approved.order_by(StoredActivity.end_tai_s.desc(), StoredActivity.id.desc())


def during(rows: Select[StoredActivity], span: TimeSpan) -> Select[StoredActivity]:
    """With a few that begin after the span, as only an activity's end is a column."""
    return rows.where(StoredActivity.end_tai_s.between(span.start_tai_s, span.end_tai_s + _LONGEST_S))


def approved_during(spacecraft: Spacecraft, span: TimeSpan) -> Select[StoredActivity]:
    return during(approved_activities(spacecraft), span)


def activities_for(request_ids: Sequence[int], drafts: Sequence[StoredPlan]) -> Select[StoredActivity]:
    """Those of the approved plans, and then those of these drafts."""
    rows = select(StoredActivity).join(StoredActivity.plan).where(StoredActivity.request_id.in_(request_ids))
    is_approved = StoredPlan.status == PlanStatus.APPROVED
    chosen = rows.where(is_approved | StoredPlan.id.in_(plan.id for plan in drafts))
    return chosen.order_by(is_approved.desc(), StoredActivity.id)


def activity_page(tx: Transaction, rows: Select[StoredActivity], paging: PageRequest) -> Page[ActivityRecord]:
    return page_of(tx, rows, paging, partial(records_of, tx))


def records_of(tx: Transaction, rows: Sequence[StoredActivity]) -> list[ActivityRecord]:
    assessor, rehearsed = Assessor(tx), cache(_rehearsed)
    statuses = (status_of(tx, row) for row in rows)
    return [_record(s, rehearsed(s.row.plan).get(s.row.id), assessor.achieved(s)) for s in statuses]


def attitude_file(tx: Transaction, plan: StoredPlan, spacecraft_id: int | None) -> bytes:
    """With the other approved activities of its time, which the spacecraft will fly too."""
    chosen = [one for one in plan.spacecraft_ids if spacecraft_id in (None, one)]
    if len(chosen) != 1:
        raise InputError(f"give one of {', '.join(map(str, plan.spacecraft_ids))}", place="spacecraft_id")
    spacecraft, span = tx.get(Spacecraft, chosen[0]), TimeSpan(plan.start_tai_s, plan.end_tai_s)
    approved = approved_activities(spacecraft).where(StoredActivity.end_tai_s > span.start_tai_s)
    others = [
        row
        for row in tx.session.scalars(approved).all()
        if row.plan_id != plan.id and row.id not in plan.replaces and not row.replaced_by
        if not status_of(tx, row).is_void and row.request_id not in _redone(plan)
    ]
    activities = [activity_of(row) for row in (*plan.activities, *others)]
    return plan_aem(craft_of(tx, spacecraft, span), activities, span)


def _redone(plan: StoredPlan) -> set[int]:
    return {row.request_id for row in plan.activities if row.replaced_by}


def _rehearsed(plan: StoredPlan) -> dict[int, RehearsedActivity]:
    flights = rehearsal.flights if (rehearsal := plan.rehearsal) else []
    return {figures.activity_id: figures for flight in flights for figures in flight.activities}


def _record(
    status: ActivityStatus, rehearsed: RehearsedActivity | None, achieved: Achieved
) -> ActivityRecord:
    row, activity = status.row, activity_of(status.row)
    assert activity.uplink
    station, (opens_tai_s, closes_tai_s) = activity.uplink.station, activity.uplink.span
    return ActivityRecord(
        id=row.id,
        plan_id=row.plan_id,
        spacecraft_id=row.spacecraft_id,
        request_id=row.request_id,
        name=row.asked.name,
        kind=activity.request.kind,
        mode=activity.mode,
        state=status.state,
        flag=row.flag,
        replaced_by=row.replaced_by,
        start=activity.span.start_tai_s,
        end=activity.span.end_tai_s,
        busy_from=activity.busy.start_tai_s,
        busy_until=activity.busy.end_tai_s,
        uplink=UplinkRecord(station=station, start=opens_tai_s, end=closes_tai_s),
        sequence_id=row.sequence_id,
        commands=_commands(status),
        planned=PlannedFigures(
            pointing_error_deg=row.planned_error_deg,
            off_nadir_deg=activity.off_nadir_deg,
            keep_out_margin_deg=activity.keep_out_margin_deg,
            energy_wh=activity.energy_wh,
        ),
        rehearsed=rehearsed,
        achieved=achieved,
    )


def _commands(status: ActivityStatus) -> list[PlannedCommand]:
    queued = {command.telecommand.digest: command for command in status.commands}
    return [
        PlannedCommand(
            name=command.name,
            arguments=dict(command.arguments),
            release_at=command.release_tai_s,
            body=command.body.hex(),
            digest=command.digest,
            command_id=stored.id if stored else None,
            state=stored.state if stored else None,
        )
        for command in load_commands(status.row.commands_json)
        for stored in [queued.get(command.digest)]
    ]
