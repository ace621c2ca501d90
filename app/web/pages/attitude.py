from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from app.api.access import Viewer
from app.api.paging import PageRequest, paged
from app.api.schemas import Id
from app.missions.loading import bundled_names
from app.orbits.schemas import ElementsRecord
from app.orbits.service import newest_elements
from app.reports.formats import FORMATS
from app.reports.page import content_security_policy
from app.spacecraft.models import Spacecraft
from app.validation.models import ValidationRun
from app.validation.schemas import ValidationRecord
from app.validation.service import newest_validations, result_of
from app.web.paging import Paging
from app.web.rendering import render

_NEWEST_FEW = PageRequest(limit=8)

router = APIRouter(include_in_schema=False)


@router.get("/spacecraft/{spacecraft_id}")
def show_attitude(request: Request, store: Viewer, spacecraft_id: Id, paging: Paging) -> HTMLResponse:
    with store.read() as tx:
        spacecraft = tx.get(Spacecraft, spacecraft_id)
        return render(
            request,
            "attitude/attitude.html",
            spacecraft=spacecraft,
            requested=paged(
                tx, newest_validations(spacecraft, automatic=False), _NEWEST_FEW, ValidationRecord
            ),
            windows=paged(tx, newest_validations(spacecraft, automatic=True), paging, ValidationRecord),
            elements=paged(tx, newest_elements(spacecraft), _NEWEST_FEW, ElementsRecord),
            bundled=bundled_names(),
        )


@router.get("/validations/{validation_id}")
def show_validation(request: Request, store: Viewer, validation_id: Id) -> HTMLResponse:
    with store.read() as tx:
        run = tx.get(ValidationRun, validation_id)
        spacecraft = tx.get(Spacecraft, run.spacecraft_id)
        return render(request, "attitude/validation.html", run=run, spacecraft=spacecraft, formats=FORMATS)


@router.get("/validations/{validation_id}/report")
def show_report(store: Viewer, validation_id: Id) -> HTMLResponse:
    """The self-contained report, in a sandbox where it has neither the login nor the network."""
    with store.read() as tx:
        result = result_of(tx, tx.get(ValidationRun, validation_id))
    policy = f"{content_security_policy()}; frame-ancestors 'self'; sandbox allow-scripts"
    return HTMLResponse(FORMATS[".html"].render(result), headers={"Content-Security-Policy": policy})
