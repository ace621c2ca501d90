from typing import Literal

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from app.alarms.schemas import AlarmRecord
from app.alarms.service import newest_alarms
from app.alarms.webhook import webhook_host
from app.api.access import Viewer
from app.api.paging import paged
from app.api.schemas import Id
from app.spacecraft.service import names_by_id
from app.web.paging import Paging
from app.web.rendering import render

router = APIRouter(include_in_schema=False)


@router.get("/alarms")
def show_alarms(
    request: Request,
    store: Viewer,
    paging: Paging,
    spacecraft_id: Id | None = None,
    only: Literal["open", "unacknowledged"] | None = None,
) -> HTMLResponse:
    query = newest_alarms(
        spacecraft_id,
        cleared=False if only == "open" else None,
        acknowledged=False if only == "unacknowledged" else None,
    )
    with store.read() as tx:
        return render(
            request,
            "alarms.html",
            alarms=paged(tx, query, paging, AlarmRecord),
            names=names_by_id(tx),
            spacecraft_id=spacecraft_id,
            only=only,
            webhook_host=webhook_host(tx),
        )
