"""`groundtruth gateway`"""

import signal
import threading

import typer


def register(cli: typer.Typer) -> None:
    cli.command()(gateway)


def gateway() -> None:
    """Run the links to the stations' modems: archive what they hear, and send commands and firmware."""
    from app.database.migration import describe
    from app.database.store import open_store
    from app.heartbeat import clear_heartbeat
    from app.links.gateway import running_gateway
    from app.monitoring.logs import start_logging
    from app.settings import read_settings

    settings = read_settings()
    start_logging(settings, "gateway")
    clear_heartbeat(settings)
    stopped = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopped.set())
    with open_store(settings) as store, running_gateway(store):
        typer.echo(f"Running the links of {describe(store.engine)} (Ctrl-C stops it)")
        stopped.wait()
