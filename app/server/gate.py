"""What every request passes before any route sees it: who is calling, and how much they may send.

A route cannot forget its login, because only the paths listed here are let through without one.
"""

import hmac
from urllib.parse import quote

from fastapi import Request, Response
from fastapi.responses import RedirectResponse
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.accounts.credentials import csrf_token, identify
from app.api.access import store_of
from app.api.credentials import credential_of
from app.callers import Caller, CredentialKind, Role
from app.database.engine import DATABASE_FAULTS
from app.refusals import ForbiddenError, NotLoggedInError, RefusalError, TooLargeError
from app.server.errors import error_response, is_page
from app.server.rates import Rates
from app.settings import MEGABYTE

_PUBLIC_PATHS = {
    "/healthz",
    "/readyz",
    "/openapi.json",
    "/login",
    "/static/page.css",
    "/static/site.css",
    "/static/early.js",
    "/static/icon.svg",
}
_SAFE_METHODS = {"GET", "HEAD"}
_MAX_BODY_MB = 1
_PROTECTIVE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'; "
        "style-src 'self' 'unsafe-inline'; img-src 'self' data:"  # Plotly sets inline styles.
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Gate:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._rates = Rates()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        request = Request(scope)
        send = _with_protective_headers(send)
        try:
            _refuse_other_sites(request)
            caller = None
            if scope["path"] not in _PUBLIC_PATHS:
                caller = request.state.caller = await run_in_threadpool(_identify, request)
                if not _is_never_held_back(request, caller):
                    self._rates.admit(caller.credential_id, store_of(request).settings.max_requests_per_s)
            receive = _limited(request, receive, _limit_mb(request, caller))
        except (RefusalError, *DATABASE_FAULTS) as error:
            await _turn_away(request, error)(scope, receive, send)
        else:
            await self._app(scope, receive, send)


def _identify(request: Request) -> Caller:
    kind, secret = credential_of(request)
    with store_of(request).read() as tx:
        caller = identify(tx, kind, secret)
    if kind is CredentialKind.SESSION:
        request.state.csrf_token = csrf_token(secret)
        sent = request.headers.get("x-csrf-token", "").encode()
        if request.method not in _SAFE_METHODS and not hmac.compare_digest(
            sent, request.state.csrf_token.encode()
        ):
            raise ForbiddenError("the request lacks this login's CSRF token; reload the page")
    return caller


def _is_never_held_back(request: Request, caller: Caller) -> bool:
    """A station does not send a refused frame again, and the inhibit must always work."""
    return caller.kind is CredentialKind.STATION or request.scope["path"] == "/api/v1/inhibit"


def _limit_mb(request: Request, caller: Caller | None) -> int:
    """Only files are large. They are spooled to disk, and only for those who may upload."""
    may_upload = caller and caller.kind is not CredentialKind.STATION and caller.role.covers(Role.OPERATOR)
    is_upload = request.headers.get("content-type", "").startswith("multipart/form-data")
    return store_of(request).settings.max_upload_mb if may_upload and is_upload else _MAX_BODY_MB


def _refuse_other_sites(request: Request) -> None:
    """Browsers say where a request comes from. This also guards the login form, which has no token yet."""
    if request.method in _SAFE_METHODS:
        return
    if site := request.headers.get("sec-fetch-site"):
        is_ours = site in ("same-origin", "none")
    else:
        origin = request.headers.get("origin")
        is_ours = origin is None or origin.partition("://")[2] == request.headers.get("host")
    if not is_ours:
        raise ForbiddenError("a page of another site may not change anything here")


def _limited(request: Request, receive: Receive, limit_mb: int) -> Receive:
    """Refuses a body by its declared length at once, and otherwise as soon as too much has come."""
    too_large = TooLargeError(f"the request is over the limit of {limit_mb} MB; send it in parts")
    room = limit_mb * MEGABYTE
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > room:
        raise too_large

    async def receive_counted() -> Message:
        nonlocal room
        message = await receive()
        room -= len(message.get("body", b""))
        if room < 0:
            raise too_large
        return message

    return receive_counted


def _turn_away(request: Request, error: Exception) -> Response:
    if isinstance(error, NotLoggedInError) and is_page(request):
        return RedirectResponse(f"/login?next={quote(request.scope['path'])}", 303)
    return error_response(request, error)


def _with_protective_headers(send: Send) -> Send:
    async def send_protected(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            for name, value in _PROTECTIVE_HEADERS.items():
                headers.setdefault(name, value)
        await send(message)

    return send_protected
