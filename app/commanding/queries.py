from collections.abc import Collection, Sequence
from datetime import datetime

from sqlalchemy import Select, func, select
from sqlalchemy.orm import selectinload

from app.audit.models import AuditEntry
from app.commanding.models import OPEN, STOPPED, CommandSequence, CommandState, StoredCommand
from app.database.store import Transaction
from app.spacecraft.models import Spacecraft
from onboard_models.timescales import tai_from_datetime

_NEWEST = 1000


def newest_commands(
    spacecraft: Spacecraft,
    states: Collection[CommandState] | None = None,
    origin: str | None = None,
    name: str | None = None,
) -> Select[StoredCommand]:
    query = select(StoredCommand).filter_by(spacecraft_id=spacecraft.id).order_by(StoredCommand.id.desc())
    if states:
        query = query.where(StoredCommand.state.in_(states))
    if origin:
        query = query.where(StoredCommand.sequence.has(origin=origin))
    if name:
        query = query.where(StoredCommand.name == name)
    return query.options(selectinload(StoredCommand.sendings))


def open_commands(
    tx: Transaction, spacecraft_id: int, states: Collection[CommandState] = OPEN
) -> Sequence[StoredCommand]:
    """Those that have not come to an end, the oldest first."""
    query = select(StoredCommand).filter_by(spacecraft_id=spacecraft_id, succeeded=False)
    return tx.session.scalars(query.where(StoredCommand.state.in_(states)).order_by(StoredCommand.id)).all()


def lately_ended(spacecraft: Spacecraft) -> Select[StoredCommand]:
    """The last to end first. Only the newest commands are looked at, so that years of them cost nothing."""
    newest = select(StoredCommand.id).filter_by(spacecraft_id=spacecraft.id).order_by(StoredCommand.id.desc())
    has_ended = StoredCommand.succeeded | StoredCommand.state.in_(STOPPED)
    query = select(StoredCommand).where(StoredCommand.id.in_(newest.limit(_NEWEST)), has_ended)
    return query.order_by(StoredCommand.changed_at.desc(), StoredCommand.id.desc())


def sequences_to_approve() -> Select[CommandSequence]:
    """Of the whole fleet, the oldest first."""
    drafts = _unfinished().filter_by(state=CommandState.DRAFT).with_only_columns(StoredCommand.sequence_id)
    return select(CommandSequence).where(CommandSequence.id.in_(drafts)).order_by(CommandSequence.id)


def commands_in_doubt() -> Select[StoredCommand]:
    """Of the whole fleet: those that may have run, and those that ran though telemetry belies it."""
    is_belied = (StoredCommand.state == CommandState.EXECUTED) & (StoredCommand.reason != "")
    in_doubt = _unfinished().where((StoredCommand.state == CommandState.UNKNOWN) | is_belied)
    return in_doubt.order_by(StoredCommand.id)


def places_taken(tx: Transaction, spacecraft_id: int, at: datetime, except_ids: Collection[int]) -> int:
    """In the onboard queue at that time, if each approved command goes up as soon as it may."""
    query = (
        select(func.count())
        .select_from(StoredCommand)
        .filter_by(spacecraft_id=spacecraft_id, succeeded=False)
        .join(StoredCommand.sequence)
        .where(
            StoredCommand.state.in_(OPEN - {CommandState.DRAFT}),
            StoredCommand.id.not_in(except_ids),
            StoredCommand.release_tai_s > tai_from_datetime(at),
            CommandSequence.not_before.is_(None) | (CommandSequence.not_before <= at),
        )
    )
    return tx.session.scalar(query) or 0


def history_of(command: StoredCommand) -> Select[AuditEntry]:
    return select(AuditEntry).filter_by(subject=f"commands/{command.id}").order_by(AuditEntry.id)


def _unfinished() -> Select[StoredCommand]:
    """Naming every spacecraft lets the index pass over the commands that have succeeded."""
    of_fleet = StoredCommand.spacecraft_id.in_(select(Spacecraft.id))
    return select(StoredCommand).where(of_fleet).filter_by(succeeded=False)
