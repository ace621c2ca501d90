from typing import Annotated

from fastapi import APIRouter, Form, Query, Response, UploadFile

from app.api.access import Operator, Viewer
from app.api.files import attachment, file_of, read_upload
from app.api.paging import Page, Paging, paged
from app.api.schemas import Id, Name
from app.commanding.schemas import CommandRecord
from app.firmware import activation, images, transfers
from app.firmware.models import FirmwareImage
from app.firmware.schemas import Dump, EstimateRecord, FirmwareRecord, PanelChoice
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import locked_spacecraft, mission_of
from telecommands.firmware.reading import read_image

MAX_FIRMWARE_MB = 64

router = APIRouter(tags=["firmware"])

_MAIN_FLASH = Dump()


@router.get("/spacecraft/{spacecraft_id}/firmware")
def list_firmware(store: Viewer, spacecraft_id: Id, paging: Paging) -> Page[FirmwareRecord]:
    with store.read() as tx:
        return paged(tx, images.newest_images(tx.get(Spacecraft, spacecraft_id)), paging, FirmwareRecord)


@router.post("/spacecraft/{spacecraft_id}/firmware", status_code=201)
def add_firmware(
    store: Operator, spacecraft_id: Id, file: UploadFile, target: Annotated[Name | None, Form()] = None
) -> FirmwareRecord:
    """Checks a binary, Intel HEX, S-record or ELF file against the memory map, and keeps it."""
    with store.read() as tx:
        revision = tx.get(Spacecraft, spacecraft_id).mission
        mission = mission_of(revision).mission
    read = read_upload(file, MAX_FIRMWARE_MB)
    image = read_image(mission, read.name, read.content, target)
    with store.write() as tx:
        spacecraft = locked_spacecraft(tx, spacecraft_id)
        return FirmwareRecord.model_validate(images.add_image(tx, spacecraft, revision.id, image))


@router.get("/firmware/{image_id}")
def get_firmware(store: Viewer, image_id: Id) -> FirmwareRecord:
    with store.read() as tx:
        return FirmwareRecord.model_validate(tx.get(FirmwareImage, image_id))


@router.get(
    "/firmware/{image_id}/image.bin", response_class=Response, responses=file_of("application/octet-stream")
)
def get_firmware_image(store: Viewer, image_id: Id) -> Response:
    with store.read() as tx:
        data = tx.get(FirmwareImage, image_id).data
    return Response(
        data, media_type="application/octet-stream", headers=attachment(f"firmware-{image_id}.bin")
    )


@router.get("/firmware/{image_id}/estimate")
def estimate_passes(
    store: Viewer,
    image_id: Id,
    pass_s: Annotated[float, Query(ge=1, le=1e6)] = 480.0,
    loss: Annotated[float, Query(ge=0, le=0.99, description="The share of frames lost, each way")] = 0.2,
) -> EstimateRecord:
    """For the whole upload, less the pages that it shares with the running image."""
    with store.read() as tx:
        image = tx.get(FirmwareImage, image_id)
        upload = images.upload_for(tx, image, images.running_image(tx, image.spacecraft_id))
    return EstimateRecord.model_validate(upload.estimate(pass_s, loss))


@router.post("/firmware/{image_id}/transfer")
def start_transfer(store: Operator, image_id: Id) -> FirmwareRecord:
    """Sends the image in the coming contacts, in place of any other that is not yet activated."""
    with store.write() as tx:
        transfer = transfers.start_upload(tx, activation.locked_image(tx, image_id))
        return FirmwareRecord.model_validate(transfer.image)


@router.post("/firmware/{image_id}/dump")
def start_dump(store: Operator, image_id: Id, dump: Dump = _MAIN_FLASH) -> FirmwareRecord:
    """Reads a flash memory back, and compares it with the image."""
    with store.write() as tx:
        transfer = transfers.start_dump(tx, activation.locked_image(tx, image_id), dump.panel)
        return FirmwareRecord.model_validate(transfer.image)


@router.post("/firmware/{image_id}/cancellation")
def cancel_transfer(store: Operator, image_id: Id) -> FirmwareRecord:
    """Stops the upload or the dump that is under way."""
    with store.write() as tx:
        image = activation.locked_image(tx, image_id)
        transfers.cancel_transfer(tx, image)
        return FirmwareRecord.model_validate(image)


@router.post("/firmware/{image_id}/activation", status_code=201)
def draft_activation(store: Operator, image_id: Id) -> CommandRecord:
    """Drafts the command that starts a verified image."""
    with store.write() as tx:
        return CommandRecord.model_validate(
            activation.draft_activation(tx, activation.locked_image(tx, image_id))
        )


@router.post("/firmware/{image_id}/rollback", status_code=201)
def draft_rollback(store: Operator, image_id: Id) -> CommandRecord:
    """Drafts the command that goes back from this image."""
    with store.write() as tx:
        return CommandRecord.model_validate(
            activation.draft_rollback(tx, activation.locked_image(tx, image_id))
        )


@router.post("/firmware/{image_id}/panels", status_code=201)
def draft_panel_flashing(store: Operator, image_id: Id, choice: PanelChoice) -> CommandRecord:
    """Drafts the command that flashes panels from the running image."""
    with store.write() as tx:
        image = activation.locked_image(tx, image_id)
        return CommandRecord.model_validate(activation.draft_panel_flashing(tx, image, choice.panels))
