from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from app.api.access import Operator, Viewer
from app.api.files import file_of
from app.api.paging import Page, Paging, paged
from app.api.schemas import Id
from app.missions.loading import bundled_names
from app.spacecraft import service
from app.spacecraft.models import MissionRevision, Spacecraft
from app.spacecraft.schemas import RevisionRecord, SpacecraftChange, SpacecraftRecord

router = APIRouter(tags=["spacecraft"])


@router.get("/bundled-missions")
def list_bundled_missions(_: Viewer) -> list[str]:
    return bundled_names()


@router.get("/spacecraft")
def list_spacecraft(store: Viewer, paging: Paging) -> Page[SpacecraftRecord]:
    with store.read() as tx:
        return paged(tx, service.all_spacecraft(), paging, SpacecraftRecord)


@router.get("/spacecraft/{spacecraft_id}")
def get_spacecraft(store: Viewer, spacecraft_id: Id) -> SpacecraftRecord:
    with store.read() as tx:
        return SpacecraftRecord.model_validate(tx.get(Spacecraft, spacecraft_id))


@router.patch("/spacecraft/{spacecraft_id}")
def change_spacecraft(store: Operator, spacecraft_id: Id, change: SpacecraftChange) -> SpacecraftRecord:
    with store.write() as tx:
        spacecraft = service.locked_spacecraft(tx, spacecraft_id)
        service.change_spacecraft(tx, spacecraft, change.name, change.norad_id)
        return SpacecraftRecord.model_validate(spacecraft)


@router.get("/spacecraft/{spacecraft_id}/revisions")
def list_revisions(store: Viewer, spacecraft_id: Id, paging: Paging) -> Page[RevisionRecord]:
    with store.read() as tx:
        return paged(tx, service.newest_revisions(tx.get(Spacecraft, spacecraft_id)), paging, RevisionRecord)


@router.get("/revisions/{revision_id}/text", response_class=Response, responses=file_of("text/plain"))
def get_mission_text(store: Viewer, revision_id: Id) -> Response:
    with store.read() as tx:
        return PlainTextResponse(tx.get(MissionRevision, revision_id).text)
