"""A pass with no socket and no thread, over a link that loses what a test chooses."""

from collections import deque
from datetime import timedelta

from app.commanding.keys import read_keys
from app.flatsat import launch
from app.flatsat.satellite import Satellite
from app.links import sender
from app.links.models import StoredLink
from app.missions.loading import load_mission
from app.spacecraft.service import choose_mission
from telemetry.input_file import InputFile


class Bench:
    """A sender and a virtual satellite in this process, which move only when a test says so."""

    def __init__(self, service, monkeypatch, mission, edit, mode):
        self.service, self.clock = service, service.store.clock
        text = load_mission(mission).text.replace(*edit, 1)
        self.mission = choose_mission(None, InputFile(mission, text.encode())).mission
        self.path = service.add_spacecraft(text)
        self.elements = launch.usual_elements(self.clock())
        if self.mission.reference_format:
            start = launch.drawn_start(self.clock(), 3, 0.1, mode, attitude_known=True)
            self.satellite = Satellite(self.mission, self.elements, start, keys=read_keys())
        self.uplinked, self.events, self.lost, self.sender = [], [], [], None
        self.up = self.down = True
        self.problem, self._inbox, self._monkeypatch = None, deque(), monkeypatch

    def connect(self):
        """The bench itself stands for the link."""
        self._monkeypatch.setattr(sender, "open_link", lambda *_: self)
        link = {"spacecraft_id": 1, "url": "kiss+tcp://127.0.0.1:1", "station": "bench"}
        self.service.admin.post("/links", json=link).raise_for_status()
        with self.service.store.read() as tx:
            self.sender = sender.Sender(self.service.store, tx.get(StoredLink, 1))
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
