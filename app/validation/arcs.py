"""The telemetry that a job works on, from uploaded tables or from a span of the archive."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from app.archive.decodings import live_decoding
from app.archive.models import Upload, UploadKind
from app.archive.uploads import stored_file
from app.database.store import Store, Transaction
from app.missions.loading import MissionFile
from app.orbits.service import element_history
from app.refusals import NotFoundError
from app.settings import MEGABYTE
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_of
from app.validation.clock_runs import Newest, read_runs
from app.validation.run import read_tables
from app.validation.windows import signal_columns
from onboard_models.errors import InputError
from onboard_models.orbit import Orbit
from telemetry.decoding.tables import downlinked_orbit
from telemetry.table import Table
from telemetry.twin.replay.onboard import replay_columns

MAX_TABLES_MB = 2000
"""Together, as a job holds them all in memory."""
NO_READINGS = "the archive has no attitude or sensor readings in this span"


@dataclass(frozen=True)
class Arc:
    tables: Sequence[Table]
    orbit: Orbit
    mission: MissionFile
    newest: Newest | None = None
    """Of a span of the archive."""


def own_tables(tx: Transaction, spacecraft: Spacecraft, table_ids: Sequence[int]) -> list[int]:
    """Each once, or a refusal if one is not a table of this spacecraft."""
    uploads = {table_id: tx.get(Upload, table_id) for table_id in table_ids}
    for table_id, upload in uploads.items():
        if upload.spacecraft_id != spacecraft.id or upload.kind is not UploadKind.TABLE:
            raise NotFoundError(f"upload {table_id} is not a table of this spacecraft")
    if sum(upload.size_bytes for upload in uploads.values()) > MAX_TABLES_MB * MEGABYTE:
        raise InputError(f"the tables have over {MAX_TABLES_MB:,} MB together; choose fewer, or give a span")
    return list(uploads)


def read_arc(
    store: Store,
    spacecraft_id: int,
    table_ids: Sequence[int],
    start_tai_s: float | None,
    end_tai_s: float | None,
    *,
    lead_in_s: float | None = None,
) -> Arc:
    """Uploaded tables are read again from their files, so that the result is the command line's.

    With `lead_in_s`, the span is a window of the archive.
    """
    if not table_ids:
        with store.read() as tx:
            return _of_archive(tx, tx.get(Spacecraft, spacecraft_id), start_tai_s, end_tai_s, lead_in_s)
    with store.read() as tx:
        spacecraft = tx.get(Spacecraft, spacecraft_id)
        mission, elements = mission_of(spacecraft.mission), element_history(tx, spacecraft)
        uploads = [tx.get(Upload, table_id) for table_id in table_ids]
    files = [stored_file(store, upload) for upload in uploads]
    return _arc(read_tables(files, mission, start_tai_s=start_tai_s, end_tai_s=end_tai_s), elements, mission)


def _of_archive(
    tx: Transaction,
    spacecraft: Spacecraft,
    start_tai_s: float | None,
    end_tai_s: float | None,
    lead_in_s: float | None,
) -> Arc:
    decoding = live_decoding(tx, spacecraft.id)
    mission = mission_of(decoding.revision if decoding else spacecraft.mission)
    tables, newest = read_runs(
        tx,
        decoding,
        {*signal_columns(mission.mission), *replay_columns(mission.mission)},
        -math.inf if start_tai_s is None else start_tai_s,
        math.inf if end_tai_s is None else end_tai_s,
        lead_in_s,
    )
    if not tables:
        raise InputError(NO_READINGS)
    span_tai_s = min(table.tai_s.min() for table in tables), max(table.tai_s.max() for table in tables)
    return replace(_arc(tables, element_history(tx, spacecraft, span_tai_s), mission), newest=newest)


def _arc(tables: Sequence[Table], elements: Orbit | None, mission: MissionFile) -> Arc:
    """Only a mission that downlinks its position can do without elements."""
    position = mission.mission.position
    orbit = elements or (downlinked_orbit(tables, position) if position else None)
    if orbit is None:
        raise InputError("the orbit is not known; upload the spacecraft's elements, as a TLE or an OMM")
    return Arc(tables, orbit, mission)
