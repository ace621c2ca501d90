"""A spacecraft's attitude: how it stands now, how it has stood, and what can be done about it."""

from datetime import datetime, timedelta

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from app.api.access import Viewer
from app.api.paging import PageRequest, paged
from app.api.schemas import Id, Utc
from app.archive.models import Upload, UploadKind
from app.archive.uploads import newest_uploads
from app.calibration.schemas import CalibrationRecord
from app.calibration.service import newest_calibrations
from app.fixes.offers import offer_for
from app.fixes.service import newest_fixes
from app.orbits.service import newest_elements
from app.overview.service import CURRENT
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force
from app.validation.present import LAST_MINUTES, Present, present_of
from app.validation.schemas import ValidationRecord
from app.validation.service import newest_validations
from app.web.rendering import render
from app.web.views.verdict_timeline import COLUMNS, HEIGHT, SPANS, usual_hours, verdict_timeline
from onboard_models.errors import InputError
from telemetry.calibration.magnetometer import FieldTerms
from telemetry.calibration.subjects import Subject, unsuited

_NEWEST_FEW = PageRequest(limit=5)
_TABLES_OFFERED = 20

router = APIRouter(include_in_schema=False)


@router.get("/spacecraft/{spacecraft_id}")
def show_attitude(
    request: Request, store: Viewer, spacecraft_id: Id, hours: int | None = None, end: Utc | None = None
) -> HTMLResponse:
    if hours is not None and hours not in SPANS:
        raise InputError(f"the timeline spans one of {', '.join(map(str, SPANS))} hours")
    with store.read() as tx:
        spacecraft = tx.get(Spacecraft, spacecraft_id)
        present, hours = present_of(tx, spacecraft), hours or usual_hours(tx, spacecraft)
        span = timedelta(hours=hours)
        tables = newest_uploads(spacecraft).where(Upload.kind == UploadKind.TABLE).limit(_TABLES_OFFERED)
        has_elements = tx.session.scalar(newest_elements(spacecraft).limit(1))
        return render(
            request,
            "attitude/attitude.html",
            spacecraft=spacecraft,
            has_orbit=bool(has_elements or mission_in_force(spacecraft).position),
            present=present,
            current=CURRENT,
            last_minutes=LAST_MINUTES,
            findings=[(run, one, offer_for(tx, spacecraft, run, one)) for run, one in present.findings],
            fixes=tx.session.scalars(newest_fixes(spacecraft).limit(_NEWEST_FEW.limit)).all(),
            timeline=verdict_timeline(tx, spacecraft, end or _latest(present, tx.now, span), hours),
            box=(COLUMNS, HEIGHT),
            spans=SPANS,
            hours=hours,
            span=span,
            asked=paged(tx, newest_validations(spacecraft, automatic=False), _NEWEST_FEW, ValidationRecord),
            calibrations=paged(tx, newest_calibrations(spacecraft), _NEWEST_FEW, CalibrationRecord),
            tables=tx.session.scalars(tables).all(),
            field_models=list(FieldTerms),
            subjects_with=_subjects_with,
        )


def _latest(present: Present, now: datetime, span: timedelta) -> datetime:
    """The present, unless that would leave the newest verdict out of the picture."""
    if present.judged and not now - span < present.judged.report.end <= now + CURRENT:
        return present.judged.report.end
    return now


def _subjects_with(option: str) -> str:
    return " ".join(subject for subject in Subject if not unsuited(subject, option))
