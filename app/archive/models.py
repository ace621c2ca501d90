"""Two layers. Uploads and frames are what arrived, and triggers in the database refuse to change them.

All the rest hangs from a `Decoding`, and is rebuilt from them when the mission file changes.
"""

from datetime import datetime
from enum import StrEnum

from sqlalchemy import JSON, ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.database.base import Numbered
from app.spacecraft.models import MissionRevision
from onboard_models.protocol.deframing import Fault
from telemetry.frames.formats import FrameFormat

NO_RECEPTION_TIME = 0.0
"""Not NULL, which a unique constraint would never find equal to itself."""


class UploadKind(StrEnum):
    TABLE = "table"
    FRAMES = "frames"


class Station(Numbered):
    __tablename__ = "stations"

    name: Mapped[str] = mapped_column(unique=True)


class Upload(Numbered):
    __tablename__ = "uploads"
    __table_args__ = (Index(None, "spacecraft_id", "sha256"),)

    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"))
    kind: Mapped[UploadKind]
    name: Mapped[str]
    size_bytes: Mapped[int]
    sha256: Mapped[str]
    station_id: Mapped[int | None] = mapped_column(ForeignKey("stations.id"))
    frame_format: Mapped[FrameFormat | None]
    """If the uploader named one."""
    created_at: Mapped[datetime]
    created_by: Mapped[str]

    station: Mapped[Station | None] = relationship(lazy="joined")


class UploadBlock(Numbered):
    """The file itself, kept whole: where its frames begin and end can depend on the mission file."""

    __tablename__ = "upload_blocks"

    upload_id: Mapped[int] = mapped_column(ForeignKey("uploads.id"), index=True)
    content: Mapped[bytes]


class Frame(Numbered):
    """One reception: these bytes, at this station, at this time."""

    __tablename__ = "frames"
    __table_args__ = (
        UniqueConstraint("spacecraft_id", "digest", "station_id", "received_tai_s"),
        Index(None, "spacecraft_id", "id"),
    )

    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"))
    digest: Mapped[bytes]
    station_id: Mapped[int] = mapped_column(ForeignKey("stations.id"))
    received_tai_s: Mapped[float]
    upload_id: Mapped[int | None] = mapped_column(ForeignKey("uploads.id"))
    content: Mapped[bytes]

    station: Mapped[Station] = relationship(lazy="joined", innerjoin=True)


class Decoding(Numbered):
    """The archive as one mission revision reads it. Queries use the live one until the next has caught up."""

    __tablename__ = "decodings"
    __table_args__ = ({"sqlite_autoincrement": True},)  # A number is never given again to a later one.

    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"), index=True)
    revision_id: Mapped[int] = mapped_column(ForeignKey("mission_revisions.id"), unique=True)
    is_live: Mapped[bool]
    last_frame_id: Mapped[int] = mapped_column(default=0)
    """Frames are decoded in the order of their numbers, and this is how far that has come."""
    correlation_json: Mapped[str | None]
    retime_from_tai_s: Mapped[float | None]
    """Set while values from this time on still have the times of an earlier correlation."""
    tracker_json: Mapped[str | None]
    """The runs of the onboard clock, as far as they have been heard."""

    revision: Mapped[MissionRevision] = relationship(lazy="joined", innerjoin=True)


class _Derived(Numbered):
    __abstract__ = True

    decoding_id: Mapped[int] = mapped_column(ForeignKey("decodings.id", ondelete="CASCADE"), index=True)


class Reading(_Derived):
    """How far an upload has been read, and what it held."""

    __tablename__ = "readings"
    __table_args__ = (UniqueConstraint("upload_id", "decoding_id"),)

    upload_id: Mapped[int] = mapped_column(ForeignKey("uploads.id"))
    blocks: Mapped[int] = mapped_column(default=0)
    finished: Mapped[bool] = mapped_column(default=False)
    rows: Mapped[int] = mapped_column(default=0)
    """Of a table, or frames."""
    new_rows: Mapped[int] = mapped_column(default=0)
    unframed_bytes: Mapped[int] = mapped_column(default=0)
    notes: Mapped[list[str]] = mapped_column(JSON, default=list)


class Quarantined(_Derived):
    """A frame that gave no values, or bytes of an upload that are no frame."""

    __tablename__ = "quarantined"

    reason: Mapped[Fault]
    detail: Mapped[str]
    frame_id: Mapped[int | None] = mapped_column(ForeignKey("frames.id"))
    upload_id: Mapped[int | None] = mapped_column(ForeignKey("uploads.id"), index=True)
    offset: Mapped[int | None]
    line: Mapped[int | None]
    size_bytes: Mapped[int]
    excerpt: Mapped[bytes]


class ClockObservation(_Derived):
    __tablename__ = "clock_observations"

    clock_s: Mapped[float]
    received_tai_s: Mapped[float]
    station: Mapped[int]
    boot: Mapped[int]


class Stream(_Derived):
    """Rows that have the same columns: one kind of packet, or tables of one shape."""

    __tablename__ = "streams"
    __table_args__ = (UniqueConstraint("decoding_id", "name"),)

    name: Mapped[str]
    is_table: Mapped[bool]
    dtypes: Mapped[dict[str, str]] = mapped_column(JSON)
    """NumPy's name for the type of each column. Text is `object`."""
    units: Mapped[dict[str, str]] = mapped_column(JSON)


class Chunk(Numbered):
    """Up to some thousands of rows of one stream. `app.archive.chunks` has the format."""

    __tablename__ = "chunks"
    __table_args__ = (
        Index(None, "stream_id", "end_tai_s"),
        Index(None, "stream_id", "last_ground_tai_s"),
        Index(None, "stream_id", "last_key"),
        Index(None, "stream_id", "rows"),
    )

    stream_id: Mapped[int] = mapped_column(ForeignKey("streams.id", ondelete="CASCADE"))
    rows: Mapped[int]
    untimed_rows: Mapped[int]
    start_tai_s: Mapped[float | None]
    end_tai_s: Mapped[float | None]
    first_ground_tai_s: Mapped[float | None]
    last_ground_tai_s: Mapped[float | None]
    """The span of the rows' ground times, which say what is the newest."""
    first_key: Mapped[float]
    last_key: Mapped[float]
    """The span of the rows' keys, which unlike their times never change."""
    times: Mapped[bytes] = mapped_column(deferred=True, sort_order=1)
    origins: Mapped[bytes] = mapped_column(deferred=True, sort_order=2)


class ChunkValues(Numbered):
    """One column of a chunk, or all the columns of a small one."""

    __tablename__ = "chunk_values"
    __table_args__ = (UniqueConstraint("chunk_id", "name"),)

    chunk_id: Mapped[int] = mapped_column(ForeignKey("chunks.id", ondelete="CASCADE"))
    name: Mapped[str]
    content: Mapped[bytes]
