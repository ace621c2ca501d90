"""What a rehearsal found, and what the twin says was flown."""

from collections.abc import Sequence
from datetime import datetime
from enum import StrEnum

from app.api.schemas import Record, UtcFromTai
from telecommands.planning.plan import Cause


class LeftOutRecord(Record):
    request_id: int
    cause: Cause
    reason: str
    displaced_by: list[str]
    """The requests in its way, as the reason names them."""


class RehearsedActivity(Record):
    activity_id: int
    pointing_error_deg: float | None
    """The worst true error while the request is being met. Null if it points at nothing."""
    pointing_limit_deg: float | None
    peak_wheel_rpm: float | None
    keep_out_margin_deg: float | None
    """The least, slews included; negative inside a cone."""
    energy_wh: float
    """Of the actuators and the camera."""


class RehearsedFlight(Record):
    spacecraft_id: int
    start: UtcFromTai
    end: UtcFromTai
    assumptions: list[str]
    """Where each part of the starting state came from."""
    peak_wheels_rpm: list[float]
    """Of each wheel, over the whole flight."""
    wheel_limit_rpm: float | None
    energy_wh: float
    """Of the actuators over the whole flight, rest included."""
    activities: list[RehearsedActivity]


class Criterion(StrEnum):
    POINTING = "pointing"
    WHEEL_SPEED = "wheel_speed"
    KEEP_OUT = "keep_out"
    ENERGY = "energy"
    COMMANDS = "commands"
    MODE = "mode"
    CONSTRAINTS = "constraints"
    """The planner's, under the present elements and mission file."""
    SIMULATION = "simulation"


class Check(Record):
    criterion: Criterion
    activity_id: int | None = None
    value: float | None = None
    """In degrees, rpm or watt-hours."""
    limit: float | None = None
    """The most that passes; for the keep-out margin, the least."""
    failure: str | None = None


class Rehearsal(Record):
    at: datetime
    digest: str
    """Of the bytes that were flown, their contacts, and the failures. An approval quotes it."""
    passed: bool
    failures: list[str]
    flights: list[RehearsedFlight]
    checks: Sequence[Check] = ()
    """Each one that failed and, of a criterion with no failure, the one that came nearest its limit."""


class Achieved(Record):
    """From the twin's ground attitude, and never from the one that the spacecraft reports."""

    error_deg: float | None = None
    """The worst while the request was to be met."""
    sigma_deg: float | None = None
    """The ground attitude's greatest uncertainty then."""
    within_limit: bool | None = None
    """Null if there is no limit, or the evidence does not decide."""
    samples: int = 0
    validation_id: int | None = None
    note: str | None = None
    """Why there is no figure, or why it does not decide."""
