"""Connecting to SQLite or PostgreSQL, so that a commit is durable on both."""

import sqlite3
import tempfile
import time

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.engine.interfaces import DBAPIConnection
from sqlalchemy.exc import ArgumentError, InterfaceError, InternalError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from app.settings import Settings
from onboard_models.errors import InputError

LOCK_WAIT_S = 60.0
DATABASE_FAULTS = (OperationalError, InterfaceError, InternalError, PoolTimeoutError)
"""It is away, busy or full. PostgreSQL's internal errors include that it has turned read-only."""

_DRIVERS = {"sqlite": "sqlite", "postgres": "postgresql+psycopg", "postgresql": "postgresql+psycopg"}
_POOL = {"pool_size": 20, "max_overflow": 30, "pool_use_lifo": True}
"""Enough are kept that a burst need not connect anew. The one used last has its statements prepared."""
_POSTGRESQL_OPTIONS = {"connect_timeout": 10, "keepalives_idle": 30, "tcp_user_timeout": 60_000}
"""Without them, a server that vanishes is waited for from minutes to hours. The URL may give others."""
_POSTGRESQL_SESSION = (
    "SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3"
)
"""The same the other way: a machine of ours that vanishes would keep its spacecraft locked for hours."""
_SQLITE_PRAGMAS = (
    "synchronous = FULL",
    "foreign_keys = ON",
    "cache_size = -16000",
    "journal_size_limit = 67108864",
)


def connect(settings: Settings) -> Engine:
    url = _database_url(settings)
    if url.drivername != "sqlite":
        options = {name: value for name, value in _POSTGRESQL_OPTIONS.items() if name not in url.query}
        engine = create_engine(url, connect_args=options, pool_pre_ping=True, hide_parameters=True, **_POOL)
        event.listen(engine, "connect", _prepare_postgresql)
        return engine
    engine = create_engine(url, connect_args={"timeout": LOCK_WAIT_S}, hide_parameters=True, **_POOL)
    event.listen(engine, "connect", _prepare_sqlite)
    event.listen(engine, "begin", _begin_sqlite)
    return engine


def for_reading(engine: Engine) -> Engine:
    """Transactions that see one snapshot, wait for no writer, and cannot write."""
    if engine.dialect.name == "sqlite":
        return engine.execution_options(read_only=True)
    return engine.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)


def _database_url(settings: Settings) -> URL:
    if settings.database_url is None:
        return URL.create("sqlite", database=_sqlite_file(settings))
    try:
        url = make_url(settings.database_url.get_secret_value())
        url = url.set(drivername=_DRIVERS[url.get_backend_name()])
    except (ArgumentError, KeyError, ValueError):
        url = None
    if url is None or url.database in (None, "", ":memory:"):
        raise InputError(
            "write it as postgresql://USER@HOST/NAME or sqlite:///FILE", source="GROUNDTRUTH_DATABASE_URL"
        )
    return url


def _sqlite_file(settings: Settings) -> str:
    folder = settings.data_dir.expanduser()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"the data folder cannot be written ({error.strerror}); set GROUNDTRUTH_DATA_DIR to one that can",
            source=str(folder),
        ) from None
    return str(folder / "groundtruth.sqlite")


def _prepare_postgresql(connection: DBAPIConnection, _: object) -> None:
    connection.cursor().execute(_POSTGRESQL_SESSION)
    connection.commit()


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = None  # The driver would begin late, and not at all for a read.
    _use_wal(connection)
    for pragma in _SQLITE_PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")


def _use_wal(connection: sqlite3.Connection) -> None:
    """If two processes switch a new file at once, SQLite fails one of them without waiting."""
    deadline_s = time.monotonic() + LOCK_WAIT_S
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline_s:
                raise
            time.sleep(0.02)


def _begin_sqlite(connection: Connection) -> None:
    """A writer takes the lock at once: one that read first and asked later would fail without waiting."""
    read_only = connection.get_execution_options().get("read_only", False)
    connection.exec_driver_sql(f"PRAGMA query_only = {read_only}")
    connection.exec_driver_sql("BEGIN" if read_only else "BEGIN IMMEDIATE")
