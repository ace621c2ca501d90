"""Approving a plan, and handing its activities to the uplink queue."""

from collections.abc import Sequence
from dataclasses import replace

from app.audit.service import record
from app.commanding.approval import approve_drafts
from app.commanding.cancelling import cancel
from app.commanding.drafting import Order, Terms, add_sequences
from app.commanding.models import UNDER_WAY, UNSENT
from app.commanding.queue import advance, draft_withdrawal
from app.commanding.uplink import find_uplink
from app.database.store import Transaction
from app.jobs.attempt import Attempt
from app.jobs.models import JobKind
from app.jobs.service import enqueue
from app.planning.models import PlanStatus, RequestStatus, StoredActivity, StoredPlan
from app.planning.packing import load_commands
from app.planning.plans import has_missed_a_contact, locked_plan, require_status
from app.planning.problems import ORIGIN, craft_of
from app.planning.rehearsal import basis_of, plan_digest, sendings_of
from app.planning.status import (
    ActivityState,
    ActivityStatus,
    activity_of,
    commitments,
    held_activities,
    status_of,
)
from app.refusals import ConflictError, ForbiddenError
from app.spacecraft.service import locked_spacecraft, mission_in_force
from onboard_models.errors import InputError
from onboard_models.timescales import datetime_from_tai
from onboard_models.visibility.spans import TimeSpan
from telecommands.command import Hazard
from telecommands.planning.checker import shared_faults
from telecommands.planning.problem import Problem


def approve_plan(tx: Transaction, plan: StoredPlan, digest: str, override_reason: str | None) -> None:
    """All of it or nothing. Approving the same again changes nothing."""
    if plan.status is PlanStatus.APPROVED and plan.rehearsal and plan.rehearsal.digest == digest:
        return
    require_status(plan, "approved", PlanStatus.DRAFT)
    for spacecraft_id in plan.spacecraft_ids:
        locked_spacecraft(tx, spacecraft_id)
    failures = _check_rehearsal(tx, plan, digest, override_reason)
    _check_still_fits(tx, plan)
    _check_second_person(tx, plan)
    for activity_id in plan.replaces:
        _withdraw(tx, tx.get(StoredActivity, activity_id), plan)
    plan.status, plan.approved_at, plan.approved_by = PlanStatus.APPROVED, tx.now, tx.actor
    record(tx, "plan.approve", plan, digest=digest, replaces=[*plan.replaces])
    if failures:
        plan.override_reason = override_reason
        record(tx, "plan.override", plan, reason=override_reason, failures=[*failures])
    for spacecraft in dict.fromkeys(row.spacecraft for row in plan.activities):
        _release_if_clear(tx, plan, [row for row in plan.activities if row.spacecraft is spacecraft])
    enqueue(tx, JobKind.ROLL_PLAN)


def obstacle_to(tx: Transaction, plan: StoredPlan) -> str | None:
    """Why the actor could not approve this draft now, even with an override."""
    try:
        _check_basis(tx, plan)
        _check_still_fits(tx, plan)
        _check_second_person(tx, plan)
    except InputError as refusal:
        return str(refusal)
    return None


def hazardous_commands(row: StoredActivity) -> list[str]:
    declared, names = (
        mission_in_force(row.spacecraft).commands,
        (c.name for c in load_commands(row.commands_json)),
    )
    return [name for name in names if name in declared and declared[name].hazard is Hazard.HAZARDOUS]


def release_activities(attempt: Attempt) -> None:
    """The periodic job that lets held activities go, once those that they replace are cancelled."""
    with attempt.store.read() as tx:
        held = [(row.plan_id, row.spacecraft_id, row.id) for row in held_activities(tx)]
    refusals = []
    for plan_id, spacecraft_id, activity_id in held:
        try:
            with attempt.store.write() as tx:
                plan = locked_plan(tx, plan_id)
                locked_spacecraft(tx, spacecraft_id)
                _release_if_clear(tx, plan, [tx.get(StoredActivity, activity_id)])
        except InputError as refusal:
            refusals.append(f"activity {activity_id}: {refusal}")
    if refusals:
        raise InputError("; ".join(refusals))


def _check_rehearsal(
    tx: Transaction, plan: StoredPlan, digest: str, override_reason: str | None
) -> list[str]:
    """Returns the failures that are overridden."""
    rehearsal = plan.rehearsal
    if not (plan.activities or plan.replaces):
        raise ConflictError(f"plan {plan.id} has nothing to approve; see why its requests are left out")
    if rehearsal is None or not digest == rehearsal.digest == plan_digest(plan, rehearsal.failures):
        raise ConflictError("that is not the digest of the plan's rehearsal; read the plan again")
    _check_basis(tx, plan)
    if rehearsal.failures and not override_reason:
        raise ConflictError(
            f"the rehearsal failed, so approval needs an override_reason. {' '.join(rehearsal.failures)}"
        )
    return rehearsal.failures


def _check_basis(tx: Transaction, plan: StoredPlan) -> None:
    if has_missed_a_contact(tx, plan):
        raise ConflictError("a contact that was to carry the plan's commands is over; make a new plan")
    if plan.rehearsed_from != basis_of(tx, plan):
        raise ConflictError(
            "the elements, mission file, stations, onboard state or other commands have changed since the "
            "rehearsal; rehearse the plan again"
        )


def _check_still_fits(tx: Transaction, plan: StoredPlan) -> None:
    """Against what has been approved since it was made. No override lifts this."""
    span = TimeSpan(plan.start_tai_s, plan.end_tai_s)
    fleet = tuple(craft_of(tx, one, span) for one in {row.spacecraft for row in plan.activities})
    fixed = tuple(status.activity for status in commitments(tx) if status.row.id not in plan.replaces)
    faults = shared_faults(Problem(span, fleet, (), fixed), [activity_of(row) for row in plan.activities])
    faults += [
        f"{row.asked.label!r} is {row.asked.status}."
        for row in plan.activities
        if row.asked.status is not RequestStatus.OPEN
    ]
    if faults:
        raise ConflictError(f"the plan is out of date; make a new one. {' '.join(dict.fromkeys(faults))}")


def _check_second_person(tx: Transaction, plan: StoredPlan) -> None:
    """Now, as the commands of a held activity are drafted only later."""
    uplinks = (find_uplink(tx, spacecraft_id) for spacecraft_id in plan.spacecraft_ids)
    unguarded = {uplink.spacecraft_id for uplink in uplinks if uplink and not uplink.needs_second_person}
    for row in plan.activities:
        is_author = tx.actor in (plan.created_by, row.asked.created_by)
        if is_author and row.spacecraft_id not in unguarded and (names := hazardous_commands(row)):
            raise ForbiddenError(
                f"{names[0]} is hazardous, so the plan needs the approval of someone who asked "
                f"neither for it nor for {row.asked.label!r}"
            )


def _withdraw(tx: Transaction, row: StoredActivity, plan: StoredPlan) -> None:
    """The first command to run is cancelled first, so a part that is left on board never begins."""
    old = status_of(tx, row)
    if not (old.is_void or old.awaits_replacement(tx)):
        raise ConflictError(f"activity {row.id} has begun, or needs no replacing any more; make a new plan")
    for command in reversed(old.commands):
        if command.state in UNSENT or command.is_on_board:
            cancel(tx, command, f"plan {plan.id} replaces it")
            if command.is_on_board and (withdrawal := draft_withdrawal(tx, command)):
                # Once the activity has begun, its return to rest must stay on board.
                withdrawal.sequence.expires_at = datetime_from_tai(old.activity.busy.start_tai_s)
        elif command.state in UNDER_WAY:
            raise ConflictError(
                f"it is not known whether command {command.id}, which the plan replaces, is on board; "
                "wait for its acknowledgement, or settle it"
            )
    row.replaced_by = plan.id


def _release_if_clear(tx: Transaction, plan: StoredPlan, rows: Sequence[StoredActivity]) -> None:
    """No command of a replacement exists while any that it replaces can run, so none can be sent too soon.

    The rows are of one spacecraft.
    """
    spacecraft = rows[0].spacecraft
    replaced = (tx.get(StoredActivity, activity_id) for activity_id in plan.replaces)
    if not all(status_of(tx, old).is_void for old in replaced if old.spacecraft_id == spacecraft.id):
        return
    held = [status for row in rows if (status := status_of(tx, row)).state is ActivityState.HELD]
    sequences = add_sequences(tx, spacecraft, [_order(status) for status in held])
    assert plan.approved_by
    for status, sequence in zip(held, sequences, strict=True):
        approve_drafts(replace(tx, actor=plan.approved_by), sequence)
        status.row.sequence = sequence
    advance(tx, spacecraft)


def _order(status: ActivityStatus) -> Order:
    row, uplink = status.row, status.activity.uplink
    assert uplink
    opens, closes = map(datetime_from_tai, uplink.span)
    terms = Terms(not_before=opens, expires_at=closes, origin=f"{ORIGIN}{row.plan_id}")
    commands = [sending.telecommand for sending in sendings_of(row)]
    return Order(row.asked.created_by, commands, terms, key=f"activity/{row.id}")
