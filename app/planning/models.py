from datetime import datetime
from enum import StrEnum

from pydantic import TypeAdapter
from sqlalchemy import JSON, ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.commanding.models import CommandSequence
from app.database.base import Numbered
from app.jobs.models import Job, JobStatus
from app.planning.results import Rehearsal
from app.spacecraft.models import Spacecraft
from telecommands.planning.requests import Request

_REQUEST = TypeAdapter[Request](Request)


class RequestStatus(StrEnum):
    OPEN = "open"
    COMMANDED = "commanded"
    """All its activities were sent, and their time is over. Each says what became of it."""
    EXPIRED = "expired"
    WITHDRAWN = "withdrawn"


class PlanStatus(StrEnum):
    PLANNING = "planning"
    REHEARSING = "rehearsing"
    DRAFT = "draft"
    APPROVED = "approved"
    DISCARDED = "discarded"
    SUPERSEDED = "superseded"


UNDECIDED = (PlanStatus.PLANNING, PlanStatus.REHEARSING, PlanStatus.DRAFT)


class StoredRequest(Numbered):
    """What was asked never changes, so a plan's copy of it stays true."""

    __tablename__ = "requests"
    __table_args__ = (Index(None, "spacecraft_id", "status"),)

    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"))
    name: Mapped[str]
    request_json: Mapped[str]
    status: Mapped[RequestStatus]
    left_out: Mapped[str | None]
    """Why the last plan that considered it has no place for it."""
    created_at: Mapped[datetime]
    created_by: Mapped[str]

    @property
    def request(self) -> Request:
        return _REQUEST.validate_json(self.request_json)

    @property
    def label(self) -> str:
        """How the planner, and so its reasons, name it."""
        return f"#{self.id} {self.name}"


class StoredPlan(Numbered):
    __tablename__ = "plans"

    status: Mapped[PlanStatus] = mapped_column(index=True)
    spacecraft_ids: Mapped[list[int]] = mapped_column(JSON)
    start_tai_s: Mapped[float]
    end_tai_s: Mapped[float]
    automatic: Mapped[bool]
    inputs: Mapped[str]
    """A digest of what it was planned from, by which the same draft is not made twice."""
    created_at: Mapped[datetime]
    created_by: Mapped[str]
    job_id: Mapped[int | None] = mapped_column(ForeignKey("jobs.id", ondelete="SET NULL"), index=True)

    replaces: Mapped[list[int]] = mapped_column(JSON, default=list)
    """The flagged activities of earlier plans that its approval withdraws."""
    left_out: Mapped[list[dict[str, object]]] = mapped_column(JSON, default=list)
    warnings: Mapped[list[str]] = mapped_column(JSON, default=list)
    value: Mapped[int | None]
    gap: Mapped[float | None]

    rehearsal_json: Mapped[str | None]
    rehearsed_from: Mapped[str | None]
    """A digest of the state that the rehearsal began from."""
    approved_at: Mapped[datetime | None]
    approved_by: Mapped[str | None]
    override_reason: Mapped[str | None]

    job: Mapped[Job | None] = relationship(lazy="joined")
    activities: Mapped[list["StoredActivity"]] = relationship(
        back_populates="plan", foreign_keys="StoredActivity.plan_id", order_by="StoredActivity.id"
    )

    @property
    def rehearsal(self) -> Rehearsal | None:
        return Rehearsal.model_validate_json(self.rehearsal_json) if self.rehearsal_json else None

    @property
    def error(self) -> str | None:
        return self.job.error if self.job and self.job.status is not JobStatus.SUCCEEDED else None

    @property
    def has_stopped(self) -> bool:
        """Whether it is unfinished, and no job will go on with it."""
        is_unfinished = self.status in (PlanStatus.PLANNING, PlanStatus.REHEARSING)
        return is_unfinished and (self.job is None or self.job.status is JobStatus.FAILED)

    @property
    def activity_count(self) -> int:
        return len(self.activities)

    @property
    def flagged(self) -> list[int]:
        return [row.id for row in self.activities if row.flag]


class StoredActivity(Numbered):
    """The activity and its packed commands are written once, with the plan."""

    __tablename__ = "activities"

    plan_id: Mapped[int] = mapped_column(ForeignKey("plans.id"), index=True)
    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"))
    request_id: Mapped[int] = mapped_column(ForeignKey("requests.id"), index=True)
    end_tai_s: Mapped[float] = mapped_column(index=True)
    activity_json: Mapped[str]
    commands_json: Mapped[str]
    r_teme_km: Mapped[list[float]] = mapped_column(JSON)
    """Where the plan has the spacecraft when the activity's span opens."""
    planned_error_deg: Mapped[float | None]

    sequence_id: Mapped[int | None] = mapped_column(ForeignKey("command_sequences.id"))
    """Its commands in the uplink queue, once they are released to it."""
    flag: Mapped[str | None]
    """Why it should no longer be flown as it was approved."""
    replaced_by: Mapped[int | None] = mapped_column(ForeignKey("plans.id"))

    plan: Mapped[StoredPlan] = relationship(back_populates="activities", foreign_keys=plan_id)
    spacecraft: Mapped[Spacecraft] = relationship()
    asked: Mapped[StoredRequest] = relationship(lazy="selectin")
    sequence: Mapped[CommandSequence | None] = relationship()
