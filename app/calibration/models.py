from datetime import datetime

from pydantic import JsonValue
from sqlalchemy import JSON, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.database.base import Numbered
from app.jobs.models import Job, JobStatus
from telemetry.calibration.subjects import Subject


class CalibrationRun(Numbered):
    """What is to be fitted, and the result. It changes nothing until it is applied."""

    __tablename__ = "calibrations"

    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"), index=True)
    subject: Mapped[Subject]
    sensor: Mapped[str | None]
    model: Mapped[str | None]
    trust_attitude: Mapped[bool]
    table_ids: Mapped[list[int]] = mapped_column(JSON)
    """The uploaded tables to read, or none to read the archive."""
    start_tai_s: Mapped[float | None]
    end_tai_s: Mapped[float | None]
    created_at: Mapped[datetime]
    created_by: Mapped[str]
    job_id: Mapped[int | None] = mapped_column(ForeignKey("jobs.id", ondelete="SET NULL"), index=True)

    mission_revision: Mapped[str | None]
    """Under which the readings were read."""
    result: Mapped[dict[str, JsonValue] | None] = mapped_column(JSON)
    errors: Mapped[list[tuple[float, float, float]] | None] = mapped_column(JSON, deferred=True)
    """Those of the result's `Check`."""
    new_sections: Mapped[list[tuple[list[str], dict[str, JsonValue]]]] = mapped_column(JSON, default=list)
    """What the mission file needs first, by path, if it does not yet name the columns that were fitted."""
    refusal: Mapped[str | None]
    """Why there is no result, if the cause is in the input."""
    applied_revision_id: Mapped[int | None] = mapped_column(ForeignKey("mission_revisions.id"))

    job: Mapped[Job | None] = relationship(lazy="joined")

    @property
    def status(self) -> JobStatus:
        if self.job and self.job.status is not JobStatus.SUCCEEDED:
            return self.job.status
        return JobStatus.SUCCEEDED if self.result else JobStatus.FAILED

    @property
    def error(self) -> str | None:
        return (self.job.error if self.job else None) or self.refusal
