"""The event stream that keeps open pages current.

Other processes write to the database, so it is asked what has changed: once for all the streams.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from datetime import datetime

from fastapi import APIRouter, Request
from fastapi.responses import StreamingResponse
from sqlalchemy import func, select
from sqlalchemy.exc import SQLAlchemyError
from starlette.concurrency import run_in_threadpool

from app.alarms.models import Alarm, Severity
from app.api.access import Viewer
from app.api.schemas import Record
from app.archive.models import Decoding, Reading
from app.audit.models import AuditEntry
from app.commanding.schemas import InhibitRecord
from app.commanding.uplink import inhibit_in_force
from app.database.store import Store, Transaction
from app.jobs.models import Job, JobStatus
from app.web.waiting import waiting_for_people

PERIOD_S = 0.5
STREAM_S = 30.0
"""The browser then connects again, so the gate sees whether its login still holds."""

_UNACKNOWLEDGED = select(func.count()).select_from(Alarm).filter_by(acknowledged_at=None)
_RECORDS = select(
    select(func.max(AuditEntry.id)).label("audit"),
    _UNACKNOWLEDGED.label("unacknowledged"),
    _UNACKNOWLEDGED.filter_by(severity=Severity.CRITICAL).label("critical"),
    select(func.count()).select_from(Alarm).filter_by(cleared_at=None).label("open"),
)
_TELEMETRY = select(
    select(func.sum(Decoding.last_frame_id)).label("frames"), select(func.max(Reading.id)).label("uploads")
)
_JOBS = select(  # Each has an index. The last hour's finished jobs are many, and are not read.
    select(func.max(Job.id)).label("newest"),
    select(func.count()).select_from(Job).filter_by(status=JobStatus.QUEUED).label("queued"),
    select(func.sum(Job.id + Job.progress)).filter_by(status=JobStatus.RUNNING).label("running"),
)

router = APIRouter(include_in_schema=False)


class ConsoleState(Record):
    now: datetime
    clock_speed: float
    stamps: dict[str, str]
    """By topic, a text that changes when the topic does."""
    unacknowledged_alarms: int
    critical_alarms: int
    awaiting_approval: int
    inhibit: InhibitRecord


@router.get("/events")
async def stream_events(request: Request, store: Viewer, once: bool = False) -> StreamingResponse:
    async def events() -> AsyncIterator[str]:
        end_s = time.monotonic() + (0.0 if once else STREAM_S)
        yield "retry: 500\n\n"
        while not request.app.state.stopping.is_set():
            yield await _latest.event(store)
            if time.monotonic() >= end_s:
                return
            await asyncio.sleep(PERIOD_S)

    headers = {"X-Accel-Buffering": "no"}  # Or nginx would hold the events back.
    return StreamingResponse(events(), media_type="text/event-stream", headers=headers)


def records_stamp(tx: Transaction) -> str:
    """It changes when a person changes anything, and with each step in the life of an alarm."""
    return _stamp(tx.session.execute(_RECORDS).one())


def console_state(tx: Transaction) -> ConsoleState:
    records, waiting = tx.session.execute(_RECORDS).one(), waiting_for_people(tx).count
    return ConsoleState(
        now=tx.now,
        clock_speed=tx.settings.clock_speed,
        stamps={
            "records": _stamp([*records, waiting]),
            "telemetry": _stamp(tx.session.execute(_TELEMETRY).one()),
            "jobs": _stamp(tx.session.execute(_JOBS).one()),
        },
        unacknowledged_alarms=records.unacknowledged,
        critical_alarms=records.critical,
        awaiting_approval=waiting,
        inhibit=InhibitRecord.model_validate(inhibit_in_force(tx) or {"inhibited": False}),
    )


def _stamp(figures: Iterable[object]) -> str:
    return " ".join(map(str, figures))


class _Latest:
    """One event for all the streams: the one being made, or else the last until it is a period old."""

    def __init__(self) -> None:
        self._making: asyncio.Task[str] | None = None
        self._made_for: object = None
        self._made_s = 0.0

    async def event(self, store: Store) -> str:
        asker = store.engine, asyncio.get_running_loop()
        is_old = self._making and self._making.done() and time.monotonic() - self._made_s >= PERIOD_S
        if self._making is None or is_old or asker != self._made_for:
            self._making, self._made_for = asyncio.create_task(self._make(store)), asker
        return await asyncio.shield(self._making)  # A reader who leaves must not cancel it for the others.

    async def _make(self, store: Store) -> str:
        event = await run_in_threadpool(_event_of, store)
        self._made_s = time.monotonic()
        return event


def _event_of(store: Store) -> str:
    try:
        with store.read() as tx:
            return f"event: pulse\ndata: {console_state(tx).model_dump_json()}\n\n"
    except SQLAlchemyError:
        return "event: trouble\ndata: The database is away\n\n"


_latest = _Latest()
