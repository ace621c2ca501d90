"""The reply to whatever a request raises: JSON for the API, and the same words on a page for a browser."""

import errno
import logging
import math
from collections.abc import Mapping, Sequence
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from app.api.errors import Error, ErrorReply, Fault
from app.database.engine import DATABASE_FAULTS
from app.refusals import NotLoggedInError, RefusalError, TooOftenError
from app.web.rendering import render
from onboard_models.errors import InputError

_log = logging.getLogger(__name__)

_MAX_FAULTS = 50
_TOO_DEEP = "this JSON is nested too deeply; no request needs more than a few levels"

# Spelled out, as Python's own names for some of these differ between versions.
_CODES = {
    400: "bad_request",
    401: "not_logged_in",
    403: "forbidden",
    404: "not_found",
    405: "method_not_allowed",
    409: "conflict",
    413: "too_large",
    422: "invalid_input",
    429: "too_often",
    500: "internal_error",
    503: "unavailable",
}


def handle_errors(app: FastAPI) -> None:
    for kind in (InputError, RequestValidationError, HTTPException, *DATABASE_FAULTS, Exception):
        app.add_exception_handler(kind, error_response)


def error_response(request: Request, error: Exception) -> Response:
    match error:
        case HTTPException(__cause__=RefusalError() as refusal):  # FastAPI wraps what a body's reader raises.
            return error_response(request, refusal)
        case HTTPException(__cause__=OSError() as fault) | (
            OSError(errno=errno.ENOSPC | errno.EDQUOT | errno.EFBIG) as fault
        ):
            _log.error("A temporary file could not be written: %s", fault)
            return _reply(request, 503, "the server's disk has no room for the file; try again once it has")
        case HTTPException(__cause__=RecursionError()):
            return error_response(request, InputError(_TOO_DEEP, source="body"))
        case HTTPException():
            return _reply(request, error.status_code, error.detail, headers=error.headers)
        case RefusalError():
            return _reply(request, error.status, str(error), headers=_headers_of(error))
        case InputError():
            return _reply(request, 422, str(error), [Fault.model_validate(error)])
        case RequestValidationError():
            if any(item["type"].startswith("recursion_") for item in error.errors()):
                return error_response(request, InputError(_TOO_DEEP, source="body"))
            faults = [_fault(item["loc"], item["msg"]) for item in error.errors()[:_MAX_FAULTS]]
            message = "; ".join(f"{fault.place or fault.source}: {fault.cause}" for fault in faults)
            return _reply(request, 422, message, faults)
        case _ if isinstance(error, DATABASE_FAULTS):
            _log.error("The database failed: %s", getattr(error, "orig", error))
            return _reply(request, 503, "the database is away, busy or full; try again shortly")
    return _reply(request, 500, "the service failed; its log has the cause")


def is_page(request: Request) -> bool:
    return not request.scope["path"].startswith("/api/") and "text/html" in request.headers.get("accept", "")


def _headers_of(refusal: RefusalError) -> dict[str, str]:
    if isinstance(refusal, TooOftenError):
        return {"Retry-After": str(math.ceil(refusal.retry_after_s))}
    return {"WWW-Authenticate": "Bearer"} if isinstance(refusal, NotLoggedInError) else {}


def _fault(location: Sequence[object], message: str) -> Fault:
    place = ".".join(map(str, location[1:])).encode(errors="replace").decode()
    return Fault(source=str(location[0]), place=place or None, cause=message.removeprefix("Value error, "))


def _reply(
    request: Request,
    status: int,
    message: str,
    details: Sequence[Fault] = (),
    headers: Mapping[str, str] | None = None,
) -> Response:
    error = Error(code=_CODES.get(status, "bad_request"), message=message, details=list(details))
    response: Response
    if is_page(request):
        response = render(request, "error.html", status, title=HTTPStatus(status).phrase, message=message)
    else:
        response = JSONResponse(ErrorReply(error=error).model_dump(), status)
    response.headers.update(headers or {})
    return response
