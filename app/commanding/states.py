"""The one way in which a command changes state, so that no change escapes the audit log."""

from collections.abc import Iterable

from pydantic import JsonValue

from app.audit.service import record
from app.commanding.models import CommandState, StoredCommand
from app.database.store import Transaction


def move(
    tx: Transaction, command: StoredCommand, state: CommandState, reason: str = "", **details: JsonValue
) -> None:
    command.state, command.reason, command.changed_at, command.due_at = state, reason, tx.now, None
    command.is_on_board = command.is_on_board and state is CommandState.ACCEPTED
    if state is CommandState.DRAFT:
        command.approved_by = None
    record(tx, f"command.{state}", command, name=command.name, reason=reason, **details)


def void_approvals(tx: Transaction, steps: Iterable[StoredCommand], reason: str) -> None:
    """A step is approved as part of its sequence, so a change to one is a change to all that are unsent."""
    for step in steps:
        if step.state in (CommandState.APPROVED, CommandState.QUEUED):
            move(tx, step, CommandState.DRAFT, reason)


def give_up(tx: Transaction, command: StoredCommand, state: CommandState, reason: str) -> None:
    """Ends a command that was to be sent. If an earlier sending may have arrived, it is unknown."""
    if command.sendings:
        move(tx, command, CommandState.UNKNOWN, f"it had no answer, and is not sent again: {reason}")
    else:
        move(tx, command, state, reason)
