import multiprocessing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text

from app.database.store import open_store
from app.schema import METADATA
from onboard_models.errors import InputError


def test_the_migrations_match_the_models(store, both_databases):
    with store.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), METADATA) == []


def test_a_database_from_a_newer_release_is_refused(store, both_databases):
    with store.write() as tx:
        tx.session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InputError, match="newer release"), open_store(store.settings):
        pass


def test_processes_that_start_together_migrate_once(blank):
    """In threads, Alembic's one global context would be shared."""
    forking = multiprocessing.get_context("fork")
    together = forking.Barrier(4)

    def start():
        together.wait()
        with open_store(blank):
            pass

    processes = [forking.Process(target=start) for _ in range(together.parties)]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0] * 4
