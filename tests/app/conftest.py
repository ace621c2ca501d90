"""A service to test against, on SQLite and PostgreSQL."""

import functools
import itertools
import os
import shutil
import subprocess
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest

from tests.app.processes import GROUNDTRUTH, wait_until

ON_BOTH = {
    "accounts",
    "alarms",
    "archive",
    "commanding",
    "jobs",
    "orbits",
    "spacecraft",
    "stations",
    "workers",
}
"""The folders whose tests are quick enough to run twice, unless they start processes."""


def pytest_generate_tests(metafunc):
    names_its_own = any(
        mark.args[0] == "database" for mark in metafunc.definition.iter_markers("parametrize")
    )
    if "database" in metafunc.fixturenames and not names_its_own:
        is_quick = metafunc.definition.path.parent.name in ON_BOTH and "spawn" not in metafunc.fixturenames
        usual = "both" if is_quick or "both_databases" in metafunc.fixturenames else "sqlite"
        chosen = metafunc.config.getoption("--database") or usual
        metafunc.parametrize("database", ["sqlite", "postgresql"] if chosen == "both" else [chosen])


@pytest.fixture
def both_databases(database):
    """Runs a test once on each database."""


@pytest.fixture
def database():
    return "sqlite"


@pytest.fixture(scope="session")
def reused_postgresql():
    from tests.app.postgresql import postgresql_database

    with postgresql_database() as database:
        yield database


@pytest.fixture(scope="session")
def migrated_sqlite(tmp_path_factory):
    from app.database.store import open_store
    from app.settings import Settings

    folder = tmp_path_factory.mktemp("migrated")
    with open_store(Settings(data_dir=folder, database_url=None)):
        pass
    return folder


@pytest.fixture
def settings(request, database, tmp_path):
    """The settings for a database of the test's own, migrated and empty."""
    from app.settings import Settings

    url = None
    if database == "postgresql":
        url = request.getfixturevalue("reused_postgresql").renew()
    else:
        shutil.copytree(request.getfixturevalue("migrated_sqlite"), tmp_path / "data")
    return Settings(data_dir=tmp_path / "data", database_url=url, max_upload_mb=2, max_requests_per_s=1e6)


@pytest.fixture
def stored_bytes(store):
    """Gives all that the database holds: SQLite's files, or every value in PostgreSQL."""
    from app.schema import METADATA

    def read():
        if store.engine.dialect.name == "sqlite":
            return b"".join(file.read_bytes() for file in store.settings.data_dir.iterdir())
        with store.engine.connect() as connection:
            rows = [row for table in METADATA.tables.values() for row in connection.execute(table.select())]
        return b"".join(
            each if isinstance(each, bytes) else str(each).encode() for row in rows for each in row
        )

    return read


class HandClock:
    def __init__(self):
        self.now = datetime(2026, 3, 21, tzinfo=UTC)

    def __call__(self):
        return self.now

    def advance(self, **span):
        self.now += timedelta(**span)


@pytest.fixture
def clock():
    return HandClock()


@pytest.fixture
def store(settings, clock, monkeypatch):
    from argon2 import PasswordHasher, profiles

    from app.accounts import passwords
    from app.database.store import open_store

    monkeypatch.setattr(passwords, "_hasher", PasswordHasher.from_parameters(profiles.CHEAPEST))
    with open_store(settings, clock) as store:
        yield store


class Service:
    """The application with a client for each role, and jobs that run when a test says so."""

    PASSWORD = "correct horse battery"

    def __init__(self, app, store):
        self.app = app
        self.store = app.state.store = store

    def client(self, token=None, **options):
        from fastapi.testclient import TestClient

        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return TestClient(self.app, headers=headers, follow_redirects=False, **options)

    def user(self, name, role):
        """A client for the API, as a new user."""
        from app.accounts.credentials import issue_token
        from app.accounts.passwords import hash_password
        from app.accounts.service import add_user
        from app.callers import Role

        with self.store.write() as tx:
            _, token = issue_token(tx, add_user(tx, name, Role(role), hash_password(self.PASSWORD)), "tests")
        return self.client(token, base_url="http://testserver/api/v1")

    viewer = functools.cached_property(lambda self: self.user("viewer", "viewer"))
    operator = functools.cached_property(lambda self: self.user("operator", "operator"))
    admin = functools.cached_property(lambda self: self.user("admin", "admin"))

    def get(self, path, **query):
        return self.viewer.get(path, params=query).raise_for_status().json()

    def upload(self, path, content, name="file", **fields):
        return self.operator.post(path, files={"file": (name, content)}, data=fields)

    def add_spacecraft(self, mission_text=None, name="Probe", **fields):
        """The new spacecraft's path."""
        files = {"file": ("mission.yaml", mission_text)} if mission_text else None
        reply = self.operator.post("/spacecraft", data={"name": name, **fields}, files=files)
        assert reply.status_code == 201, reply.text
        return f"/spacecraft/{reply.json()['id']}"

    def accept_held_elements(self, path):
        for held in self.get(f"{path}/elements", status="held")["items"]:
            self.operator.post(f"/elements/{held['id']}/acceptance").raise_for_status()

    def run_jobs(self, after_s=60):
        """Lets time pass, and runs all that is then due."""
        from app.workers.execution import run_next

        self.store.clock.advance(seconds=after_s)
        while run_next(self.store):
            pass


@pytest.fixture(scope="session")
def application():
    """Made once, as its routes are slow to build. Each test gives it a store."""
    from app.server.application import create_app

    return create_app(None)


@pytest.fixture
def service(application, store):
    return Service(application, store)


@pytest.fixture
def new_probe(service):
    """Adds a `Probe`, with more of a mission file, or with some of its text replaced."""
    from tests.app.probe import Probe

    numbers = itertools.count()
    return lambda more="", edit=("", ""): Probe(
        service, Probe.MISSION.replace(*edit) + more, f"P{next(numbers)}"
    )


@pytest.fixture
def probe(new_probe):
    return new_probe()


@pytest.fixture
def wait():
    return wait_until


@pytest.fixture
def spawn(request):
    """Starts `groundtruth` in a process of its own, on the test's database. It ends with the test."""
    processes, place = [], {}
    if "settings" in request.fixturenames:
        settings = request.getfixturevalue("settings")
        url = settings.database_url.get_secret_value() if settings.database_url else ""
        place = {"data_dir": settings.data_dir, "database_url": url, "broker_url": ""}

    def start(*words, **variables):
        command = [*GROUNDTRUTH, *map(str, words)]
        variables = place | variables
        environment = os.environ | {f"GROUNDTRUTH_{name}".upper(): str(v) for name, v in variables.items()}
        processes.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture
def fly(service, spawn, tmp_path):
    """Makes the test's one `Flight`. Further words are options of `groundtruth flatsat`."""
    from tests.app.flight import Flight

    with ExitStack() as stack:

        def flight(mission, *options, speed=100, start="2026-03-21T00:00:00Z"):
            made = Flight(service, spawn, tmp_path, mission, options, speed, start)
            stack.callback(made.halt)
            return made

        yield flight


@pytest.fixture
def new_bench(service, monkeypatch):
    """Makes the test's one `Bench`, with some of its mission's text replaced."""
    from tests.app.bench import Bench

    made = []

    def bench(mission="ttu100", mode="idle", edit=("", "")):
        made.append(Bench(service, monkeypatch, mission, edit, mode))
        return made[-1]

    yield bench
    for each in made:
        if each.sender:
            each.sender.modem.close()


@pytest.fixture
def bench(new_bench):
    """TTU100, idle and in contact."""
    made = new_bench().connect()
    made.run(1, steps=1)
    return made
