"""Command verification: what acknowledgements and telemetry prove of the commands that were sent.

They may be lost, come twice, come out of order, or be played back long after.
"""

from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import select

from app.commanding.models import UNDER_WAY, CommandState, Sending, StoredCommand
from app.commanding.queries import open_commands
from app.commanding.queue import EVIDENCE_S, stop_after
from app.commanding.received import ReceivedReport
from app.commanding.states import move
from app.commanding.uplink import STATION_CLOCK_SLACK_S, clock_tolerance_s, forget_onboard_time, uplink_of
from app.database.store import Transaction
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force, mission_of
from onboard_models.protocol.ccsds import SEQUENCE_MODULUS
from telecommands.acknowledgements import Queued, Stage, acknowledgement, pus_key, queued_commands
from telecommands.command import CLOCK_ACTIONS, Action
from telecommands.effects import Effects, effects_of
from telecommands.telecommand import Check

SETTLING_S = 30.0
"""After this long, telemetry that shows something else is pointed out."""
PLAYBACK_S = 300.0
"""How long stored acknowledgements may take to come, once the spacecraft is heard again."""

_AHEAD, _BEHIND = "ahead of UTC", "behind UTC"
_REFUSALS = (Stage.REJECTED, Stage.FAILED)
_RANKS = {
    None: 0,
    Stage.ACCEPTED: 1,
    Stage.SCHEDULED: 2,
    Stage.REJECTED: 3,
    Stage.FAILED: 3,
    Stage.EXECUTED: 4,
}


def verify_commands(tx: Transaction, spacecraft: Spacecraft, heard: Sequence[ReceivedReport]) -> None:
    mission = mission_in_force(spacecraft)
    under_way = open_commands(tx, spacecraft.id, UNDER_WAY)
    for each in heard:
        if answer := acknowledgement(mission, each.report):
            if sending := _answered(tx, spacecraft, answer.key, each):
                _take_answer(tx, sending, answer.stage, answer.reason, each)
                under_way = open_commands(tx, spacecraft.id, UNDER_WAY)
            continue
        listed = queued_commands(each.report)
        for sending in [sending for command in under_way for sending in command.sendings]:
            if _is_open(sending.command) and each.follows(sending.after_frame_id, sending.tai_s):
                if listed is not None:
                    _take_list(tx, sending, listed, each)
                _take_telemetry(tx, sending, each)


def succeed(tx: Transaction, sending: Sending, state: CommandState, reason: str = "") -> None:
    command = sending.command
    _note_run(tx, sending)
    move(tx, command, state, reason)
    command.succeeded = True
    effects = effects_of(mission_of(command.revision).mission, command.telecommand)
    under_way = open_commands(tx, command.spacecraft_id, UNDER_WAY)
    taken_off = [other for other in under_way if _is_taken_off_board(other, command, effects)]
    for other in taken_off:
        move(tx, other, CommandState.CANCELLED, f"command {command.id} took it out of the onboard queue")
    for other in taken_off:
        stop_after(tx, other)


def _is_open(command: StoredCommand) -> bool:
    return command.state in UNDER_WAY and not command.succeeded


def _answered(tx: Transaction, spacecraft: Spacecraft, key: str, heard: ReceivedReport) -> Sending | None:
    """Keys wrap, so it is the latest sending with this one that the answer can be to."""
    with_key = select(Sending).filter_by(spacecraft_id=spacecraft.id, key=key).order_by(Sending.id.desc())
    sendings = tx.session.scalars(with_key.limit(8)).all()
    sending = next((each for each in sendings if heard.follows(each.after_frame_id, each.tai_s)), None)
    return None if sending is None or _has_lost_its_key(tx, sending) else sending


def _has_lost_its_key(tx: Transaction, sending: Sending) -> bool:
    """Once a command has ended, its count can come round for firmware, which leaves no sending."""
    counts_since = uplink_of(tx, sending.spacecraft_id).last_count - sending.count
    return counts_since >= SEQUENCE_MODULUS and not _is_open(sending.command)


def _take_answer(tx: Transaction, sending: Sending, stage: Stage, reason: str, heard: ReceivedReport) -> None:
    """That a command ran is taken even against a person's decision that it did not."""
    command = sending.command
    if command.state is CommandState.SENT and stage in _REFUSALS:
        command.succeeded = False  # One that asks for no acknowledgement had only not been refused yet.
    if _RANKS[stage] <= _RANKS[sending.answer] or command.succeeded:
        return
    if not _is_open(command) and stage not in (Stage.SCHEDULED, Stage.EXECUTED):
        return
    if stage is Stage.SCHEDULED and command.state is CommandState.CANCELLED:
        return  # It was, before it was taken out.
    sending.answer, sending.floor_tai_s = stage, heard.made_tai_s
    if stage is Stage.EXECUTED:
        command.onboard_tai_s = heard.report.tai_s
        _note_run(tx, sending, heard)
        _take_execution(tx, sending)
    elif command.state is CommandState.EXECUTED:
        return
    elif stage in _REFUSALS:
        _take_refusal(tx, sending, f"the spacecraft says {stage}" + (f": {reason}" if reason else ""))
    elif stage is Stage.SCHEDULED:
        move(tx, command, CommandState.ACCEPTED, "it waits in the onboard queue")
        command.is_on_board = True
    elif command.state is CommandState.SENT:
        move(tx, command, CommandState.ACCEPTED)
        command.due_at = tx.now + timedelta(seconds=sending.wait_s)


def _take_execution(tx: Transaction, sending: Sending) -> None:
    if not sending.unmet:
        succeed(tx, sending, CommandState.EXECUTED)
        return
    if sending.command.state is CommandState.EXECUTED:  # Telemetry came before the acknowledgement.
        return
    move(tx, sending.command, CommandState.EXECUTED)
    sending.command.due_at = tx.now + timedelta(seconds=sending.wait_s)


def _take_refusal(tx: Transaction, sending: Sending, reason: str) -> None:
    command = sending.command
    if all(each.answer in _REFUSALS for each in command.sendings):
        move(tx, command, CommandState.FAILED, reason)
        stop_after(tx, command)
    else:
        move(tx, command, CommandState.UNKNOWN, f"{reason}; but another sending of it had no answer")


def _take_list(tx: Transaction, sending: Sending, listed: Sequence[Queued], heard: ReceivedReport) -> None:
    command = sending.command
    if command.release_tai_s is None or not sending.floor_tai_s < heard.made_tai_s < command.release_tai_s:
        return
    if any(
        queued.key == sending.key and abs(queued.release_tai_s - command.release_tai_s) < 1
        for queued in listed
    ):
        if not command.is_on_board:
            sending.answer = None
            _take_answer(tx, sending, Stage.SCHEDULED, "", heard)
    elif command.is_on_board or command.state is CommandState.UNKNOWN:
        move(tx, command, CommandState.FAILED, "the spacecraft does not list it in its queue")
        stop_after(tx, command)


def _take_telemetry(tx: Transaction, sending: Sending, heard: ReceivedReport) -> None:
    command, numbers = sending.command, heard.report.numbers
    has_run = sending.answer is Stage.EXECUTED
    since_s = heard.made_tai_s - (
        sending.floor_tai_s if has_run else max(sending.floor_tai_s, command.release_tai_s or 0.0)
    )
    if command.is_on_board and since_s > 0.0 and command.due_at is None:
        command.due_at = tx.now + timedelta(seconds=max(PLAYBACK_S, sending.wait_s))
    shown = [Check(name, value) for name, value in sending.unmet.items() if name in numbers]
    if not shown or since_s < 0.0 or not (has_run or _may_stand_alone(sending, since_s)):
        return
    if wrong := next((check for check in shown if not check.holds(numbers[check.parameter])), None):
        if has_run and since_s > SETTLING_S:
            name = wrong.parameter
            command.reason = f"telemetry shows {name} at {numbers[name]:.10g}, and not {wrong.value:.10g}"
        return
    if command.action is Action.SET_TIME and not _shows_clock_right(tx, sending, heard):
        return
    sending.unmet = {name: value for name, value in sending.unmet.items() if name not in numbers}
    if not sending.unmet:
        command.onboard_tai_s = command.onboard_tai_s or heard.report.tai_s
        _note_run(tx, sending, heard)
        succeed(tx, sending, CommandState.VERIFIED)


def _shows_clock_right(tx: Transaction, sending: Sending, heard: ReceivedReport) -> bool:
    """That the clock was set does not show that it is right, as the time ages on its way up.

    A late packet makes a clock look behind. So a later one can clear it of that, but never of being ahead.
    """
    command, clock = sending.command, mission_of(sending.command.revision).mission.clock
    if clock is None or clock.epoch is None:
        return True
    if heard.lead_s is None or command.reason.endswith(_AHEAD):
        return False
    if abs(heard.lead_s) <= clock_tolerance_s(tx, clock.max_latency_s):
        return True
    if heard.lead_s > 0.0 or not command.reason.endswith(_BEHIND):
        _note_run(tx, sending, heard)
        error = f"{abs(heard.lead_s):.0f} s {_AHEAD if heard.lead_s > 0.0 else _BEHIND}"
        move(
            tx, command, CommandState.EXECUTED, f"it ran, but telemetry then showed the onboard clock {error}"
        )
    return False


def _may_stand_alone(sending: Sending, since_s: float) -> bool:
    """Telemetry that merely goes on as it was does not show that a command arrived."""
    has_arrived = sending.answer in (Stage.ACCEPTED, Stage.SCHEDULED)
    return 0.0 < since_s <= EVIDENCE_S and (has_arrived or (sending.answer is None and sending.is_change))


def _note_run(tx: Transaction, sending: Sending, heard: ReceivedReport | None = None) -> None:
    """At the first sign that it ran."""
    command = sending.command
    if command.ran_tai_s is None:
        command.ran_tai_s = _true_time_of_tag(tx, sending, heard) or sending.tai_s
        effects = effects_of(mission_of(command.revision).mission, command.telecommand)
        if effects.sets_clock or effects.clock_step_s < 0.0:
            forget_onboard_time(uplink_of(tx, command.spacecraft_id))


def _true_time_of_tag(tx: Transaction, sending: Sending, heard: ReceivedReport | None) -> float | None:
    """A tag is by the onboard clock, so each step of that while the command waited has moved it."""
    tai_s = tag_tai_s = sending.command.release_tai_s
    if tai_s is None or tag_tai_s is None:
        return None
    changes = select(StoredCommand).filter_by(spacecraft_id=sending.spacecraft_id)
    changes = changes.where(StoredCommand.action.in_(CLOCK_ACTIONS), StoredCommand.ran_tai_s >= sending.tai_s)
    for change in tx.session.scalars(changes.order_by(StoredCommand.ran_tai_s, StoredCommand.id)):
        assert change.ran_tai_s is not None
        if change.ran_tai_s < tai_s:
            tai_s -= effects_of(mission_of(change.revision).mission, change.telecommand).clock_step_s
            if change.action is Action.SET_TIME:
                tai_s = tag_tai_s - ((change.onboard_tai_s or change.ran_tai_s) - change.ran_tai_s)
            tai_s = max(tai_s, change.ran_tai_s)
    return heard.heard_tai_s if heard and heard.heard_tai_s < tai_s - STATION_CLOCK_SLACK_S else tai_s


def _is_taken_off_board(command: StoredCommand, by: StoredCommand, effects: Effects) -> bool:
    if command.release_tai_s is None or command.state is CommandState.EXECUTED:
        return False
    sending = command.sendings[-1]
    if by.action is Action.CANCEL_QUEUED:
        return sending.key == pus_key(int(str(by.arguments.get("request", -1))))
    was_waiting = sending.tai_s <= (by.ran_tai_s or 0.0) and (
        (by.onboard_tai_s or by.ran_tai_s or 0.0) < command.release_tai_s
    )
    return was_waiting and effects.clears_queue
