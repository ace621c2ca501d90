from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from sqlalchemy import JSON, ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.commanding.models import StoredCommand
from app.database.base import Numbered
from app.spacecraft.models import MissionRevision
from telecommands.firmware.image import Image
from telecommands.firmware.transfer import Progress


class FirmwareState(StrEnum):
    CHECKED = "checked"
    """It fits the memory map, and is not known to be on board."""
    SENDING = "sending"
    VERIFIED = "verified"
    """The spacecraft holds all of it, and has checked it."""
    ACTIVATING = "activating"
    RUNNING = "running"
    REPLACED = "replaced"
    ROLLED_BACK = "rolled_back"


class TransferKind(StrEnum):
    UPLOAD = "upload"
    DUMP = "dump"


class TransferState(StrEnum):
    SENDING = "sending"
    VERIFIED = "verified"
    FAILED = "failed"
    CANCELLED = "cancelled"


class Pass(NamedTuple):
    """A run of batches with no long pause. The counts are the transfer's totals at its end."""

    start_tai_s: float
    end_tai_s: float
    chunks_arrived: int
    chunks_sent: int


class FirmwareTransfer(Numbered):
    """One attempt to send an image, or to read it back."""

    __tablename__ = "firmware_transfers"
    __table_args__ = (Index(None, "spacecraft_id", "state"),)

    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"))
    image_id: Mapped[int] = mapped_column(ForeignKey("firmware_images.id"), index=True)
    installed_id: Mapped[int | None] = mapped_column(ForeignKey("firmware_images.id"))
    """The image that ran when it began, whose pages need not be sent."""
    kind: Mapped[TransferKind]
    panel: Mapped[str | None]
    state: Mapped[TransferState]
    reason: Mapped[str] = mapped_column(default="")
    chunks: Mapped[int]
    progress_json: Mapped[str]
    batches: Mapped[int] = mapped_column(default=0)
    """How many were begun. A sender whose batch is not the latest stops."""
    fruitless_batches: Mapped[int] = mapped_column(default=0)
    due_at: Mapped[datetime | None]
    """When the answer to the last batch is overdue."""
    after_frame_id: Mapped[int]
    pass_fields: Mapped[list[Pass] | None] = mapped_column("passes", JSON)
    created_at: Mapped[datetime]
    created_by: Mapped[str]

    image: Mapped["FirmwareImage"] = relationship(back_populates="transfers", foreign_keys=[image_id])
    installed: Mapped["FirmwareImage | None"] = relationship(foreign_keys=[installed_id])

    @property
    def progress(self) -> Progress:
        return Progress.model_validate_json(self.progress_json)

    @progress.setter
    def progress(self, progress: Progress) -> None:
        self.progress_json = progress.model_dump_json()

    @property
    def passes(self) -> list[Pass]:
        return [Pass(*fields) for fields in self.pass_fields or ()]

    def note_pass(self, tai_s: float, longest_pause_s: float) -> None:
        """Brings the last pass up to this time and the present progress, or begins the next."""
        passes, progress = self.passes, self.progress
        goes_on = passes and tai_s - passes[-1].end_tai_s <= longest_pause_s
        start_tai_s = passes.pop().start_tai_s if goes_on else tai_s
        self.pass_fields = [*passes, Pass(start_tai_s, tai_s, progress.arrived, progress.chunks_sent)]


class FirmwareImage(Numbered):
    __tablename__ = "firmware_images"

    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"), index=True)
    revision_id: Mapped[int] = mapped_column(ForeignKey("mission_revisions.id"))
    """That whose memory map it was checked against."""
    target: Mapped[str]
    name: Mapped[str]
    notes: Mapped[list[str]] = mapped_column(JSON)
    sha256: Mapped[str]
    firmware_id: Mapped[int]
    size_bytes: Mapped[int]
    crc16: Mapped[int]
    state: Mapped[FirmwareState]
    reason: Mapped[str] = mapped_column(default="")
    activation_id: Mapped[int | None] = mapped_column(ForeignKey("commands.id"))
    """The command that is to start it: its own activation, or the rollback of its successor."""
    rollback_id: Mapped[int | None] = mapped_column(ForeignKey("commands.id"))
    replaces_id: Mapped[int | None] = mapped_column(ForeignKey("firmware_images.id"))
    created_at: Mapped[datetime]
    created_by: Mapped[str]
    data: Mapped[bytes] = mapped_column(deferred=True, sort_order=1)

    revision: Mapped[MissionRevision] = relationship()
    activation: Mapped[StoredCommand | None] = relationship(foreign_keys=[activation_id])
    rollback: Mapped[StoredCommand | None] = relationship(foreign_keys=[rollback_id])
    transfers: Mapped[list[FirmwareTransfer]] = relationship(
        back_populates="image", foreign_keys=[FirmwareTransfer.image_id], order_by=FirmwareTransfer.id
    )

    @property
    def image(self) -> Image:
        return Image(self.target, self.name, self.data)
