"""Making commands, and changing them. Any change of the bytes makes a command a draft again."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from datetime import datetime, timedelta
from functools import cache, partial
from typing import NamedTuple

from sqlalchemy import select

from app.commanding.concerns import assess_drafts
from app.commanding.models import UNSENT, CommandSequence, CommandState, StoredCommand
from app.commanding.queries import open_commands, places_taken
from app.commanding.states import move, void_approvals
from app.commanding.uplink import uplink_of
from app.database.store import SYSTEM, Transaction
from app.refusals import ConflictError
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force
from onboard_models.errors import InputError
from onboard_models.timescales import tai_from_datetime
from telecommands.command import Action, Hazard
from telecommands.effects import effects_of
from telecommands.packing import prepare
from telecommands.sequences import check_sequence
from telecommands.telecommand import Telecommand

USUAL_LIFETIME = timedelta(hours=24)
"""Of a command with neither an expiry nor a time tag, so that a forgotten one does not go out weeks later."""


@dataclass(frozen=True)
class Terms:
    """When commands may be sent, and where they come from."""

    not_before: datetime | None = None
    expires_at: datetime | None = None
    origin: str = ""
    blind: bool = False
    """Whether to send although the spacecraft is not heard, and the readings to check are missing."""
    waiver: str | None = None
    """Why to send without the checks at sending. That is hazardous, so a second person agrees to it."""


_AT_ONCE = Terms()


class Order(NamedTuple):
    author: str
    steps: Sequence[Telecommand]
    terms: Terms
    key: str | None


def draft(
    tx: Transaction,
    spacecraft: Spacecraft,
    steps: Sequence[Telecommand],
    terms: Terms = _AT_ONCE,
    key: str | None = None,
) -> CommandSequence:
    """With a key that was used for the same steps and terms, it returns what was drafted then."""
    if earlier := drafted_before(tx, spacecraft, steps, terms, key):
        return earlier
    mission = mission_in_force(spacecraft)
    for step in steps:
        if mission.command(step.name).action is Action.FIRMWARE:
            raise InputError("it is part of a firmware update; use the routes of /firmware", source=step.name)
    return add_sequence(tx, spacecraft, steps, terms, key)


def drafted_before(
    tx: Transaction, spacecraft: Spacecraft, steps: Sequence[Telecommand], terms: Terms, key: str | None
) -> CommandSequence | None:
    same_key = select(CommandSequence).filter_by(spacecraft_id=spacecraft.id, idempotency_key=key)
    earlier = None if key is None else tx.session.scalar(same_key)
    if earlier and earlier.fingerprint != _fingerprint(steps, terms):
        raise ConflictError(f"this idempotency key was used for something else, sequence {earlier.id}")
    return earlier


def add_sequence(
    tx: Transaction,
    spacecraft: Spacecraft,
    steps: Sequence[Telecommand],
    terms: Terms = _AT_ONCE,
    key: str | None = None,
) -> CommandSequence:
    """As `draft`, for the firmware service, which has its own checks of firmware commands."""
    _check(tx, spacecraft, steps, _opening(tx, terms))
    (sequence,) = _stored(tx, spacecraft, [Order(tx.actor, steps, terms, key)])
    assess_drafts(tx, spacecraft, sequence.commands)
    return sequence


def add_sequences(tx: Transaction, spacecraft: Spacecraft, orders: Sequence[Order]) -> list[CommandSequence]:
    """Hundreds in a few statements. Each is checked as if those before it were approved.

    They carry no concerns, as their approver was shown none.
    """
    mission, tags = mission_in_force(spacecraft), list[tuple[datetime, float]]()
    taken = cache(partial(places_taken, tx, spacecraft.id, except_ids=()))
    for order in orders:
        opens_at = _opening(tx, order.terms)
        opens_tai_s = tai_from_datetime(opens_at)
        ahead = sum(sent_at <= opens_at and tag_tai_s > opens_tai_s for sent_at, tag_tai_s in tags)
        check_sequence(mission, order.steps, opens_tai_s, queued=taken(opens_at) + ahead)
        tags += [(opens_at, step.release_tai_s or 0.0) for step in order.steps]
    return _stored(tx, spacecraft, orders)


def _stored(tx: Transaction, spacecraft: Spacecraft, orders: Sequence[Order]) -> list[CommandSequence]:
    uplink_of(tx, spacecraft.id)
    sequences = [_sequence(tx, spacecraft, order) for order in orders]
    tx.session.add_all(sequences)
    tx.session.flush()
    for sequence in sequences:
        author = replace(tx, actor=sequence.created_by)
        for command in sequence.commands:
            _note_draft(author, command, "")
    return sequences


def _opening(tx: Transaction, terms: Terms) -> datetime:
    opens_at = max(terms.not_before or tx.now, tx.now)
    if terms.expires_at and terms.expires_at <= opens_at:
        raise InputError("it would expire before it could be sent", place="expires_at")
    return opens_at


def _sequence(tx: Transaction, spacecraft: Spacecraft, order: Order) -> CommandSequence:
    author, steps, terms, key = order
    if not steps:
        raise InputError("a sequence needs a command")
    is_tagged = all(step.release_tai_s is not None for step in steps)
    sequence = CommandSequence(
        spacecraft_id=spacecraft.id,
        idempotency_key=key,
        fingerprint=_fingerprint(steps, terms),
        origin=terms.origin,
        not_before=terms.not_before,
        expires_at=terms.expires_at or (None if is_tagged else _opening(tx, terms) + USUAL_LIFETIME),
        blind=terms.blind,
        waiver=terms.waiver,
        created_at=tx.now,
        created_by=author,
    )
    for number, step in enumerate(steps, 1):
        command = StoredCommand(
            spacecraft_id=spacecraft.id,
            step=number,
            hazard=Hazard.ROUTINE,
            authors=[] if author == SYSTEM else [author],
            state=CommandState.DRAFT,
            changed_at=tx.now,
        )
        _fill(command, spacecraft, step)
        sequence.commands.append(command)
    return sequence


def edit(
    tx: Transaction, command: StoredCommand, arguments: Mapping[str, object], release_tai_s: float | None
) -> None:
    """Every unsent step of its sequence becomes a draft, with the editor as one of its authors."""
    if command.state not in UNSENT:
        raise ConflictError(f"command {command.id} is {command.state}, and can no longer be edited")
    if command.action is Action.FIRMWARE:
        raise ConflictError("a firmware command cannot be edited; cancel it")
    spacecraft, sequence = tx.get(Spacecraft, command.spacecraft_id), command.sequence
    edited = prepare(mission_in_force(spacecraft), command.name, arguments, release_tai_s)
    unsent = [step for step in sequence.commands if step.state in UNSENT]
    opens_at = max(sequence.not_before or tx.now, tx.now)
    steps = [edited if step is command else step.telecommand for step in unsent]
    _check(tx, spacecraft, steps, opens_at, replacing=unsent)
    if release_tai_s is None and sequence.expires_at is None:
        sequence.expires_at = opens_at + USUAL_LIFETIME
    _fill(command, spacecraft, edited)
    for step in unsent:
        step.authors = sorted({*step.authors, tx.actor})
    _note_draft(tx, command, f"{tx.actor} edited it")
    void_approvals(tx, unsent, f"{tx.actor} edited step {command.step}")


def follow_revision(tx: Transaction, spacecraft: Spacecraft) -> None:
    """Packs unsent commands under the mission in force. An approval stands only if nothing changes."""
    for command in open_commands(tx, spacecraft.id, UNSENT):
        if command.revision_id == spacecraft.mission.id:
            continue
        mission, before = mission_in_force(spacecraft), (command.body, command.hazard)
        try:
            _fill(
                command, spacecraft, prepare(mission, command.name, command.arguments, command.release_tai_s)
            )
        except InputError as error:
            move(tx, command, CommandState.FAILED, f"the new mission file cannot pack it: {error}")
            continue
        if (command.body, command.hazard) != before:
            _note_draft(tx, command, "the new mission file changed its bytes or its hazard")
            void_approvals(tx, command.sequence.commands, f"the new mission file changed step {command.step}")


def _fill(command: StoredCommand, spacecraft: Spacecraft, telecommand: Telecommand) -> None:
    """A command never becomes less hazardous than it was drafted."""
    mission = mission_in_force(spacecraft)
    declared, effects = mission.command(telecommand.name), effects_of(mission, telecommand)
    command.alters_state = bool(effects.elements or effects.changes or effects.restarts)
    command.revision_id, command.name = spacecraft.mission.id, telecommand.name
    command.arguments, command.body = dict(telecommand.arguments), telecommand.body
    command.release_tai_s, command.action = telecommand.release_tai_s, declared.action
    command.hazard = max(command.hazard, declared.hazard, key=lambda hazard: hazard.rank)


def _note_draft(tx: Transaction, command: StoredCommand, reason: str) -> None:
    digest = command.telecommand.digest  # Its concerns are yet to be worked out.
    move(tx, command, CommandState.DRAFT, reason, arguments=command.arguments, digest=digest)


def _check(
    tx: Transaction,
    spacecraft: Spacecraft,
    steps: Sequence[Telecommand],
    opens_at: datetime,
    replacing: Sequence[StoredCommand] = (),
) -> None:
    """As of the window's opening. The mode then is not known, and is checked before each step is sent."""
    opens_tai_s = tai_from_datetime(opens_at)
    queued = places_taken(tx, spacecraft.id, opens_at, [command.id for command in replacing])
    check_sequence(mission_in_force(spacecraft), steps, opens_tai_s, queued=queued)


def _fingerprint(steps: Sequence[Telecommand], terms: Terms) -> str:
    """With no waiver it is as it was before there were any, so that stored keys still match."""
    given = astuple(terms) if terms.waiver else astuple(terms)[:-1]
    content = [[(step.name, step.arguments, step.release_tai_s) for step in steps], given]
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()
