from dataclasses import fields
from datetime import datetime
from enum import StrEnum
from urllib.parse import urlsplit

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from app.database.base import Numbered
from onboard_models.orbit import ElementSet


class ElementsStatus(StrEnum):
    IN_USE = "in_use"
    HELD = "held"
    """It does not fit the sets in use, and waits for a person."""
    WITHDRAWN = "withdrawn"


class StoredElements(Numbered):
    """An `ElementSet`, and where it came from. Of two with one epoch, the later upload is used."""

    __tablename__ = "element_sets"
    __table_args__ = (Index(None, "spacecraft_id", "epoch"),)

    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"))
    source: Mapped[str]
    created_at: Mapped[datetime]

    norad_id: Mapped[int]
    epoch: Mapped[datetime]
    mean_motion_rev_day: Mapped[float]
    eccentricity: Mapped[float]
    inclination_deg: Mapped[float]
    raan_deg: Mapped[float]
    arg_perigee_deg: Mapped[float]
    mean_anomaly_deg: Mapped[float]
    bstar: Mapped[float]
    mean_motion_dot: Mapped[float]
    mean_motion_ddot: Mapped[float]
    name: Mapped[str]
    designator: Mapped[str]

    jump_km: Mapped[float | None]
    jump_warning: Mapped[str | None]
    status: Mapped[ElementsStatus] = mapped_column(server_default=ElementsStatus.IN_USE)
    decided_at: Mapped[datetime | None]
    """When it was last accepted or withdrawn."""
    decided_by: Mapped[str | None]
    reason: Mapped[str | None]

    def element_set(self) -> ElementSet:
        return ElementSet(**{field.name: getattr(self, field.name) for field in fields(ElementSet)})


class ElementSource(Numbered):
    __tablename__ = "element_sources"

    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"), unique=True)
    url: Mapped[str]
    every_hours: Mapped[float]
    checked_at: Mapped[datetime | None]
    error: Mapped[str | None]

    @property
    def host(self) -> str:
        return urlsplit(self.url).hostname or ""
