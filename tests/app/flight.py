"""A pass as it is really flown: through the gateway and a socket, on a fast clock."""

import json
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime

from app.clock import FastClock
from app.flatsat.launch import usual_elements
from app.links.gateway import running_gateway
from app.workers.execution import run_next
from telemetry.elements.tle import format_tle
from tests.app.processes import wait_until


class Flight:
    """The service with its gateway, and a virtual satellite on a real socket. Time stands until `go`."""

    def __init__(self, service, spawn, folder, mission, options, speed, start):
        self.service, self.log_dir, self._running = service, folder / "flatsat", ExitStack()
        self._spawn, self._hand_clock, self.ready = spawn, service.store.clock, None
        self._hand_clock.now = datetime.fromisoformat(start)
        self.tle = list(format_tle(usual_elements(self.now())))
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
