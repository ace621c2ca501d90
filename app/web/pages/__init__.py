"""The console's pages, one module a subject."""

from fastapi import APIRouter

from app.web.pages import (
    accounts,
    alarms,
    api_docs,
    attitude,
    calibrations,
    commanding,
    commands,
    firmware,
    fleet,
    forecasts,
    frames,
    ground,
    jobs,
    overview,
    planning,
    plans,
    telemetry,
    validations,
)

router = APIRouter(include_in_schema=False)

for _subject in (
    overview,
    telemetry,
    frames,
    attitude,
    validations,
    calibrations,
    planning,
    plans,
    forecasts,
    commanding,
    commands,
    firmware,
    alarms,
    jobs,
    fleet,
    ground,
    accounts,
    api_docs,
):
    router.include_router(_subject.router)
