from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from app.api.access import Viewer
from app.api.paging import paged
from app.api.schemas import Id
from app.archive.models import Upload
from app.calibration import service
from app.calibration.models import CalibrationRun
from app.calibration.schemas import CalibrationRecord
from app.fixes.service import calibration_prospect
from app.refusals import NotFoundError
from app.reports.calibration import error_charts, fitted_rows
from app.spacecraft.models import MissionRevision, Spacecraft
from app.web.paging import Paging
from app.web.rendering import render
from telemetry.calibration.choice import UNCHANGED
from telemetry.calibration.subjects import unsuited

router = APIRouter(include_in_schema=False)


@router.get("/spacecraft/{spacecraft_id}/calibrations")
def list_calibrations(request: Request, store: Viewer, spacecraft_id: Id, paging: Paging) -> HTMLResponse:
    with store.read() as tx:
        spacecraft = tx.get(Spacecraft, spacecraft_id)
        runs = paged(tx, service.newest_calibrations(spacecraft), paging, CalibrationRecord)
        return render(request, "attitude/calibrations.html", spacecraft=spacecraft, runs=runs)


@router.get("/calibrations/{calibration_id}")
def show_calibration(request: Request, store: Viewer, calibration_id: Id) -> HTMLResponse:
    with store.read() as tx:
        run = tx.get(CalibrationRun, calibration_id)
        spacecraft, fitted = tx.get(Spacecraft, run.spacecraft_id), service.fit_of(run)
        return render(
            request,
            "attitude/calibration.html",
            spacecraft=spacecraft,
            run=run,
            fitted=fitted,
            rows=list(fitted_rows(fitted)) if fitted else [],
            corrects=fitted and fitted.check.model != UNCHANGED,
            tables=[tx.get(Upload, table_id) for table_id in run.table_ids],
            applied=run.applied_revision_id and tx.get(MissionRevision, run.applied_revision_id),
            is_calibrated_on_board=service.is_calibrated_on_board(spacecraft, run),
            is_dated=not unsuited(run.subject, "from"),
            prospect=calibration_prospect(tx, spacecraft, run),
        )


@router.get("/calibrations/{calibration_id}/plots")
def show_plots(request: Request, store: Viewer, calibration_id: Id) -> HTMLResponse:
    with store.read() as tx:
        run = tx.get(CalibrationRun, calibration_id)
        fitted, errors = service.fit_of(run), run.errors
    if fitted is None:
        raise NotFoundError(f"calibration {run.id} has no result")
    charts = error_charts(errors, fitted.check.unit) if errors else None
    return render(request, "attitude/plots.html", charts=charts, passes=[])
