from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from app.alarms.schemas import AlarmRecord
from app.alarms.service import newest_alarms
from app.api.access import Viewer
from app.api.paging import paged
from app.spacecraft.models import Spacecraft
from app.web.paging import Paging
from app.web.rendering import render

router = APIRouter(include_in_schema=False)


@router.get("/alarms")
def show_alarms(request: Request, store: Viewer, paging: Paging) -> HTMLResponse:
    with store.read() as tx:
        alarms = paged(tx, newest_alarms(), paging, AlarmRecord)
        names = {alarm.spacecraft_id: tx.get(Spacecraft, alarm.spacecraft_id).name for alarm in alarms.items}
    return render(request, "alarms.html", alarms=alarms, names=names)
