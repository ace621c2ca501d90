"""Databases for tests, on the PostgreSQL server that `GROUNDTRUTH_TEST_POSTGRESQL_URL` names."""

import os
import uuid
from contextlib import contextmanager

import psycopg
import pytest
from sqlalchemy import make_url

from app.database.store import open_store
from app.schema import METADATA
from app.settings import Settings

SERVER_URL = os.environ.get("GROUNDTRUTH_TEST_POSTGRESQL_URL", "postgresql://postgres@127.0.0.1/postgres")

_SHAPE = """SELECT (SELECT version_num FROM alembic_version), array_agg(oid ORDER BY oid)
            FROM pg_class WHERE relnamespace = 'public'::regnamespace"""
_EMPTYING = "; ".join(
    [
        "SET session_replication_role = replica",  # Neither references nor append-only triggers object.
        *(f'DELETE FROM "{name}"' for name in METADATA.tables),
        "SELECT setval(seqrelid, 1, false) FROM pg_sequence",
    ]
)


class Database:
    def __init__(self, server):
        self._server, self._name, self._shape = server, _new_name(), None
        self._create()

    @property
    def url(self):
        return make_url(SERVER_URL).set(database=self._name).render_as_string(hide_password=False)

    def renew(self):
        """Makes it migrated and empty, under a new name that nothing left of the last test can reach.

        That is several times cheaper than a copy of a template.
        """
        others = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s"
        self._server.execute(others, [self._name])
        self._server.execute(f"ALTER DATABASE {self._name} RENAME TO {(name := _new_name())}")
        self._name = name
        if not (self._shape and self._empty()):
            self._migrate_anew()
        return self.url

    def drop(self):
        self._server.execute(f"DROP DATABASE {self._name} WITH (FORCE)")

    def _create(self):
        self._server.execute(f"CREATE DATABASE {self._name} TEMPLATE template0")
        self._server.execute(f"ALTER DATABASE {self._name} SET synchronous_commit = off")

    def _empty(self):
        """False if the last test changed the schema, or the role is no superuser."""
        try:
            with psycopg.connect(self.url) as connection:
                connection.execute(_EMPTYING)
                return connection.execute(_SHAPE).fetchone() == self._shape
        except psycopg.ProgrammingError:
            return False

    def _migrate_anew(self):
        if self._shape:
            self.drop()
            self._create()
        with open_store(Settings(database_url=self.url)) as store, store.engine.connect() as connection:
            self._shape = tuple(connection.exec_driver_sql(_SHAPE).one())


@contextmanager
def postgresql_database():
    """One with no tables."""
    try:
        server = psycopg.connect(SERVER_URL, autocommit=True, connect_timeout=30)
    except psycopg.OperationalError:
        pytest.skip("no PostgreSQL server; set GROUNDTRUTH_TEST_POSTGRESQL_URL")
    with server:
        database = Database(server)
        try:
            yield database
        finally:
            database.drop()


def _new_name():
    return f"groundtruth_test_{uuid.uuid4().hex}"
