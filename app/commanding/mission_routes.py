"""The routes that put a mission file in force. They are commanding's, as the file holds its guards."""

from typing import Annotated

from fastapi import APIRouter, Form, UploadFile

from app.api.access import Calling, Operator
from app.api.files import read_upload
from app.api.schemas import Id, Name
from app.callers import Role
from app.commanding.approval import check_first_guards, check_keeps_guards
from app.commanding.queue import advance
from app.commanding.uplink import forget_misread
from app.missions.loading import MissionFile
from app.spacecraft import service
from app.spacecraft.schemas import NoradId, RevisionRecord, SpacecraftRecord
from onboard_models.errors import InputError

MAX_MISSION_MB = 10


router = APIRouter(tags=["spacecraft"])

Bundled = Annotated[str | None, Form(description="The name of a bundled mission")]


@router.post("/spacecraft", status_code=201)
def add_spacecraft(
    store: Operator,
    caller: Calling,
    name: Annotated[Name, Form()],
    norad_id: Annotated[NoradId | None, Form()] = None,
    mission: Bundled = None,
    file: UploadFile | None = None,
) -> SpacecraftRecord:
    """With neither a bundled `mission` nor a mission `file`, the spacecraft reads the plain table.

    A file that lowers the guards of the reference format, or lets one person restart it, needs an admin.
    """
    chosen = _chosen(mission, file)
    if not caller.role.covers(Role.ADMIN):
        check_first_guards(chosen)
    with store.write() as tx:
        return SpacecraftRecord.model_validate(service.add_spacecraft(tx, name, norad_id, chosen))


@router.post("/spacecraft/{spacecraft_id}/revisions", status_code=201)
def revise_mission(
    store: Operator,
    caller: Calling,
    spacecraft_id: Id,
    mission: Bundled = None,
    file: UploadFile | None = None,
) -> RevisionRecord:
    """Puts a new mission file in force. A job then decodes and validates the whole archive again.

    While hazardous commands need a second person, one that may weaken what guards them needs an admin.
    """
    if not mission and file is None:
        raise InputError("give a bundled mission or a mission file")
    chosen = _chosen(mission, file)
    with store.write() as tx:
        spacecraft = service.locked_spacecraft(tx, spacecraft_id)
        if not caller.role.covers(Role.ADMIN):
            check_keeps_guards(tx, spacecraft, chosen)
        forget_misread(tx, spacecraft, chosen.mission)
        revision = service.revise_mission(tx, spacecraft, chosen)
        advance(tx, spacecraft)  # Voids the approval of any command whose bytes this changes.
        return RevisionRecord.model_validate(revision)


def _chosen(bundled: str | None, file: UploadFile | None) -> MissionFile:
    return service.choose_mission(bundled, read_upload(file, MAX_MISSION_MB) if file else None)
