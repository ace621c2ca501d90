"""The periodic job that keeps the plan current. It flags and drafts, and never touches a command."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np
from sqlalchemy import delete, func, select

from app.audit.service import record
from app.database.store import Transaction
from app.jobs.attempt import Attempt
from app.jobs.models import JobKind
from app.jobs.service import enqueue
from app.planning.criteria import faults_now
from app.planning.models import UNDECIDED, PlanStatus, RequestStatus, StoredActivity, StoredPlan
from app.planning.packing import load_commands
from app.planning.plans import (
    has_missed_a_contact,
    inputs_of,
    lock_planning,
    needing_a_plan,
    order_plan,
    order_rehearsal,
)
from app.planning.problems import craft_of, versions_of
from app.planning.rehearsal import basis_of
from app.planning.requests import close_requests
from app.planning.status import ActivityState, ActivityStatus, commitments
from app.spacecraft.service import all_spacecraft
from app.stations.service import known_stations
from onboard_models.errors import InputError
from onboard_models.timescales import tai_from_datetime
from telecommands.planning.problem import Problem
from telecommands.planning.requests import Detumble, Image, PointAtStation, SunPoint

MOVED_KM = 30.0
"""About four seconds along a low orbit."""
_DRAFT_LIFE = timedelta(days=1)
"""By then a draft made afresh reaches a day further, and may have room for what was left out."""
_SUPERSEDED_KEPT = timedelta(days=2)


def roll_plan(attempt: Attempt) -> None:
    with attempt.store.read() as tx:
        now_tai_s, grounds = tai_from_datetime(tx.now), _grounds(tx)
        coming = [status for status in commitments(tx) if status.activity.busy.start_tai_s > now_tai_s]
        flags = {status.row.id: " ".join(_faults(tx, status)) or None for status in coming}
    attempt.report("Drafting", 0.9)
    with attempt.store.write() as tx:
        lock_planning(tx)
        if _grounds(tx) != grounds:
            enqueue(tx, JobKind.ROLL_PLAN)  # These flags are out of date, and could undo a later run's.
            return
        for activity_id, flag in flags.items():
            _set_flag(tx, tx.get(StoredActivity, activity_id), flag)
        committed = commitments(tx)
        close_requests(tx, committed)
        _keep_one_draft(tx, committed)
        _forget_superseded(tx)


def _grounds(tx: Transaction) -> object:
    return [versions_of(tx, one) for one in tx.session.scalars(all_spacecraft()).all()], known_stations(tx)


def _faults(tx: Transaction, status: ActivityStatus) -> Iterator[str]:
    row, activity = status.row, status.activity
    if row.asked.status is RequestStatus.WITHDRAWN:
        yield "Its request is withdrawn."
    if status.state is ActivityState.BROKEN and not row.replaced_by:
        yield "Only some of its commands are on board."
    if {command.body for command in status.commands} - {c.body for c in load_commands(row.commands_json)}:
        yield "An edit or a new mission file has changed its commands from those that were rehearsed."
    try:
        craft = craft_of(tx, row.spacecraft, activity.busy)
    except InputError as error:
        yield str(error)
        return
    r_km = craft.orbit.states(np.array([activity.span.start_tai_s])).r_teme_km[0]
    moved_km = np.linalg.norm(r_km - row.r_teme_km)
    if isinstance(activity.request, Image | PointAtStation | SunPoint | Detumble) and moved_km > MOVED_KM:
        yield f"New elements put the spacecraft {moved_km:.0f} km from where the plan has it."
    yield from faults_now(Problem(activity.busy, (craft,), known_stations(tx)), activity)


def _set_flag(tx: Transaction, row: StoredActivity, flag: str | None) -> None:
    """A flag is lifted if later elements put the activity right again, unless it is being replaced."""
    if flag != row.flag and (flag or not row.replaced_by):
        row.flag = flag
        record(tx, "activity.flag", row, flag=flag)


def _keep_one_draft(tx: Transaction, committed: Sequence[ActivityStatus]) -> None:
    """A plan from the same inputs, even one that a person has discarded, is not made again within a day."""
    spacecraft_ids = needing_a_plan(tx, committed)
    inputs = inputs_of(tx, spacecraft_ids, committed)
    recent = select(StoredPlan).where(
        StoredPlan.inputs == inputs, StoredPlan.created_at > tx.now - _DRAFT_LIFE
    )
    current = [
        plan
        for plan in tx.session.scalars(
            recent.where(StoredPlan.status.in_([*UNDECIDED, PlanStatus.DISCARDED]))
        )
        if not has_missed_a_contact(tx, plan)
    ]
    for plan in tx.session.scalars(select(StoredPlan).where(StoredPlan.status.in_(UNDECIDED))).all():
        if (plan.automatic and plan not in current) or has_missed_a_contact(tx, plan):
            plan.status = PlanStatus.SUPERSEDED
        elif plan.status is PlanStatus.DRAFT and plan.rehearsed_from != basis_of(tx, plan):
            order_rehearsal(tx, plan)
    if spacecraft_ids and not current:
        order_plan(tx, spacecraft_ids, automatic=True)


def _forget_superseded(tx: Transaction) -> None:
    """Only those that nobody asked for. The last plan stays, so that its number is never used again."""
    old = select(StoredPlan.id).where(
        StoredPlan.automatic,
        StoredPlan.status == PlanStatus.SUPERSEDED,
        StoredPlan.created_at < tx.now - _SUPERSEDED_KEPT,
        StoredPlan.id < (tx.session.scalar(select(func.max(StoredPlan.id))) or 0),
    )
    tx.session.execute(delete(StoredActivity).where(StoredActivity.plan_id.in_(old)))
    tx.session.execute(delete(StoredPlan).where(StoredPlan.id.in_(old)))
