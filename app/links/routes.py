from functools import partial

from fastapi import APIRouter

from app.api.access import Admin, Viewer
from app.api.paging import Page, Paging, page_of
from app.api.schemas import Id
from app.links import service
from app.links.models import StoredLink
from app.links.schemas import LinkChange, LinkRecord, NewLink
from app.spacecraft.service import locked

router = APIRouter(tags=["links"])


@router.get("/links")
def list_links(store: Viewer, paging: Paging) -> Page[LinkRecord]:
    with store.read() as tx:
        return page_of(tx, service.all_links(), paging, partial(service.describe_links, tx))


@router.post("/links", status_code=201)
def add_link(store: Admin, new: NewLink) -> LinkRecord:
    """A gateway connects to it within a second."""
    with store.write() as tx:
        return service.describe_link(tx, service.add_link(tx, new))


@router.get("/links/{link_id}")
def get_link(store: Viewer, link_id: Id) -> LinkRecord:
    with store.read() as tx:
        return service.describe_link(tx, tx.get(StoredLink, link_id))


@router.patch("/links/{link_id}")
def change_link(store: Admin, link_id: Id, change: LinkChange) -> LinkRecord:
    with store.write() as tx:
        link = locked(tx, StoredLink, link_id)
        service.change_link(tx, link, change)
        return service.describe_link(tx, link)


@router.delete("/links/{link_id}", status_code=204)
def remove_link(store: Admin, link_id: Id) -> None:
    with store.write() as tx:
        service.remove_link(tx, locked(tx, StoredLink, link_id))
