"""Sending an image or reading it back, a batch at a time. A spacecraft has one transfer under way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import select

from app.audit.service import record
from app.commanding.cancelling import cancel
from app.commanding.dispatch import Opening, sealed_for
from app.commanding.models import UNDER_WAY, UNSENT, UplinkState
from app.commanding.received import ReceivedReport
from app.commanding.uplink import fresh_readings, take_counts, unplaced_readings, uplink_of
from app.database.store import Transaction
from app.firmware.images import images_in, mission_for, move_image, running_image, upload_for, writes_in_place
from app.firmware.models import FirmwareImage, FirmwareState, FirmwareTransfer, TransferKind, TransferState
from app.refusals import ConflictError, ForbiddenError
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force
from onboard_models.errors import InputError
from onboard_models.timescales import tai_from_datetime
from telecommands.command import Hazard
from telecommands.firmware.readback import Readback
from telecommands.firmware.transfer import Phase, Progress, Transfer, Upload
from telecommands.packing import Stamp
from telecommands.preconditions import Obstacle, obstacles
from telecommands.telecommand import Telecommand

MAX_FRUITLESS_BATCHES = 40
BETWEEN_PASSES_S = 600.0
"""After a longer pause, progress is counted to a new pass."""


@dataclass(frozen=True)
class ClaimedBatch:
    transfer_id: int
    number: int
    commands: Sequence[tuple[Telecommand, int]]
    """Each with its count."""
    is_guarded: bool
    """Whether telemetry can forbid it. Then what has been heard is read before each frame."""


def start_upload(tx: Transaction, image: FirmwareImage) -> FirmwareTransfer:
    """It takes the place of whatever was being sent or was waiting to be activated."""
    if image.state in (FirmwareState.SENDING, FirmwareState.ACTIVATING, FirmwareState.RUNNING):
        raise ConflictError(f"image {image.id} is already {image.state}")
    installed = running_image(tx, image.spacecraft_id)
    upload = upload_for(tx, image, installed)
    _check_may_start(tx, image, upload)
    _make_way(tx, image, upload)
    move_image(tx, image, FirmwareState.SENDING)
    return _start(tx, image, upload, TransferKind.UPLOAD, installed_id=installed and installed.id)


def is_hazardous(tx: Transaction, image: FirmwareImage, upload: Upload) -> bool:
    mission, first = mission_for(tx, image), upload.next(Progress()).commands
    return any(mission.command(command.name).hazard is Hazard.HAZARDOUS for command in first)


def start_dump(tx: Transaction, image: FirmwareImage, panel: str | None) -> FirmwareTransfer:
    """Reads the main flash or a panel's, and compares it with the image."""
    readback = Readback(mission_for(tx, image), image.image, panel)
    readback.next(Progress())  # Refuses a panel that there is not.
    if other := active_transfer(tx, image.spacecraft_id):
        raise ConflictError(f"the {other.kind} of image {other.image_id} is under way; wait, or cancel it")
    return _start(tx, image, readback, TransferKind.DUMP, panel=panel)


def cancel_transfer(tx: Transaction, image: FirmwareImage) -> None:
    transfer = active_transfer(tx, image.spacecraft_id)
    if transfer is None or transfer.image_id != image.id:
        raise ConflictError(f"image {image.id} has no transfer under way")
    _end(tx, transfer, TransferState.CANCELLED, f"{tx.actor} cancelled the {transfer.kind}")


def active_transfer(tx: Transaction, spacecraft_id: int) -> FirmwareTransfer | None:
    active = select(FirmwareTransfer).filter_by(spacecraft_id=spacecraft_id, state=TransferState.SENDING)
    return tx.session.scalar(active)


def follow_transfer(tx: Transaction, spacecraft: Spacecraft, heard: Sequence[ReceivedReport]) -> None:
    transfer = active_transfer(tx, spacecraft.id) if heard else None
    if transfer is None or (procedure := _procedure(tx, transfer)) is None:
        return
    before = progress = transfer.progress
    began_tai_s = tai_from_datetime(transfer.created_at)
    for each in heard:
        if transfer.batches and each.follows(transfer.after_frame_id, began_tai_s):
            progress = procedure.heard(progress, each.report)
    transfer.progress = progress
    if progress.arrived > before.arrived or progress.prepared > before.prepared:
        transfer.fruitless_batches = 0
        transfer.note_pass(tai_from_datetime(tx.now), BETWEEN_PASSES_S)
    if progress.phase is not Phase.SENDING:
        _end(tx, transfer, TransferState(progress.phase), progress.reason)


def claim_batch(
    tx: Transaction, spacecraft: Spacecraft, uplink: UplinkState, opening: Opening
) -> ClaimedBatch | None:
    """The progress is stored with the claim, so a batch that is cut costs only a question."""
    transfer = active_transfer(tx, spacecraft.id)
    if transfer is None or not _is_due(tx, transfer, opening) or not (procedure := _procedure(tx, transfer)):
        return None
    if transfer.fruitless_batches >= MAX_FRUITLESS_BATCHES:
        reason = f"the spacecraft is heard, but {MAX_FRUITLESS_BATCHES} batches in a row achieved nothing"
        _end(tx, transfer, TransferState.FAILED, f"{reason}; check the uplink and its key, and start again")
        return None
    batch = procedure.next(transfer.progress)
    try:
        if found := _obstacles_now(tx, uplink, procedure, batch.commands):
            raise InputError(found[0].reason)
        sealed_for(spacecraft, batch.commands[0], Stamp(0, tai_from_datetime(tx.now)))
    except InputError as error:
        transfer.reason = f"it waits: {error}"
        return None
    transfer.progress, transfer.reason = batch.progress, ""
    transfer.batches += 1
    transfer.fruitless_batches += 1
    transfer.note_pass(tai_from_datetime(tx.now), BETWEEN_PASSES_S + opening.wait_s)
    note_batch_sent(tx, transfer, opening.wait_s)
    counts = take_counts(tx, uplink, len(batch.commands))
    is_guarded = bool(_obstacles(tx, uplink, procedure, batch.commands, readings={}))
    return ClaimedBatch(
        transfer.id, transfer.batches, [*zip(batch.commands, counts, strict=True)], is_guarded
    )


def still_batched(tx: Transaction, batch: ClaimedBatch) -> FirmwareTransfer | None:
    """None if the transfer has ended, or another sender has gone on with it."""
    transfer = tx.get(FirmwareTransfer, batch.transfer_id)
    return transfer if (transfer.state, transfer.batches) == (TransferState.SENDING, batch.number) else None


def may_go_on(tx: Transaction, uplink: UplinkState, batch: ClaimedBatch, sent: int) -> bool:
    """Since its last frame, a command may have taken a later count, or a reboot changed what runs."""
    is_in_turn = sent < len(batch.commands) and uplink.last_count == batch.commands[-1][1]
    transfer = still_batched(tx, batch) if is_in_turn else None
    procedure = _procedure(tx, transfer) if transfer else None
    due = [command for command, _ in batch.commands[sent : sent + 1]]
    return procedure is not None and not _obstacles_now(tx, uplink, procedure, due)


def note_batch_sent(tx: Transaction, transfer: FirmwareTransfer, wait_s: float) -> None:
    transfer.due_at = tx.now + timedelta(seconds=wait_s)


def _is_due(tx: Transaction, transfer: FirmwareTransfer, opening: Opening) -> bool:
    is_awaited = transfer.progress.waiting and transfer.due_at is not None and tx.now < transfer.due_at
    return opening.heard_tai_s is not None and not is_awaited


def _obstacles(
    tx: Transaction,
    uplink: UplinkState,
    procedure: Transfer,
    due: Sequence[Telecommand],
    readings: Mapping[str, float],
) -> list[Obstacle]:
    """The slots that run, and the preconditions of the commands that are due."""
    mission = mission_in_force(tx.get(Spacecraft, uplink.spacecraft_id))
    of_slots = procedure.obstacles(readings) if isinstance(procedure, Upload) else []
    return [*of_slots, *(found for command in due for found in obstacles(mission, command, readings))]


def _obstacles_now(
    tx: Transaction, uplink: UplinkState, procedure: Transfer, due: Sequence[Telecommand]
) -> list[Obstacle]:
    fresh, unplaced = fresh_readings(tx, uplink), unplaced_readings(uplink)
    found = _obstacles(tx, uplink, procedure, due, fresh)
    return found if found or not unplaced else _obstacles(tx, uplink, procedure, due, fresh | unplaced)


def _check_may_start(tx: Transaction, image: FirmwareImage, upload: Upload) -> None:
    """Where the upload itself erases a bootable memory, starting it is the second person's approval."""
    uplink = uplink_of(tx, image.spacecraft_id)
    for obstacle in upload.obstacles(fresh_readings(tx, uplink)):
        if obstacle.certain:
            raise ConflictError(obstacle.reason)
    if is_hazardous(tx, image, upload) and uplink.needs_second_person and tx.actor == image.created_by:
        raise ForbiddenError(
            f"this upload is hazardous, and {tx.actor} added the image; another must start it"
        )


def _make_way(tx: Transaction, image: FirmwareImage, upload: Upload) -> None:
    reason = f"image {image.id} took its place"
    if transfer := active_transfer(tx, image.spacecraft_id):
        _end(tx, transfer, TransferState.CANCELLED, reason)
    for started in images_in(tx, image.spacecraft_id, FirmwareState.ACTIVATING, FirmwareState.RUNNING):
        if writes_in_place(upload) and started.rollback and started.rollback.state in UNSENT:
            cancel(tx, started.rollback, f"image {image.id} is being written where it would boot from")
    for other in images_in(tx, image.spacecraft_id, FirmwareState.VERIFIED, FirmwareState.ACTIVATING):
        activation = other.activation if other.state is FirmwareState.ACTIVATING else None
        if other.target != image.target:
            continue
        if activation and (activation.state in UNDER_WAY or activation.succeeded):
            if writes_in_place(upload):
                raise ConflictError(f"image {other.id} is set to boot from this target; roll it back first")
            continue
        if activation and activation.state in UNSENT:
            cancel(tx, activation, reason)
        move_image(tx, other, FirmwareState.CHECKED, reason)


def _start(
    tx: Transaction, image: FirmwareImage, procedure: Transfer, kind: TransferKind, **fields: object
) -> FirmwareTransfer:
    transfer = FirmwareTransfer(
        spacecraft_id=image.spacecraft_id,
        image=image,
        kind=kind,
        state=TransferState.SENDING,
        chunks=procedure.chunks,
        progress=Progress(),
        after_frame_id=uplink_of(tx, image.spacecraft_id).last_frame_id,
        created_at=tx.now,
        created_by=tx.actor,
        **fields,
    )
    record(tx, "transfer.start", tx.add(transfer), kind=kind, image_id=image.id, panel=transfer.panel)
    return transfer


def _end(tx: Transaction, transfer: FirmwareTransfer, state: TransferState, reason: str) -> None:
    transfer.state, transfer.reason = state, reason
    record(tx, f"transfer.{state}", transfer, reason=reason, chunks_sent=transfer.progress.chunks_sent)
    if transfer.kind is TransferKind.UPLOAD:
        is_verified = state is TransferState.VERIFIED
        move_image(
            tx, transfer.image, FirmwareState.VERIFIED if is_verified else FirmwareState.CHECKED, reason
        )


def _procedure(tx: Transaction, transfer: FirmwareTransfer) -> Transfer | None:
    """None, with the transfer ended, if the mission in force no longer allows it."""
    try:
        if transfer.kind is TransferKind.DUMP:
            return Readback(mission_for(tx, transfer.image), transfer.image.image, transfer.panel)
        return upload_for(tx, transfer.image, transfer.installed)
    except InputError as error:
        _end(tx, transfer, TransferState.FAILED, str(error))
        return None
