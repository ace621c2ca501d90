from typing import Self

from pydantic import Field, JsonValue, model_validator

from app.api.schemas import Form, Name, Utc
from app.validation.schemas import ArcChoice, ArcRecord
from telemetry.calibration.magnetometer import FieldTerms
from telemetry.calibration.subjects import Subject, unsuited


class NewCalibration(ArcChoice):
    subject: Subject
    sensor: Name | None = None
    """Which one, if there are several."""
    model: FieldTerms | None = None
    """For a magnetometer, fit only this."""
    trust_attitude: bool = False
    """Fit to the downlinked attitude, and not to the other sensors."""

    @model_validator(mode="after")
    def _options_suit_the_subject(self) -> Self:
        for option in ("sensor", "model", "trust_attitude"):
            if getattr(self, option) and (problem := unsuited(self.subject, option)):
                raise ValueError(f"{option} {problem}")
        return self


class Application(Form):
    start: Utc | None = Field(default=None, alias="from")
    """When it comes into force. By default, at the first reading that it was fitted to."""


class CalibrationRecord(ArcRecord):
    subject: Subject
    mission_revision: str | None
    """Under which the readings were read."""
    result: dict[str, JsonValue] | None
    """The values, sigmas and `check` that `groundtruth calibrate --json` prints."""
    applied_revision_id: int | None
