from datetime import datetime

from pydantic import AliasPath, Field

from app.api.schemas import Form, Name, Record, UtcFromTai
from app.firmware.models import FirmwareState, TransferKind, TransferState


class Dump(Form):
    panel: Name | None = None
    """By default, the main flash."""


class PanelChoice(Form):
    panels: list[Name] = Field(min_length=1, max_length=64)


class EstimateRecord(Record):
    air_time_s: float
    passes: int


class PassRecord(Record):
    start: UtcFromTai = Field(validation_alias="start_tai_s")
    end: UtcFromTai = Field(validation_alias="end_tai_s")
    chunks_arrived: int
    chunks_sent: int
    """Both are the transfer's totals at the end of the pass."""


class TransferRecord(Record):
    id: int
    kind: TransferKind
    panel: str | None
    state: TransferState
    reason: str
    chunks: int
    chunks_arrived: int = Field(validation_alias=AliasPath("progress", "arrived"))
    chunks_sent: int = Field(validation_alias=AliasPath("progress", "chunks_sent"))
    """With those sent again. A batch counts whole, even if it was cut."""
    passes: list[PassRecord]
    created_at: datetime
    created_by: str


class FirmwareRecord(Record):
    id: int
    spacecraft_id: int
    name: str
    target: str
    notes: list[str]
    sha256: str
    firmware_id: int
    """By which telemetry names it."""
    size_bytes: int
    crc16: int
    state: FirmwareState
    reason: str
    activation_id: int | None
    rollback_id: int | None
    transfers: list[TransferRecord]
    created_at: datetime
    created_by: str
