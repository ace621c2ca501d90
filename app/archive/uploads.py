"""Files as they were uploaded, kept in blocks so that none has to fit in memory."""

import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO

from sqlalchemy import Select, insert, select

from app.archive.frames import station_named
from app.archive.models import Upload, UploadBlock, UploadKind
from app.audit.service import record
from app.database.store import Store, Transaction
from app.jobs.models import JobKind
from app.jobs.service import enqueue
from app.spacecraft.models import Spacecraft
from telemetry.frames.formats import FrameFormat
from telemetry.input_file import InputFile

_BLOCK_BYTES = 2**20


@dataclass(frozen=True)
class IncomingFile:
    kind: UploadKind
    name: str
    stream: BinaryIO
    station: str | None = None
    frame_format: FrameFormat | None = None


def keep_upload(tx: Transaction, spacecraft: Spacecraft, file: IncomingFile) -> tuple[Upload, bool]:
    """The upload, and whether it is new. The same file from the same station is kept once."""
    digest = hashlib.sha256()
    for block in _blocks_of(file.stream):
        digest.update(block)
    identity = {
        "spacecraft_id": spacecraft.id,
        "sha256": digest.hexdigest(),
        "kind": file.kind,
        "station_id": station_named(tx, file.station).id if file.station else None,
        "frame_format": file.frame_format,
    }
    if known := tx.session.scalar(select(Upload).filter_by(**identity)):
        return known, False
    upload = tx.add(
        Upload(
            **identity, name=file.name, size_bytes=file.stream.tell(), created_at=tx.now, created_by=tx.actor
        )
    )
    for block in _blocks_of(file.stream):
        tx.session.execute(insert(UploadBlock), {"upload_id": upload.id, "content": block})
    record(tx, "upload.add", upload, spacecraft_id=spacecraft.id, name=file.name, sha256=upload.sha256)
    # The request that brings a file also reads it. This job goes on with that, should the process die.
    enqueue(tx, JobKind.DECODE, delay_s=tx.settings.job_lease_s, spacecraft_id=spacecraft.id)
    return upload, True


def newest_uploads(spacecraft: Spacecraft) -> Select[Upload]:
    return select(Upload).filter_by(spacecraft_id=spacecraft.id).order_by(Upload.id.desc())


def stored_blocks(store: Store, upload: Upload) -> Iterator[bytes]:
    """They never change, so a slow reader holds no transaction open."""
    with store.read() as tx:
        own = select(UploadBlock.id).filter_by(upload_id=upload.id).order_by(UploadBlock.id)
        block_ids = tx.session.scalars(own).all()
    for block_id in block_ids:
        with store.read() as tx:
            content = tx.get(UploadBlock, block_id).content
        yield content


def stored_file(store: Store, upload: Upload) -> InputFile:
    return InputFile(upload.name, b"".join(stored_blocks(store, upload)))


@contextmanager
def stored_stream(store: Store, upload: Upload) -> Iterator[BinaryIO]:
    with tempfile.TemporaryFile() as file:
        file.writelines(stored_blocks(store, upload))
        yield file


def _blocks_of(stream: BinaryIO) -> Iterator[bytes]:
    stream.seek(0)
    while block := stream.read(_BLOCK_BYTES):
        yield block
