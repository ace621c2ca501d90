"""`groundtruth worker`"""

import typer


def register(cli: typer.Typer) -> None:
    cli.command()(worker)


def worker() -> None:
    """Run background jobs in a Celery worker. It needs GROUNDTRUTH_BROKER_URL."""
    from app.database.migration import describe
    from app.database.store import open_store
    from app.heartbeat import clear_heartbeat
    from app.monitoring.logs import start_logging
    from app.settings import read_settings
    from app.workers import broker

    settings = read_settings()
    start_logging(settings, "worker")
    clear_heartbeat(settings)
    with broker.connect(settings) as celery, open_store(settings) as store:
        typer.echo(f"Running the jobs of {describe(store.engine)} (Ctrl-C stops it)")
        broker.work(store, celery)
