"""Validations. A page holds only the report; what needs the series is fetched apart, and only once."""

import math

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from app.api.access import Viewer
from app.api.paging import paged
from app.api.schemas import Id, Utc
from app.archive.models import Upload
from app.database.store import Store
from app.fixes.offers import offer_for
from app.orbits.service import element_history
from app.reports.formats import FORMATS
from app.reports.page import content_security_policy
from app.reports.passes import split_passes
from app.reports.scene import scene_of
from app.reports.validation_page import validation_charts
from app.spacecraft.models import Spacecraft
from app.validation.arcs import read_arc
from app.validation.models import ValidationRun
from app.validation.present import last_of_each_kind
from app.validation.schemas import ValidationRecord
from app.validation.service import newest_validations, result_of
from app.web.paging import Paging
from app.web.rendering import render
from onboard_models.errors import InputError
from onboard_models.orbit import Orbit
from onboard_models.timescales import tai_from_datetime

router = APIRouter(include_in_schema=False)


@router.get("/spacecraft/{spacecraft_id}/validations")
def list_validations(
    request: Request, store: Viewer, spacecraft_id: Id, paging: Paging, automatic: bool = False
) -> HTMLResponse:
    with store.read() as tx:
        spacecraft = tx.get(Spacecraft, spacecraft_id)
        runs = paged(tx, newest_validations(spacecraft, automatic), paging, ValidationRecord)
        return render(
            request, "attitude/validations.html", spacecraft=spacecraft, runs=runs, automatic=automatic
        )


@router.get("/validations/{validation_id}")
def show_validation(request: Request, store: Viewer, validation_id: Id) -> HTMLResponse:
    with store.read() as tx:
        run = tx.get(ValidationRun, validation_id)
        spacecraft, report = tx.get(Spacecraft, run.spacecraft_id), run.report
        lasts = last_of_each_kind(report) if report else []
        return render(
            request,
            "attitude/validation.html",
            spacecraft=spacecraft,
            run=run,
            report=report,
            tables=[tx.get(Upload, table_id) for table_id in run.table_ids],
            offers=[(finding, offer_for(tx, spacecraft, run, finding)) for finding in lasts],
            formats=FORMATS,
        )


@router.get("/validations/{validation_id}/plots")
def show_plots(request: Request, store: Viewer, validation_id: Id) -> HTMLResponse:
    with store.read() as tx:
        result = result_of(tx, tx.get(ValidationRun, validation_id))
    charts, passes = validation_charts(result), split_passes(result)
    return render(request, "attitude/plots.html", report=result.report, charts=charts, passes=passes)


@router.get("/validations/{validation_id}/scene.json")
def get_scene(store: Viewer, validation_id: Id, start: Utc | None = None, end: Utc | None = None) -> Response:
    with store.read() as tx:
        run = tx.get(ValidationRun, validation_id)
        result = result_of(tx, run)
        whole_tai_s = tai_from_datetime(result.report.start), tai_from_datetime(result.report.end)
        elements = element_history(tx, tx.get(Spacecraft, run.spacecraft_id), whole_tai_s)
    scene = scene_of(
        result,
        elements or _downlinked_orbit(store, run),
        tai_from_datetime(start) if start else -math.inf,
        tai_from_datetime(end) if end else math.inf,
    )
    return Response(scene.model_dump_json(), media_type="application/json")


@router.get("/validations/{validation_id}/report")
def show_report(store: Viewer, validation_id: Id) -> HTMLResponse:
    """The self-contained report, in a sandbox where it has neither the login nor the network."""
    with store.read() as tx:
        result = result_of(tx, tx.get(ValidationRun, validation_id))
    policy = f"{content_security_policy()}; frame-ancestors 'self'; sandbox allow-scripts"
    return HTMLResponse(FORMATS[".html"].render(result), headers={"Content-Security-Policy": policy})


def _downlinked_orbit(store: Store, run: ValidationRun) -> Orbit | None:
    try:
        return read_arc(store, run.spacecraft_id, run.table_ids, run.start_tai_s, run.end_tai_s).orbit
    except InputError:
        return None
