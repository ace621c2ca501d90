"""Running one job. A runner, embedded or not, needs only `run_next` and `schedule_periodic`."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from app.database.engine import DATABASE_FAULTS
from app.database.store import Store, Transaction
from app.jobs import service
from app.jobs.attempt import Attempt, StoppingError, TryLaterError
from app.jobs.models import Job, Priority
from app.jobs.schedules import PERIODS_S
from app.monitoring.logs import log_context
from app.workers.catalog import FUNCTIONS
from onboard_models.errors import InputError

HEARTBEAT_S = 1.0

_log = logging.getLogger(__name__)


def schedule_periodic(store: Store) -> None:
    """Makes sure that each periodic job has its next run waiting. Any number of processes may call this."""
    with store.write() as tx:
        for kind, period_s in PERIODS_S.items():
            service.enqueue(tx, kind, delay_s=period_s)


def run_next(
    store: Store, stopping: threading.Event | None = None, first: Priority = Priority.PROMPT
) -> bool:
    """Runs the next job that is due, and says whether there was one."""
    with store.read() as tx:
        if not service.any_due(tx):
            return False
    with store.write() as tx:
        job = service.claim(tx, first)
        if job is None:
            return False
        if job.kind in PERIODS_S:
            service.forget_successes(tx, job.kind)
            service.enqueue(tx, job.kind, delay_s=PERIODS_S[job.kind])
    attempt = Attempt(store, stopping or threading.Event())
    with log_context(job_id=job.id, job_kind=job.kind, attempt=job.attempts), _heartbeat(job, attempt):
        settle = _run(job, attempt)
    with store.write() as tx:
        if held := service.still_held(tx, job):
            settle(tx, held)
    return True


def _run(job: Job, attempt: Attempt) -> Callable[[Transaction, Job], None]:
    """Calls the job's function, and returns what is to become of the job."""
    try:
        FUNCTIONS[job.kind](attempt, **job.arguments)
    except StoppingError:
        return service.hand_back
    except (InputError, TryLaterError) as error:
        _log.warning("Job %d (%s) did not succeed: %s", job.id, job.kind, error)
        return partial(service.fail, error=str(error), may_pass=isinstance(error, TryLaterError))
    except Exception as error:
        _log.exception("Job %d (%s) failed", job.id, job.kind)
        return partial(service.fail, error=f"{type(error).__name__}; the log has the cause", may_pass=True)
    _log.debug("Job %d (%s) succeeded", job.id, job.kind)
    return service.succeed


@contextmanager
def _heartbeat(job: Job, attempt: Attempt) -> Iterator[None]:
    """Renews the lease and publishes the progress, for as long as this process lives."""
    done = threading.Event()

    def beat() -> None:
        while not done.wait(HEARTBEAT_S):
            try:
                with attempt.store.write() as tx:
                    if held := service.still_held(tx, job):
                        service.renew(tx, held, attempt.stage, attempt.progress)
            except DATABASE_FAULTS as error:
                _log.warning("The lease of job %d was not renewed: %s", job.id, getattr(error, "orig", error))

    thread = threading.Thread(target=beat, name=f"heartbeat-{job.id}", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
