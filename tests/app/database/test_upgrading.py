"""What a release stored comes whole through every later migration, with nothing to edit for a new one."""

import json
import tomllib
from datetime import datetime
from pathlib import Path

import pytest
from sqlalchemy import select

from app.accounts.credentials import issue_token
from app.accounts.models import User
from app.backups.file import BackupReader
from app.backups.tables import load, tables_in
from app.database.engine import connect
from app.database.migration import changing_schema, known_revisions, migrate, revision_of
from app.database.store import open_store
from app.schema import METADATA
from tests.app.conftest import Service

AT = datetime.fromisoformat("2026-03-01T12:00")
MORE_ROWS = {
    "alarm_events": {"body": "{}"},
    "calibrations": {
        "spacecraft_id": 1,
        "subject": "gyro",
        "trust_attitude": False,
        "table_ids": [],
        "created_at": AT,
        "created_by": "ada",
        "new_sections": [],
        "refusal": "too few readings",
    },
    "clock_observations": {"clock_s": 5.0, "received_tai_s": 1.7e9, "station": 1, "boot": 0},
    "element_sources": {"spacecraft_id": 1, "url": "http://127.0.0.1:1/", "every_hours": 6.0},
    "inhibits": {"reason": "Antenna work", "created_at": AT, "created_by": "ada"},
    "links": {
        "spacecraft_id": 1,
        "url": "udp://127.0.0.1:1",
        "station": "home",
        "transmits": True,
        "contact_s": 30.0,
        "reply_timeout_s": 10.0,
        "created_at": AT,
    },
    "login_attempts": {"name": "ada", "address": "127.0.0.1", "at": AT},
    "webhooks": {"url": "http://127.0.0.1:1/"},
}
"""For the tables that the release's data leave empty. No job or gateway runs, so no URL is contacted."""


def fill_as_released(connection, release):
    with (release / "backup.jsonl.gz").open("rb") as file:
        backup = BackupReader(file, file.name)
        migrate(connection, backup.header.revision)
        tables = {table.name: table for table in tables_in(connection)}
        for start, rows in backup.tables():
            load(connection, tables[start.table], start, rows)
    decoding_id = connection.scalar(select(tables["decodings"].c.id))
    for name, row in MORE_ROWS.items():
        connection.execute(
            tables[name].insert(), row | {"decoding_id": decoding_id} if "boot" in row else row
        )
    return tables.values()


def contents(connection, tables):
    """Of the columns that these tables had when they were reflected."""
    return {table.name: connection.execute(select(table).order_by(table.c.id)).all() for table in tables}


def losses(new, old, place):
    """A reply may gain fields and items."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            loss
            for key in old.keys() - {"total"}
            for loss in losses(new.get(key), old[key], f"{place} {key}")
        ]
    if isinstance(old, list) and isinstance(new, list) and all(isinstance(item, dict) for item in old):
        return [place for item in old if all(losses(one, item, place) for one in new)]
    return [] if new == old else [place]


def replies_that_stand(release):
    """All but the corrected ones, and the one that `MORE_ROWS` changes."""
    corrected = tomllib.loads((Path(__file__).parents[3] / ".ci" / "corrected.toml").read_text())
    changed = {"/api/v1/inhibit", *(word for line in corrected for word in line.split())}
    replies = json.loads((release / "replies.json").read_text())
    return {path: reply for path, reply in replies.items() if path not in changed}


@pytest.fixture
def release(reference_data):
    return reference_data / "released" / "33e4bab"


def test_a_database_of_the_release_upgrades_whole(blank, release, application):
    engine = connect(blank)
    with changing_schema(engine) as connection:
        tables = fill_as_released(connection, release)
        before = contents(connection, tables)
        assert revision_of(connection) == "0008"
    engine.dispose()
    assert [name for name, rows in before.items() if not rows] == []

    with open_store(blank) as store:
        with store.read() as tx:
            assert revision_of(tx.session.connection()) == known_revisions()[-1]
            assert contents(tx.session.connection(), tables) == before
            for table in METADATA.tables.values():
                tx.session.execute(select(table)).all()  # Each value is one that its model can read.
        with store.write() as tx:
            _, token = issue_token(tx, tx.session.scalars(select(User).filter_by(name="ada")).one(), "tests")
        client = Service(application, store).client(token)
        replies = replies_that_stand(release)
        assert [
            loss for path, old in replies.items() for loss in losses(client.get(path).json(), old, path)
        ] == []

        key = {"Idempotency-Key": "ping-null"}
        repeated = client.post("/api/v1/spacecraft/1/commands", json={"name": "ping"}, headers=key)
        assert repeated.json()["id"] == 1
        new = client.post("/api/v1/spacecraft/1/commands", json={"name": "ping"})
        assert new.json()["id"] == len(before["commands"]) + 1
