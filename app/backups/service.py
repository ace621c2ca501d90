"""A backup is one snapshot, and a restore is one transaction."""

from contextlib import closing
from dataclasses import dataclass
from typing import BinaryIO

from sqlalchemy import Connection, Engine, func, select
from sqlalchemy.orm import Session

from app.audit.models import AuditEntry
from app.backups.file import BackupReader, Header, write_backup
from app.backups.precautions import check_was_stopped, take_precautions
from app.backups.tables import dump, load, tables_in
from app.clock import clock_of, system_clock
from app.database.engine import for_reading
from app.database.migration import (
    changing_schema,
    describe,
    known_revisions,
    migrate,
    revision_of,
    transaction,
)
from app.database.store import Transaction
from app.schema import METADATA
from app.settings import Settings
from onboard_models.errors import InputError

_ACTOR = "(restore)"


@dataclass(frozen=True)
class Restored:
    rows: int
    notes: list[str]
    """What the operator has to know, and to do next."""


def back_up(engine: Engine, file: BinaryIO) -> int:
    """Returns how many rows it saved. It migrates nothing, and holds up no writer."""
    with transaction(for_reading(engine)) as connection:
        if (revision := revision_of(connection)) is None:
            raise InputError(
                "there is nothing to back up; check GROUNDTRUTH_DATABASE_URL or GROUNDTRUTH_DATA_DIR",
                source=describe(engine),
            )
        with closing(dump(connection)) as tables:
            return write_backup(file, Header(revision=revision, created_at=system_clock()), tables)


def restore(engine: Engine, settings: Settings, backup: BackupReader, *, source_stopped: bool) -> Restored:
    """The schema is built as the backup had it, filled, and then migrated."""
    header = backup.header
    if header.revision not in known_revisions():
        cause = f"a newer release made this backup, at revision {header.revision}; upgrade Groundtruth"
        raise InputError(cause, source=backup.name)
    with changing_schema(engine) as connection:
        _drop_if_empty(connection)
        migrate(connection, header.revision)
        rows, notes = _fill(connection, backup)
        migrate(connection)
        with Session(connection) as session:
            tx = Transaction(session, clock_of(settings)(), _ACTOR, settings)
            if source_stopped:
                check_was_stopped(tx, header.created_at)
            else:
                notes += take_precautions(tx, header.created_at)
            details = {"backup_at": header.created_at.isoformat(), "source_stopped": source_stopped}
            session.add(
                AuditEntry(at=tx.now, actor=_ACTOR, action="db.restore", subject="database", details=details)
            )
            session.flush()
    return Restored(rows, notes)


def _drop_if_empty(connection: Connection) -> None:
    """The tables of a database that has only been migrated make way. Another program's are left alone."""
    migrate(connection)
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"LOCK TABLE {', '.join(METADATA.tables)}")
    for table in tables_in(connection):
        if connection.execute(select(1).select_from(table).limit(1)).first():
            raise InputError(
                f"the database is not empty (it has {table.name}); restore into a new one, before the "
                "service is first started on it",
                source=describe(connection.engine),
            )
    METADATA.drop_all(connection)
    connection.exec_driver_sql("DROP TABLE alembic_version")


def _fill(connection: Connection, backup: BackupReader) -> tuple[int, list[str]]:
    tables, count, notes = {table.name: table for table in tables_in(connection)}, 0, []
    try:
        for start, rows in backup.tables():
            if (table := tables.get(start.table)) is None:
                notes.append(f"The table {start.table!r} is not Groundtruth's, and was left out.")
                continue
            load(connection, table, start, rows)
            count += connection.execute(select(func.count()).select_from(table)).scalar_one()
    except Exception:
        backup.check_the_rest()  # Damage can show as any error before the checksum is reached.
        raise
    return count, notes
