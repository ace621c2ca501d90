from datetime import timedelta

import numpy as np
import pytest

from app.archive.service import GATHER_S, ingest_frames
from app.commanding import dispatch
from app.commanding.uplink import uplink_of
from app.flatsat import launch
from app.flatsat.faults import parse_fault
from app.flatsat.satellite import Satellite
from app.links.following import follow
from app.missions.loading import load_mission, parse_mission
from app.spacecraft.service import locked_spacecraft
from onboard_models.timescales import datetime_from_tai
from telemetry.elements.tle import format_tle
from telemetry.frames.batch import FrameBatch
from telemetry.input_file import InputFile


class Ground:
    """The service and a virtual satellite in one process, with a perfect link in place of the gateway."""

    def __init__(self, service, name, mode, faults, rate_dps, edit, every_s):
        self.service, self.clock = service, service.store.clock
        text = edit(load_mission(name).text)
        mission, elements = (
            parse_mission(InputFile(name, text.encode())).mission,
            launch.usual_elements(self.clock()),
        )
        self.path = service.add_spacecraft(text)
        self.id = int(self.path.rpartition("/")[2])
        service.upload(f"{self.path}/elements", "\n".join(format_tle(elements))).raise_for_status()
        self.satellite = Satellite(
            mission, elements, launch.drawn_start(self.clock(), 3, rate_dps, mode, True)
        )
        for fault in faults:
            self.satellite.plant(parse_fault(fault))
        self.fly(1)
        self.command("set_housekeeping", every_s=every_s)

    def fly(self, duration_s, heard=True):
        frames = self.satellite.advance(duration_s).frames
        self.clock.now = datetime_from_tai(self.satellite.tai_s)
        with self.service.store.write() as tx:
            spacecraft = locked_spacecraft(tx, self.id)
            if frames and heard:
                ingest_frames(
                    tx, spacecraft, FrameBatch.of(frames, np.full(len(frames), self.satellite.tai_s)), "home"
                )
            while not follow(tx, spacecraft, uplink_of(tx, self.id)):
                pass

    def send(self, most=99, heard=True):
        """What is approved, one command at a time."""
        for _ in range(most):
            self.fly(1)
            with self.service.store.write() as tx:
                opening = dispatch.Opening("home", self.satellite.tai_s, 10.0)
                claim = dispatch.claim(tx, locked_spacecraft(tx, self.id), uplink_of(tx, self.id), opening)
                if claim is None:
                    return
                dispatch.note_left(tx, dispatch.still_claimed(tx, claim))
            self.satellite.receive(claim.outgoing.frame)
            self.fly(1, heard)

    def approve(self, sequence):
        path = f"/sequences/{sequence['id']}/approval"
        self.service.admin.post(path, json={"digest": sequence["digest"]}).raise_for_status()

    def carry_out(self, sequence):
        self.approve(sequence)
        self.send()
        assert all(each["succeeded"] for each in self.service.get(f"/sequences/{sequence['id']}")["commands"])

    def draft(self, name, **arguments):
        steps = [{"name": name, "arguments": arguments}]
        return (
            self.service.operator.post(f"{self.path}/sequences", json={"steps": steps})
            .raise_for_status()
            .json()
        )

    def command(self, name, **arguments):
        self.carry_out(self.draft(name, **arguments))

    def job(self, route, **request):
        """Asks for a validation or a calibration, and returns it once it has run."""
        self.fly(GATHER_S + 1)
        self.service.run_jobs(after_s=0)
        asked = self.service.operator.post(f"{self.path}/{route}", json=request).raise_for_status().json()
        self.service.run_jobs(after_s=0)
        done = self.service.get(f"/{route}/{asked['id']}")
        assert done["status"] == "succeeded", done["error"]
        return done

    def validate_next(self, duration_s, settling_s=0):
        self.fly(settling_s)
        start = self.clock() + timedelta(seconds=1)
        self.fly(duration_s)
        return self.job("validations", start=start.isoformat())

    def fix(self, validation, cause):
        return self.service.operator.post(f"/validations/{validation['id']}/fix", json={"cause": cause})


@pytest.fixture
def settings(settings):
    """The tests ask for each validation that they need, so those that nobody asks for can wait."""
    return settings.model_copy(update={"validation_delay_s": 1e6})


@pytest.fixture
def ground(service):
    def make(name, mode, *faults, rate_dps=1.0, edit=lambda text: text, every_s=10):
        return Ground(service, name, mode, faults, rate_dps, edit, every_s)

    return make
