"""Stations that deliver frames and operators who read, each at its own moment of the second."""

import http.client
import random
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from urllib.parse import urlencode

from app.clock import Clock
from app.flatsat.ports import KissPort
from benchmarks.fleet.flights import START, RecordedTelemetry, time_of
from benchmarks.fleet.service import STATION

READS = {
    "/": 2,
    "/spacecraft/{id}": 1,
    "/spacecraft/{id}/values": 3,
    "/spacecraft/{id}/commanding": 1,
    "/alarms": 1,
    "/api/v1/spacecraft/{id}/latest": 4,
    "/api/v1/spacecraft/{id}/series?parameter=gyro_x_dps&start={half_an_hour_ago}": 4,
    "/api/v1/spacecraft/{id}/validations?limit=5": 1,
    "/api/v1/spacecraft/{id}/commands": 1,
    "/api/v1/alarms": 2,
}
"""How often each is asked for, out of twenty."""


@dataclass
class Traffic:
    """Each method that ends at `end_s` is the work of one thread. Times are in seconds from `START`."""

    clock: Clock
    port: int
    start_s: int
    end_s: int
    sent: dict[int, list[bytes]] = field(default_factory=lambda: defaultdict(list))
    read_s: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    submission_s: list[float] = field(default_factory=list)
    events: list[float] = field(default_factory=list)
    failures: Counter[str] = field(default_factory=Counter)
    stopping: threading.Event = field(default_factory=threading.Event)

    def now_s(self) -> float:
        return (self.clock() - START).total_seconds()

    def run_modems(self, fleet: Sequence[RecordedTelemetry], ports: Sequence[KissPort]) -> None:
        for second in range(self.start_s, self.end_s):
            for index, (flight, port) in enumerate(zip(fleet, ports, strict=True)):
                if self.stopping.wait(second + index / len(fleet) - self.now_s()):
                    return
                port.receive(0.0)  # To take a gateway that connects again.
                port.send(flight.frames_by_second[second])
                self.sent[index + 1] += flight.frames_by_second[second]

    def run_sids(self, spacecraft_id: int, flight: RecordedTelemetry, token: str) -> None:
        """A station that falls behind skips nothing, and goes on past the end."""
        ask, phase_s = self._client({"Content-Type": "application/x-www-form-urlencoded"}), random.random()
        for second in range(self.start_s, self.end_s):
            if self.stopping.wait(second + phase_s - self.now_s()):
                return
            for frame in flight.frames_by_second[second]:
                stamp = time_of(second + phase_s).isoformat()
                fields = {"noradID": flight.elements.norad_id, "source": STATION.name, "timestamp": stamp}
                self.sent[spacecraft_id].append(frame)
                ask("SiDS", f"/api/v1/sids/{token}", urlencode(fields | {"frame": frame.hex()}))
                self.submission_s.append(self.now_s() - second - phase_s)

    def warm_up(self, token: str, fleet_size: int) -> None:
        """A server that has just started compiles templates, parses missions and finds contacts."""
        ask = self._client({"Authorization": f"Bearer {token}"})
        for route in READS:
            for number in range(1, fleet_size + 1) if route.endswith("latest") else [1]:
                ask(route, self._path(route, number), None)

    def run_operator(self, seed: int, token: str, fleet_size: int) -> None:
        """A read each second. After a slow one the next is late, and its wait counts as its own time."""
        rng, ask = random.Random(seed), self._client({"Authorization": f"Bearer {token}"})
        phase_s = rng.random()
        for second in range(self.start_s, self.end_s):
            if self.stopping.wait(second + phase_s - self.now_s()) or self.now_s() > self.end_s + 1:
                return
            (route,) = rng.choices(list(READS), list(READS.values()))
            ask(route, self._path(route, rng.randint(1, fleet_size)), None)
            self.read_s[route].append(self.now_s() - second - phase_s)

    def run_event_stream(self, token: str) -> None:
        """As an open page has one, which connects again when the server ends it."""
        for line in self._stream_lines(token):
            if self.now_s() > self.end_s or self.stopping.is_set():
                return
            if line.startswith(b"event: pulse") and self.now_s() > self.start_s:
                self.events.append(self.now_s())

    def _path(self, route: str, number: int) -> str:
        return route.format(id=number, half_an_hour_ago=f"{self.clock() - timedelta(minutes=30):%FT%TZ}")

    def _stream_lines(self, token: str) -> Iterator[bytes]:
        while True:
            connection = self._connection()
            try:
                connection.request("GET", "/events", headers={"Authorization": f"Bearer {token}"})
                yield from connection.getresponse()
            except (OSError, http.client.HTTPException) as error:
                self.failures[f"/events: {type(error).__name__}"] += 1
                yield b""
            finally:
                connection.close()
            time.sleep(0.5)

    def _client(self, headers: dict[str, str]) -> Callable[[str, str, str | None], None]:
        connection = self._connection()

        def ask(name: str, path: str, form: str | None) -> None:
            try:
                connection.request("POST" if form else "GET", path, form and form.encode(), headers)
                with connection.getresponse() as reply:
                    reply.read()
                if reply.status != http.HTTPStatus.OK:
                    self.failures[f"{name}: {reply.status}"] += 1
            except (OSError, http.client.HTTPException) as error:
                self.failures[f"{name}: {type(error).__name__}"] += 1
                connection.close()

        return ask

    def _connection(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
