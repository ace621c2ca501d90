from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from app.api.access import Viewer
from app.api.paging import paged
from app.missions.loading import bundled_names
from app.spacecraft.schemas import SpacecraftRecord
from app.spacecraft.service import all_spacecraft
from app.web.paging import Paging
from app.web.rendering import render

router = APIRouter(include_in_schema=False)


@router.get("/")
def show_fleet(request: Request, store: Viewer, paging: Paging) -> HTMLResponse:
    with store.read() as tx:
        fleet = paged(tx, all_spacecraft(), paging, SpacecraftRecord)
    return render(request, "overview/fleet.html", fleet=fleet, bundled=bundled_names())
