import threading

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from app.database.store import open_store
from app.settings import Settings
from onboard_models.errors import InputError


@pytest.mark.parametrize("change", ["UPDATE audit_entries SET actor = 'x'", "DELETE FROM audit_entries"])
def test_the_audit_log_is_append_only(service, both_databases, change):
    service.add_spacecraft()
    with pytest.raises(DBAPIError, match="append-only"), service.store.write() as tx:
        tx.session.execute(text(change))


def test_sqlite_is_durable_and_checks_references(tmp_path):
    with open_store(Settings(data_dir=tmp_path, database_url=None)) as store, store.read() as tx:
        pragmas = [
            tx.session.scalar(text(f"PRAGMA {p}")) for p in ("journal_mode", "synchronous", "foreign_keys")
        ]
    assert pragmas == ["wal", 2, 1]


def test_a_reading_transaction_cannot_write(store, both_databases):
    with pytest.raises(DBAPIError, match=r"read.?only"), store.read() as tx:
        tx.session.execute(text("DELETE FROM jobs"))


def test_writers_of_two_processes_lose_no_update(store, both_databases):
    def count_up(store):
        for _ in range(15):
            with store.write() as tx:
                tx.lock("counter")
                seen = tx.session.scalar(text("SELECT n FROM counter"))
                tx.session.execute(text("UPDATE counter SET n = :n"), {"n": seen + 1})

    with store.write() as tx:
        tx.session.execute(text("CREATE TABLE counter AS SELECT 0 AS n"))
    with open_store(store.settings) as other:
        threads = [threading.Thread(target=count_up, args=(each,)) for each in (store, other, store, other)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    with store.read() as tx:
        assert tx.session.scalar(text("SELECT n FROM counter")) == 60


@pytest.mark.parametrize("url", ["mysql://user:hunter2@host/name", "hunter2", "sqlite://"])
def test_an_unusable_url_is_named_without_its_password(url):
    with (
        pytest.raises(InputError, match="GROUNDTRUTH_DATABASE_URL") as refused,
        open_store(Settings(database_url=url)),
    ):
        pass
    assert "hunter2" not in str(refused.value)
