from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from app.api.access import Viewer
from app.api.paging import paged
from app.api.schemas import Id
from app.archive import overview
from app.archive.decodings import live_decoding
from app.archive.schemas import QuarantineRecord
from app.spacecraft.models import Spacecraft
from app.web.paging import Paging
from app.web.rendering import render

router = APIRouter(include_in_schema=False)


@router.get("/spacecraft/{spacecraft_id}/values")
def show_values(request: Request, store: Viewer, spacecraft_id: Id) -> HTMLResponse:
    with store.read() as tx:
        values = overview.latest_values(tx, live_decoding(tx, spacecraft_id))
        return render(
            request, "telemetry/values.html", spacecraft=tx.get(Spacecraft, spacecraft_id), values=values
        )


@router.get("/spacecraft/{spacecraft_id}/frames")
def show_frames(request: Request, store: Viewer, spacecraft_id: Id, paging: Paging) -> HTMLResponse:
    with store.read() as tx:
        decoding = live_decoding(tx, spacecraft_id)
        return render(
            request,
            "telemetry/frames.html",
            spacecraft=tx.get(Spacecraft, spacecraft_id),
            archive=overview.summarise(tx, spacecraft_id, decoding),
            quarantine=paged(tx, overview.quarantine_of(decoding), paging, QuarantineRecord),
        )
