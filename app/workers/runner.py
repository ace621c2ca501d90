"""The embedded runner: threads inside the server that work through the queue."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from app.database.store import Store
from app.jobs.models import Priority
from app.workers.execution import run_next, schedule_periodic

IDLE_S = 0.25
AFTER_FAULT_S = 5.0
SHUTDOWN_WAIT_S = 3.0

_log = logging.getLogger(__name__)


@contextmanager
def running_jobs(store: Store) -> Iterator[None]:
    """In threads of this process or, if a broker is set, by waking the workers."""
    schedule_periodic(store)
    if store.settings.broker_url:
        from app.workers.broker import waking_workers  # Celery is slow to import.

        runner = waking_workers(store)
    else:
        runner = _working(store)
    with runner:
        yield


@contextmanager
def _working(store: Store) -> Iterator[None]:
    """A job that has not stopped soon after the block ends is left to its lease."""
    stopping = threading.Event()
    threads = [
        threading.Thread(
            target=_work, args=(store, stopping, Priority(number % 2)), name=f"jobs-{number}", daemon=True
        )
        for number in range(store.settings.job_threads)
    ]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        deadline = time.monotonic() + SHUTDOWN_WAIT_S
        for thread in threads:
            thread.join(max(0.0, deadline - time.monotonic()))


def _work(store: Store, stopping: threading.Event, first: Priority) -> None:
    """Every other thread takes the backlog first, so that neither kind of job can starve the other."""
    while not stopping.is_set():
        try:
            if not run_next(store, stopping, first):
                stopping.wait(IDLE_S)
        except Exception:
            _log.exception("The job queue cannot be reached; trying again in %.0f s", AFTER_FAULT_S)
            stopping.wait(AFTER_FAULT_S)
