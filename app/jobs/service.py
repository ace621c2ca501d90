"""The queue. A job is claimed with a lease, so the work of a runner that dies falls to the next."""

import json
from collections.abc import Iterable
from datetime import datetime, timedelta

from sqlalchemy import Select, delete, func, select, update

from app.audit.service import record
from app.database.store import Transaction
from app.jobs.models import Job, JobKind, JobStatus, Priority
from app.refusals import ConflictError

MAX_ATTEMPTS = 6
FIRST_RETRY = timedelta(seconds=10)
"""Each later wait is three times the last: six attempts span twenty minutes."""
KEPT_FOR = {JobStatus.SUCCEEDED: timedelta(hours=1), JobStatus.FAILED: timedelta(days=30)}


def enqueue(
    tx: Transaction,
    kind: JobKind,
    *,
    delay_s: float = 0.0,
    priority: Priority = Priority.PROMPT,
    **arguments: int,
) -> Job:
    """Queues work, or joins the same work if it has not started. It starts only once this commits."""
    key = _key(kind, arguments)
    due_at = tx.now + timedelta(seconds=delay_s)
    # The row lock keeps runners off a waiting job until they can see what this transaction wrote.
    while not (job := tx.session.scalar(select(Job).filter_by(waiting_key=key).with_for_update())):
        tx.insert_if_new(Job, _new(tx, kind, arguments, priority, due_at))
    job.due_at, job.priority = min(job.due_at, due_at), min(job.priority, priority)
    return job


def enqueue_each(
    tx: Transaction,
    kind: JobKind,
    spacecraft_ids: Iterable[int],
    delay_s: float,
    priority: Priority = Priority.PROMPT,
) -> None:
    """In at most three statements. It is for jobs that take the spacecraft's lock, which the caller holds.

    One that is claimed meanwhile therefore still sees what this transaction wrote.
    """
    due_at = tx.now + timedelta(seconds=delay_s)
    jobs = [_new(tx, kind, {"spacecraft_id": number}, priority, due_at) for number in spacecraft_ids]
    wanted = Job.waiting_key.in_([job["waiting_key"] for job in jobs])
    waiting = dict(tx.session.execute(select(Job.waiting_key, Job.due_at > due_at).where(wanted)).all())
    if any(waiting.values()):
        tx.session.execute(update(Job).where(wanted, Job.due_at > due_at).values(due_at=due_at))
    if new := [job for job in jobs if job["waiting_key"] not in waiting]:
        tx.insert_if_new(Job, *new)


def count_queued(tx: Transaction, kind: JobKind) -> int:
    return (
        tx.session.scalar(select(func.count()).where(Job.status == JobStatus.QUEUED, Job.kind == kind)) or 0
    )


def any_due(tx: Transaction) -> bool:
    return tx.session.scalar(_due(tx).with_only_columns(Job.id)) is not None


def claim(tx: Transaction, first: Priority = Priority.PROMPT) -> Job | None:
    """Takes the next job that is due or abandoned. `attempts` then tells this claim from any later one."""
    in_turn = _due(tx).order_by(Job.priority != first, Job.due_at, Job.id)
    while job := tx.session.scalar(in_turn.with_for_update(skip_locked=True)):
        if job.attempts >= MAX_ATTEMPTS:
            _finish(
                tx, job, JobStatus.FAILED, f"its runner stopped without a result, in attempt {job.attempts}"
            )
            continue
        job.status, job.waiting_key, job.due_at = JobStatus.RUNNING, None, _lease_end(tx)
        job.attempts += 1
        return job
    return None


def still_held(tx: Transaction, claimed: Job) -> Job | None:
    """The job, unless its lease ran out and it has gone to another runner."""
    held = select(Job).filter_by(id=claimed.id, attempts=claimed.attempts, status=JobStatus.RUNNING)
    return tx.session.scalar(held.with_for_update())


def renew(tx: Transaction, job: Job, stage: str, progress: float) -> None:
    job.due_at, job.stage, job.progress = _lease_end(tx), stage, progress


def succeed(tx: Transaction, job: Job) -> None:
    job.progress, job.stage = 1.0, ""
    _finish(tx, job, JobStatus.SUCCEEDED, None)


def fail(tx: Transaction, job: Job, error: str, *, may_pass: bool) -> None:
    """A fault that may pass is tried again later, while attempts remain."""
    if may_pass and job.attempts < MAX_ATTEMPTS:
        job.status, job.error = JobStatus.QUEUED, error
        job.due_at = tx.now + FIRST_RETRY * 3 ** (job.attempts - 1)
    else:
        _finish(tx, job, JobStatus.FAILED, error)


def hand_back(tx: Transaction, job: Job) -> None:
    """For a runner that is shutting down. The attempt does not count."""
    job.status, job.due_at = JobStatus.QUEUED, tx.now
    job.attempts -= 1


def retry(tx: Transaction, job: Job) -> None:
    if job.status is not JobStatus.FAILED:
        raise ConflictError(f"only a failed job can be tried again, and job {job.id} is {job.status}")
    job.status, job.due_at, job.attempts, job.finished_at = JobStatus.QUEUED, tx.now, 0, None
    record(tx, "job.retry", job, kind=job.kind)


def newest_jobs(status: JobStatus | None = None, kind: JobKind | None = None) -> Select[Job]:
    query = select(Job).order_by(Job.id.desc())
    query = query.filter_by(kind=kind) if kind else query
    return query.filter_by(status=status) if status else query


def forget_successes(tx: Transaction, kind: JobKind) -> None:
    tx.session.execute(delete(Job).filter_by(kind=kind, status=JobStatus.SUCCEEDED))


def forget_old(tx: Transaction) -> None:
    for status, kept_for in KEPT_FOR.items():
        tx.session.execute(delete(Job).where(Job.status == status, Job.finished_at < tx.now - kept_for))


def _new(
    tx: Transaction, kind: JobKind, arguments: dict[str, int], priority: Priority, due_at: datetime
) -> dict[str, object]:
    return {
        "kind": kind,
        "arguments": arguments,
        "waiting_key": _key(kind, arguments),
        "priority": priority,
        "status": JobStatus.QUEUED,
        "due_at": due_at,
        "created_at": tx.now,
    }


def _key(kind: JobKind, arguments: dict[str, int]) -> str:
    return f"{kind} {json.dumps(arguments, sort_keys=True)}"


def _lease_end(tx: Transaction) -> datetime:
    """It is renewed in real time, however fast the clock runs."""
    return tx.now + timedelta(seconds=tx.settings.job_lease_s * tx.settings.clock_speed)


def _due(tx: Transaction) -> Select[Job]:
    unfinished = Job.status.in_([JobStatus.QUEUED, JobStatus.RUNNING])
    return select(Job).where(unfinished, Job.due_at <= tx.now).limit(1)


def _finish(tx: Transaction, job: Job, status: JobStatus, error: str | None) -> None:
    job.status, job.error, job.finished_at = status, error, tx.now
