from typing import Literal

from pydantic import Field

from app.api.schemas import Form, Name, Record, UtcFromTai
from app.commanding.schemas import SequenceRecord
from app.jobs.models import JobStatus
from telemetry.twin.replay.what_if import WhatIfReport
from telemetry.twin.results import Cause


class NewFix(Form):
    cause: Literal[Cause.STALE_TLE, Cause.CLOCK_OFFSET, Cause.MAGNETOMETER_BIAS, Cause.GYRO_BIAS]
    sensor: Name | None = None
    """Which one, if the cause was found in several."""


class TrialRecord(Record):
    status: JobStatus
    error: str | None
    """Why the telemetry does not allow it."""
    start: UtcFromTai = Field(validation_alias="start_tai_s")
    end: UtcFromTai = Field(validation_alias="end_tai_s")
    result: WhatIfReport | None
    """As `groundtruth what-if --json` prints it."""


class FixRecord(Record):
    sequence: SequenceRecord
    """Approve it with `POST /sequences/{id}/approval`."""
    notes: tuple[str, ...]
    """What the approver should know."""
