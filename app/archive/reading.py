"""Reading a kept upload under one decoding, a block to a transaction.

Each block is counted in the transaction that stores it, so a reader that starts again after a crash, or
races another, skips what is done.
"""

import logging
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from sqlalchemy import insert, select

from app.archive.chunks import MAX_ROWS
from app.archive.frames import UNKNOWN_STATION, station_named, store_frames
from app.archive.intake import EXCERPT_BYTES, PASSING_FAULTS, own_failure, take_table
from app.archive.models import Decoding, Quarantined, Reading, Upload, UploadKind
from app.archive.rows import Rows, table_rows
from app.archive.uploads import stored_file, stored_stream
from app.database.store import Store, Transaction
from app.spacecraft.models import MissionRevision
from app.spacecraft.service import dictionary_of, locked_spacecraft, mission_of
from onboard_models.errors import InputError
from telemetry.frames.batch import FrameBatch
from telemetry.frames.reading import read_frames
from telemetry.table import Table
from telemetry.tables.reading import read_table

_FRAME_BLOCK_BYTES = 2**20

_log = logging.getLogger(__name__)

Step = Callable[[Transaction, Reading], None]


def next_unread(tx: Transaction, decoding: Decoding) -> Upload | None:
    finished = (
        select(Reading)
        .filter_by(decoding_id=decoding.id, finished=True)
        .where(Reading.upload_id == Upload.id)
    )
    unread = select(Upload).filter_by(spacecraft_id=decoding.spacecraft_id).where(~finished.exists())
    return tx.session.scalar(unread.order_by(Upload.id).limit(1))


def read_upload(store: Store, decoding: Decoding, upload: Upload, pause: Callable[[], None]) -> None:
    """A file that this revision of the mission cannot read is noted as such, and waits for the next."""
    steps = _table_steps if upload.kind is UploadKind.TABLE else _frame_steps
    problems = []
    try:
        for block, step in enumerate(steps(store, decoding, upload)):
            pause()
            with store.write() as tx:
                reading = _locked_reading(tx, decoding, upload)
                if reading is None or reading.finished:
                    return
                if reading.blocks == block:
                    step(tx, reading)
                    reading.blocks += 1
    except InputError as error:
        problems.append(f"Not read with this mission file: {error}")
    except PASSING_FAULTS:
        raise
    except Exception as error:  # Uploads are read in turn, so this one must not hold up the rest for good.
        _log.exception("Upload %d could not be read", upload.id)
        problems.append(f"Not read to its end: {own_failure(error)}")
    with store.write() as tx:
        if (reading := _locked_reading(tx, decoding, upload)) and not reading.finished:
            reading.finished, reading.notes = True, [*reading.notes, *problems]


def _locked_reading(tx: Transaction, decoding: Decoding, upload: Upload) -> Reading | None:
    """None if the decoding has been replaced meanwhile."""
    locked_spacecraft(tx, decoding.spacecraft_id)
    if tx.session.get(Decoding, decoding.id) is None:
        return None
    identity = {"decoding_id": decoding.id, "upload_id": upload.id}
    return tx.session.scalar(select(Reading).filter_by(**identity)) or tx.add(
        Reading(**identity, new_rows=_frames_stored_before(tx, upload))
    )


def _frames_stored_before(tx: Transaction, upload: Upload) -> int:
    """By an earlier decoding. Reading the file again finds them there, but they are no duplicates."""
    counts = select(Reading.new_rows).filter_by(upload_id=upload.id)
    return max(tx.session.scalars(counts), default=0) if upload.kind is UploadKind.FRAMES else 0


def _table_steps(store: Store, decoding: Decoding, upload: Upload) -> Iterator[Step]:
    with store.read() as tx:
        mission = mission_of(tx.get(MissionRevision, decoding.revision_id)).mission
    table = read_table(stored_file(store, upload), mission, also=mission.limited_columns)
    rows = table_rows(table)
    order = np.argsort(rows.ground_tai_s, kind="stable")  # Limits judge rows in the order of their making.
    for block in np.split(order, range(MAX_ROWS, len(order), MAX_ROWS)):
        yield partial(_take_table_block, table, rows[block])


def _take_table_block(table: Table, rows: Rows, tx: Transaction, reading: Reading) -> None:
    reading.rows += len(rows)
    reading.new_rows += take_table(tx, tx.get(Decoding, reading.decoding_id), rows, table.units)
    reading.notes = [*(f"{each.rows} set aside: {each.detail}" for each in table.set_aside), *table.notes]


def _frame_steps(store: Store, decoding: Decoding, upload: Upload) -> Iterator[Step]:
    with store.read() as tx:
        dictionary = dictionary_of(tx.get(MissionRevision, decoding.revision_id))
    with stored_stream(store, upload) as stream:
        for batch in read_frames(stream, upload.name, dictionary, upload.frame_format, _FRAME_BLOCK_BYTES):
            yield partial(_take_frame_block, upload, batch)


def _take_frame_block(upload: Upload, batch: FrameBatch, tx: Transaction, reading: Reading) -> None:
    station_id = upload.station_id or station_named(tx, UNKNOWN_STATION).id
    reading.rows += len(batch)
    reading.new_rows += store_frames(tx, upload.spacecraft_id, batch, station_id, upload.id)
    reading.unframed_bytes += sum(len(discard.data) for discard in batch.discards)
    discards = [
        {
            "decoding_id": reading.decoding_id,
            "reason": discard.reason,
            "detail": discard.detail,
            "upload_id": upload.id,
            "offset": discard.offset,
            "line": discard.line or None,
            "size_bytes": len(discard.data),
            "excerpt": discard.data[:EXCERPT_BYTES],
        }
        for discard in batch.discards
    ]
    if discards:
        tx.session.execute(insert(Quarantined), discards)
