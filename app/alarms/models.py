from datetime import datetime
from enum import StrEnum

from sqlalchemy import JSON, ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from app.database.base import Numbered


class AlarmKind(StrEnum):
    LIMIT = "limit"
    STALE = "stale"
    ATTITUDE = "attitude"
    ELEMENTS = "elements"


class Severity(StrEnum):
    WARNING = "warning"
    CRITICAL = "critical"


class Alarm(Numbered):
    """The telemetry raises and clears an alarm. Only a person acknowledges it, before or after it clears."""

    __tablename__ = "alarms"
    __table_args__ = (Index(None, "spacecraft_id", "kind", "subject", "began_at"),)

    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"))
    kind: Mapped[AlarmKind]
    subject: Mapped[str]
    severity: Mapped[Severity]
    """The worst that it has been."""
    message: Mapped[str]
    began_at: Mapped[datetime]
    """By the telemetry's time, as is `ended_at`."""
    ended_at: Mapped[datetime | None]
    raised_at: Mapped[datetime]
    cleared_at: Mapped[datetime | None] = mapped_column(index=True)
    acknowledged_at: Mapped[datetime | None] = mapped_column(index=True)
    acknowledged_by: Mapped[str | None]


class Watch(Numbered):
    """What can have one open alarm at a time, and how new the evidence on it is."""

    __tablename__ = "watches"
    __table_args__ = (UniqueConstraint("spacecraft_id", "kind", "subject"),)

    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"))
    kind: Mapped[AlarmKind]
    subject: Mapped[str]
    judged_through: Mapped[datetime | None]
    level: Mapped[int] = mapped_column(default=0)
    recent_levels: Mapped[list[int]] = mapped_column(JSON, default=list)
    """With `level`, what the check of a limit hands on to the next readings."""


class Webhook(Numbered):
    """Where changes of alarms are posted. There is at most one."""

    __tablename__ = "webhooks"

    url: Mapped[str]


class AlarmEvent(Numbered):
    """A message for the webhook, written when it happened. It is deleted once delivered."""

    __tablename__ = "alarm_events"
    __table_args__ = ({"sqlite_autoincrement": True},)

    body: Mapped[str]
