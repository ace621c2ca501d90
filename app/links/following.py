"""Bringing commands and firmware up to date with the archive and the clock. It is safe to do at any time."""

from dataclasses import dataclass

from sqlalchemy import BigInteger, bindparam, exists, select

from app.clock import system_clock
from app.commanding.models import OPEN, CommandSequence, CommandState, StoredCommand, UplinkState
from app.commanding.queries import open_commands
from app.commanding.queue import advance, time_out
from app.commanding.received import read_reports
from app.commanding.uplink import uplink_of
from app.commanding.verification import verify_commands
from app.database.store import Transaction
from app.firmware.activation import follow_images
from app.firmware.models import FirmwareImage, FirmwareState, FirmwareTransfer, TransferState
from app.firmware.transfers import follow_transfer
from app.jobs.attempt import Attempt
from app.links.models import StoredLink
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import locked_spacecraft, mission_in_force
from telecommands.acknowledgements import acknowledgement

_TO_SEND = (CommandState.APPROVED, CommandState.QUEUED)
_TO_VERIFY = (CommandState.SENT, CommandState.ACCEPTED, CommandState.EXECUTED)
_OWNER = bindparam("spacecraft_id", type_=BigInteger)
_ANYTHING_UNFINISHED = select(
    exists().where(
        StoredCommand.spacecraft_id == _OWNER, ~StoredCommand.succeeded, StoredCommand.state.in_(OPEN)
    )
    | exists().where(
        FirmwareTransfer.spacecraft_id == _OWNER, FirmwareTransfer.state == TransferState.SENDING
    )
    | exists().where(
        FirmwareImage.spacecraft_id == _OWNER,
        (FirmwareImage.state == FirmwareState.ACTIVATING)
        | ((FirmwareImage.state == FirmwareState.RUNNING) & FirmwareImage.rollback_id.is_not(None)),
    )
)


@dataclass(frozen=True)
class Pressing:
    """The spacecraft that have something to send, or an answer to wait for."""

    in_contact: set[int]
    regardless: set[int]
    """Those of them that need no contact for it."""


def pressing_work(tx: Transaction) -> Pressing:
    linked = select(StoredLink.spacecraft_id)
    command, sequence = StoredCommand, CommandSequence
    may_go = command.state.in_(_TO_SEND) & (sequence.not_before.is_(None) | (sequence.not_before <= tx.now))
    is_awaited = (command.state == CommandState.SENT) | (
        command.state.in_(_TO_VERIFY) & (command.due_at > tx.now)
    )
    commands = select(command.spacecraft_id, command.state, sequence.blind).join(command.sequence)
    commands = commands.where(
        command.spacecraft_id.in_(linked), command.succeeded.is_(False), may_go | is_awaited
    )
    found = tx.session.execute(commands.distinct()).all()
    transfers = select(FirmwareTransfer.spacecraft_id).filter_by(state=TransferState.SENDING)
    return Pressing(
        in_contact={*(number for number, *_ in found), *tx.session.scalars(transfers)},
        regardless={number for number, state, blind in found if blind or state in _TO_VERIFY},
    )


def is_at_rest(tx: Transaction, spacecraft: Spacecraft) -> bool:
    """No command, transfer or activation is unfinished. That is usual, so one query tells it."""
    return not tx.session.scalar(_ANYTHING_UNFINISHED, {"spacecraft_id": spacecraft.id})


def follow(tx: Transaction, spacecraft: Spacecraft, uplink: UplinkState) -> bool:
    """Reads a batch of frames, and says whether that was all. The place commits with what was learnt."""
    heard, is_caught_up = read_reports(tx, spacecraft, uplink)
    # An answer can still come for a command that has ended.
    mission = mission_in_force(spacecraft)
    if not any(acknowledgement(mission, each.report) for each in heard) and is_at_rest(tx, spacecraft):
        return is_caught_up
    if heard:
        verify_commands(tx, spacecraft, heard)
        follow_transfer(tx, spacecraft, heard)
    if is_caught_up:
        if open_commands(tx, spacecraft.id):
            time_out(tx, spacecraft)
            advance(tx, spacecraft)
        follow_images(tx, spacecraft, uplink)
    return is_caught_up


def follow_all(attempt: Attempt) -> None:
    """The job that does it where no gateway does."""
    with attempt.store.read() as tx:
        run = select(StoredLink.spacecraft_id).where(StoredLink.held_until > system_clock())
        commanded = tx.session.scalars(
            select(UplinkState.spacecraft_id).where(UplinkState.spacecraft_id.not_in(run))
        ).all()
    for done, spacecraft_id in enumerate(commanded):
        is_caught_up = False
        while not is_caught_up:
            attempt.report(f"spacecraft {spacecraft_id}", done / len(commanded))
            with attempt.store.write() as tx:
                spacecraft = locked_spacecraft(tx, spacecraft_id)
                is_caught_up = follow(tx, spacecraft, uplink_of(tx, spacecraft_id))
