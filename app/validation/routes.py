from typing import Annotated

from fastapi import APIRouter, Path, Response

from app.api.access import Operator, Viewer
from app.api.files import attachment, file_of
from app.api.paging import Page, Paging, paged
from app.api.schemas import Id
from app.refusals import NotFoundError
from app.reports.formats import FORMATS, render
from app.spacecraft.models import Spacecraft
from app.validation import service
from app.validation.models import ValidationRun
from app.validation.schemas import NewValidation, ValidationRecord

router = APIRouter(tags=["validation"])

_EXTENSIONS = ", ".join(extension.lstrip(".") for extension in FORMATS)


@router.get("/spacecraft/{spacecraft_id}/validations")
def list_validations(
    store: Viewer, spacecraft_id: Id, paging: Paging, automatic: bool | None = None
) -> Page[ValidationRecord]:
    with store.read() as tx:
        query = service.newest_validations(tx.get(Spacecraft, spacecraft_id), automatic)
        return paged(tx, query, paging, ValidationRecord)


@router.post("/spacecraft/{spacecraft_id}/validations", status_code=202)
def request_validation(store: Operator, spacecraft_id: Id, new: NewValidation) -> ValidationRecord:
    """Queues a job. Ask for the validation until its status is `succeeded` or `failed`."""
    with store.write() as tx:
        run = service.request_validation(tx, tx.get(Spacecraft, spacecraft_id), new)
        return ValidationRecord.model_validate(run)


@router.get("/validations/{validation_id}")
def get_validation(store: Viewer, validation_id: Id) -> ValidationRecord:
    with store.read() as tx:
        return ValidationRecord.model_validate(tx.get(ValidationRun, validation_id))


@router.get(
    "/validations/{validation_id}/result.{extension}",
    response_class=Response,
    responses=file_of(*(each.media_type for each in FORMATS.values())),
)
def download_result(
    store: Viewer, validation_id: Id, extension: Annotated[str, Path(description=_EXTENSIONS)]
) -> Response:
    """The files that `groundtruth validate --out` writes."""
    suffix = f".{extension}"
    if suffix not in FORMATS:
        raise NotFoundError(f"a result can be had as {_EXTENSIONS}")
    with store.read() as tx:
        result = service.result_of(tx, tx.get(ValidationRun, validation_id))
    headers = attachment(f"validation-{validation_id}{suffix}")
    return Response(render(result, suffix), media_type=FORMATS[suffix].media_type, headers=headers)
