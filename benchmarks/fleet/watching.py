"""What the database and the processes show while the load runs."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

import psutil
from sqlalchemy import func, select, text

from app.archive.models import Chunk, Decoding, Frame, Stream
from app.database.store import Store, Transaction
from app.jobs.models import Job, JobKind, JobStatus
from app.validation.models import ValidationRun
from benchmarks.fleet.service import cpu_s, memory_mb
from onboard_models.timescales import tai_from_datetime

OURSELVES = "load generator"


@dataclass(frozen=True)
class Sample:
    """The ages are one for each spacecraft."""

    at_s: float
    unstored: int
    value_age_s: list[float]
    """Of the newest decoded value."""
    twin_age_s: list[float]
    """Since the twin last finished looking at new telemetry."""
    report_age_s: list[float]
    """Of the last sample in the stored report."""
    connections: int
    cpu_s: dict[str, float]
    memory_mb: dict[str, float]
    stolen_s: float
    """The CPU time that a virtual machine's host has withheld so far."""


def take_sample(
    store: Store, processes: Mapping[str, psutil.Process], at_s: float, sent: int, after_frame_id: int
) -> Sample:
    with store.read() as tx:
        stored = tx.session.scalar(select(func.count()).where(Frame.id > after_frame_id)) or 0
        newest = (
            select(func.max(Chunk.end_tai_s)).select_from(Chunk).join(Stream).group_by(Stream.decoding_id)
        )
        runs = newest_results(tx)
        looks = _newest_looks(tx)
        connections = text("SELECT count(*) FROM pg_stat_activity WHERE backend_type = 'client backend'")
        return Sample(
            at_s,
            unstored=max(sent - stored, 0),
            value_age_s=[tai_from_datetime(tx.now) - (tai_s or 0.0) for tai_s in tx.session.scalars(newest)],
            twin_age_s=[
                (tx.now - max(at, looks.get(run.id, at))).total_seconds()
                for run in runs
                if (at := run.finished_at)
            ],
            report_age_s=[(tx.now - report.end).total_seconds() for run in runs if (report := run.report)],
            connections=tx.session.scalar(connections),
            cpu_s={name: cpu_s(each) for name, each in processes.items()} | {OURSELVES: time.process_time()},
            memory_mb={name: memory_mb(each) for name, each in processes.items()}
            | {OURSELVES: psutil.Process().memory_info().rss / 1e6},
            stolen_s=getattr(psutil.cpu_times(), "steal", 0.0),
        )


def newest_results(tx: Transaction) -> list[ValidationRun]:
    """Of each spacecraft's windows."""
    finished = select(ValidationRun).where(ValidationRun.finished_at.is_not(None))
    runs = tx.session.scalars(finished.order_by(ValidationRun.window_number))
    return list({run.spacecraft_id: run for run in runs}.values())


def stored_frames(tx: Transaction, spacecraft_id: int, after_frame_id: int) -> list[bytes]:
    own = select(Frame.content).where(Frame.spacecraft_id == spacecraft_id, Frame.id > after_frame_id)
    return list(tx.session.scalars(own.order_by(Frame.id)))


def decoded_rows(tx: Transaction) -> int:
    live = select(func.sum(Chunk.rows)).select_from(Chunk).join(Stream).join(Decoding).where(Decoding.is_live)
    return int(tx.session.scalar(live) or 0)


def database_bytes(tx: Transaction) -> dict[str, int]:
    sizes = "SELECT relname, pg_total_relation_size(relid) FROM pg_stat_user_tables"
    log = "SELECT 'write-ahead log', CAST(pg_current_wal_lsn() - '0/0' AS bigint)"
    return dict(tx.session.execute(text(f"{sizes} UNION ALL {log}")).all())


def _newest_looks(tx: Transaction) -> dict[int, datetime]:
    done = select(Job.arguments, Job.finished_at).filter_by(
        kind=JobKind.VALIDATE_NEWEST, status=JobStatus.SUCCEEDED
    )
    rows = tx.session.execute(done.order_by(Job.finished_at))
    return {arguments["validation_id"]: at for arguments, at in rows if at}
