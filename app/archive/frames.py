"""Raw frames: storing them once each, and reading them back for decoding."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from sqlalchemy import Engine, Select, func, select

from app.archive.models import NO_RECEPTION_TIME, Decoding, Frame, Station
from app.database.store import Transaction
from app.spacecraft.models import Spacecraft
from onboard_models.arrays import Integers
from onboard_models.protocol.ccsds import HEADER_BYTES
from telemetry.frames.batch import FrameBatch

UNKNOWN_STATION = "unknown"
_FEW_FRAMES = 32
_MAX_FRAMES = 16_384
_MAX_BYTES = 2**21
_COLUMNS = "spacecraft_id, station_id, upload_id, received_tai_s, content, digest"

_counted = WeakKeyDictionary[Engine, dict[int, tuple[int, int]]]()
"""By database and spacecraft: a frame's number, and how many there are up to it."""


@dataclass(frozen=True)
class StoredBatch:
    frames: FrameBatch
    ids: Integers
    station_ids: Integers
    upload_ids: Sequence[int | None]
    is_last: bool = False
    """Whether it is known that no frame waits behind it."""

    def halves(self) -> Iterator["StoredBatch"]:
        contents, middle = self.frames.frames(), len(self.ids) // 2
        for half in (slice(middle), slice(middle, None)):
            frames = FrameBatch.of(contents[half], self.frames.received_tai_s[half])
            yield StoredBatch(frames, self.ids[half], self.station_ids[half], self.upload_ids[half])


def station_named(tx: Transaction, name: str) -> Station:
    while not (station := tx.session.scalar(select(Station).filter_by(name=name))):
        tx.insert_if_new(Station, name=name)
    return station


def store_frames(
    tx: Transaction, spacecraft_id: int, batch: FrameBatch, station_id: int, upload_id: int | None = None
) -> int:
    """Returns how many are new. The spacecraft must be locked, so that frames commit in order of number."""
    received_tai_s = np.nan_to_num(batch.received_tai_s, nan=NO_RECEPTION_TIME).tolist()
    receptions = zip(received_tai_s, batch.frames(), strict=True)
    return insert_frames(tx, ((spacecraft_id, station_id, upload_id, *each) for each in receptions))


def insert_frames(tx: Transaction, frames: Iterable[tuple[int, int, int | None, float, bytes]]) -> int:
    """As `store_frames`, for any spacecraft: each is a spacecraft, a station, an upload, a time and bytes."""
    rows = [(*frame, _digest(frame[-1])) for frame in frames]
    if not rows:
        return 0
    # Straight to the driver: for rows this small, SQLAlchemy's conversions cost more than the insert.
    connection = tx.session.connection()
    places = ", ".join(["?" if connection.dialect.paramstyle == "qmark" else "%s"] * len(rows[0]))
    insert = f"INSERT INTO frames ({_COLUMNS}) VALUES ({places}) ON CONFLICT DO NOTHING"
    return connection.exec_driver_sql(insert, rows).rowcount


def next_undecoded(tx: Transaction, decoding: Decoding) -> StoredBatch | None:
    """A batch of bounded size, or None once the decoding has caught up."""
    waiting = _undecoded(decoding).order_by(Frame.id)
    rows = _fetch(tx, waiting.limit(_FEW_FRAMES))  # For live frames, this one query is enough.
    is_last = len(rows) < _FEW_FRAMES
    if not is_last:
        count = _MAX_FRAMES
        while count > 1 and _total_bytes(tx, waiting.limit(count)) > _MAX_BYTES:
            count //= 2
        rows = _fetch(tx, waiting.limit(count))
        is_last = len(rows) < count
    if not rows:
        return None
    ids, stations, uploads, times, contents = zip(*rows, strict=True)
    frames = FrameBatch.of(contents, np.where(np.array(times) == NO_RECEPTION_TIME, np.nan, times))
    return StoredBatch(frames, np.array(ids), np.array(stations), uploads, is_last)


def count_frames(tx: Transaction, spacecraft_id: int) -> int:
    """Frames are never removed and commit in order of number, so only the new ones need counting."""
    counts = _counted.setdefault(tx.session.get_bind().engine, {})
    last_id, count = counts.get(spacecraft_id, (0, 0))
    newer = select(func.max(Frame.id), func.count()).where(
        Frame.spacecraft_id == spacecraft_id, Frame.id > last_id
    )
    newest_id, more = tx.session.execute(newer).one()
    counts[spacecraft_id] = (newest_id or last_id, count + more)
    return count + more


def count_undecoded(tx: Transaction, decoding: Decoding) -> int:
    return tx.session.scalar(_undecoded(decoding).with_only_columns(func.count())) or 0


def newest_frames(spacecraft: Spacecraft) -> Select[Frame]:
    return select(Frame).filter_by(spacecraft_id=spacecraft.id).order_by(Frame.id.desc())


def receptions_like(frame: Frame) -> Select[Frame]:
    """Every reception of the same bytes."""
    same = select(Frame).filter_by(spacecraft_id=frame.spacecraft_id, digest=frame.digest)
    return same.order_by(Frame.received_tai_s, Frame.id)


def _digest(content: bytes) -> bytes:
    """A hash, led by the bytes where a space packet usually has its time.

    Frames that follow each other then lie together in the index. With the hash alone, each would dirty a
    page of its own, and ingest would slow down as the archive grows.
    """
    return content[HEADER_BYTES : HEADER_BYTES + 8] + hashlib.blake2b(content, digest_size=12).digest()


def _undecoded(decoding: Decoding) -> Select[Frame]:
    return select(Frame).where(
        Frame.spacecraft_id == decoding.spacecraft_id, Frame.id > decoding.last_frame_id
    )


def _fetch(tx: Transaction, frames: Select[Frame]) -> Sequence[Sequence[Any]]:
    """The driver's plain tuples, again for speed."""
    columns = Frame.id, Frame.station_id, Frame.upload_id, Frame.received_tai_s, Frame.content
    with tx.session.connection().execute(frames.with_only_columns(*columns)) as result:
        return result.cursor.fetchall()


def _total_bytes(tx: Transaction, frames: Select[Frame]) -> int:
    sizes = frames.with_only_columns(func.length(Frame.content).label("size")).subquery()
    return tx.session.scalar(select(func.sum(sizes.c.size))) or 0
