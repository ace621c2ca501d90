from datetime import datetime
from typing import Self

from pydantic import Field, model_validator

from app.api.schemas import Form, Id, Record, Utc, UtcFromTai
from app.jobs.models import JobStatus
from app.jobs.schemas import JobRecord
from telemetry.twin.results import Report, Verdict


class ArcChoice(Form):
    table_ids: list[Id] = Field(default=[], max_length=100)
    """Uploaded tables to read together. With none, all that the archive has from `start` to `end`."""
    start: Utc | None = None
    end: Utc | None = None

    @model_validator(mode="after")
    def _span_is_sound(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise ValueError("the end must be after the start")
        return self


class NewValidation(ArcChoice):
    tolerance_deg: float | None = Field(default=None, gt=0.0, le=90.0)
    """By default, the mission's."""


class ArcRecord(Record):
    id: int
    spacecraft_id: int
    status: JobStatus
    error: str | None
    table_ids: list[int]
    start: UtcFromTai | None = Field(validation_alias="start_tai_s")
    end: UtcFromTai | None = Field(validation_alias="end_tai_s")
    created_at: datetime
    created_by: str
    job: JobRecord | None


class ValidationRecord(ArcRecord):
    automatic: bool
    verdict: Verdict | None
    """An automatic validation keeps its last verdict while it waits to run again."""
    mended_at: UtcFromTai | None = Field(validation_alias="mended_tai_s")
    """Of an invalid window: when its attitude became valid again, after a command."""
    finished_at: datetime | None
    report: Report | None
    """As `groundtruth validate --json` prints it."""
