"""Running the jobs in Celery workers.

A message names no job. It only tells a worker to look in the database, where claims and due times are, so a
message that is repeated, late or lost does no harm.
"""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import Any
from urllib.parse import urlsplit

from celery import Celery, beat, bootsteps, signals

from app.database.store import Store
from app.heartbeat import record_heartbeat
from app.jobs import service
from app.jobs.models import Priority
from app.settings import Settings
from app.workers.execution import run_next, schedule_periodic
from onboard_models.errors import InputError

WAKE = "groundtruth.wake"
WAKE_EVERY_S = 1.0
_WAKE_EXPIRES_S = 60.0
_AFTER_FAULT_S = 5.0
_SOCKET_TIMEOUT_S = 5.0

_log = logging.getLogger(__name__)


def connect(settings: Settings) -> Celery:
    url = settings.broker_url.get_secret_value() if settings.broker_url else ""
    if not _is_redis(url):
        cause = "set it to redis://HOST:PORT/0; without a broker, 'groundtruth serve' runs the jobs itself"
        raise InputError(cause, source="GROUNDTRUTH_BROKER_URL")
    signals.setup_logging.connect(_keep_our_logging)
    celery = Celery("groundtruth", broker=url, set_as_current=False)
    celery.conf.update(
        task_default_queue="groundtruth",
        task_ignore_result=True,
        task_publish_retry=False,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={
            "socket_connect_timeout": _SOCKET_TIMEOUT_S,
            "socket_timeout": _SOCKET_TIMEOUT_S,
        },
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
    )
    return celery


def work(store: Store, celery: Celery) -> None:
    """Returns after Ctrl-C or SIGTERM, once each running job has finished or been handed back."""
    stopping, turns = threading.Event(), cycle(Priority)

    @celery.task(name=WAKE, shared=False)
    def run_what_is_due() -> None:
        while not stopping.is_set() and run_next(store, stopping, next(turns)):
            pass

    class Heartbeat(bootsteps.StartStopStep):
        """Celery stops it while Redis is away, and its timer runs however busy the threads are."""

        requires = ("celery.worker.consumer.tasks:Tasks",)
        timer = None

        def start(self, parent: Any) -> None:
            self.timer = parent.timer.call_repeatedly(WAKE_EVERY_S, record_heartbeat, (store.settings,))

        def stop(self, parent: Any) -> None:
            if self.timer:
                self.timer.cancel()

    celery.steps["consumer"].add(Heartbeat)
    signals.worker_shutting_down.connect(lambda **_: stopping.set(), weak=False)
    celery.Worker(
        pool="threads",
        concurrency=store.settings.job_threads,
        quiet=True,
        redirect_stdouts=False,
        without_heartbeat=True,
        without_gossip=True,
        without_mingle=True,
    ).start()


def keep_time(store: Store, celery: Celery) -> None:
    """Celery beat, until it is interrupted. It keeps no state, so any number may run."""
    schedule_periodic(store)
    wake = {"task": WAKE, "schedule": WAKE_EVERY_S, "options": {"expires": _WAKE_EXPIRES_S}}
    celery.conf.beat_schedule = {"wake": wake}
    signals.after_task_publish.connect(lambda **_: record_heartbeat(store.settings), weak=False)
    beat.Service(celery, scheduler_cls=beat.Scheduler).start()


@contextmanager
def waking_workers(store: Store) -> Iterator[None]:
    """For the server, so that what people ask for does not depend on the scheduler."""
    stopping = threading.Event()
    with connect(store.settings) as celery:
        threading.Thread(target=_wake, args=(store, celery, stopping), name="waker", daemon=True).start()
        try:
            yield
        finally:
            stopping.set()


def _keep_our_logging(**_: object) -> None:
    """Celery sets up no handlers of its own if anything listens for this signal."""


def _is_redis(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("redis", "rediss") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def _wake(store: Store, celery: Celery, stopping: threading.Event) -> None:
    while not stopping.wait(WAKE_EVERY_S):
        try:
            with store.read() as tx:
                is_due = service.any_due(tx)
            if is_due:
                celery.send_task(WAKE, expires=_WAKE_EXPIRES_S)
        except Exception as error:
            _log.warning("Workers cannot be woken (%s); jobs wait in the database", type(error).__name__)
            stopping.wait(_AFTER_FAULT_S)
