"""Asking for a plan, and setting one aside."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import Select, select

from app.audit.service import record
from app.database.store import Transaction
from app.jobs.models import JobKind
from app.jobs.service import enqueue
from app.planning.models import UNDECIDED, PlanStatus, StoredActivity, StoredPlan
from app.planning.problems import digest_of, versions_of
from app.planning.requests import unmet_requests
from app.planning.status import ActivityStatus, activity_of, commitments
from app.refusals import ConflictError
from app.spacecraft.models import Spacecraft
from app.stations.service import known_stations
from onboard_models.errors import InputError
from onboard_models.timescales import DAY_S, tai_from_datetime

TIME_TO_APPROVE = timedelta(minutes=30)
USUAL_DAYS = 7.0


def lock_planning(tx: Transaction) -> None:
    """Plans share the stations, so their writers all take turns. This comes before a spacecraft's lock."""
    tx.lock("planning")


def locked_plan(tx: Transaction, plan_id: int) -> StoredPlan:
    lock_planning(tx)
    return tx.get(StoredPlan, plan_id)


def newest_plans(status: PlanStatus | None = None) -> Select[StoredPlan]:
    query = select(StoredPlan).order_by(StoredPlan.id.desc())
    return query.filter_by(status=status) if status else query


def awaiting_approval(tx: Transaction) -> list[StoredPlan]:
    """The rehearsed drafts that would add an activity or withdraw one, newest first."""
    drafts = tx.session.scalars(newest_plans(PlanStatus.DRAFT)).all()
    scheduled = select(StoredActivity.plan_id).where(StoredActivity.plan_id.in_(plan.id for plan in drafts))
    filled = set(tx.session.scalars(scheduled.distinct())) if drafts else set()
    return [plan for plan in drafts if plan.id in filled or plan.replaces]


def fleet_of(tx: Transaction, plan: StoredPlan) -> list[Spacecraft]:
    return [tx.get(Spacecraft, spacecraft_id) for spacecraft_id in plan.spacecraft_ids]


def needing_a_plan(tx: Transaction, committed: Sequence[ActivityStatus]) -> list[int]:
    """The spacecraft with a request that is not met, or a flagged activity that is yet to begin."""
    flagged = {s.row.spacecraft_id for s in committed if s.awaits_replacement(tx)}
    return sorted(flagged | {row.spacecraft_id for row in unmet_requests(tx, committed)})


def inputs_of(tx: Transaction, spacecraft_ids: Sequence[int], committed: Sequence[ActivityStatus]) -> str:
    """A digest of all that a plan for these spacecraft depends on, but for the time."""
    return digest_of(
        [versions_of(tx, tx.get(Spacecraft, spacecraft_id)) for spacecraft_id in spacecraft_ids],
        [station.model_dump() for station in known_stations(tx)],
        [row.id for row in unmet_requests(tx, committed) if row.spacecraft_id in spacecraft_ids],
        [status.row.id for status in committed if status.awaits_replacement(tx)],
    )


def order_plan(
    tx: Transaction,
    spacecraft_ids: Sequence[int] = (),
    start: datetime | None = None,
    days: float = USUAL_DAYS,
    *,
    automatic: bool = False,
) -> StoredPlan:
    lock_planning(tx)
    committed = commitments(tx)
    spacecraft_ids = sorted(set(spacecraft_ids)) or needing_a_plan(tx, committed)
    if not spacecraft_ids:
        raise ConflictError("there is nothing to plan, as every request is met; add one first")
    if start and start < tx.now:
        raise InputError("it has passed; leave it out to start in half an hour", place="start")
    start_tai_s = float(round(tai_from_datetime(start or tx.now + TIME_TO_APPROVE)))
    plan = StoredPlan(
        status=PlanStatus.PLANNING,
        spacecraft_ids=spacecraft_ids,
        start_tai_s=start_tai_s,
        end_tai_s=start_tai_s + days * DAY_S,
        automatic=automatic,
        inputs=inputs_of(tx, spacecraft_ids, committed),
        created_at=tx.now,
        created_by=tx.actor,
    )
    tx.add(plan)
    plan.job = enqueue(tx, JobKind.MAKE_PLAN, plan_id=plan.id)
    record(tx, "plan.order", plan, spacecraft_ids=[*spacecraft_ids])
    return plan


def order_rehearsal(tx: Transaction, plan: StoredPlan) -> None:
    """The last rehearsal goes at once, so that nothing is approved on the strength of it."""
    plan.status, plan.rehearsal_json, plan.rehearsed_from = PlanStatus.REHEARSING, None, None
    plan.job = enqueue(tx, JobKind.REHEARSE_PLAN, plan_id=plan.id)


def rehearse_again(tx: Transaction, plan: StoredPlan) -> None:
    require_status(plan, "rehearsed", PlanStatus.REHEARSING, PlanStatus.DRAFT)
    order_rehearsal(tx, plan)
    record(tx, "plan.rehearse", plan)


def discard_plan(tx: Transaction, plan: StoredPlan) -> None:
    require_status(plan, "discarded", *UNDECIDED)
    plan.status = PlanStatus.DISCARDED
    record(tx, "plan.discard", plan)


def has_missed_a_contact(tx: Transaction, plan: StoredPlan) -> bool:
    uplinks = (activity_of(row).uplink for row in plan.activities)
    return any(uplink and uplink.span.end_tai_s <= tai_from_datetime(tx.now) for uplink in uplinks)


def require_status(plan: StoredPlan, verb: str, *allowed: PlanStatus) -> None:
    if plan.status not in allowed:
        raise ConflictError(f"plan {plan.id} cannot be {verb}, as its status is {plan.status}")
