"""Keeping images, and the procedure that each one's target calls for."""

import functools
import hashlib
from collections.abc import Sequence

from sqlalchemy import Select, select

from app.audit.service import record
from app.commanding.uplink import latest_readings
from app.database.store import Transaction
from app.firmware.models import FirmwareImage, FirmwareState, FirmwareTransfer, TransferKind, TransferState
from app.missions.loading import MissionFile
from app.missions.model import Mission
from app.refusals import ConflictError
from app.spacecraft.models import MissionRevision, Spacecraft
from app.spacecraft.service import mission_in_force, mission_of
from telecommands.firmware.image import Image
from telecommands.firmware.procedures import upload_of
from telecommands.firmware.slots import SlotUpload
from telecommands.firmware.targets import SlotTarget, Target
from telecommands.firmware.transfer import Upload


def add_image(tx: Transaction, spacecraft: Spacecraft, revision_id: int, image: Image) -> FirmwareImage:
    """`revision_id` is that under which the file was read. A repeat gives the image that the first made."""
    upload = _upload(mission_of(tx.get(MissionRevision, revision_id)), image, None)
    same = newest_images(spacecraft).filter_by(
        revision_id=revision_id,
        target=image.target,
        name=image.name,
        sha256=(sha256 := hashlib.sha256(image.data).hexdigest()),
        state=FirmwareState.CHECKED,
        created_by=tx.actor,
    )
    if earlier := tx.session.scalar(same.where(~FirmwareImage.transfers.any()).limit(1)):
        return earlier
    row = FirmwareImage(
        spacecraft_id=spacecraft.id,
        revision_id=revision_id,
        target=image.target,
        name=image.name,
        notes=list(image.notes),
        sha256=sha256,
        firmware_id=upload.firmware_id,
        size_bytes=upload.size_bytes,
        crc16=upload.crc16,
        state=FirmwareState.CHECKED,
        created_at=tx.now,
        created_by=tx.actor,
        data=image.data,
    )
    record(tx, "firmware.add", tx.add(row), name=row.name, target=row.target, sha256=row.sha256)
    return row


def newest_images(spacecraft: Spacecraft) -> Select[FirmwareImage]:
    return select(FirmwareImage).filter_by(spacecraft_id=spacecraft.id).order_by(FirmwareImage.id.desc())


def images_in(tx: Transaction, spacecraft_id: int, *states: FirmwareState) -> Sequence[FirmwareImage]:
    own = select(FirmwareImage).filter_by(spacecraft_id=spacecraft_id).order_by(FirmwareImage.id)
    return tx.session.scalars(own.where(FirmwareImage.state.in_(states))).all()


def images_to_activate() -> Select[FirmwareImage]:
    """Of the whole fleet."""
    return select(FirmwareImage).filter_by(state=FirmwareState.VERIFIED).order_by(FirmwareImage.id)


def running_image(tx: Transaction, spacecraft_id: int) -> FirmwareImage | None:
    return next(iter(images_in(tx, spacecraft_id, FirmwareState.RUNNING)), None)


def latest_uploads(tx: Transaction, spacecraft_id: int) -> dict[str, FirmwareTransfer]:
    """By target. One cancelled before its first batch changed nothing."""
    uploads = select(FirmwareTransfer).filter_by(spacecraft_id=spacecraft_id, kind=TransferKind.UPLOAD)
    return {
        transfer.image.target: transfer
        for transfer in tx.session.scalars(uploads.order_by(FirmwareTransfer.id))
        if transfer.batches or transfer.state is TransferState.SENDING
    }


def image_held(tx: Transaction, spacecraft: Spacecraft, name: str, target: Target) -> FirmwareImage | None:
    """Slots hold what was last written whole, and a staged target's flash what runs."""
    if isinstance(target, SlotTarget):
        transfer = latest_uploads(tx, spacecraft.id).get(name)
        return transfer.image if transfer and transfer.state is TransferState.VERIFIED else None
    running = running_image(tx, spacecraft.id)
    return running if running and running.target == name else None


def running_slots(tx: Transaction, spacecraft: Spacecraft, target: Target) -> list[int] | None:
    """By the latest telemetry, if there is any."""
    if not isinstance(target, SlotTarget):
        return None
    mask = latest_readings(tx, spacecraft).get(target.slots_parameter)
    return None if mask is None else [slot for slot in range(8) if int(mask) >> slot & 1]


def move_image(tx: Transaction, image: FirmwareImage, state: FirmwareState, reason: str = "") -> None:
    image.state, image.reason = state, reason
    record(tx, f"firmware.{state}", image, reason=reason)


def mission_for(tx: Transaction, image: FirmwareImage) -> Mission:
    """The mission in force, if its memory map is still the one that the image was checked against."""
    mission = mission_in_force(tx.get(Spacecraft, image.spacecraft_id))
    if mission.firmware.get(image.target) != mission_of(image.revision).mission.firmware[image.target]:
        raise ConflictError(
            f"the mission file has changed the target {image.target!r}; upload the file again"
        )
    return mission


def upload_for(tx: Transaction, image: FirmwareImage, installed: FirmwareImage | None = None) -> Upload:
    mission_for(tx, image)
    revision = tx.get(Spacecraft, image.spacecraft_id).mission
    return _upload(mission_of(revision), image.image, installed.data if installed else None)


def writes_in_place(upload: Upload) -> bool:
    """Whether it erases a memory that can be booted, and not one for staging."""
    return isinstance(upload, SlotUpload)


@functools.lru_cache(maxsize=16)
def _upload(file: MissionFile, image: Image, installed: bytes | None) -> Upload:
    """Hashing an image's pages is slow, and a transfer needs them for every batch."""
    return upload_of(file.mission, image, installed)
