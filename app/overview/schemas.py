from datetime import datetime

from app.api.schemas import Record
from telemetry.twin.results import Cause, Verdict


class HeardMode(Record):
    name: str
    time: datetime
    is_current: bool
    """Whether that is within ten minutes of the present."""


class AttitudeVerdict(Record):
    verdict: Verdict
    summary: str
    causes: list[Cause]
    """Root cause first."""
    validation_id: int
    time: datetime
    """Of the newest telemetry that was judged or, for `valid`, that was confirmed."""
    is_current: bool
    """Whether that is within ten minutes of the present."""


class NextContact(Record):
    station: str
    aos: datetime
    los: datetime
    max_elevation_deg: float
    under_way: bool


class Position(Record):
    latitude_deg: float
    longitude_deg: float
    altitude_km: float


class OrbitSummary(Record):
    epoch: datetime
    """Of the ground's elements that are nearest the present."""
    age_days: float
    is_old: bool
    position: Position | None
    """Null if the elements give no orbit for the present."""
    next_contact: NextContact | None
    """The one under way, or the first within a day."""


class AlarmCounts(Record):
    critical: int = 0
    warning: int = 0
    """Like `critical`, those that are open."""
    unacknowledged: int = 0
    """Open or not."""


class SpacecraftSummary(Record):
    id: int
    name: str
    mode: HeardMode | None
    attitude: AttitudeVerdict | None
    """Of the newest window of the archive that has a verdict. One that a fix has mended is valid."""
    last_contact: datetime | None
    """The reception of the last frame to come in, or the time of the newest value if that is later."""
    orbit: OrbitSummary | None
    alarms: AlarmCounts
