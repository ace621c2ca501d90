from pydantic import JsonValue
from sqlalchemy import JSON, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.validation.models import ArcRun


class FixTrial(ArcRun):
    """A drafted fix, replayed on the telemetry that called for it."""

    __tablename__ = "fix_trials"

    sequence_id: Mapped[int] = mapped_column(ForeignKey("command_sequences.id"), unique=True)
    digest: Mapped[str]
    """The sequence's, when it was drafted. The result says nothing of commands that were edited since."""
    validation_id: Mapped[int | None] = mapped_column(ForeignKey("validations.id", ondelete="SET NULL"))
    """Whose attitude to compare with. With none, the telemetry is validated first."""
    result: Mapped[dict[str, JsonValue] | None] = mapped_column(JSON)

    @property
    def has_result(self) -> bool:
        return self.result is not None
