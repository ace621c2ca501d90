"""The periodic jobs, as operators see and start them."""

from app.audit.service import record
from app.database.store import Transaction
from app.jobs.models import Job, JobKind
from app.jobs.schemas import JobRecord, ScheduleRecord
from app.jobs.service import enqueue, newest_jobs
from app.refusals import NotFoundError

PERIODS_S = {
    JobKind.CHECK_STALENESS: 15.0,
    JobKind.FOLLOW_COMMANDS: 15.0,
    JobKind.FORGET_JOBS: 600.0,
    JobKind.VALIDATE_NEW_TELEMETRY: 600.0,
    JobKind.DRAFT_ELEMENT_UPLOADS: 900.0,
    JobKind.ROLL_PLAN: 900.0,
    JobKind.RELEASE_ACTIVITIES: 15.0,
}


def all_schedules(tx: Transaction) -> list[ScheduleRecord]:
    return [_schedule(tx, kind) for kind in PERIODS_S]


def run_now(tx: Transaction, kind: JobKind) -> Job:
    if kind not in PERIODS_S:
        raise NotFoundError(f"{kind} has no schedule; these have one: {', '.join(PERIODS_S)}")
    job = enqueue(tx, kind)
    record(tx, "job.run_now", job, kind=kind)
    return job


def _schedule(tx: Transaction, kind: JobKind) -> ScheduleRecord:
    runs = newest_jobs(kind=kind).limit(1)
    waiting = tx.session.scalar(runs.where(Job.waiting_key.is_not(None)))
    last = tx.session.scalar(runs.where(Job.waiting_key.is_(None)))
    return ScheduleRecord(
        kind=kind,
        period_s=PERIODS_S[kind],
        next_due_at=waiting.due_at if waiting else None,
        last_run=JobRecord.model_validate(last) if last else None,
    )
