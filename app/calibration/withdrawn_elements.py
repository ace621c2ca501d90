"""A fit to the field along a wrong orbit is a wrong fit."""

from sqlalchemy import select

from app.calibration.models import CalibrationRun
from app.calibration.service import fit_of
from app.database.store import Transaction
from app.jobs.models import JobStatus
from app.orbits.events import ElementsWithdrawn
from onboard_models.timescales import tai_from_datetime


def resting_on(tx: Transaction, withdrawn: ElementsWithdrawn) -> list[CalibrationRun]:
    """Those that may have been fitted since the set came, to readings for which it was the nearest."""
    own = select(CalibrationRun).filter_by(spacecraft_id=withdrawn.spacecraft.id)
    return [run for run in tx.session.scalars(own) if _may_rest_on(run, withdrawn)]


def set_fits_aside(tx: Transaction, withdrawn: ElementsWithdrawn) -> None:
    """A result never changes, as someone may have read it. But it can no longer be applied or uploaded."""
    for run in resting_on(tx, withdrawn):
        run.refusal = f"{withdrawn.reason} after calibration {run.id} had used them; fit it again"


def _may_rest_on(run: CalibrationRun, withdrawn: ElementsWithdrawn) -> bool:
    if (fitted := fit_of(run)) is None:
        return run.status is JobStatus.RUNNING
    start_tai_s, end_tai_s = map(tai_from_datetime, (fitted.check.start, fitted.check.end))
    fitted_by = (run.job.finished_at if run.job else None) or run.created_at
    overlaps = start_tai_s <= withdrawn.span.end_tai_s and withdrawn.span.start_tai_s <= end_tai_s
    return overlaps and fitted_by >= withdrawn.stored.created_at
