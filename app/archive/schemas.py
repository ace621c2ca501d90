from datetime import datetime
from typing import Annotated, Literal

from pydantic import AliasPath, BeforeValidator, Field

from app.api.schemas import Record, UtcFromTai
from app.archive.models import NO_RECEPTION_TIME, UploadKind
from app.spacecraft.schemas import RevisionRecord
from onboard_models.protocol.deframing import Fault

Hex = Annotated[
    str, BeforeValidator(lambda content: content.hex() if isinstance(content, bytes) else content)
]
Received = Annotated[UtcFromTai | None, BeforeValidator(lambda at: None if at == NO_RECEPTION_TIME else at)]


class UploadRecord(Record):
    id: int
    kind: UploadKind
    name: str
    size_bytes: int
    sha256: str
    station: str | None = Field(default=None, validation_alias=AliasPath("station", "name"))
    created_at: datetime
    created_by: str


class Receipt(Record):
    """What became of an upload under the mission file in force."""

    id: int
    rows: int
    """Frames, or rows of a table."""
    duplicates: int
    """Those of them that were there already."""
    quarantined: int
    """Frames that gave no values."""
    unframed_bytes: int
    """Garbage, bad lines and cut tails. The quarantine lists them by offset."""
    notes: list[str]


class FrameRecord(Record):
    id: int
    station: str = Field(validation_alias=AliasPath("station", "name"))
    received: Received = Field(validation_alias="received_tai_s")
    upload_id: int | None
    hex: Hex = Field(validation_alias="content")


class FrameReceipt(Record):
    duplicate: bool


class QuarantineRecord(Record):
    reason: Fault
    detail: str
    frame_id: int | None
    """Null for bytes of an upload that are no frame."""
    upload_id: int | None
    offset: int | None
    line: int | None
    size_bytes: int
    excerpt: Hex
    """The first bytes. The frame or the uploaded file has them all."""


class ParameterRecord(Record):
    name: str
    unit: str
    description: str
    is_text: bool
    labels: dict[int, str] | None
    packets: list[str]


class LatestValue(Record):
    name: str
    time: datetime
    ground_time: datetime
    """When it was made, by the ground's clock. It differs from `time` while the onboard clock is wrong."""
    value: float | str | None
    """Null for an infinity, which JSON cannot hold."""
    label: str | None
    unit: str
    level: Literal["nominal", "warning", "critical"] | None
    """Null without limits."""
    stale: bool


class SeriesRecord(Record):
    name: str
    unit: str
    readings: int
    """How many the span has. If more than there are times, these are the least and greatest of each part."""
    times: list[datetime]
    values: list[float]


class OriginRecord(Record):
    time: UtcFromTai
    packet: str
    frame_id: int | None
    """Null for a row of an uploaded table."""


class GapRecord(Record):
    first_count: int
    missing: int
    before: UtcFromTai | None
    """The time of the packet after the gap."""


class SequenceRecord(Record):
    apid: int
    packets: int
    missing: int
    restarts: int
    gap_count: int
    gaps: list[GapRecord]
    """The last hundred."""


class PacketCount(Record):
    name: str
    rows: int
    untimed_rows: int
    """Kept, but in no series until the clock correlation or a reception gives them a time."""
    start: UtcFromTai | None
    end: UtcFromTai | None


class ArchiveRecord(Record):
    decoded_with: RevisionRecord | None
    """It trails the mission in force while the archive is decoded again."""
    frames: int
    waiting_frames: int
    quarantined: int
    packets: list[PacketCount]
    clock_notes: list[str]
