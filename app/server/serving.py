"""Running the application and its jobs in one process."""

import errno
import gc
import signal
import socket
import threading
from contextlib import nullcontext, suppress
from types import FrameType

import uvicorn
from fastapi import FastAPI

from app.database.store import Store
from app.links.gateway import running_gateway
from app.monitoring.logs import start_logging
from app.server.application import create_app
from app.workers.runner import running_jobs
from onboard_models.errors import InputError

SHUTDOWN_WAIT_S = 5


def listen(host: str, port: int) -> socket.socket:
    """Takes the port first, so that a busy one is reported before any slow work."""
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address, family=family, backlog=2048)
    except (OSError, UnicodeError) as error:
        busy = getattr(error, "errno", None) == errno.EADDRINUSE
        cause = "the port is in use; choose another with --port" if busy else f"cannot listen here: {error}"
        raise InputError(cause, source=f"{host}:{port}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def serve(store: Store, listener: socket.socket, *, simulated: bool = False, gateway: bool = True) -> None:
    """Returns after Ctrl-C or SIGTERM, once requests, links and jobs have wound down."""
    start_logging(store.settings, "api", quiet=simulated)
    server = _Server(create_app(store, simulated=simulated), store.settings.drain_s)
    # Uvicorn raises the signal again after it has stopped, which by default would end the process here.
    if signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    gc.freeze()  # Or each full collection would walk all that was imported, and hold every request up.
    links = running_gateway(store) if gateway else nullcontext()
    with suppress(KeyboardInterrupt), running_jobs(store), links:
        server.run([listener])


class _Server(uvicorn.Server):
    """At the signal, readiness fails and event streams end. The port closes after the drain."""

    def __init__(self, app: FastAPI, drain_s: float) -> None:
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
            timeout_graceful_shutdown=SHUTDOWN_WAIT_S,
        )
        super().__init__(config)
        self._stopping: threading.Event = app.state.stopping
        self._drain_s = drain_s

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        is_repeated = self._stopping.is_set()
        self._stopping.set()
        if is_repeated or not self._drain_s:
            super().handle_exit(sig, frame)
        else:
            drained = threading.Timer(self._drain_s, super().handle_exit, (sig, None))
            drained.daemon = True
            drained.start()
