"""`groundtruth demo`"""

import os
import shutil
import signal
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from app.cli.listening import LOOPBACK, USUAL_PORT, Host
from app.cli.terminal import compile_notice, notice, progress
from onboard_models.errors import InputError

_SIGN_EVERY_S = 15
_STOP_SIGNALS = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]


def register(cli: typer.Typer) -> None:
    cli.command()(demo)


def demo(
    host: Host = LOOPBACK,
    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, help=f"The port to listen on; by default {USUAL_PORT}, or any if it is busy."
        ),
    ] = None,
) -> None:
    """Fly three simulated satellites, with a plan to approve and a fault to fix. Nothing is kept."""
    with _throw_away_folder() as folder:
        notice("[1/3] Starting the service")
        from app.cli.demo_tour import print_tour
        from app.database.store import open_store
        from app.demo.live import flying
        from app.demo.setup import finish_jobs, prepare_demo
        from app.server import serving
        from app.settings import read_settings

        with _listen(host, port) as listener, open_store(read_settings(folder)) as store:
            with compile_notice(), _signs_of_life():
                notice("[2/3] Flying three virtual satellites through the last three hours")
                with progress("Flying") as advance:
                    ready = prepare_demo(store, advance)
                notice("[3/3] Validating their attitude, and rehearsing a plan")
                finish_jobs(store)
            with flying(store, ready.flights.values()):
                print_tour(store, ready, serving.address_of(listener))
                serving.serve(store, listener, simulated=True)


def _listen(host: str, port: int | None) -> socket.socket:
    from app.server.serving import listen

    if port is None:
        with suppress(InputError):
            return listen(host, USUAL_PORT)
    return listen(host, port or 0)


@contextmanager
def _signs_of_life() -> Iterator[None]:
    """The compiler cannot tell how far it is, so a first run shows the time."""
    from onboard_models.compiled import notify_on_compile

    done = threading.Event()

    def count() -> None:
        waited_s = 0
        while not done.wait(_SIGN_EVERY_S):
            waited_s += _SIGN_EVERY_S
            notice(f"Still compiling, after {waited_s} s")

    try:
        with notify_on_compile(threading.Thread(target=count, daemon=True).start):
            yield
    finally:
        done.set()


@contextmanager
def _throw_away_folder() -> Iterator[Path]:
    """A signal deletes it and ends the process at once.

    Nothing in a demo is worth saving, and a `KeyboardInterrupt` can be swallowed inside the compiler.
    """
    with tempfile.TemporaryDirectory(prefix="groundtruth-demo-") as folder:

        def stop(*_: object) -> None:
            for _attempt in range(2):  # Another thread may make a file during the first.
                shutil.rmtree(folder, ignore_errors=True)
            os._exit(0)

        earlier = {number: signal.signal(number, stop) for number in _STOP_SIGNALS}
        try:
            yield Path(folder)
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler)
