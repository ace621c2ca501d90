"""Applying the Alembic migrations, which ship as the `migrations` package."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import resources

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine
from sqlalchemy.exc import DBAPIError

from onboard_models.errors import InputError


def upgrade(engine: Engine) -> None:
    """Applies what is missing, all or nothing."""
    with changing_schema(engine) as connection:
        migrate(connection)


@contextmanager
def changing_schema(engine: Engine) -> Iterator[Connection]:
    """Processes that start together take turns. On SQLite, any two writers do."""
    with transaction(engine) as connection:
        if engine.dialect.name == "postgresql":
            connection.exec_driver_sql("SELECT pg_advisory_xact_lock(hashtextextended('migrations', 0))")
        yield connection


def migrate(connection: Connection, revision: str = "head") -> None:
    if _missing_revisions(connection):
        command.upgrade(alembic_config(connection), revision)


def missing_revisions(engine: Engine) -> list[str]:
    with transaction(engine) as connection:
        return _missing_revisions(connection)


@functools.cache
def known_revisions() -> tuple[str, ...]:
    """The oldest first."""
    scripts = ScriptDirectory.from_config(alembic_config(None))
    return tuple(script.revision for script in scripts.walk_revisions())[::-1]


def revision_of(connection: Connection) -> str | None:
    return MigrationContext.configure(connection).get_current_revision()


def describe(engine: Engine) -> str:
    """Names the database, without the password or the options that may hold one."""
    return engine.url.set(query={}).render_as_string(hide_password=True)


def alembic_config(connection: Connection | None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(resources.files("migrations")).replace("%", "%%"))
    return config


@contextmanager
def transaction(engine: Engine) -> Iterator[Connection]:
    """For the command line, where a fault of the database is one line that names it."""
    try:
        with engine.begin() as connection:
            yield connection
    except (DBAPIError, engine.dialect.loaded_dbapi.Error) as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0]
        raise InputError(f"the database cannot be used: {cause}", source=describe(engine)) from None


def _missing_revisions(connection: Connection) -> list[str]:
    known, current = known_revisions(), revision_of(connection)
    if current is None:
        return list(known)
    if current not in known:
        raise InputError(
            f"the database is at revision {current}, from a newer release than this one, which knows "
            f"up to {known[-1]}; upgrade Groundtruth, or restore a backup made by this release",
            source=describe(connection.engine),
        )
    return list(known[known.index(current) + 1 :])
