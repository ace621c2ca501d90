"""What an operator can ask for."""

import math
from datetime import UTC, datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from onboard_models.control.mode_spec import Site
from onboard_models.timescales import tai_from_datetime
from onboard_models.visibility.spans import TimeSpan


def _in_utc(moment: datetime) -> datetime:
    if not 1972 <= moment.year <= 2200:
        raise ValueError("the year must be between 1972 and 2200")
    return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)


_Time = Annotated[datetime, AfterValidator(_in_utc)]
_Seconds = Annotated[int, Field(ge=1, le=86_400)]
_Times = Annotated[int, Field(ge=1, le=1000)]
_Quaternion = tuple[float, float, float, float]


class _Request(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    priority: int = Field(default=1, ge=1, le=1000)
    """What the request is worth. The plan has the greatest sum."""
    not_before: _Time | None = None
    not_after: _Time | None = None
    """When the activity must be over. The slews to it and back may lie outside the window."""

    @model_validator(mode="after")
    def _window_is_open(self) -> Self:
        if self.not_before and self.not_after and self.not_after <= self.not_before:
            raise ValueError("not_after must be later than not_before")
        return self

    @property
    def window(self) -> TimeSpan:
        return TimeSpan(
            tai_from_datetime(self.not_before) if self.not_before else -math.inf,
            tai_from_datetime(self.not_after) if self.not_after else math.inf,
        )


class Image(_Request):
    kind: Literal["image"] = "image"
    target: Site
    duration_s: _Seconds = 10
    max_off_nadir_deg: float | None = Field(default=None, gt=0.0, le=90.0)
    """To be stricter than the camera."""
    min_sun_elevation_deg: float | None = Field(default=None, ge=-90.0, lt=90.0)
    """In place of the camera's."""


class PointAtStation(_Request):
    kind: Literal["point_at_station"] = "point_at_station"
    station: str
    duration_s: _Seconds = 180


class ChangeMode(_Request):
    """Stay in a mode for a time, and then return to rest."""

    kind: Literal["change_mode"] = "change_mode"
    mode: str
    duration_s: _Seconds = 600


class SunPoint(_Request):
    """Be pointing at the Sun on leaving an eclipse."""

    kind: Literal["sun_point"] = "sun_point"
    duration_s: _Seconds = 1800
    times: _Times = 1
    """After how many eclipses. Each is worth the priority."""


class Detumble(_Request):
    """Detumble for the whole of a polar crossing, where the field is strongest and turns fastest."""

    kind: Literal["detumble"] = "detumble"
    min_latitude_deg: float = Field(default=60.0, gt=0.0, lt=90.0)
    times: _Times = 1
    """On how many crossings. Each is worth the priority."""


class LogSensors(_Request):
    """Record the sensors, whatever else the spacecraft is doing."""

    kind: Literal["log_sensors"] = "log_sensors"
    duration_s: _Seconds = 600
    period_s: _Seconds = 1


class Desaturate(_Request):
    kind: Literal["desaturate"] = "desaturate"
    duration_s: _Seconds = 900


class OptimalSlew(_Request):
    kind: Literal["optimal_slew"] = "optimal_slew"
    q_end: _Quaternion
    """Scalar first, turning body vectors into GCRS."""
    duration_s: _Seconds = 30
    """How long that attitude is held."""

    @field_validator("q_end")
    @classmethod
    def _to_unit_length(cls, q: _Quaternion) -> _Quaternion:
        length = math.hypot(*q)
        if abs(length - 1) > 0.01:
            raise ValueError(f"a quaternion has length 1, and this has {length:.3g}")
        return q[0] / length, q[1] / length, q[2] / length, q[3] / length


Request = Annotated[
    Image | PointAtStation | ChangeMode | SunPoint | Detumble | LogSensors | Desaturate | OptimalSlew,
    Field(discriminator="kind"),
]


def times_wanted(request: Request) -> int:
    return request.times if isinstance(request, SunPoint | Detumble) else 1
