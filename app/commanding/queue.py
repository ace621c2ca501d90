"""What becomes of commands as time passes, and as the steps before them end."""

from app.commanding.concerns import assess_drafts
from app.commanding.drafting import Terms, draft, follow_revision
from app.commanding.models import STOPPED, UNSENT, CommandSequence, CommandState, StoredCommand
from app.commanding.queries import newest_commands, open_commands
from app.commanding.states import give_up, move
from app.database.store import Transaction
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force, mission_of
from onboard_models.errors import InputError
from onboard_models.protocol.ccsds import SEQUENCE_MODULUS
from onboard_models.timescales import tai_from_datetime
from telecommands.command import Action, Hazard
from telecommands.effects import Effects, effects_of
from telecommands.packing import prepare

MAX_SENDINGS = 4
EVIDENCE_S = 120.0
"""With no acknowledgement, only telemetry from this soon after a command is taken for its work."""
_SILENT = "it asks for no acknowledgement"


def advance(tx: Transaction, spacecraft: Spacecraft) -> None:
    """Expires commands, stops failed sequences, queues those whose turn has come, and assesses the drafts."""
    follow_revision(tx, spacecraft)
    unsent = open_commands(tx, spacecraft.id, UNSENT)
    for command in unsent:
        if has_expired(tx, command):
            move(tx, command, CommandState.EXPIRED, "its time ran out before it was sent")
    for sequence in dict.fromkeys(command.sequence for command in unsent):
        _advance_sequence(tx, sequence)
    assess_drafts(tx, spacecraft, unsent)


def time_out(tx: Transaction, spacecraft: Spacecraft) -> None:
    """Call it only when every frame has been read, as any may hold the answer."""
    for command in open_commands(tx, spacecraft.id, {CommandState.SENT, CommandState.ACCEPTED}):
        if command.due_at is None or tx.now < command.due_at:
            continue
        if not command.sendings[-1].has_left:
            move(tx, command, CommandState.UNKNOWN, "its sender stopped, and did not say whether it had left")
        elif not _expects_answer(command):
            _end_in_silence(tx, command)
        elif not is_to_be_resent(tx, command):
            move(tx, command, CommandState.UNKNOWN, "the spacecraft has not said what became of it")
        elif has_expired(tx, command):
            give_up(tx, command, CommandState.EXPIRED, "its time has run out")


def is_to_be_resent(tx: Transaction, command: StoredCommand) -> bool:
    """A time-tagged command never is, as it would be in the onboard queue twice."""
    return (
        command.state in (CommandState.SENT, CommandState.ACCEPTED)
        and command.due_at is not None
        and command.due_at <= tx.now
        and command.release_tai_s is None
        and command.sendings[-1].has_left
        and len(command.sendings) < MAX_SENDINGS
        and _is_still_idempotent(tx, command)
        and _expects_answer(command)
    )


def draft_withdrawal(tx: Transaction, command: StoredCommand) -> StoredCommand | None:
    """The command that takes this one out of the onboard queue. None if the spacecraft has no such."""
    spacecraft, origin = tx.get(Spacecraft, command.spacecraft_id), f"command/{command.id}"
    latest = tx.session.scalar(newest_commands(spacecraft, origin=origin).limit(1))
    if latest and latest.state not in {*STOPPED, CommandState.UNKNOWN}:
        return latest
    mission = mission_in_force(spacecraft)
    if (name := mission.command_for(Action.CANCEL_QUEUED)) is None:
        return None
    try:
        withdrawal = prepare(mission, name, {"request": command.sendings[-1].count % SEQUENCE_MODULUS})
    except InputError:
        return None
    return draft(tx, spacecraft, [withdrawal], Terms(origin=origin)).commands[0]


def stop_after(tx: Transaction, command: StoredCommand) -> None:
    """Later steps that are on board may be what brings the spacecraft back to safety, so a person decides."""
    _advance_sequence(tx, command.sequence)
    for later in command.sequence.commands[command.step :]:
        if later.is_on_board:
            draft_withdrawal(tx, later)


def _is_still_idempotent(tx: Transaction, command: StoredCommand) -> bool:
    """What a revision has since declared otherwise is not what was approved."""
    declared = mission_of(command.revision).mission.command(command.name)
    in_force = mission_in_force(tx.get(Spacecraft, command.spacecraft_id))
    return declared.idempotent and in_force.commands.get(command.name) == declared


def _expects_answer(command: StoredCommand) -> bool:
    """A time tag is acknowledged, even around a command that is not."""
    declared = mission_of(command.revision).mission.command(command.name)
    awaits_tag = command.release_tai_s is not None and not command.is_on_board
    return declared.acknowledged or declared.reply is not None or awaits_tag


def _end_in_silence(tx: Transaction, command: StoredCommand) -> None:
    """Silence proves nothing, so it is a good end only where nothing here depends on the command."""
    sending, mission = command.sendings[-1], mission_of(command.revision).mission
    ran_tai_s = command.release_tai_s or sending.tai_s
    if sending.unmet:
        if tai_from_datetime(tx.now) > ran_tai_s + EVIDENCE_S:
            move(tx, command, CommandState.UNKNOWN, f"{_SILENT}, and telemetry has not shown that it ran")
    elif command.hazard is Hazard.ROUTINE and effects_of(mission, command.telecommand) == Effects():
        move(tx, command, CommandState.SENT, f"{_SILENT}, and was not refused")
        command.succeeded, command.ran_tai_s = True, ran_tai_s
    else:
        move(tx, command, CommandState.UNKNOWN, f"{_SILENT}, and telemetry cannot show whether it ran")


def _advance_sequence(tx: Transaction, sequence: CommandSequence) -> None:
    is_approved = all(command.state is not CommandState.DRAFT for command in sequence.commands)
    has_turn = is_approved and (sequence.not_before or tx.now) <= tx.now
    stopped = None
    for command in sequence.commands:
        if stopped and command.state in UNSENT:
            move(tx, command, CommandState.CANCELLED, f"step {stopped.step} is {stopped.state}")
        elif command.state is CommandState.APPROVED and has_turn:
            move(tx, command, CommandState.QUEUED)
        elif command.state is CommandState.QUEUED and not has_turn:
            move(tx, command, CommandState.APPROVED, "another step holds it up")
        stopped = stopped or (command if command.state in STOPPED else None)
        has_turn = has_turn and (command.succeeded or command.is_on_board)


def has_expired(tx: Transaction, command: StoredCommand) -> bool:
    expires_at, release_tai_s = command.sequence.expires_at, command.release_tai_s
    return (expires_at is not None and expires_at <= tx.now) or (
        release_tai_s is not None and release_tai_s <= tai_from_datetime(tx.now)
    )
