"""Starting an image, and going back. Each is a command, which a second person approves like any other."""

from collections.abc import Sequence

from sqlalchemy import select

from app.commanding.cancelling import cancel
from app.commanding.drafting import Terms, add_sequence
from app.commanding.models import STOPPED, UNDER_WAY, UNSENT, Installation, StoredCommand, UplinkState
from app.commanding.queries import open_commands
from app.commanding.uplink import readings_of, uplink_of
from app.database.store import Transaction
from app.firmware.images import (
    images_in,
    latest_uploads,
    mission_for,
    move_image,
    running_image,
    upload_for,
    writes_in_place,
)
from app.firmware.models import FirmwareImage, FirmwareState, TransferKind, TransferState
from app.refusals import ConflictError
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import locked, mission_of
from onboard_models.errors import InputError
from onboard_models.timescales import tai_from_datetime
from telecommands.firmware.panels import flash_panels
from telecommands.telecommand import Telecommand


def locked_image(tx: Transaction, image_id: int) -> FirmwareImage:
    """As it is once its spacecraft is locked, and its commands are taken into account."""
    image = locked(tx, FirmwareImage, image_id)
    follow_images(tx, tx.get(Spacecraft, image.spacecraft_id), uplink_of(tx, image.spacecraft_id))
    return image


def draft_activation(tx: Transaction, image: FirmwareImage) -> StoredCommand:
    if image.state is not FirmwareState.VERIFIED:
        raise ConflictError(f"image {image.id} is {image.state}; only a verified one can be activated")
    upload = next(each for each in reversed(image.transfers) if each.kind is TransferKind.UPLOAD)
    command = _draft(tx, image, upload_for(tx, image).activation(upload.progress))
    running = running_image(tx, image.spacecraft_id)
    image.activation, image.rollback, image.replaces_id = command, None, running.id if running else None
    move_image(tx, image, FirmwareState.ACTIVATING)
    return command


def draft_rollback(tx: Transaction, image: FirmwareImage) -> StoredCommand:
    """Also for an image that was activated, and never came up."""
    was_started = image.activation is not None and bool(image.activation.sendings)
    if image.state not in (FirmwareState.ACTIVATING, FirmwareState.RUNNING) or not was_started:
        raise ConflictError(f"image {image.id} is not the one that was last started")
    if image.rollback and image.rollback.state in UNDER_WAY:
        raise ConflictError(
            f"command {image.rollback.id}, its rollback, is {image.rollback.state}; wait for it, or decide it"
        )
    upload = upload_for(tx, image)
    if writes_in_place(upload):
        _check_other_targets_are_whole(tx, image)
    if image.rollback and image.rollback.state in UNSENT:
        cancel(tx, image.rollback, "another rollback took its place")
    image.rollback = _draft(tx, image, upload.rollback())
    return image.rollback


def draft_panel_flashing(tx: Transaction, image: FirmwareImage, panels: Sequence[str]) -> StoredCommand:
    """Asked again before the first has gone, it gives the same command."""
    telecommand = flash_panels(mission_for(tx, image), image.image, panels)
    if image.state is not FirmwareState.RUNNING:
        raise ConflictError(
            f"panels are flashed from the running image, and image {image.id} is {image.state}"
        )
    unsent = open_commands(tx, image.spacecraft_id, UNSENT)
    earlier = next((command for command in unsent if command.body == telecommand.body), None)
    return earlier or _draft(tx, image, telecommand)


def follow_images(tx: Transaction, spacecraft: Spacecraft, uplink: UplinkState) -> None:
    """Moves images on as their commands end, and as telemetry shows them running."""
    for image in images_in(tx, spacecraft.id, FirmwareState.ACTIVATING, FirmwareState.RUNNING):
        if image.rollback and image.rollback.succeeded:
            _roll_back(tx, image, image.rollback)
    for image in images_in(tx, spacecraft.id, FirmwareState.ACTIVATING):
        command = image.activation
        assert command
        if command.state in STOPPED:
            is_refused = any(sending.answer for sending in command.sendings)
            state = (
                FirmwareState.CHECKED if is_refused or _is_overwritten(tx, image) else FirmwareState.VERIFIED
            )
            move_image(tx, image, state, f"its activation is {command.state}: {command.reason}")
        elif command.succeeded and _is_shown_running(tx, image, command, uplink):
            _confirm(tx, image, command)
        else:
            image.reason = f"command {command.id} is {command.state}" + (
                command.reason and f": {command.reason}"
            )


def _draft(tx: Transaction, image: FirmwareImage, telecommand: Telecommand) -> StoredCommand:
    spacecraft = tx.get(Spacecraft, image.spacecraft_id)
    return add_sequence(tx, spacecraft, [telecommand], Terms(origin=f"firmware/{image.id}")).commands[0]


def _check_other_targets_are_whole(tx: Transaction, image: FirmwareImage) -> None:
    """A rollback boots from them."""
    for target, transfer in latest_uploads(tx, image.spacecraft_id).items():
        if target != image.target and transfer.state is not TransferState.VERIFIED:
            raise ConflictError(f"{target} holds an unfinished upload; finish one there before you roll back")


def _is_overwritten(tx: Transaction, image: FirmwareImage) -> bool:
    return latest_uploads(tx, image.spacecraft_id)[image.target].image is not image


def _is_shown_running(
    tx: Transaction, image: FirmwareImage, command: StoredCommand, uplink: UplinkState
) -> bool:
    readings = readings_of(uplink)
    try:
        checks = upload_for(tx, image).confirmation
    except InputError:
        return False
    return all(
        (reading := readings.get(check.parameter))
        and reading.heard_tai_s >= (command.ran_tai_s or 0.0)
        and check.holds(reading.value)
        for check in checks
    )


def _confirm(tx: Transaction, image: FirmwareImage, command: StoredCommand) -> None:
    for other in images_in(tx, image.spacecraft_id, FirmwareState.RUNNING, FirmwareState.ACTIVATING):
        if other is not image and other.activation and other.activation.sendings:
            move_image(tx, other, FirmwareState.REPLACED, f"image {image.id} runs")
    move_image(tx, image, FirmwareState.RUNNING)
    _note_installed(tx, command, image.firmware_id)


def _roll_back(tx: Transaction, image: FirmwareImage, command: StoredCommand) -> None:
    """The image before it runs again only once telemetry says so."""
    move_image(tx, image, FirmwareState.ROLLED_BACK)
    _note_installed(tx, command, None)
    previous = tx.get(FirmwareImage, image.replaces_id) if image.replaces_id else None
    if previous and previous.state in (FirmwareState.REPLACED, FirmwareState.RUNNING):
        previous.activation, previous.rollback, previous.replaces_id = command, None, None
        move_image(tx, previous, FirmwareState.ACTIVATING, f"image {image.id} was rolled back")


def _note_installed(tx: Transaction, command: StoredCommand, firmware_id: int | None) -> None:
    """A command that does not restart the software takes effect at a reboot, which is seen only now."""
    restarts = mission_of(command.revision).mission.command(command.name).restarts
    tai_s = command.ran_tai_s if restarts and command.ran_tai_s else tai_from_datetime(tx.now)
    known = tx.session.scalar(select(Installation).filter_by(command_id=command.id))
    (known or tx.add(Installation(command_id=command.id, tai_s=tai_s))).firmware_id = firmware_id
