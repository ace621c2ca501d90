from datetime import datetime, timedelta

from sqlalchemy import JSON, ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, declared_attr, mapped_column, relationship

from app.database.base import Numbered
from app.jobs.models import Job, JobStatus
from app.validation.minutes import MINUTE_S, unpack_minutes
from onboard_models.arrays import Floats, Integers
from onboard_models.timescales import datetime_from_tai
from telemetry.twin.results import Finding, Report, Status, Verdict
from telemetry.twin.verdict import mostly_valid


class ArcRun(Numbered):
    """A job's work on some telemetry: a validation or a calibration."""

    __abstract__ = True

    table_ids: Mapped[list[int]] = mapped_column(JSON, default=list)
    """The uploaded tables to read, or none to read the archive."""
    start_tai_s: Mapped[float | None]
    end_tai_s: Mapped[float | None]
    created_at: Mapped[datetime]
    created_by: Mapped[str]
    job_id: Mapped[int | None] = mapped_column(ForeignKey("jobs.id", ondelete="SET NULL"), index=True)
    refusal: Mapped[str | None]
    """Why there is no result, if the cause is in the input."""

    @declared_attr
    def job(cls) -> Mapped[Job | None]:  # noqa: N805
        return relationship(Job, lazy="joined")

    @property
    def has_result(self) -> bool:
        raise NotImplementedError

    @property
    def status(self) -> JobStatus:
        if self.job and self.job.status is not JobStatus.SUCCEEDED:
            return self.job.status
        return JobStatus.SUCCEEDED if self.has_result else JobStatus.FAILED

    @property
    def error(self) -> str | None:
        return (self.job.error if self.job else None) or self.refusal


class ValidationRun(ArcRun):
    """What the twin is to judge, and its latest result."""

    __tablename__ = "validations"
    __table_args__ = (
        UniqueConstraint("spacecraft_id", "window_number"),
        Index(None, "spacecraft_id", "ground_tai_s"),
    )

    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"))
    window_number: Mapped[int | None]
    """Set if nobody asked: the run then follows one window of the archive as its data change."""
    tolerance_deg: Mapped[float | None]

    starts: Mapped[int] = mapped_column(default=0)
    saved_start: Mapped[int] = mapped_column(default=0)
    """Which of the starts gave the result."""
    finished_at: Mapped[datetime | None]
    verdict: Mapped[Verdict | None]
    report_json: Mapped[str | None]
    minute_counts: Mapped[bytes | None] = mapped_column(deferred=True)
    """Of a window, as `minutes.py` packs them."""
    mended_tai_s: Mapped[float | None]
    """Of an invalid window: when its attitude became valid again, after a command."""
    ground_tai_s: Mapped[float | None]
    """The ground time of its newest reading, which says what is the present. Until then, its start."""
    clock_lead_s: Mapped[float | None]
    """How far that reading's own time is ahead of its ground time. None if the result does not know them."""
    last_run_counts: Mapped[bytes | None]
    """As `minute_counts`, of the last run of the clock alone, if the window has several."""
    alarmed_at: Mapped[datetime | None]
    """When the attitude alarm first told that this window is invalid."""

    @property
    def has_result(self) -> bool:
        return self.verdict is not None

    @property
    def automatic(self) -> bool:
        return self.window_number is not None

    @property
    def report(self) -> Report | None:
        return Report.model_validate_json(self.report_json) if self.report_json else None

    def last_time(self, report: Report) -> datetime:
        """That of its newest reading by the onboard clock, which a step back puts before the end."""
        if self.ground_tai_s is None or self.clock_lead_s is None:
            return report.end
        return min(report.end, datetime_from_tai(self.ground_tai_s + self.clock_lead_s))

    def on_the_ground(self, time: datetime) -> datetime:
        """A time of its last run of the clock, as a ground time."""
        return time - timedelta(seconds=self.clock_lead_s or 0.0)

    def last_seen(self, finding: Finding) -> datetime:
        """The ground time of its end. It names no run of the clock, so the later that is possible counts."""
        times = finding.end, self.on_the_ground(finding.end)
        return max((time for time in times if time <= (self.finished_at or time)), default=min(times))

    @property
    def present_minutes(self) -> tuple[Floats, Integers] | None:
        """Those of a window's last run of the clock, as `unpack_minutes` gives them."""
        packed = self.last_run_counts or self.minute_counts
        return (
            None if packed is None or self.start_tai_s is None else unpack_minutes(packed, self.start_tai_s)
        )

    @property
    def present_verdict(self) -> Verdict | None:
        """That of the whole or, once it is mended or the clock has stepped back, of the samples since."""
        has_stepped = self.last_run_counts is not None and self.verdict is not Verdict.INVALID
        if (self.mended_tai_s is None and not has_stepped) or not (minutes := self.present_minutes):
            return self.verdict
        tai_s, counts = minutes
        since = counts[tai_s > (self.mended_tai_s or 0.0)].sum(axis=0)
        is_valid = mostly_valid(int(since[Status.VALID]), int(since.sum()))
        return Verdict.VALID if is_valid else Verdict.UNVERIFIED

    def verdict_time(self, report: Report) -> datetime:
        """The ground time of its newest reading. But `valid` is no newer than the last valid minute."""
        time = self.last_time(report)
        if self.present_verdict is Verdict.VALID and (minutes := self.present_minutes):
            tai_s, counts = minutes
            valid_tai_s = tai_s[counts[:, Status.VALID] > 0]
            last_tai_s = valid_tai_s[-1] + MINUTE_S / 2 if len(valid_tai_s) else tai_s[0] - MINUTE_S / 2
            time = min(time, datetime_from_tai(last_tai_s))
        return self.on_the_ground(time)


class ValidationSeries(Numbered):
    """The arrays behind a report, from which each output format is written when it is asked for."""

    __tablename__ = "validation_series"

    validation_id: Mapped[int] = mapped_column(ForeignKey("validations.id"), unique=True)
    npz: Mapped[bytes]
