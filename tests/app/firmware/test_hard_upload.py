"""A large image over a poor link. The virtual satellite and the service are processes of their own."""

import random
import select
import socket
import threading
import time
from contextlib import closing, suppress

from app.flatsat.ports import KissPort
from app.transports.addresses import parse_address
from onboard_models.protocol import kiss

IMAGE = random.Random(5).randbytes(256 * 1024)
CHUNK_BYTES = 256
CHUNKS_A_PASS = 500
BETWEEN_PASSES_S = 2.5


class Horizon(threading.Thread):
    """Counts the chunks on the air, and ends each pass after so many, however slow the machine is."""

    def __init__(self):
        super().__init__(daemon=True)
        self.port, self.chunks, self.passes = KissPort("127.0.0.1", 0), 0, 1
        self._closing, self._rises_s = threading.Event(), 0.0

    def before(self, url):
        address = parse_address(url)
        self._satellite = socket.create_connection((address.host, address.port))
        self.start()
        return self.port.url

    def run(self):
        unread = b""
        while not self._closing.is_set():
            for frame in self.port.receive(0.01):
                self._uplink(frame)
            if select.select([self._satellite], [], [], 0)[0]:
                deframed = kiss.deframe(unread + self._satellite.recv(1 << 16))
                unread = deframed.remainder
                self.port.send(deframed.packets if time.monotonic() >= self._rises_s else [])

    def _uplink(self, frame):
        self.chunks += len(frame) > CHUNK_BYTES
        if self.chunks > self.passes * CHUNKS_A_PASS:
            self.passes, self._rises_s = self.passes + 1, time.monotonic() + BETWEEN_PASSES_S
        if time.monotonic() >= self._rises_s:
            self._satellite.sendall(kiss.frame(frame))

    def close(self):
        self._closing.set()
        with suppress(RuntimeError):
            self.join()
            self._satellite.close()
        self.port.close()


def activate(flight):
    """An activation that is lost is not sent again by itself. The test decides, as a person would."""

    def is_in(*states):
        return flight.service.get("/firmware/1")["state"] in states

    operator = flight.service.operator
    command = flight.approve(operator.post("/firmware/1/activation").raise_for_status().json())
    if command["state"] == "unknown" and "activate_firmware" not in [e["command"] for e in flight.events()]:
        decision = {"outcome": "failed", "reason": "the old image still runs"}
        operator.post(f"/commands/{command['id']}/decision", json=decision)
    flight.wait(lambda: is_in("running", "verified"))


def test_256_kb_arrive_over_several_passes_with_loss_and_the_service_killed_twice(fly, spawn):
    flight = fly("ttu100", "--mode", "idle", "--loss", 0.2, speed=20)
    service = flight.service

    def serve():
        clock = {f"clock_{name}": flight.ready[name] for name in ("speed", "start", "since")}
        return spawn("serve", "--port", 0, link_lease_s=1, validation_delay_s=1e6, **clock)

    def transfer():
        return service.get("/firmware/1")["transfers"][0]

    with closing(Horizon()) as horizon:
        service.upload(f"{flight.path}/firmware", IMAGE, "adcs.bin").raise_for_status()
        service.operator.post("/firmware/1/transfer").raise_for_status()
        quiet = {"name": "set_housekeeping", "arguments": {"every_s": 3600}, "approve": True}
        service.operator.post(f"{flight.path}/commands", json=quiet).raise_for_status()
        flight.go(gateway=False, via=horizon.before, reply_timeout_s=0.5)
        for chunks in (300, 800):
            process = serve()
            flight.wait(lambda chunks=chunks: horizon.chunks > chunks, timeout_s=300)
            process.kill()
            process.wait()
            assert transfer()["state"] == "sending"
        serve()
        flight.wait(lambda: horizon.chunks > 1024 and transfer()["state"] != "sending", timeout_s=300)
        assert transfer()["state"] == "verified"
        assert horizon.passes >= 3
        assert horizon.chunks <= 1.4 * len(IMAGE) / CHUNK_BYTES

        while service.get("/firmware/1")["state"] != "running":
            activate(flight)
    assert (flight.log_dir / "flash.bin").read_bytes() == IMAGE
