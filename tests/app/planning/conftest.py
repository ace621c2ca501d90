"""A spacecraft that passes Svalbard at 17:40 and 19:14 on 10 June, and can image Seattle at 19:32."""

import threading
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from skyfield.api import EarthSatellite, load, wgs84

from app.flatsat.radio import Impairments, Radio
from app.flatsat.satellite import Satellite
from app.jobs.attempt import Attempt
from app.links.models import StoredLink
from app.links.sender import Sender
from app.missions.loading import load_mission
from app.planning.approval import release_activities
from onboard_models.control.mode_spec import Site
from onboard_models.orbit import ElementSet
from onboard_models.simulation.simulator import Start
from onboard_models.timescales import datetime_from_tai, tai_from_datetime
from telemetry.elements.tle import format_tle

DAY = datetime(2026, 6, 10, tzinfo=UTC)
ELEMENTS = ElementSet(1, DAY, 15.2, 0.001, 97.4, 235.0, 0.0, 0.0, bstar=1e-4)
PLACES = {"Svalbard": (78.23, 15.4), "Omsk": (55.0, 73.4)}
SEATTLE = {"kind": "image", "target": {"latitude_deg": 47.6, "longitude_deg": -122.3}}


def at(time):
    return datetime.fromisoformat(f"2026-06-10T{time}Z")


class Desk:
    """An operator's steps, through the API."""

    def __init__(self, service, mission, time, station, text):
        self.service, self.mission = service, mission
        service.store.clock.now = at(time)
        self.path = service.add_spacecraft(text, name=mission, **{} if text else {"mission": mission})
        self.upload_elements()
        if station:
            self.add_station(station)

    def upload_elements(self, **changes):
        tle = "\n".join(format_tle(replace(ELEMENTS, **changes)))
        self.service.upload(f"{self.path}/elements", tle).raise_for_status()
        self.service.accept_held_elements(self.path)

    def add_station(self, name):
        latitude_deg, longitude_deg = PLACES[name]
        place = {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg, "min_elevation_deg": 5}
        self.service.operator.post("/stations", json={"name": name, **place}).raise_for_status()

    def ask(self, name="Seattle", **request):
        request = ({} if "kind" in request else SEATTLE) | {"not_after": "2026-06-10T20:00:00Z"} | request
        return self.service.operator.post(f"{self.path}/requests", json={"name": name, "request": request})

    def plan(self):
        form = {"start": self.service.store.clock().isoformat(), "days": 0.2}
        ordered = self.service.operator.post("/plans", json=form).raise_for_status().json()
        self.service.run_jobs(after_s=0)
        return self.read(ordered)

    def read(self, plan):
        plan = self.service.get(f"/plans/{plan['id']}")
        assert plan["error"] is None
        return plan

    def approve(self, plan, by="operator", **form):
        form = {"digest": plan["rehearsal"]["digest"]} | form
        return getattr(self.service, by).post(f"/plans/{plan['id']}/approval", json=form)

    def approved_plan(self):
        self.ask().raise_for_status()
        reply = self.approve(self.plan())
        assert reply.status_code == 200, reply.text
        return reply.json()

    def activities(self, plan):
        return self.service.get(f"/plans/{plan['id']}/activities")["items"]

    def commands(self):
        return self.service.get(f"{self.path}/commands")["items"][::-1]

    def drafts(self):
        self.service.run_jobs(after_s=0)
        return self.service.get("/plans", status="draft")["items"]


@pytest.fixture
def new_desk(service):
    return lambda mission="soci", time="19:00", station="Svalbard", text=None: Desk(
        service, mission, time, station, text
    )


@pytest.fixture
def desk(new_desk):
    return new_desk()


class Sky:
    """The virtual satellite in place of a link's modem, in step with the clock, so load changes nothing."""

    problem = None

    def __init__(self, desk, monkeypatch, mode, changes):
        self.service, self.clock = desk.service, desk.service.store.clock
        mission = load_mission(desk.mission).mission
        mission = mission.model_copy(
            update={"reference_format": mission.reference_format.model_copy(update=changes)}
        )
        mode = mode or mission.planning.resting_mode
        start = Start(tai_from_datetime(self.clock()), (0.5, 0.5, -0.5, 0.5), mode=mode, attitude_known=True)
        self.satellite = Satellite(mission, ELEMENTS, start, seed=7)
        self.events, self.is_deaf, self._inbox = [], False, []
        sites = [Site(latitude_deg=a, longitude_deg=b, min_elevation_deg=5) for a, b in PLACES.values()]
        self._radios = [Radio(ELEMENTS, site, Impairments(), 1e6, 0) for site in sites]
        monkeypatch.setattr("app.links.sender.open_link", lambda *_: None)
        monkeypatch.setattr("app.links.sender.Modem", lambda *_: self)
        link = {"spacecraft_id": 1, "url": "kiss+tcp://127.0.0.1:8001", "station": "network"}
        link_id = self.service.admin.post("/links", json=link).raise_for_status().json()["id"]
        with self.service.store.read() as tx:
            link = tx.get(StoredLink, link_id)
        self._sender = Sender(self.service.store, link)

    def fly_until(self, time):
        while self.clock() < at(time):
            is_in_view = any(radio.is_in_view(self.satellite.tai_s) for radio in self._radios)
            step_s = 2 if self.events and self.satellite.tai_s - self.events[-1].tai_s < 3 else 30
            flown = self.satellite.advance(step_s)
            self.clock.now += timedelta(seconds=step_s)
            self.events += flown.events
            if heard := self._radios[0].downlink(flown.frames, is_in_view, step_s):
                self._inbox += [(self.clock(), frame) for frame in heard]
                while self._sender.step():
                    pass
                self.events += self._answers()
                release_activities(Attempt(self.service.store, threading.Event()))

    def executed(self):
        return [event for event in self.events if event.outcome == "executed"]

    def error_deg(self, image, camera_axis):
        """From Skyfield's places and SciPy's rotation, and none of the planner's geometry."""
        time = load.timescale().from_datetime(datetime_from_tai(image.tai_s))
        sight = (wgs84.latlon(47.6, -122.3) - EarthSatellite(*format_tle(ELEMENTS))).at(time).position.km
        axis = Rotation.from_quat(image.q_true, scalar_first=True).apply(camera_axis)
        return np.degrees(np.arccos(axis @ sight / np.linalg.norm(sight)))

    def _answers(self):
        flown = self.satellite.advance(0)
        self._inbox += [(self.clock(), frame) for frame in flown.frames]
        return flown.events

    def unarchived(self, limit):
        return self._inbox[:limit]

    def forget(self, count):
        del self._inbox[:count]

    def ready(self, _):
        return True

    def send(self, outgoing):
        if not self.is_deaf:
            self.satellite.receive(outgoing.frame)


@pytest.fixture
def launch(monkeypatch):
    return lambda desk, mode=None, **changes: Sky(desk, monkeypatch, mode, changes)
