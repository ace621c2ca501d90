from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from app.api.access import Viewer
from app.api.paging import paged
from app.jobs.models import Job, JobStatus
from app.jobs.schedules import PERIODS_S, all_schedules
from app.jobs.schemas import JobRecord
from app.jobs.service import newest_jobs
from app.spacecraft.service import names_by_id
from app.web.paging import Paging
from app.web.rendering import render

router = APIRouter(include_in_schema=False)


@router.get("/jobs")
def show_jobs(
    request: Request, store: Viewer, paging: Paging, status: JobStatus | None = None
) -> HTMLResponse:
    """The periodic jobs have a table of their own, and would crowd the others out."""
    query = newest_jobs(status) if status else newest_jobs().where(Job.kind.not_in(PERIODS_S))
    with store.read() as tx:
        return render(
            request,
            "setup/jobs.html",
            jobs=paged(tx, query, paging, JobRecord),
            status_shown=status,
            schedules=all_schedules(tx),
            names=names_by_id(tx),
        )
