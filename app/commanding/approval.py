"""Who may let a command go. An approval names the bytes and the hazardous concerns that it is for."""

from app.audit.service import record
from app.commanding.drafting import follow_revision
from app.commanding.models import STOPPED, CommandSequence, CommandState, StoredCommand
from app.commanding.queries import open_commands
from app.commanding.queue import advance
from app.commanding.states import move
from app.commanding.uplink import find_uplink, uplink_of
from app.database.store import SYSTEM, Transaction
from app.missions.guards import first_weakenings, revision_weakenings
from app.missions.loading import MissionFile, bundled_names, load_mission
from app.refusals import ConflictError, ForbiddenError
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force

_MOST_NAMED = 5
_CHANGED = "this digest is of other bytes or other concerns; read them again before you approve"


def approve(tx: Transaction, command: StoredCommand, digest: str) -> None:
    spacecraft = tx.get(Spacecraft, command.spacecraft_id)
    follow_revision(tx, spacecraft)
    if digest != command.digest:
        raise ConflictError(_CHANGED)
    if not _is_approved_already(tx, command):
        _approve(tx, command)
        advance(tx, spacecraft)


def approve_sequence(tx: Transaction, sequence: CommandSequence, digest: str) -> None:
    """Approves all of its drafts, or none."""
    spacecraft = tx.get(Spacecraft, sequence.spacecraft_id)
    follow_revision(tx, spacecraft)
    if digest != sequence.digest:
        raise ConflictError(_CHANGED)
    has_draft = any(command.state is CommandState.DRAFT for command in sequence.commands)
    if has_draft or not any(_is_approved_already(tx, command) for command in sequence.commands):
        approve_drafts(tx, sequence)
        advance(tx, spacecraft)


def approve_drafts(tx: Transaction, sequence: CommandSequence) -> None:
    """For a caller that vouches for the bytes, and that advances the queue once for many sequences."""
    drafts = [command for command in sequence.commands if command.state is CommandState.DRAFT]
    if not drafts:
        raise ConflictError(f"sequence {sequence.id} has no draft to approve")
    for command in drafts:
        _approve(tx, command)


def needs_second_person(tx: Transaction, command: StoredCommand) -> bool:
    return command.is_hazardous and uplink_of(tx, command.spacecraft_id).needs_second_person


def set_second_person(tx: Transaction, spacecraft: Spacecraft, is_needed: bool) -> None:
    """Turning it on voids the approvals that one person gave alone."""
    uplink_of(tx, spacecraft.id).needs_second_person = is_needed
    record(tx, "spacecraft.second_person", spacecraft, needed=is_needed)
    for command in open_commands(tx, spacecraft.id, {CommandState.APPROVED, CommandState.QUEUED}):
        was_alone = not command.authors or command.approved_by in command.authors
        if was_alone and needs_second_person(tx, command):
            move(tx, command, CommandState.DRAFT, "it now needs a second person")


def check_keeps_guards(tx: Transaction, spacecraft: Spacecraft, revised: MissionFile) -> None:
    """For anyone who cannot turn the second person off, and so must not be able to write them out."""
    uplink = find_uplink(tx, spacecraft.id)
    if uplink and not uplink.needs_second_person:
        return
    in_force = mission_in_force(spacecraft)
    if in_force.commands or not _is_bundled(revised):
        _refuse(revision_weakenings(in_force, revised))


def check_first_guards(first: MissionFile) -> None:
    """The same, for the file with which a spacecraft is added."""
    if not _is_bundled(first):
        _refuse(first_weakenings(first))


def _is_bundled(file: MissionFile) -> bool:
    return file.source in bundled_names() and file.text == load_mission(file.source).text


def _refuse(found: list[str]) -> None:
    if found:
        more = f", and {len(found) - _MOST_NAMED} more" if found[_MOST_NAMED:] else ""
        raise ForbiddenError(
            "this file may weaken what guards the commands, so an admin must upload it: "
            f"it {'; '.join(found[:_MOST_NAMED])}{more}"
        )


def _is_approved_already(tx: Transaction, command: StoredCommand) -> bool:
    """Then approving changes nothing. One that was stopped since is a conflict to all but its approver."""
    return command.approved_by == tx.actor or (
        command.approved_by is not None and command.state not in STOPPED
    )


def _approve(tx: Transaction, command: StoredCommand) -> None:
    if tx.actor == SYSTEM:
        raise ForbiddenError("only a person approves a command")
    if command.state is not CommandState.DRAFT:
        raise ConflictError(f"only a draft can be approved, and command {command.id} is {command.state}")
    if needs_second_person(tx, command):
        half_approved = f"{tx.actor} has approved it, and a second person must too"
        if command.reason == half_approved:
            return
        if tx.actor in command.authors:
            why = next(
                (f" ({each.reason})" for each in command.concerns if each.hazard is command.hazard), ""
            )
            raise ForbiddenError(
                f"{command.name} is hazardous{why}, and {tx.actor} had a hand in it; another must approve it"
            )
        if not command.authors:
            command.authors = [tx.actor]
            move(tx, command, CommandState.DRAFT, half_approved)
            return
    command.approved_by = tx.actor
    move(tx, command, CommandState.APPROVED, digest=command.digest)
