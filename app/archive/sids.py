"""The Simple Downlink Share Convention, by which station software forwards each frame that it hears.

Such software is given a bare URL, to which it appends its own `?fields`. So the token is in the path,
and it can do nothing but this. The fields come in the query, in a form, or in both, by GET or by POST.
"""

import re
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Request
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, BeforeValidator, Field, ValidationError

from app.api.access import Calling, Operator
from app.api.credentials import SIDS_PATH
from app.api.schemas import Name, Utc
from app.archive.schemas import FrameReceipt
from app.archive.service import ingest_frames
from app.spacecraft.service import locked_spacecraft
from onboard_models.errors import InputError
from onboard_models.timescales import tai_from_datetime
from telemetry.frames.batch import FrameBatch

router = APIRouter(tags=["archive"])


def _from_hex(text: object) -> bytes:
    return bytes.fromhex("".join(str(text).split()))


def _with_its_plus(text: object) -> str:
    """The + of an offset arrives as a space from software that does not escape it."""
    return re.sub(r"(?<=:\d\d)(\.\d+)? (?=\d\d:?\d\d$)", r"\1+", str(text))


class Submission(BaseModel):
    """The station's position, its software's version and the like are accepted, and not used."""

    norad_id: int = Field(alias="noradID")
    source: Name
    timestamp: Annotated[Utc, BeforeValidator(_with_its_plus)]
    frame: Annotated[bytes, BeforeValidator(_from_hex), Field(min_length=1)]


async def _submission(
    request: Request, token: Annotated[str, Path(description="A station token")]
) -> Submission:
    """The gate has checked the token."""
    async with request.form(max_files=0) as form:
        fields = {**request.query_params, **form}
    try:
        return Submission.model_validate(fields)
    except ValidationError as error:
        raise RequestValidationError(
            [{**each, "loc": ("form", *each["loc"])} for each in error.errors()]
        ) from None


@router.get(SIDS_PATH + "{token}", operation_id="submit_frame_by_get")
@router.post(SIDS_PATH + "{token}")
@router.api_route(SIDS_PATH + "{token}/", methods=["GET", "POST"], include_in_schema=False)
def submit_frame(
    store: Operator, caller: Calling, submission: Annotated[Submission, Depends(_submission)]
) -> FrameReceipt:
    """Takes `noradID`, `source`, `timestamp` and `frame` (hex). The frame is durable when this answers."""
    batch = FrameBatch.of([submission.frame], tai_from_datetime(submission.timestamp))
    with store.write() as tx:
        spacecraft = locked_spacecraft(tx, caller.spacecraft_id or 0)
        if spacecraft.norad_id not in (None, submission.norad_id):
            raise InputError(f"this URL takes the frames of object {spacecraft.norad_id}", place="noradID")
        return FrameReceipt(duplicate=not ingest_frames(tx, spacecraft, batch, submission.source))
