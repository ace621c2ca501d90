"""Each activity's status. It is read from its commands, and so cannot disagree with them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from pydantic import TypeAdapter
from sqlalchemy import Select, select
from sqlalchemy.orm import selectinload

from app.commanding.models import OPEN, STOPPED, UNSENT, CommandSequence, CommandState, StoredCommand
from app.commanding.queries import newest_commands
from app.database.store import Transaction
from app.planning.models import PlanStatus, RequestStatus, StoredActivity, StoredPlan, StoredRequest
from onboard_models.timescales import tai_from_datetime
from telecommands.planning.plan import Activity

ACTIVITY = TypeAdapter(Activity)


class ActivityState(StrEnum):
    DRAFT = "draft"
    HELD = "held"
    """Approved, and kept on the ground until what its plan replaces is surely off the spacecraft."""
    APPROVED = "approved"
    ON_BOARD = "on_board"
    FLOWN = "flown"
    BROKEN = "broken"
    """Some of its commands failed or never went up, and others may run or have run."""
    MISSED = "missed"
    WITHDRAWN = "withdrawn"


_VOID = (ActivityState.MISSED, ActivityState.WITHDRAWN)


@dataclass(frozen=True)
class ActivityStatus:
    row: StoredActivity
    activity: Activity
    """With no uplink once that is done with."""
    commands: Sequence[StoredCommand]
    state: ActivityState

    @property
    def is_void(self) -> bool:
        """Whether it is certain that none of its commands has run, or ever will."""
        return self.state in _VOID

    @property
    def is_on_the_ground(self) -> bool:
        return all(command.state in UNSENT or _is_void(command) for command in self.commands)

    def awaits_replacement(self, tx: Transaction) -> bool:
        """It is flagged and yet to begin, and is not already on its way off the spacecraft."""
        if not self.row.flag or self.activity.busy.start_tai_s <= tai_from_datetime(tx.now):
            return False
        left = [command for command in self.commands if not _is_void(command)]
        return not (self.row.replaced_by and all(_is_being_withdrawn(tx, self.row, c) for c in left))


def activity_of(row: StoredActivity) -> Activity:
    """Under the spacecraft's present name."""
    activity, name = ACTIVITY.validate_json(row.activity_json), row.spacecraft.name
    return replace(
        activity, spacecraft=name, uplink=activity.uplink and replace(activity.uplink, spacecraft=name)
    )


def status_of(tx: Transaction, row: StoredActivity) -> ActivityStatus:
    activity = activity_of(row)
    commands = row.sequence.commands if row.sequence else []
    is_late = activity.uplink is None or activity.uplink.span.end_tai_s <= tai_from_datetime(tx.now)
    state = _state(row, commands, is_late)
    is_sent = commands and not any(command.state in UNSENT for command in commands)
    return ActivityStatus(
        row, replace(activity, uplink=None) if is_late or is_sent else activity, commands, state
    )


def statuses_of(tx: Transaction, rows: Select[StoredActivity]) -> list[ActivityStatus]:
    commands = selectinload(StoredActivity.sequence).selectinload(CommandSequence.commands)
    return [status_of(tx, row) for row in tx.session.scalars(rows.options(commands)).all()]


def commitments(tx: Transaction) -> list[ActivityStatus]:
    """The approved activities that a new plan must respect: from today on, and any of an open request."""
    today_tai_s = tai_from_datetime(tx.now.replace(hour=0, minute=0, second=0, microsecond=0))
    rows = (
        select(StoredActivity)
        .join(StoredActivity.plan)
        .join(StoredActivity.asked)
        .where(StoredPlan.status == PlanStatus.APPROVED)
        .where((StoredActivity.end_tai_s >= today_tai_s) | (StoredRequest.status == RequestStatus.OPEN))
        .order_by(StoredActivity.id)
    )
    return [status for status in statuses_of(tx, rows) if not status.is_void]


def held_activities(tx: Transaction) -> Sequence[StoredActivity]:
    rows = select(StoredActivity).filter_by(sequence_id=None, replaced_by=None).join(StoredActivity.plan)
    coming = StoredActivity.end_tai_s > tai_from_datetime(tx.now)
    return tx.session.scalars(rows.where(StoredPlan.status == PlanStatus.APPROVED, coming)).all()


def _state(row: StoredActivity, commands: Sequence[StoredCommand], is_late: bool) -> ActivityState:
    if row.plan.status is not PlanStatus.APPROVED:
        return ActivityState.DRAFT
    if not (commands or is_late or row.replaced_by):
        return ActivityState.HELD
    if all(map(_is_void, commands)):
        return ActivityState.WITHDRAWN if row.replaced_by else ActivityState.MISSED
    if any(command.state in STOPPED for command in commands):
        return ActivityState.BROKEN
    if all(command.ran_tai_s is not None for command in commands):
        return ActivityState.FLOWN
    is_up = all(command.is_on_board or command.ran_tai_s is not None for command in commands)
    return ActivityState.ON_BOARD if is_up else ActivityState.APPROVED


def _is_void(command: StoredCommand) -> bool:
    """One that failed before its time was refused a place in the queue, or has lost it."""
    if command.state is CommandState.FAILED:
        return tai_from_datetime(command.changed_at) < (command.release_tai_s or 0.0)
    return command.state in STOPPED


def _is_being_withdrawn(tx: Transaction, row: StoredActivity, command: StoredCommand) -> bool:
    hopeful = OPEN - {CommandState.UNKNOWN}
    return tx.session.scalar(newest_commands(row.spacecraft, hopeful, f"command/{command.id}")) is not None
