"""Choosing the next command, and recording it before it is sent. One is in the air at a time."""

from dataclasses import dataclass, field
from datetime import timedelta

from sqlalchemy import func, select

from app.commanding.concerns import Circumstances, note_concerns, unapproved
from app.commanding.keys import read_keys
from app.commanding.models import UNDER_WAY, CommandState, Sending, StoredCommand, UplinkState
from app.commanding.queries import open_commands
from app.commanding.queue import has_expired, is_to_be_resent
from app.commanding.received import wire_of
from app.commanding.states import give_up, move
from app.commanding.uplink import fresh_readings, latest_readings, readings_of, take_counts, unplaced_readings
from app.database.store import Transaction
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force
from onboard_models.errors import InputError
from onboard_models.timescales import tai_from_datetime
from telecommands.command import CLOCK_ACTIONS
from telecommands.packing import Sealed, Stamp, seal
from telecommands.preconditions import obstacles
from telecommands.sequences import check_time_tag
from telecommands.telecommand import Telecommand
from telecommands.uplink import QUEUED_PARAMETER
from telemetry.clock.tracking import Tracker


@dataclass(frozen=True)
class Opening:
    """A link that can send now."""

    station: str
    heard_tai_s: float | None
    """When its station last heard the spacecraft, if it is in contact."""
    wait_s: float
    """How long an answer may take."""


@dataclass(frozen=True)
class Outgoing:
    frame: bytes = field(repr=False)
    sealed: Sealed


@dataclass(frozen=True)
class Claim:
    sending_id: int
    outgoing: Outgoing


def sealed_for(spacecraft: Spacecraft, telecommand: Telecommand, stamp: Stamp) -> Outgoing:
    sealed = seal(mission_in_force(spacecraft), telecommand, stamp, read_keys(spacecraft.name))
    return Outgoing(wire_of(spacecraft.mission).frame(sealed.packet), sealed)


def claim(tx: Transaction, spacecraft: Spacecraft, uplink: UplinkState, opening: Opening) -> Claim | None:
    """The spacecraft must be locked and followed up to its last frame. Commit this, and only then send."""
    commands = open_commands(tx, spacecraft.id)
    if any(_is_in_the_air(tx, command) for command in commands):
        return None
    resends = [command for command in commands if is_to_be_resent(tx, command)]
    for command in [*resends, *(each for each in commands if each.state is CommandState.QUEUED)]:
        if command in resends and not _is_unanswered(command, opening) and opening.heard_tai_s:
            return None
        if claimed := _try(tx, spacecraft, uplink, command, opening):
            for overtaken in resends:
                if overtaken is not command and is_to_be_resent(tx, overtaken):
                    give_up(tx, overtaken, CommandState.CANCELLED, f"command {command.id} has gone after it")
            return claimed
    return None


def still_claimed(tx: Transaction, claimed: Claim) -> Sending | None:
    """None if it was given up for lost or cancelled meanwhile. It must then not be sent."""
    sending = tx.get(Sending, claimed.sending_id)
    command = sending.command
    return sending if command.state is CommandState.SENT and command.sendings[-1] is sending else None


def staleness(tx: Transaction, sending: Sending) -> str | None:
    """Why a claim is too old to act on, if its sender was held up."""
    is_late = tai_from_datetime(tx.now) > sending.tai_s + sending.wait_s or has_expired(tx, sending.command)
    return "its sender was held up" if is_late else None


def note_left(tx: Transaction, sending: Sending) -> None:
    sending.has_left = True
    sending.command.due_at = tx.now + timedelta(seconds=sending.wait_s)


def withhold(tx: Transaction, sending: Sending, reason: str) -> None:
    """For a sending of which surely no byte left. Its count is not used again."""
    command = sending.command
    command.sendings.remove(sending)
    if command.sendings:
        move(tx, command, CommandState.SENT, f"it was not sent again: {reason}")
        command.due_at = tx.now
    else:
        move(tx, command, CommandState.QUEUED, f"it was not sent: {reason}")


def _is_in_the_air(tx: Transaction, command: StoredCommand) -> bool:
    is_awaited = command.due_at is not None and tx.now < command.due_at
    return is_awaited and command.state in UNDER_WAY and not command.is_on_board


def _is_unanswered(command: StoredCommand, opening: Opening) -> bool:
    """Silence may be the end of the pass. Only a spacecraft that is still heard has missed it."""
    assert command.due_at
    return command.sequence.blind or (opening.heard_tai_s or 0.0) >= tai_from_datetime(command.due_at)


def _try(
    tx: Transaction, spacecraft: Spacecraft, uplink: UplinkState, command: StoredCommand, opening: Opening
) -> Claim | None:
    """A command that cannot go yet is left with the reason. One that must not go is ended."""
    if opening.heard_tai_s is None and not command.sequence.blind:
        return None
    if not _is_approved_as_things_stand(tx, spacecraft, command):
        return None
    mission, readings = mission_in_force(spacecraft), fresh_readings(tx, uplink)
    is_waived = bool(command.sequence.waiver)
    try:
        found = obstacles(mission, command.telecommand, readings, is_waived)
        if certain := next((obstacle for obstacle in found if obstacle.certain), None):
            give_up(tx, command, CommandState.FAILED, f"it was not sent: {certain.reason}")
            return None
        if found and not command.sequence.blind:
            raise InputError(found[0].reason)
        for last_heard in (latest_readings(tx, spacecraft), unplaced_readings(uplink)):
            for obstacle in obstacles(mission, command.telecommand, last_heard, is_waived):
                if obstacle.certain:  # Blind excuses a reading that is missing, and not one that is old.
                    raise InputError(f"when it was last heard, {obstacle.reason}")
        if command.release_tai_s is not None:
            if command.is_hazardous and _is_clock_in_doubt(tx, spacecraft, uplink):
                raise InputError("telemetry has yet to show what the onboard clock reads")
            queued = max(_on_board(tx, spacecraft), int(readings.get(QUEUED_PARAMETER, 0)))
            check_time_tag(mission, command.release_tai_s, tai_from_datetime(tx.now), queued)
        sealed_for(
            spacecraft, command.telecommand, Stamp(0, tai_from_datetime(tx.now))
        )  # Before a count is spent.
    except InputError as error:
        command.reason = f"it waits: {error}"
        return None
    return _record(tx, spacecraft, uplink, command, opening)


def _is_approved_as_things_stand(tx: Transaction, spacecraft: Spacecraft, command: StoredCommand) -> bool:
    """One with a hazard that has arisen since its approval becomes a draft again."""
    concerns = Circumstances(tx, spacecraft).concerns_of(command)
    if (new := unapproved(command, concerns)) is None:
        return True
    note_concerns(command, concerns)
    give_up(tx, command, CommandState.DRAFT, f"its approval did not cover this: {new.reason}")
    return False


def _is_clock_in_doubt(tx: Transaction, spacecraft: Spacecraft, uplink: UplinkState) -> bool:
    """Whether it may have been changed, and no live packet has given the time since."""
    clock, tracker = mission_in_force(spacecraft).clock, Tracker.from_json(uplink.tracker_json)
    changes = select(func.max(StoredCommand.changed_at)).filter_by(
        spacecraft_id=spacecraft.id, is_on_board=False
    )
    changed_at = tx.session.scalar(
        changes.where(StoredCommand.action.in_(CLOCK_ACTIONS), StoredCommand.sendings.any())
    )
    if clock is None or changed_at is None:
        return False
    may_be_a_new_run = any(strand.since for strand in tracker.strands)
    return may_be_a_new_run or tracker.runs[-1].heard_tai_s < tai_from_datetime(changed_at)


def _on_board(tx: Transaction, spacecraft: Spacecraft) -> int:
    now_tai_s = tai_from_datetime(tx.now)
    return sum(
        (each.release_tai_s or 0.0) > now_tai_s for each in open_commands(tx, spacecraft.id, UNDER_WAY)
    )


def _record(
    tx: Transaction, spacecraft: Spacecraft, uplink: UplinkState, command: StoredCommand, opening: Opening
) -> Claim:
    component = mission_in_force(spacecraft).command(command.name).component
    if component and not command.sendings:
        command.generation = uplink.generations.get(component, 0) + 1
        uplink.generations = uplink.generations | {component: command.generation}
    stamp = Stamp(take_counts(tx, uplink, 1)[0], tai_from_datetime(tx.now), command.generation)
    outgoing, readings = sealed_for(spacecraft, command.telecommand, stamp), readings_of(uplink)
    checks, fresh = outgoing.sealed.checks, fresh_readings(tx, uplink)
    sending = Sending(
        spacecraft_id=spacecraft.id,
        count=stamp.count,
        key=outgoing.sealed.key,
        packet=outgoing.sealed.shown,
        station=opening.station,
        tai_s=stamp.tai_s,
        wait_s=opening.wait_s,
        after_frame_id=uplink.last_frame_id,
        floor_tai_s=max((readings[name].made_tai_s for name in fresh), default=stamp.tai_s),
        unmet={check.parameter: check.value for check in checks},
        is_change=command.release_tai_s is None
        and any(check.parameter in fresh and not check.holds(fresh[check.parameter]) for check in checks),
    )
    command.sendings.append(sending)
    move(
        tx,
        command,
        CommandState.SENT,
        count=stamp.count,
        station=opening.station,
        packet=sending.packet.hex(),
    )
    command.due_at = tx.now + timedelta(seconds=opening.wait_s)
    tx.session.flush()
    return Claim(sending.id, outgoing)
