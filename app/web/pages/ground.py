"""The ground segment: stations, and the links to their radios."""

from functools import partial

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from app.api.access import Viewer
from app.api.paging import page_of, paged
from app.links.service import all_links, describe_links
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
        page = page_of(tx, all_links(), paging, partial(describe_links, tx))
        return render(
            request, "setup/links.html", links=page, names=names_by_id(tx), stations=known_stations(tx)
        )
