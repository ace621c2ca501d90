"""Gives each request an id, a line in the log and a place in the metrics."""

import logging
import secrets
import time
from http import HTTPMethod
from urllib.parse import quote

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.monitoring.logs import CONTEXT

_API = "/api/v1"
_NO_ROUTE = "(none)"
_PROBES = {"/healthz", "/readyz", "/metrics"}

_log = logging.getLogger(__name__)


class ObservedRequests:
    """It stands outside the gate, so that it also sees what is turned away."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        request_id, began_s, is_answered = secrets.token_hex(8), time.perf_counter(), False
        # It ends with the request's task. Until then the server may still log a crash under it.
        CONTEXT.set({"request_id": request_id})

        async def send_observed(message: Message) -> None:
            nonlocal is_answered
            if message["type"] == "http.response.start":
                is_answered = True
                MutableHeaders(scope=message)["X-Request-ID"] = request_id
                _note(scope, message["status"], time.perf_counter() - began_s)
            await send(message)

        try:
            await self._app(scope, receive, send_observed)
        except Exception:
            if not is_answered:
                _note(scope, 500, time.perf_counter() - began_s)
            raise


def _note(scope: Scope, status: int, duration_s: float) -> None:
    """The time is that until the answer begins, as a stream of events lasts for hours."""
    method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "OTHER"
    route = _template(scope)
    scope["app"].state.metrics.note_request(method, route, status, duration_s)
    caller, path = scope.get("state", {}).get("caller"), quote(scope["path"])
    client = scope["client"][0] if scope.get("client") else None
    fields = {
        "method": method,
        "route": route,
        "status": status,
        "duration_s": round(duration_s, 4),
        "user": caller.name if caller else None,
        "client": client,
    }
    level = logging.DEBUG if path in _PROBES and status == 200 else logging.INFO
    _log.log(level, "%s %s %s %d", client, method, path, status, extra={"fields": fields})


def _template(scope: Scope) -> str:
    """Never the path itself, of which there is no end, and which may hold a token."""
    template: str | None = getattr(scope.get("route"), "path", None)
    if template is None:
        return _NO_ROUTE
    # FastAPI gives the route as its own router has it, without the prefix under which that was included.
    return _API + template.removeprefix(_API) if scope["path"].startswith(f"{_API}/") else template
