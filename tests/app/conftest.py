"""A service to test against, on SQLite and PostgreSQL."""

import functools
import itertools
import json
import os
import shutil
import struct
import subprocess
import sys
import time
from collections import deque
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest

ON_BOTH = {"accounts", "alarms", "archive", "commanding", "jobs", "orbits", "spacecraft", "stations"}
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
    from app.database.schema import METADATA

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
        from app.accounts.roles import Role
        from app.accounts.service import add_user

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

    def run_jobs(self, after_s=60):
        """Lets time pass, and runs all that is then due."""
        from app.jobs.execution import run_next

        self.store.clock.advance(seconds=after_s)
        while run_next(self.store):
            pass


@pytest.fixture(scope="session")
def application():
    """Made once, as its routes are slow to build. Each test gives it a store."""
    from app.api.application import create_app

    return create_app(None)


@pytest.fixture
def service(application, store):
    return Service(application, store)


class Probe:
    """A spacecraft with three kinds of space packet. Times are in seconds from an hour before the present."""

    MISSION = """
framing: {ccsds: {crc: CCITT-FALSE}}
clock: {reading: ticks, epoch: unix, stored_packets: [log]}
packets:
  hk:
    apid: 1
    fields: &record
      ticks: u32
      volts: {type: u16, formula: raw / 1000, unit: V}
      mode: {type: u8, enum: {0: safe, 1: science}}
  log: {apid: 2, fields: *record}
  note: {apid: 3, fields: {level: u8, text: {type: string, length: 8}}}
"""

    def __init__(self, service, mission, name):
        self.service = service
        self.zero = service.store.clock() - timedelta(hours=1)
        self.path = service.add_spacecraft(mission, name)
        self.id = int(self.path.rpartition("/")[2])

    def packet(self, apid, count, data):
        from onboard_models.protocol.ccsds import Ccsds

        return Ccsds(crc="CCITT-FALSE").packet(apid, count % 16384, data)

    def hk(self, at_s, volts=8.0, mode=0, *, count=None, apid=1, ticks=None):
        ticks = int(self.zero.timestamp()) + at_s if ticks is None else ticks
        data = struct.pack(">IHB", ticks, round(volts * 1000), mode)
        return self.packet(apid, at_s if count is None else count, data)

    def note(self, level, text=b"", count=0):
        return self.packet(3, count, struct.pack("B8s", level, text))

    def upload(self, content, **fields):
        return self.service.upload(f"{self.path}/frames", content, **fields).raise_for_status().json()

    def hear(self, receptions, station="home"):
        """Uploads (time, frame) pairs as a SatNOGS export."""
        lines = (f"{self.zero + timedelta(seconds=at_s):%F %T}|{frame.hex()}\n" for at_s, frame in receptions)
        return self.upload("".join(lines), station=station)

    def get(self, part, **query):
        return self.service.get(f"{self.path}/{part}", **query)

    def seconds(self, time):
        return (datetime.fromisoformat(time) - self.zero).total_seconds()

    def series(self, parameter="volts", **query):
        found = self.get("series", parameter=parameter, **query)
        return [
            (self.seconds(time), value) for time, value in zip(found["times"], found["values"], strict=True)
        ]


@pytest.fixture
def new_probe(service):
    """Adds a `Probe`, with more of a mission file, or with some of its text replaced."""
    numbers = itertools.count()
    return lambda more="", edit=("", ""): Probe(
        service, Probe.MISSION.replace(*edit) + more, f"P{next(numbers)}"
    )


@pytest.fixture
def probe(new_probe):
    return new_probe()


def wait_until(condition, timeout_s=120):
    """The first true value. The deadline is for a machine that is very busy."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "the condition never came true"
        time.sleep(0.1)
    return value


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
        command = [sys.executable, "-c", "from app.cli.main import main; main()", *map(str, words)]
        variables = place | variables
        environment = os.environ | {f"GROUNDTRUTH_{name}".upper(): str(v) for name, v in variables.items()}
        processes.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


class Flight:
    """The service with its gateway, and a virtual satellite on a real socket. Time stands until `go`."""

    def __init__(self, service, spawn, folder, mission, options, speed, start, tle):
        from dataclasses import replace

        from app.flatsat.launch import usual_elements
        from telemetry.elements.tle import format_tle

        self.service, self.log_dir, self._running = service, folder / "flatsat", ExitStack()
        self._spawn, self._hand_clock, self.ready = spawn, service.store.clock, None
        self._hand_clock.now = datetime.fromisoformat(start)
        self.tle = list(tle or format_tle(usual_elements(self.now())))
        (folder / "true.tle").write_text("\n".join(self.tle))
        self._words = ["--mission", mission, "--port", 0, "--start", start, "--speed", speed, *options]
        self._words += ["--tle", folder / "true.tle", "--log-dir", self.log_dir]
        self.path = service.add_spacecraft(mission=mission, name=mission)
        self.id = int(self.path.rpartition("/")[2])
        service.upload(f"{self.path}/elements", "\n".join(self.tle), "true.tle").raise_for_status()
        fast = service.store.settings.model_copy(update={"clock_speed": speed})
        self._set_store(replace(service.store, settings=fast))

    def now(self):
        return self.service.store.clock()

    def go(self, gateway=True, via=lambda url: url, **link):
        """Starts the satellite and the clock. `link` has fields of the link's record."""
        from dataclasses import replace

        from app.clock import FastClock
        from app.links.gateway import running_gateway

        if self.ready:
            return
        satellite = self._spawn("flatsat", *self._words)
        self._running.callback(satellite.kill)
        self.ready = json.loads(satellite.stdout.readline())
        clock = FastClock(self.now(), self.ready["speed"], self.ready["since"])
        self._set_store(replace(self.service.store, clock=clock))
        link = {"spacecraft_id": self.id, "url": via(self.ready["url"]), "station": "flatsat", **link}
        self.service.admin.post("/links", json=link).raise_for_status()
        if gateway:
            self._running.enter_context(running_gateway(self.service.store))

    def halt(self):
        from dataclasses import replace

        self._running.close()
        self._hand_clock.now = self.now()
        self._set_store(replace(self.service.store, clock=self._hand_clock))

    def command(self, name, /, **arguments):
        """Drafts it, has it approved, and returns its record once it has ended or is in doubt."""
        self.go()
        drafted = self.service.operator.post(
            f"{self.path}/commands", json={"name": name, "arguments": arguments}
        )
        assert drafted.status_code == 201, drafted.text
        return self.approve(drafted.json())

    def approve(self, command):
        path = f"/commands/{command['id']}"
        self.service.admin.post(f"{path}/approval", json={"digest": command["digest"]}).raise_for_status()

        def settled():
            record = self.service.get(path)
            has_ended = record["state"] in ("failed", "expired", "cancelled", "unknown")
            return record if record["succeeded"] or has_ended else None

        return self.wait(settled)

    def run_jobs(self):
        from app.jobs.execution import run_next

        for _ in range(20):
            if not run_next(self.service.store):
                break

    def wait(self, condition, timeout_s=120, jobs=False):
        return wait_until(lambda: (jobs and self.run_jobs()) or condition(), timeout_s)

    def events(self):
        """What the satellite did with each frame that reached it."""
        return [json.loads(line) for line in (self.log_dir / "commands.jsonl").read_text().splitlines()]

    def _set_store(self, store):
        self.service.store = self.service.app.state.store = store


@pytest.fixture
def fly(service, spawn, tmp_path):
    """Makes the test's one `Flight`. Further words are options of `groundtruth flatsat`."""
    with ExitStack() as stack:

        def flight(mission, *options, speed=100, start="2026-03-21T00:00:00Z", tle=None):
            made = Flight(service, spawn, tmp_path, mission, options, speed, start, tle)
            stack.callback(made.halt)
            return made

        yield flight


class Bench:
    """A sender and a virtual satellite in this process, which move only when a test says so."""

    def __init__(self, service, monkeypatch, mission, edit, mode):
        from app.flatsat import launch
        from app.flatsat.satellite import Satellite
        from app.links import sender
        from app.links.keys import read_keys
        from app.missions.loading import load_mission
        from app.spacecraft.service import choose_mission
        from telemetry.input_file import InputFile

        self.service, self.clock, text = (
            service,
            service.store.clock,
            load_mission(mission).text.replace(*edit, 1),
        )
        self.mission = choose_mission(None, InputFile(mission, text.encode())).mission
        self.path = service.add_spacecraft(text)
        self.elements = launch.usual_elements(self.clock())
        if self.mission.reference_format:
            start = launch.drawn_start(self.clock(), 3, 0.1, mode, attitude_known=True)
            self.satellite = Satellite(self.mission, self.elements, start, keys=read_keys())
        self.uplinked, self.events, self.lost, self.sender = [], [], [], None
        self.up = self.down = True
        self.problem, self._inbox, self._monkeypatch, self._module = None, deque(), monkeypatch, sender

    def connect(self):
        """The bench itself stands for the link."""
        from app.links.models import StoredLink

        self._monkeypatch.setattr(self._module, "open_link", lambda *_: self)
        link = {"spacecraft_id": 1, "url": "kiss+tcp://127.0.0.1:1", "station": "bench"}
        self.service.admin.post("/links", json=link).raise_for_status()
        with self.service.store.read() as tx:
            self.sender = self._module.Sender(self.service.store, tx.get(StoredLink, 1))
        return self

    def ready(self, timeout_s):
        return True

    def send(self, frame):
        self.uplinked.append(frame)
        if self.up:
            self.satellite.receive(frame)
            self._fly(0)

    def wait(self, timeout_s):
        return True

    def receive(self, timeout_s):
        return [self._inbox.popleft() for _ in range(len(self._inbox))]

    def close(self):
        pass

    def hear(self, frames):
        (self._inbox if self.down else self.lost).extend(frames)

    def run(self, seconds=0, steps=4):
        """Lets time pass, and then gives the sender its turns."""
        self.clock.advance(seconds=seconds)
        self._fly(seconds)
        for _ in range(steps):
            self.sender.modem.ready(0)
            self.sender.step()

    def submit(self, name, /, after_s=None, terms=(), **arguments):
        """Drafts and approves it. Returns its number."""
        new = self.step(name, after_s, **arguments) | dict(terms)
        drafted = self.service.operator.post(f"{self.path}/commands", json=new)
        assert drafted.status_code == 201, drafted.text
        return self.approve(drafted.json())

    def step(self, name, after_s=None, **arguments):
        return {"name": name, "arguments": arguments, "release_at": after_s and self.time(after_s)}

    def time(self, after_s):
        return (self.clock() + timedelta(seconds=after_s)).isoformat()

    def approve(self, record, kind="commands"):
        reply = self.service.admin.post(f"/{kind}/{record['id']}/approval", json={"digest": record["digest"]})
        assert reply.status_code == 200, reply.text
        return record["id"]

    def command(self, number):
        return self.service.get(f"/commands/{number}")

    def states(self, *numbers):
        return [self.command(number)["state"] for number in numbers]

    def executed(self):
        return [event.command for event in self.events if event.outcome == "executed"]

    def _fly(self, seconds):
        flown = self.satellite.advance(seconds)
        self.events += flown.events
        self.hear(flown.frames)


@pytest.fixture
def new_bench(service, monkeypatch):
    """Makes the test's one `Bench`, with some of its mission's text replaced."""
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
