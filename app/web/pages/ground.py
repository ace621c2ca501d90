"""The ground segment: stations, and the links to their radios."""

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from app.api.access import Viewer
from app.api.paging import paged, paged_list
from app.links.service import all_links, describe_link
from app.spacecraft.service import names_by_id
from app.stations.schemas import StationRecord
from app.stations.service import all_stations, known_stations
from app.web.paging import Paging
from app.web.rendering import render

router = APIRouter(include_in_schema=False)


@router.get("/stations")
def show_stations(request: Request, store: Viewer, paging: Paging) -> HTMLResponse:
    with store.read() as tx:
        stations = paged(tx, all_stations(), paging, StationRecord)
    return render(request, "setup/stations.html", stations=stations)


@router.get("/links")
def show_links(request: Request, store: Viewer, paging: Paging) -> HTMLResponse:
    with store.read() as tx:
        page = paged_list([describe_link(tx, link) for link in tx.session.scalars(all_links()).all()], paging)
        return render(
            request, "setup/links.html", links=page, names=names_by_id(tx), stations=known_stations(tx)
        )
