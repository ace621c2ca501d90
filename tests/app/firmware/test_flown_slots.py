"""PW-Sat2's flown sequence, against a stand-in that answers as its flight software's layouts say."""

import struct
from binascii import crc_hqx
from types import SimpleNamespace

import pytest

from onboard_models.protocol import ax25

CODE = bytes.fromhex("c0ffee42")
IMAGE = bytes(range(250)) * 4
BEACON_BYTES = 230


class FlownComputer:
    def __init__(self, framing):
        self.framing, self.frames, self.commands = framing, [], []
        self.flash, self.running, self.crc, self.boots_from = bytearray(), 0b111, 0, None
        self.rtc_s = 0

    def receive(self, frame):
        packet = frame[ax25.HEADER.match(frame).end() :]
        assert packet[:4] == CODE
        command, first, rest = packet[4], packet[5], packet[6:]
        self.commands.append(command)
        if command == 0xB0:
            self.flash.clear()
            self.answer(0x04, 0, 0, first)
        elif command == 0xB1:
            self.flash[int.from_bytes(rest[:4], "little") :] = rest[4:]
            self.answer(0x04, 1, 0, first, *rest[:4], len(rest) - 4)
        elif command == 0xB2:
            self.answer(0x04, 2, 0, first, *struct.pack("<H", crc_hqx(self.flash, 0)))
        elif command == 0x03:
            self.boots_from = rest[0]
            self.answer(0x07, first, 0, *rest)

    def answer(self, apid, *data):
        self.send(struct.pack("<I", apid | len(self.commands) << 6)[:3] + bytes(data))

    def send(self, packet):
        self.frames.append(self.framing.frame(packet, "PWSAT2", "CQ", fcs=False))

    def advance(self, seconds):
        if seconds:
            beacon = struct.pack("<BIBHHQI", 0xCD, 1, self.running, 0, self.crc, 0, self.rtc_s)
            self.send(beacon.ljust(BEACON_BYTES, b"\0"))
        frames, self.frames = self.frames, []
        return SimpleNamespace(frames=frames, events=[])


@pytest.fixture
def bench(new_bench, monkeypatch):
    monkeypatch.setenv("GROUNDTRUTH_SECURITY_CODE", CODE.hex())
    monkeypatch.setenv("GROUNDTRUTH_CALLSIGN", "N0CALL")
    bench = new_bench("pwsat2-flight")
    bench.satellite = FlownComputer(bench.mission.framing.ax25)
    bench.connect().run(1)
    return bench


def test_a_paused_batch_does_not_go_on_into_slots_that_have_begun_to_run(bench, monkeypatch):
    service, computer = bench.service, bench.satellite
    service.upload(f"{bench.path}/firmware", IMAGE, "obc.bin").raise_for_status()
    service.admin.post("/firmware/1/transfer").raise_for_status()
    with monkeypatch.context() as slow_link:
        slow_link.setattr(bench, "ready", lambda _: computer.commands.count(0xB1) < 2)
        bench.run(steps=5)
    service.operator.put("/inhibit", json={"inhibited": True}).raise_for_status()
    computer.running = 0b111000
    bench.run(5)
    service.operator.put("/inhibit", json={"inhibited": False}).raise_for_status()
    bench.run(20)
    assert computer.commands == [0xB0] * 3 + [0xB1] * 2
    assert "runs from slots" in service.get("/firmware/1")["transfers"][0]["reason"]

    computer.running = 0b111
    bench.run(5000, steps=1)
    bench.run(70, steps=6)  # The stand-in's clock stands still, so its first beacon looks played back.
    (transfer,) = service.get("/firmware/1")["transfers"]
    assert transfer["state"] == "verified"
    assert [(each["chunks_arrived"], each["chunks_sent"]) for each in transfer["passes"]] == [(2, 6), (6, 10)]


def test_a_reboot_that_is_heard_between_two_frames_stops_the_batch(bench, monkeypatch):
    service, computer = bench.service, bench.satellite
    service.upload(f"{bench.path}/firmware", IMAGE, "obc.bin").raise_for_status()
    service.admin.post("/firmware/1/transfer").raise_for_status()

    def reboot_while_the_link_is_waited_for(_):
        if computer.commands.count(0xB1) == 2 and computer.running == 0b111:
            computer.running = 0b111000
            bench.hear(computer.advance(1).frames)
        return True

    monkeypatch.setattr(bench, "ready", reboot_while_the_link_is_waited_for)
    bench.run(steps=6)
    assert computer.commands == [0xB0] * 3 + [0xB1] * 2


def test_the_first_beacon_after_a_step_back_holds_the_upload(bench):
    """Beacons have no sequence counts, so it cannot be told from playback yet."""
    service, computer = bench.service, bench.satellite
    for computer.rtc_s in (1000, 1060, 1120):
        bench.run(60)
    service.upload(f"{bench.path}/firmware", IMAGE, "obc.bin").raise_for_status()
    service.admin.post("/firmware/1/transfer").raise_for_status()
    computer.rtc_s, computer.running = 880, 0b111000
    bench.run(60)
    assert computer.commands == []
    assert "runs from slots" in service.get("/firmware/1")["transfers"][0]["reason"]


def test_erase_write_finalize_and_boot(bench, stored_bytes):
    service, computer = bench.service, bench.satellite
    for target in ("slots_3_4_5", "slots_0_1_2"):
        service.upload(f"{bench.path}/firmware", IMAGE, "obc.bin", target=target).raise_for_status()
    assert service.admin.post("/firmware/2/transfer").status_code == 409  # Those slots are running.
    assert service.operator.post("/firmware/1/transfer").status_code == 403  # Erasing needs a second person.
    service.admin.post("/firmware/1/transfer").raise_for_status()
    bench.run(steps=6)
    bench.approve(service.operator.post("/firmware/1/activation").json())
    bench.run(1)
    assert computer.commands == [0xB0] * 3 + [0xB1] * 6 + [0xB2, 0x03]
    assert (computer.flash, computer.boots_from) == (IMAGE + b"\x1a" * 24, 0b111000)
    assert service.get("/firmware/1")["state"] == "activating"
    assert service.admin.post("/firmware/1/transfer").status_code == 409

    computer.running, computer.crc = computer.boots_from, crc_hqx(computer.flash, 0)
    bench.run(60)
    record = service.get("/firmware/1")
    assert record["state"] == "running"
    assert service.get(f"{bench.path}/onboard")["firmware_id"] == record["firmware_id"]

    service.admin.post("/firmware/2/transfer").raise_for_status()
    bench.run(steps=1)
    service.operator.post("/firmware/2/cancellation").raise_for_status()
    assert "unfinished upload" in service.operator.post("/firmware/1/rollback").text

    bench.hear(bench.uplinked)  # The station hears its own uplink.
    bench.run()
    kept = stored_bytes()
    assert CODE not in kept
    assert CODE.hex().encode() not in kept
