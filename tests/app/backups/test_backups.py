import errno
import gzip
import io
import itertools
import random
import tracemalloc
from contextlib import contextmanager
from datetime import UTC, datetime

import pytest
from sqlalchemy import JSON, Enum, text
from sqlalchemy.exc import DBAPIError

from app.alarms.models import AlarmEvent
from app.archive.models import UploadBlock
from app.backups import service as backups
from app.backups.file import BackupReader
from app.database.engine import connect
from app.database.migration import changing_schema, known_revisions, migrate, revision_of
from app.database.store import open_store
from app.schema import METADATA
from app.settings import Settings
from onboard_models.errors import InputError
from tests.app.postgresql import postgresql_database

AWKWARD = {
    int: [2**53 + 1, -1],
    float: [0.1 + 0.2, float("-inf")],
    bool: [True, False],
    str: ["tab\t, line\r\n, \\N, 'quote\", %s and 🛰", "007"],
    bytes: [bytes(range(256)), b""],
    datetime: [datetime(2026, 3, 21, 1, 2, 3, 456789, UTC), datetime(1999, 12, 31, tzinfo=UTC)],
    JSON: [{"z": [1e-300, None], "a": "é\n\\"}, []],
}


def fill_every_table(settings):
    """From the models, so that a new table or type of column is tested as soon as it exists."""

    def value(column, number):
        kind = getattr(column.type, "impl_instance", column.type)
        if column.primary_key:
            return number + 1
        if number and column.nullable:
            return None
        if keys := column.foreign_keys:
            return 2 if next(iter(keys)).column.table is column.table else number + 1
        if isinstance(kind, Enum):
            return list(kind.enum_class or kind.enums)[-number]
        return AWKWARD[JSON if isinstance(kind, JSON) else kind.python_type][number]

    with open_store(settings) as store, store.write() as tx:
        for table in METADATA.sorted_tables:
            rows = [{column.name: value(column, number) for column in table.columns} for number in (0, 1)]
            tx.session.execute(table.insert().values(rows))
        tx.session.execute(text("UPDATE links SET held_until = NULL"))
        tx.session.execute(text("INSERT INTO alarm_events (body) VALUES ('delivered')"))
        tx.session.execute(text("DELETE FROM alarm_events WHERE id = 3"))


@contextmanager
def connected(settings):
    engine = connect(settings)
    with engine.begin() as connection:
        yield connection
    engine.dispose()


def contents(settings):
    with connected(settings) as connection:
        found = {
            name: connection.execute(t.select().order_by(t.c.id)).all() for name, t in METADATA.tables.items()
        }
    return found | {"audit_entries": [row for row in found["audit_entries"] if row.action != "db.restore"]}


@pytest.fixture
def db(groundtruth, monkeypatch):
    """`groundtruth db ...` on the database of these settings."""

    def run(settings, *words):
        url = settings.database_url.get_secret_value() if settings.database_url else ""
        monkeypatch.setenv("GROUNDTRUTH_DATABASE_URL", url)
        monkeypatch.setenv("GROUNDTRUTH_DATA_DIR", str(settings.data_dir))
        return groundtruth("db", *words)

    return run


@pytest.fixture
def new_sqlite(tmp_path):
    numbers = itertools.count()
    return lambda: Settings(data_dir=tmp_path / f"sqlite-{next(numbers)}", database_url=None)


@pytest.fixture
def new_postgresql():
    with postgresql_database() as made:
        yield Settings(database_url=made.url)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "mission.jsonl.gz"


def test_every_table_moves_to_postgresql_and_back(db, new_sqlite, new_postgresql, file):
    first, middle, last = new_sqlite(), new_postgresql, new_sqlite()
    fill_every_table(first)
    whole = contents(first)
    assert {len(rows) for rows in whole.values()} == {2}
    for source, target in ((first, middle), (middle, last)):
        assert db(source, "backup", file).status == 0
        restored = db(target, "restore", file, "--source-stopped")
        assert (restored.status, restored.stderr) == (0, "")
        assert contents(target) == whole
    for settings in (middle, last):
        with connected(settings) as connection:
            assert connection.scalar(text("INSERT INTO alarm_events (body) VALUES ('') RETURNING id")) == 4
        with pytest.raises(DBAPIError, match="append-only"), connected(settings) as connection:
            connection.execute(text("DELETE FROM audit_entries"))
    with connected(middle) as connection:
        sequences = connection.execute(text("SELECT last_value FROM pg_sequences")).scalars().all()
    assert (len(sequences), min(sequences)) == (len(whole), 2)
    assert file.stat().st_mode & 0o777 == 0o600
    file.chmod(0o644)
    assert (db(last, "backup", file).status, file.stat().st_mode & 0o777) == (0, 0o600)


def test_a_bad_file_or_a_database_in_use_is_refused_and_nothing_changes(
    db, new_sqlite, file, settings, both_databases
):
    source, blank = new_sqlite(), contents(settings)
    fill_every_table(source)
    db(source, "backup", file)
    good = file.read_bytes()
    plain = gzip.decompress(good)
    for content in [
        b"",
        plain,
        good[:-3],
        good[:900] + bytes([good[900] ^ 4]) + good[901:],
        good + good,
        gzip.compress(plain.replace(b'"007"', b'"008"', 1)),
        gzip.compress(plain[: plain.rindex(b"{")]),
    ]:
        with pytest.raises(InputError, match=r"damaged|not a file of"):
            BackupReader(io.BytesIO(content), file.name).check_the_rest()
    for content, cause in [
        (good[:-100], "damaged"),
        (gzip.compress(plain.replace(b"\n[2,", b"\n[1,", 1)), "damaged"),
        (gzip.compress(plain.replace(b'"revision":"0', b'"revision":"9')), "newer release"),
    ]:
        file.write_bytes(content)
        refused = db(settings, "restore", file)
        assert (refused.status, cause in refused.stderr) == (2, True), refused.stderr
    assert contents(settings) == blank

    file.write_bytes(good)
    assert db(settings, "restore", file, "--source-stopped").status == 0
    assert "not empty" in db(settings, "restore", file).stderr
    assert contents(settings) == contents(source)
    assert "nothing to back up" in db(new_sqlite(), "backup", file).stderr
    assert [path.read_bytes() for path in file.parent.iterdir() if path.is_file()] == [good]


def test_a_backup_of_the_first_release_is_migrated(db, new_sqlite, file, settings, both_databases):
    old = new_sqlite()
    engine = connect(old)
    with changing_schema(engine) as connection:
        migrate(connection, known_revisions()[0])
        connection.execute(text("INSERT INTO audit_entries VALUES (7, '2026-01-01', 'ada', 'a', 's', '{}')"))
        connection.execute(text("CREATE TABLE notes AS SELECT 1"))
    assert db(old, "backup", file).status == 0
    with engine.connect() as connection:
        assert revision_of(connection) == known_revisions()[0]
    engine.dispose()

    assert "'notes' is not Groundtruth's" in db(settings, "restore", file).stdout
    assert db(settings, "status").status == 0
    assert [(row.id, row.actor) for row in contents(settings)["audit_entries"]] == [
        (7, "ada"),
        (8, "(restore)"),
    ]


def test_a_backup_is_one_snapshot_and_is_streamed(
    db, new_sqlite, file, service, probe, both_databases, monkeypatch
):
    @contextmanager
    def traced(start):
        """Only for the large table, as tracing is slow."""
        if start.table == "upload_blocks":
            tracemalloc.start()
        yield
        peaks_bytes.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()

    def dump_while_others_write(connection, dump=backups.dump):
        for start, rows in dump(connection):
            with service.store.write() as tx:
                tx.add(UploadBlock(upload_id=1, content=b"late"))
            with traced(start):
                yield start, rows

    def traced_load(connection, table, start, rows, load=backups.load):
        with traced(start):
            load(connection, table, start, rows)

    probe.upload(probe.hk(1))
    with service.store.write() as tx:
        for _ in range(100):
            tx.add(UploadBlock(upload_id=1, content=bytes(100_000)))
    before, target, peaks_bytes = contents(service.store.settings), new_sqlite(), []
    monkeypatch.setattr(backups, "dump", dump_while_others_write)
    monkeypatch.setattr(backups, "load", traced_load)
    assert db(service.store.settings, "backup", file).status == 0
    assert db(target, "restore", file, "--source-stopped").status == 0
    assert contents(target) == before
    assert 100_000 < max(peaks_bytes) < 3_000_000


def test_a_full_disk_ends_a_backup_in_the_middle_of_a_table(store, both_databases):
    class SmallDisk(io.BytesIO):
        def write(self, content):
            if self.tell() > 500_000:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(content)

    with store.write() as tx:
        for seed in range(10):
            tx.add(AlarmEvent(body=random.Random(seed).randbytes(200_000).hex()))
    with pytest.raises(OSError, match="No space"):
        backups.back_up(store.engine, SmallDisk())


def test_nothing_in_a_backup_is_sent_twice(db, new_postgresql, file, bench):
    service, restored = bench.service, new_postgresql
    bench.down = False
    unanswered = bench.submit("ping")
    bench.run(1)
    queued = bench.submit("take_image", image=1)
    later = bench.submit("take_image", terms={"not_before": bench.time(20)}, image=2)
    service.upload(f"{bench.path}/firmware", bytes(range(256)) * 8, "adcs.bin").raise_for_status()
    service.operator.post("/firmware/1/transfer").raise_for_status()
    assert bench.states(unanswered, queued, later) == ["sent", "queued", "approved"]
    db(service.store.settings, "backup", file)
    bench.down = True
    for _ in range(5):
        bench.run(12)
    assert bench.executed().count("take_image") == 2

    assert "a gateway was running link 1" in db(restored, "restore", file, "--source-stopped").stderr
    told = db(restored, "restore", file).stdout
    assert f"command {queued} (take_image) is a draft" in told
    assert "raise last_count (1)" in told
    with open_store(restored, bench.clock) as store:
        service.store = service.app.state.store = bench.sender._store = store
        assert service.get("/inhibit")["inhibited"]
        service.operator.put("/inhibit", json={"inhibited": False}).raise_for_status()
        bench.uplinked.clear()
        for _ in range(3):
            bench.run(12)
        assert bench.uplinked == []
        assert bench.states(unanswered, queued, later) == ["unknown", "draft", "draft"]
        assert "may have been sent" in bench.command(queued)["reason"]

        service.admin.patch(f"{bench.path}/commanding", json={"last_count": 1000}).raise_for_status()
        fresh = bench.submit("ping")
        bench.run(1)
        assert bench.command(fresh)["succeeded"]
