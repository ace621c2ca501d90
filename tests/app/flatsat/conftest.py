from datetime import UTC, datetime

import pytest

from app.commanding.wire import Wire
from app.flatsat import launch
from app.flatsat.satellite import Satellite
from app.missions.loading import load_mission, parse_mission
from telecommands.acknowledgements import acknowledgement
from telecommands.packing import Keys, Stamp, prepare, seal
from telemetry.input_file import InputFile

START = datetime(2026, 3, 10, 6, tzinfo=UTC)


class Bench:
    """A virtual satellite, and a ground that knows it only by its frames."""

    def __init__(self, name, lines="", mode=None, key=None, attitude_known=True):
        self.file = parse_mission(InputFile(name, (load_mission(name).text + lines).encode()))
        self.mission, self.keys, self.elements = (
            self.file.mission,
            Keys(hmac_key=key),
            launch.usual_elements(START),
        )
        start = launch.drawn_start(START, 3, 0.1, mode, attitude_known)
        self.satellite = Satellite(self.mission, self.elements, start, keys=self.keys)
        self.wire, self.count = Wire(self.mission), 0
        self.frames, self.events, self.reports = [], [], []

    def seal(self, telecommand, generation=None):
        self.count += 1
        stamp = Stamp(self.count, self.satellite.tai_s, self.count if generation is None else generation)
        return seal(self.mission, telecommand, stamp, self.keys)

    def send(self, name, /, after_s=None, generation=None, **arguments):
        release_tai_s = None if after_s is None else self.satellite.tai_s + after_s
        return self.submit(prepare(self.mission, name, arguments, release_tai_s), generation)

    def submit(self, telecommand, generation=None):
        sealed = self.seal(telecommand, generation)
        self.satellite.receive(self.wire.frame(sealed.packet))
        self.run(0)
        return sealed

    def run(self, duration_s):
        flown = self.satellite.advance(duration_s)
        self.frames += flown.frames
        self.events += flown.events
        self.reports += self.wire.reports(flown.frames)
        return flown

    def answers(self, sealed):
        answers = (acknowledgement(self.mission, report) for report in self.reports)
        return [answer for answer in answers if answer and answer.key == sealed.key]

    def stages(self, sealed):
        return [answer.stage for answer in self.answers(sealed)]

    def last(self, packet):
        return next(report for report in reversed(self.reports) if report.packet == packet)

    def shows(self, checks):
        assert checks
        return all(check.holds(self.last("status").numbers[check.parameter]) for check in checks)


@pytest.fixture
def bench():
    return Bench
