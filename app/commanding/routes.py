"""Commands and sequences."""

from collections.abc import Sequence
from typing import Annotated

from fastapi import APIRouter, Query

from app.api.access import Operator, Viewer
from app.api.paging import Page, Paging, paged
from app.api.schemas import Id, Name
from app.audit.schemas import AuditRecord
from app.commanding import approval, cancelling, drafting, queries
from app.commanding.models import CommandSequence, CommandState, StoredCommand
from app.commanding.queue import advance
from app.commanding.schemas import (
    Approval,
    Cancellation,
    CommandEdit,
    CommandRecord,
    Decision,
    NewCommand,
    NewSequence,
    SequenceRecord,
    Step,
    Submission,
)
from app.database.store import Transaction
from app.idempotency.routing import IdempotencyKey
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import locked, locked_spacecraft, mission_in_force
from onboard_models.timescales import tai_from_datetime
from telecommands.packing import prepare
from telecommands.telecommand import Telecommand

router = APIRouter(tags=["commanding"])

_NO_REASON = Cancellation()


@router.get("/spacecraft/{spacecraft_id}/commands")
def list_commands(
    store: Viewer,
    spacecraft_id: Id,
    paging: Paging,
    state: Annotated[list[CommandState] | None, Query()] = None,
    origin: Name | None = None,
    name: Name | None = None,
) -> Page[CommandRecord]:
    with store.read() as tx:
        query = queries.newest_commands(tx.get(Spacecraft, spacecraft_id), state, origin, name)
        return paged(tx, query, paging, CommandRecord)


@router.post("/spacecraft/{spacecraft_id}/commands", status_code=201)
def draft_command(
    store: Operator, spacecraft_id: Id, new: NewCommand, idempotency_key: IdempotencyKey = None
) -> CommandRecord:
    with store.write() as tx:
        return CommandRecord.model_validate(
            _submit(tx, spacecraft_id, [new], new, idempotency_key).commands[0]
        )


@router.get("/commands/{command_id}")
def get_command(store: Viewer, command_id: Id) -> CommandRecord:
    with store.read() as tx:
        return CommandRecord.model_validate(tx.get(StoredCommand, command_id))


@router.get("/commands/{command_id}/history")
def list_command_history(store: Viewer, command_id: Id, paging: Paging) -> Page[AuditRecord]:
    """Its entries in the audit log, the oldest first."""
    with store.read() as tx:
        return paged(tx, queries.history_of(tx.get(StoredCommand, command_id)), paging, AuditRecord)


@router.put("/commands/{command_id}")
def edit_command(store: Operator, command_id: Id, edit: CommandEdit) -> CommandRecord:
    """Replaces the arguments and the time tag of an unsent command, and voids its sequence's approval."""
    with store.write() as tx:
        command = locked(tx, StoredCommand, command_id)
        drafting.edit(tx, command, edit.arguments, _release_tai_s(edit))
        advance(tx, tx.get(Spacecraft, command.spacecraft_id))
        return CommandRecord.model_validate(command)


@router.post("/commands/{command_id}/approval")
def approve_command(store: Operator, command_id: Id, given: Approval) -> CommandRecord:
    with store.write() as tx:
        command = locked(tx, StoredCommand, command_id)
        approval.approve(tx, command, given.digest)
        return CommandRecord.model_validate(command)


@router.post("/commands/{command_id}/cancellation")
def cancel_command(store: Operator, command_id: Id, why: Cancellation = _NO_REASON) -> CommandRecord:
    """For one in the onboard queue, this sends the command that takes it out."""
    with store.write() as tx:
        command = locked(tx, StoredCommand, command_id)
        cancelling.cancel(tx, command, why.reason)
        return CommandRecord.model_validate(command)


@router.post("/commands/{command_id}/decision")
def decide_command(store: Operator, command_id: Id, decision: Decision) -> CommandRecord:
    """Settles a command that is unknown, or executed and not verified."""
    with store.write() as tx:
        command = locked(tx, StoredCommand, command_id)
        cancelling.decide(tx, command, decision.outcome == "executed", decision.reason)
        return CommandRecord.model_validate(command)


@router.post("/spacecraft/{spacecraft_id}/sequences", status_code=201)
def draft_sequence(
    store: Operator, spacecraft_id: Id, new: NewSequence, idempotency_key: IdempotencyKey = None
) -> SequenceRecord:
    with store.write() as tx:
        return SequenceRecord.model_validate(_submit(tx, spacecraft_id, new.steps, new, idempotency_key))


@router.get("/sequences/{sequence_id}")
def get_sequence(store: Viewer, sequence_id: Id) -> SequenceRecord:
    with store.read() as tx:
        return SequenceRecord.model_validate(tx.get(CommandSequence, sequence_id))


@router.post("/sequences/{sequence_id}/approval")
def approve_sequence(store: Operator, sequence_id: Id, given: Approval) -> SequenceRecord:
    with store.write() as tx:
        sequence = locked(tx, CommandSequence, sequence_id)
        approval.approve_sequence(tx, sequence, given.digest)
        return SequenceRecord.model_validate(sequence)


@router.post("/sequences/{sequence_id}/cancellation")
def cancel_sequence(store: Operator, sequence_id: Id, why: Cancellation = _NO_REASON) -> SequenceRecord:
    with store.write() as tx:
        sequence = locked(tx, CommandSequence, sequence_id)
        cancelling.cancel_sequence(tx, sequence, why.reason)
        return SequenceRecord.model_validate(sequence)


def prepared(spacecraft: Spacecraft, step: Step) -> Telecommand:
    return prepare(mission_in_force(spacecraft), step.name, step.arguments, _release_tai_s(step))


def _release_tai_s(edit: CommandEdit) -> float | None:
    return tai_from_datetime(edit.release_at) if edit.release_at else None


def _submit(
    tx: Transaction, spacecraft_id: int, steps: Sequence[Step], submission: Submission, key: str | None
) -> CommandSequence:
    """The sequence keeps its key, which so holds for every user of the spacecraft.

    A repeat approves nothing, as the commands may have been edited since.
    """
    spacecraft = locked_spacecraft(tx, spacecraft_id)
    telecommands = [prepared(spacecraft, step) for step in steps]
    terms = drafting.Terms(
        submission.not_before, submission.expires_at, blind=submission.blind, waiver=submission.waiver
    )
    if earlier := drafting.drafted_before(tx, spacecraft, telecommands, terms, key):
        return earlier
    sequence = drafting.draft(tx, spacecraft, telecommands, terms, key)
    if submission.approve:
        approval.approve_sequence(tx, sequence, sequence.digest)
    return sequence
