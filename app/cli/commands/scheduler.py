"""`groundtruth scheduler`"""

import signal
from contextlib import suppress

import typer


def register(cli: typer.Typer) -> None:
    cli.command()(scheduler)


def scheduler() -> None:
    """Wake the workers for scheduled jobs, with Celery beat. It needs GROUNDTRUTH_BROKER_URL."""
    from app.database.migration import describe
    from app.database.store import open_store
    from app.heartbeat import clear_heartbeat
    from app.monitoring.logs import start_logging
    from app.settings import read_settings
    from app.workers import broker

    settings = read_settings()
    start_logging(settings, "scheduler")
    clear_heartbeat(settings)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), broker.connect(settings) as celery, open_store(settings) as store:
        typer.echo(f"Scheduling the jobs of {describe(store.engine)} (Ctrl-C stops it)")
        broker.keep_time(store, celery)
