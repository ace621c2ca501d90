"""A spacecraft's memories and images, and one image on its way from a file to running."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse

from app.api.access import Viewer
from app.api.paging import paged
from app.api.schemas import Id
from app.commanding.queries import newest_commands
from app.firmware import images, transfers
from app.firmware.models import FirmwareImage, FirmwareState
from app.firmware.schemas import FirmwareRecord
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force, mission_of
from app.web.paging import Paging
from app.web.rendering import render
from app.web.views.command_holds import situation_of
from app.web.views.commands import views_of
from app.web.views.firmware_maps import chunk_map, regions_of
from onboard_models.errors import InputError

_MOST_COMMANDS = 8
_STAGES = ("Check against the map", "Upload and check on board", "Activation", "Confirmation by telemetry")

router = APIRouter(include_in_schema=False)


@router.get("/spacecraft/{spacecraft_id}/firmware")
def firmware_page(request: Request, store: Viewer, spacecraft_id: Id, paging: Paging) -> HTMLResponse:
    with store.read() as tx:
        spacecraft = tx.get(Spacecraft, spacecraft_id)
        targets = mission_in_force(spacecraft).firmware
        held = {name: images.image_held(tx, spacecraft, name, target) for name, target in targets.items()}
        return render(
            request,
            "firmware/images.html",
            spacecraft=spacecraft,
            targets=targets,
            held=held,
            regions={
                name: regions_of(targets[name], image.data if image else b"") for name, image in held.items()
            },
            running_slots={
                name: images.running_slots(tx, spacecraft, target) for name, target in targets.items()
            },
            page=paged(tx, images.newest_images(spacecraft), paging, FirmwareRecord),
        )


@router.get("/firmware/{image_id}")
def image_page(
    request: Request,
    store: Viewer,
    image_id: Id,
    pass_min: Annotated[float, Query(ge=0.1, le=1e4)] = 8.0,
    loss_percent: Annotated[float, Query(ge=0, le=99)] = 20.0,
) -> HTMLResponse:
    with store.read() as tx:
        image = tx.get(FirmwareImage, image_id)
        spacecraft, situation = tx.get(Spacecraft, image.spacecraft_id), situation_of(tx, image.spacecraft_id)
        mission, running = mission_of(image.revision).mission, images.running_image(tx, spacecraft.id)
        try:
            upload, problem = images.upload_for(tx, image, running), None
        except InputError as refusal:
            upload, problem = None, str(refusal)
        own = newest_commands(spacecraft, origin=f"firmware/{image.id}").limit(_MOST_COMMANDS)
        return render(
            request,
            "firmware/image.html",
            spacecraft=spacecraft,
            image=image,
            running=running,
            update=_stages(image),
            target=mission.firmware[image.target],
            regions=regions_of(mission.firmware[image.target], image.data),
            running_slots=images.running_slots(tx, spacecraft, mission.firmware[image.target]),
            problem=problem,
            is_hazardous=upload is not None and transfers.is_hazardous(tx, image, upload),
            can_dump="dump_flash" in mission.commands,
            estimate=upload and upload.estimate(60 * pass_min, loss_percent / 100),
            pass_min=pass_min,
            loss_percent=loss_percent,
            situation=situation,
            active=transfers.active_transfer(tx, spacecraft.id),
            chunk_map=chunk_map,
            views=views_of(tx, tx.session.scalars(own).all(), situation),
        )


def _stages(image: FirmwareImage) -> dict[str, str]:
    """There are none once it has been replaced or rolled back."""
    passed = {
        FirmwareState.CHECKED: 1,
        FirmwareState.SENDING: 1,
        FirmwareState.VERIFIED: 2,
        FirmwareState.ACTIVATING: 3 if image.activation and image.activation.succeeded else 2,
        FirmwareState.RUNNING: 4,
    }.get(image.state)
    statuses = ["passed"] * passed + ["next", "ahead", "ahead"] if passed else []
    return dict(zip(_STAGES, statuses, strict=False))
