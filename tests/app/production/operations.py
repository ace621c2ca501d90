"""A mission in flight on the compose stack, for faults to land on."""

import time
from datetime import UTC, datetime, timedelta

from sqlalchemy import select

from app.database.store import open_store
from app.flatsat import launch
from app.flatsat.satellite import Satellite
from app.jobs.models import Job
from app.missions.loading import load_mission
from telemetry.elements.tle import format_tle
from tests.app.conftest import wait_until
from tests.app.production.servers import PATIENCE_S
from tests.app.production.witnesses import Station, Truth

FLOWN, FORWARDED, VALIDATED = 1, 2, 3
"""Work that is held keeps its spacecraft locked, so each kind has its own."""
RECORDED_AT = datetime(2026, 3, 21, tzinfo=UTC)
JOB_LEASE_S, LINK_LEASE_S = 3, 2
SETTINGS = {
    "GROUNDTRUTH_JOB_LEASE_S": JOB_LEASE_S,
    "GROUNDTRUTH_LINK_LEASE_S": LINK_LEASE_S,
    "GROUNDTRUTH_JOB_THREADS": 4,
    "GROUNDTRUTH_VALIDATION_DELAY_S": 1e6,
}


def until(condition):
    """It asks ever less often, as each question costs a busy server more work."""
    began_s = time.monotonic()
    return wait_until(lambda: condition() or time.sleep(min((time.monotonic() - began_s) / 8, 2)), PATIENCE_S)


class Operations:
    """The compose stack with a virtual satellite in contact, a station, and a recording to upload."""

    def __init__(self, stack, cleanup):
        self.stack, self.modem_url = stack, stack.local("kiss+tcp://flatsat:8001")
        stack["flatsat"].words += ["--log-dir", "truth", "--mode", "idle"]
        stack["api"].environment["PGAPPNAME"] = "api"
        stack.up("flatsat", "api", "worker", "scheduler", "gateway")
        self.truth = Truth(stack["flatsat"].folder / "truth")
        self.store = cleanup.enter_context(open_store(stack.settings()))
        self.ada = stack.user("ada", "admin")
        for name in ("Flown", "Forwarded", "Validated"):
            self.add_spacecraft(name)
        self.ada.patch(f"/spacecraft/{FLOWN}/commanding", json={"needs_second_person": False})
        link = {"spacecraft_id": FLOWN, "station": "home", "url": self.modem_url, "reply_timeout_s": 1}
        self.post("/links", json=link)

        elements = launch.usual_elements(RECORDED_AT)
        start = launch.drawn_start(RECORDED_AT, 3, 0.1, "idle", attitude_known=True)
        satellite, self.recording = Satellite(load_mission("ttu100").mission, elements, start), []
        while len(as_file(self.recording)) < 1.05 * 2**20:  # It is read in two blocks.
            self.recording += satellite.advance(200.0).frames
        self.station = Station(self.ada, FORWARDED, self.recording)
        self.post(f"/spacecraft/{VALIDATED}/elements", files={"file": "\n".join(format_tle(elements))})
        self.post(f"/spacecraft/{VALIDATED}/frames", files={"file": as_file(self.recording[:400])})
        self.undisturbed = self.result_of(self.validate())
        until(lambda: self.get("/links/1")["in_contact"])

    def get(self, path):
        return self.ada.get(path).raise_for_status().json()

    def post(self, path, **content):
        reply = self.ada.post(path, **content)
        assert reply.is_success, reply.text
        return reply.json()

    def add_spacecraft(self, name):
        return self.post("/spacecraft", data={"name": name, "mission": "ttu100"})["id"]

    def validate(self):
        span = {"start": RECORDED_AT.isoformat(), "end": (RECORDED_AT + timedelta(hours=1)).isoformat()}
        return f"/validations/{self.post(f'/spacecraft/{VALIDATED}/validations', json=span)['id']}"

    def result_of(self, validation):
        ended = until(lambda: (found := self.get(validation))["status"] in ("succeeded", "failed") and found)
        return ended["status"], ended["verdict"], ended["report"]

    def jobs(self, *conditions):
        with self.store.read() as tx:
            return {job.id: job for job in tx.session.scalars(select(Job).where(*conditions))}

    def is_decoded(self, spacecraft_id, frames):
        """Whether each of so many frames has become one row."""
        archive = self.get(f"/spacecraft/{spacecraft_id}/archive")
        return archive["frames"] == sum(packet["rows"] for packet in archive["packets"]) == frames

    def outlast_the_leases(self):
        seconds = self.truth.seconds_flown + JOB_LEASE_S
        until(lambda: self.truth.seconds_flown > seconds)


def as_file(frames):
    return "".join(f"{frame.hex()}\n" for frame in frames).encode()
