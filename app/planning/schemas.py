from datetime import datetime
from typing import Annotated

from pydantic import Field, JsonValue, StringConstraints

from app.api.schemas import Form, Id, Name, Record, Utc, UtcFromTai
from app.commanding.models import CommandState
from app.planning.models import PlanStatus, RequestStatus
from app.planning.plans import USUAL_DAYS
from app.planning.results import Achieved, LeftOutRecord, Rehearsal, RehearsedActivity
from app.planning.status import ActivityState
from telecommands.planning.requests import Request

MAX_DAYS = 14.0


class NewRequest(Form):
    name: Name
    request: Request


class RequestRecord(Record):
    id: int
    spacecraft_id: int
    name: str
    request: Request
    status: RequestStatus
    left_out: str | None
    """Why the last plan that considered it has no place for it."""
    created_at: datetime
    created_by: str


class NewPlan(Form):
    spacecraft_ids: list[Id] = Field(default=[], max_length=1000)
    """By default, all that have something to plan."""
    start: Utc | None = None
    """No contact before this is used. By default, half an hour from now."""
    days: float = Field(default=USUAL_DAYS, ge=0.01, le=MAX_DAYS)


class PlanApproval(Form):
    digest: str
    """That of the rehearsal that was read."""
    override_reason: (
        Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)] | None
    ) = None
    """Needed if the rehearsal failed."""


class PlanRecord(Record):
    id: int
    status: PlanStatus
    error: str | None
    """Why planning or the rehearsal has stopped."""
    job_id: int | None
    automatic: bool
    spacecraft_ids: list[int]
    start: UtcFromTai = Field(validation_alias="start_tai_s")
    end: UtcFromTai = Field(validation_alias="end_tai_s")
    activity_count: int
    left_out: list[LeftOutRecord]
    replaces: list[int]
    """The flagged activities of earlier plans that its approval withdraws."""
    flagged: list[int]
    """Its own activities that should no longer be flown as they were approved."""
    value: int | None
    gap: float | None
    warnings: list[str]
    rehearsal: Rehearsal | None
    created_at: datetime
    created_by: str
    approved_at: datetime | None
    approved_by: str | None
    override_reason: str | None


class PlannedCommand(Record):
    name: str
    arguments: dict[str, JsonValue]
    release_at: UtcFromTai | None
    body: str
    """In hex, with the counters and secrets zero."""
    digest: str
    command_id: int | None
    state: CommandState | None


class UplinkRecord(Record):
    station: str
    start: UtcFromTai
    end: UtcFromTai


class PlannedFigures(Record):
    pointing_error_deg: float | None
    off_nadir_deg: float | None
    keep_out_margin_deg: float | None
    energy_wh: float


class ActivityRecord(Record):
    id: int
    plan_id: int
    spacecraft_id: int
    request_id: int
    name: str
    kind: str
    mode: str | None
    state: ActivityState
    flag: str | None
    """Why it should no longer be flown as it was approved."""
    replaced_by: int | None
    """A plan."""
    start: UtcFromTai
    end: UtcFromTai
    busy_from: UtcFromTai
    busy_until: UtcFromTai
    uplink: UplinkRecord
    sequence_id: int | None
    commands: list[PlannedCommand]
    planned: PlannedFigures
    rehearsed: RehearsedActivity | None
    achieved: Achieved
