from datetime import datetime
from enum import IntEnum, StrEnum

from sqlalchemy import JSON, Index
from sqlalchemy.orm import Mapped, mapped_column

from app.database.base import Numbered


class JobKind(StrEnum):
    VALIDATE = "validate"
    VALIDATE_NEWEST = "validate_newest"
    CALIBRATE = "calibrate"
    TRY_FIX = "try_fix"
    DECODE = "decode"
    TIDY = "tidy"
    CHECK_STALENESS = "check_staleness"
    DELIVER_WEBHOOK = "deliver_webhook"
    FOLLOW_COMMANDS = "follow_commands"
    FORGET_JOBS = "forget_jobs"
    VALIDATE_NEW_TELEMETRY = "validate_new_telemetry"
    REFRESH_ELEMENTS = "refresh_elements"
    DRAFT_ELEMENT_UPLOADS = "draft_element_uploads"
    MAKE_PLAN = "make_plan"
    REHEARSE_PLAN = "rehearse_plan"
    ROLL_PLAN = "roll_plan"
    RELEASE_ACTIVITIES = "release_activities"


class JobStatus(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"


class Priority(IntEnum):
    """Of the jobs that are due, most runners take the prompt ones first, and some the backlog."""

    PROMPT = 0
    BACKLOG = 1


class Job(Numbered):
    __tablename__ = "jobs"
    __table_args__ = (Index(None, "status", "due_at"), {"sqlite_autoincrement": True})

    kind: Mapped[JobKind]
    arguments: Mapped[dict[str, int]] = mapped_column(JSON)
    waiting_key: Mapped[str | None] = mapped_column(unique=True)
    """The kind and the arguments, until the job first starts: the same work is queued only once."""
    status: Mapped[JobStatus]
    priority: Mapped[int]
    due_at: Mapped[datetime]
    """When a runner may take it. For a running job, that is the end of its lease."""
    attempts: Mapped[int] = mapped_column(default=0)
    progress: Mapped[float] = mapped_column(default=0.0)
    stage: Mapped[str] = mapped_column(default="")
    error: Mapped[str | None]
    created_at: Mapped[datetime]
    finished_at: Mapped[datetime | None]
