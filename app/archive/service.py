"""Bringing telemetry in. It is kept durably first, and only then decoded."""

from collections.abc import Iterable

from sqlalchemy import func, select

from app.archive.decodings import live_decoding
from app.archive.frames import station_named, store_frames
from app.archive.jobs import catch_up, settle_times
from app.archive.models import Quarantined, Reading, Upload, UploadKind
from app.archive.schemas import Receipt
from app.archive.uploads import IncomingFile, keep_upload
from app.database.store import Store, Transaction
from app.jobs.models import JobKind
from app.jobs.service import count_queued, enqueue_each
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import dictionary_of, locked_spacecraft, mission_of
from telemetry.frames.batch import FrameBatch
from telemetry.frames.reading import read_frames
from telemetry.input_file import InputFile
from telemetry.tables.reading import read_table

GATHER_S = 1.0
"""How long single frames are gathered before they are decoded together."""


def ingest_file(store: Store, spacecraft_id: int, file: IncomingFile) -> Receipt:
    """Checks, keeps and decodes a file. One that is refused changes nothing."""
    _check(store, spacecraft_id, file)
    with store.write() as tx:
        upload, is_new = keep_upload(tx, locked_spacecraft(tx, spacecraft_id), file)
    catch_up(store, spacecraft_id)
    with store.write() as tx:
        locked_spacecraft(tx, spacecraft_id)
        if decoding := live_decoding(tx, spacecraft_id):
            settle_times(tx, decoding)
        receipt = receipt_of(tx, upload)
    return receipt if is_new else receipt.model_copy(update={"duplicates": receipt.rows})


def ingest_frames(tx: Transaction, spacecraft: Spacecraft, batch: FrameBatch, station: str) -> int:
    """For frames as a station hears them, which a job decodes. Returns how many are new."""
    new = store_frames(tx, spacecraft.id, batch, station_named(tx, station).id)
    if new:
        decode_soon(tx, [spacecraft.id])
    return new


def decode_soon(tx: Transaction, spacecraft_ids: Iterable[int]) -> None:
    """A job costs much the same for one frame as for fifty, so a large fleet gathers for longer."""
    gather_s = max(GATHER_S, count_queued(tx, JobKind.DECODE) / tx.settings.decodes_per_s)
    enqueue_each(tx, JobKind.DECODE, spacecraft_ids, gather_s * tx.settings.clock_speed)


def receipt_of(tx: Transaction, upload: Upload) -> Receipt:
    decoding = live_decoding(tx, upload.spacecraft_id)
    own = {"decoding_id": decoding.id if decoding else 0, "upload_id": upload.id}
    reading = tx.session.scalar(select(Reading).filter_by(**own))
    reading = reading or Reading(rows=0, new_rows=0, unframed_bytes=0, notes=["Not read yet."])
    quarantined = select(func.count(Quarantined.frame_id.distinct())).filter_by(**own)
    return Receipt(
        id=upload.id,
        rows=reading.rows,
        duplicates=max(reading.rows - reading.new_rows, 0),
        quarantined=tx.session.scalar(quarantined) or 0,
        unframed_bytes=reading.unframed_bytes,
        notes=reading.notes,
    )


def _check(store: Store, spacecraft_id: int, file: IncomingFile) -> None:
    with store.read() as tx:
        revision = tx.get(Spacecraft, spacecraft_id).mission
        mission, dictionary = mission_of(revision).mission, dictionary_of(revision)
    if file.kind is UploadKind.TABLE:
        file.stream.seek(0)
        read_table(InputFile(file.name, file.stream.read()), mission, also=mission.limited_columns)
    else:
        read_frames(file.stream, file.name, dictionary, file.frame_format)
