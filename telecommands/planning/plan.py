"""A plan and its parts. All go to JSON and back through Pydantic's `TypeAdapter`."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from onboard_models.control.mode_spec import Site
from onboard_models.errors import InputError
from onboard_models.visibility.spans import TimeSpan
from telecommands.planning.requests import Request


@dataclass(frozen=True)
class PointAt:
    """Load a place, and enter the mode that points at it."""

    tai_s: float
    mode: str
    role: Literal["target", "station"]
    site: Site
    kind: Literal["point_at"] = "point_at"


@dataclass(frozen=True)
class TakeImage:
    tai_s: float
    kind: Literal["take_image"] = "take_image"


@dataclass(frozen=True)
class SetMode:
    tai_s: float
    mode: str
    kind: Literal["set_mode"] = "set_mode"


@dataclass(frozen=True)
class StartSlew:
    """Enter the optimal-slew mode, and fly to an attitude."""

    tai_s: float
    mode: str
    q_end: tuple[float, float, float, float]
    kind: Literal["start_slew"] = "start_slew"


@dataclass(frozen=True)
class StartLog:
    tai_s: float
    duration_s: int
    period_s: int
    kind: Literal["start_log"] = "start_log"


ModeIntent = PointAt | SetMode | StartSlew
Intent = ModeIntent | TakeImage | StartLog
"""One time-tagged command, at a whole second."""


@dataclass(frozen=True)
class Booking:
    """A station's time, given to one spacecraft."""

    station: str
    spacecraft: str
    span: TimeSpan


@dataclass(frozen=True)
class Activity:
    request_id: str
    spacecraft: str
    request: Request
    span: TimeSpan
    """When the request is met: the slew is over and the pointing has settled."""
    busy: TimeSpan
    """From the first command until the spacecraft is back at rest."""
    mode: str | None
    """None for logging, which leaves the attitude alone."""
    intents: tuple[Intent, ...]
    energy_wh: float
    keep_out_margin_deg: float | None = None
    """None with no cone, no Sun or no controlled attitude."""
    off_nadir_deg: float | None = None
    """Of an image, at its middle."""
    uplink: Booking | None = None
    """The contact that carries all its commands. None only for a fixed activity that is already on board."""


class Cause(StrEnum):
    INCAPABLE = "incapable"
    NO_OPPORTUNITY = "no_opportunity"
    KEEP_OUT = "keep_out"
    SLEW = "slew"
    NO_UPLINK = "no_uplink"
    BUSY = "busy"
    ENERGY = "energy"
    QUEUE = "queue"
    STATION = "station"
    REFUSED = "refused"
    """The checker found a fault that the planner had not."""


@dataclass(frozen=True)
class LeftOut:
    request_id: str
    cause: Cause
    reason: str
    displaced_by: tuple[str, ...] = ()
    """The requests in its way."""


@dataclass(frozen=True)
class Plan:
    span: TimeSpan
    activities: tuple[Activity, ...]
    """The new ones, in order of time."""
    left_out: tuple[LeftOut, ...]
    value: int
    """The sum of their priorities."""
    gap: float
    """The most by which a choice among the same candidates could be better, as a share of the best."""
    warnings: tuple[str, ...] = ()


class UnplannableError(InputError):
    """Why a request cannot be flown. The planner turns it into a `LeftOut`."""

    def __init__(self, category: Cause, reason: str) -> None:
        super().__init__(reason)
        self.category = category
