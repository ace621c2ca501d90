from datetime import datetime
from typing import Annotated

from pydantic import Field, HttpUrl, StringConstraints

from app.api.schemas import Form, Printable, Record
from app.orbits.models import ElementsStatus


class ElementsRecord(Record):
    id: int
    source: str
    created_at: datetime
    norad_id: int
    name: str
    designator: str
    epoch: datetime
    mean_motion_rev_day: float
    eccentricity: float
    inclination_deg: float
    raan_deg: float
    arg_perigee_deg: float
    mean_anomaly_deg: float
    bstar: float
    jump_km: float | None
    """How far it puts the spacecraft from where the nearest set in use did."""
    jump_warning: str | None
    """Of a set that is held, why."""
    status: ElementsStatus
    decided_at: datetime | None
    """When it was last accepted or withdrawn."""
    decided_by: str | None
    reason: str | None


class ElementsDecision(Form):
    reason: Annotated[str, StringConstraints(strip_whitespace=True, max_length=500), Printable] = ""


class ElementsReceipt(Record):
    added: int
    duplicates: int
    held: int
    """How many of those added are not used until someone accepts them."""
    warnings: list[str]
    """One for each set of the file that is held or withdrawn, or that could not be compared."""


class NewElementSource(Form):
    url: HttpUrl
    every_hours: float = Field(default=6.0, ge=1.0, le=168.0)


class ElementSourceRecord(Record):
    host: str
    """Only the host is shown, as the rest of a URL may hold a secret."""
    every_hours: float
    checked_at: datetime | None
    error: str | None
    """Why the last fetch failed."""


class ElementsAge(Record):
    epoch: datetime
    age_days: float


class OrbitRecord(Record):
    ground: ElementsAge | None
    """The set whose epoch is nearest the present."""
    onboard: ElementsAge | None
    """By the last upload that was verified. Null if there has been none."""
    warnings: list[str]
