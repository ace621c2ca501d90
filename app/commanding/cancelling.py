"""Taking a command back, and deciding what became of one."""

from app.commanding.approval import approve, needs_second_person
from app.commanding.models import UNSENT, CommandSequence, CommandState, StoredCommand
from app.commanding.queue import advance, draft_withdrawal, stop_after
from app.commanding.states import give_up, move, void_approvals
from app.commanding.verification import succeed
from app.database.store import SYSTEM, Transaction
from app.refusals import ConflictError
from app.spacecraft.models import Spacecraft
from onboard_models.timescales import tai_from_datetime


def cancel(tx: Transaction, command: StoredCommand, reason: str = "") -> None:
    """One in the onboard queue is cancelled only once the spacecraft has taken it out.

    The unsent steps after it are cancelled at once, whatever becomes of it. A hazardous one before it
    needs approval again, as this may have been what undid it.
    """
    if not _cancel(tx, command, reason):
        raise ConflictError(f"command {command.id} is {command.state}, and can no longer be cancelled")
    for later in command.sequence.commands[command.step :]:
        if later.state in UNSENT:
            move(tx, later, CommandState.CANCELLED, f"{tx.actor} cancelled step {command.step}")
    hazardous = (step for step in command.sequence.commands if step.is_hazardous)
    void_approvals(tx, hazardous, f"{tx.actor} cancelled step {command.step}")
    advance(tx, tx.get(Spacecraft, command.spacecraft_id))


def cancel_sequence(tx: Transaction, sequence: CommandSequence, reason: str = "") -> None:
    """Cancels the steps that still can be."""
    for command in sequence.commands:
        _cancel(tx, command, reason)


def decide(tx: Transaction, command: StoredCommand, has_worked: bool, reason: str) -> None:
    """For a command that the spacecraft has left in doubt. Nothing is sent."""
    if command.succeeded or command.state not in (CommandState.UNKNOWN, CommandState.EXECUTED):
        raise ConflictError(f"command {command.id} is {command.state}, so there is nothing to decide")
    if has_worked and _is_ahead(tx, command):
        raise ConflictError(
            f"the time of command {command.id} has not come; ask for the onboard queue's list"
        )
    reason = f"{tx.actor} decided so: {reason}"
    if has_worked:
        succeed(tx, command.sendings[-1], CommandState.EXECUTED, reason)
    else:
        move(tx, command, CommandState.FAILED, reason)
        stop_after(tx, command)
    advance(tx, tx.get(Spacecraft, command.spacecraft_id))


def _cancel(tx: Transaction, command: StoredCommand, reason: str) -> bool:
    if command.state in UNSENT:
        move(tx, command, CommandState.CANCELLED, reason)
        return True
    if command.succeeded:
        return False
    is_unanswered = command.state in (CommandState.SENT, CommandState.ACCEPTED) and not command.is_on_board
    if is_unanswered:
        give_up(tx, command, CommandState.CANCELLED, f"{tx.actor} cancelled it")
    may_be_on_board = command.is_on_board or (
        command.state is CommandState.UNKNOWN and _is_ahead(tx, command)
    )
    return (may_be_on_board and _withdraw(tx, command)) or is_unanswered


def _is_ahead(tx: Transaction, command: StoredCommand) -> bool:
    return (command.release_tai_s or 0.0) > tai_from_datetime(tx.now)


def _withdraw(tx: Transaction, command: StoredCommand) -> bool:
    withdrawal = draft_withdrawal(tx, command)
    if withdrawal is None:
        return False
    if (
        withdrawal.state is CommandState.DRAFT
        and tx.actor != SYSTEM
        and not needs_second_person(tx, withdrawal)
    ):
        approve(tx, withdrawal, withdrawal.digest)
    command.reason = f"command {withdrawal.id} is to take it out of the onboard queue"
    return True
