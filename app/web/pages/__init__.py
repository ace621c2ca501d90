"""The console's pages, one module a subject."""

from fastapi import APIRouter

from app.web.pages import alarms, attitude, commanding, firmware, jobs, overview, planning, telemetry

router = APIRouter(include_in_schema=False)

for _subject in (
    overview,
    telemetry,
    attitude,
    planning,
    commanding,
    firmware,
    alarms,
    jobs,
):
    router.include_router(_subject.router)
