from fastapi import APIRouter, UploadFile

from app.api.access import Admin, Operator, Viewer
from app.api.files import read_upload, upload_name
from app.api.paging import Page, Paging, paged
from app.api.schemas import Id
from app.orbits import onboard, refresh, service
from app.orbits.models import ElementsStatus, StoredElements
from app.orbits.schemas import (
    ElementsDecision,
    ElementSourceRecord,
    ElementsReceipt,
    ElementsRecord,
    NewElementSource,
    OrbitRecord,
)
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import locked, locked_spacecraft
from telemetry.elements.reading import read_elements

MAX_ELEMENTS_MB = 50
_NO_REASON = ElementsDecision()

router = APIRouter(tags=["orbits"])


@router.get("/spacecraft/{spacecraft_id}/elements")
def list_elements(
    store: Viewer, spacecraft_id: Id, paging: Paging, status: ElementsStatus | None = None
) -> Page[ElementsRecord]:
    with store.read() as tx:
        query = service.recorded_elements(tx.get(Spacecraft, spacecraft_id), status)
        return paged(tx, query, paging, ElementsRecord)


@router.post("/spacecraft/{spacecraft_id}/elements")
def upload_elements(store: Operator, spacecraft_id: Id, file: UploadFile) -> ElementsReceipt:
    """Takes TLEs or OMMs. Sets that are already known, or are of other objects, are ignored.

    One that does not fit the nearest set in use is held until someone accepts it.
    """
    sets = read_elements(read_upload(file, MAX_ELEMENTS_MB))
    with store.write() as tx:
        return service.add_elements(tx, locked_spacecraft(tx, spacecraft_id), sets, upload_name(file))


@router.post("/elements/{elements_id}/acceptance")
def accept_elements(store: Operator, elements_id: Id, why: ElementsDecision = _NO_REASON) -> ElementsRecord:
    """Puts a held or withdrawn set in use, and with it the held sets that then fit."""
    with store.write() as tx:
        stored = locked(tx, StoredElements, elements_id)
        service.accept(tx, stored, why.reason)
        return ElementsRecord.model_validate(stored)


@router.post("/elements/{elements_id}/withdrawal")
def withdraw_elements(store: Operator, elements_id: Id, why: ElementsDecision = _NO_REASON) -> ElementsRecord:
    """Takes a set out of use. What rested on it is worked out again, or cancelled if it is a command."""
    with store.write() as tx:
        stored = locked(tx, StoredElements, elements_id)
        service.withdraw(tx, stored, why.reason)
        return ElementsRecord.model_validate(stored)


@router.get("/spacecraft/{spacecraft_id}/orbit")
def get_orbit(store: Viewer, spacecraft_id: Id) -> OrbitRecord:
    """How old the ground's elements are, and those on board."""
    with store.read() as tx:
        return onboard.orbit_status(tx, tx.get(Spacecraft, spacecraft_id))


@router.get("/element-sources/{spacecraft_id}")
def get_element_source(store: Admin, spacecraft_id: Id) -> ElementSourceRecord:
    with store.read() as tx:
        return ElementSourceRecord.model_validate(refresh.source_of(tx, tx.get(Spacecraft, spacecraft_id)))


@router.put("/element-sources/{spacecraft_id}")
def set_element_source(store: Admin, spacecraft_id: Id, new: NewElementSource) -> ElementSourceRecord:
    """The spacecraft's elements are fetched from this URL now, and then at each interval."""
    with store.write() as tx:
        source = refresh.set_source(tx, locked_spacecraft(tx, spacecraft_id), str(new.url), new.every_hours)
        return ElementSourceRecord.model_validate(source)


@router.delete("/element-sources/{spacecraft_id}", status_code=204)
def remove_element_source(store: Admin, spacecraft_id: Id) -> None:
    with store.write() as tx:
        refresh.remove_source(tx, refresh.source_of(tx, locked_spacecraft(tx, spacecraft_id)))
