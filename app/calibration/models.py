from pydantic import JsonValue
from sqlalchemy import JSON, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.validation.models import ArcRun
from telemetry.calibration.subjects import Subject


class CalibrationRun(ArcRun):
    """What is to be fitted, and the result. It changes nothing until it is applied."""

    __tablename__ = "calibrations"

    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"), index=True)
    subject: Mapped[Subject]
    sensor: Mapped[str | None]
    model: Mapped[str | None]
    trust_attitude: Mapped[bool]

    mission_revision: Mapped[str | None]
    """Under which the readings were read."""
    result: Mapped[dict[str, JsonValue] | None] = mapped_column(JSON)
    errors: Mapped[list[tuple[float, float, float]] | None] = mapped_column(JSON, deferred=True)
    """Those of the result's `Check`."""
    new_sections: Mapped[list[tuple[list[str], dict[str, JsonValue]]]] = mapped_column(JSON, default=list)
    """What the mission file needs first, by path, if it does not yet name the columns that were fitted."""
    applied_revision_id: Mapped[int | None] = mapped_column(ForeignKey("mission_revisions.id"))

    @property
    def has_result(self) -> bool:
        return bool(self.result)
