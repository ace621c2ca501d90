from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from app.api.access import Viewer
from app.api.paging import paged
from app.jobs.schemas import JobRecord
from app.jobs.service import newest_jobs
from app.web.paging import Paging
from app.web.rendering import render

router = APIRouter(include_in_schema=False)


@router.get("/jobs")
def show_jobs(request: Request, store: Viewer, paging: Paging) -> HTMLResponse:
    with store.read() as tx:
        return render(request, "jobs.html", jobs=paged(tx, newest_jobs(), paging, JobRecord))
