import binascii
import json
import socket
from contextlib import closing

import pytest
from spacepackets.ecss import PusTc

from app.commanding.wire import Wire
from app.missions.loading import load_mission
from app.transports.addresses import open_link

DATA = bytes(i % 251 for i in range(300))


@pytest.fixture
def image(tmp_path):
    (tmp_path / "test.bin").write_bytes(DATA)
    return tmp_path / "test.bin"


def test_pack_prints_one_line_of_hex(groundtruth):
    done = groundtruth("pack", "--mission", "move2", "set_mode", "mode=detumbling", "--count", 7)
    packet = PusTc.unpack(bytes.fromhex(done.stdout))
    assert (done.status, done.stderr, packet.seq_count, packet.app_data) == (0, "", 7, b"\x01\x00\x01")


def test_pack_takes_the_security_code_from_the_settings(groundtruth, monkeypatch):
    monkeypatch.setenv("GROUNDTRUTH_SECURITY_CODE", "0xA1B2C3D4")
    done = groundtruth("pack", "--mission", "pwsat2-flight", "erase_slots", "slots=3")
    assert (done.stdout, done.stderr) == ("a1b2c3d4b008\n", "")


@pytest.mark.parametrize(("at", "warning"), [("2020-01-01", "has passed"), ("2090-01-01", "horizon")])
def test_pack_warns_of_a_time_tag_that_the_queue_would_refuse(groundtruth, at, warning):
    done = groundtruth("pack", "--mission", "soci", "ping", "--at", at)
    assert (done.status, PusTc.unpack(bytes.fromhex(done.stdout)).service) == (0, 11)
    assert warning in done.stderr


def test_pack_lists_the_commands(groundtruth):
    assert "    duration_s: u32, 1 to 604800 s\n" in groundtruth("pack", "--mission", "soci").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("pack", "--mission", "soci", "set_mode", "idle"), "NAME=VALUE"),
        (("pack", "--mission", "soci", "set_mode", "mode=idle", "mode=nominal"), "twice"),
        (("pack", "--mission", "soci", "ping", "--tle", "x"), "loads elements"),
        (("pack", "--mission", "opssat", "ping"), "no commands"),
        (("pack", "--mission", "pwsat2-flight", "erase_slots", "slots=3", "--at", "2026-01-01"), "no queue"),
        (("pack", "--mission", "soci", "ping", "--at", "tomorrow"), "--at: 'tomorrow'"),
        (("firmware", "pack", "absent.bin", "--mission", "ttu100"), "absent.bin"),
        (("firmware", "pack", "absent.bin", "--mission", "opssat"), "opssat: it has no 'firmware'"),
        (("flatsat", "--mission", "pwsat2-flight", "--port", 0), "reference format"),
        (("flatsat", "--mission", "soci", "--port", 0, "--fault", "{kind: gremlin}"), "--fault"),
        (("flatsat", "--mission", "soci", "--port", 0, "--station", "95,0"), "LAT,LON"),
        (("flatsat", "--mission", "soci", "--port", 0, "--mode", "warp"), "no mode 'warp'"),
        (("flatsat", "--mission", "soci", "--port", 0, "--speed", "nan"), "--speed"),
    ],
)
def test_bad_input_is_one_message(groundtruth, arguments, message):
    done = groundtruth(*arguments)
    assert (done.status, done.stdout) == (2, "")
    assert message in done.stderr


def test_a_port_in_use_is_bad_input(groundtruth):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = groundtruth("flatsat", "--mission", "soci", "--port", taken.getsockname()[1])
    assert (done.status, "cannot listen" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("mission", "size", "crc", "commands"),
    [("pwsat2-flight", 384, 0x0A0B, 8), ("ttu100", 300, binascii.crc_hqx(DATA, 0xFFFF), 5)],
)
def test_firmware_pack(groundtruth, image, tmp_path, mission, size, crc, commands):
    done = groundtruth("firmware", "pack", image, "--mission", mission, "--json", "--out", tmp_path / "out")
    upload = json.loads(done.stdout)
    assert (upload["size_bytes"], upload["crc16"], len(upload["commands"])) == (size, crc, commands)
    assert (tmp_path / "out/commands.hex").read_text().split() == upload["commands"]


def test_a_refused_image_writes_nothing(groundtruth, image, tmp_path):
    image.write_bytes(bytes(600_000))
    done = groundtruth("firmware", "pack", image, "--mission", "ttu100", "--out", tmp_path / "out")
    assert (done.status, "too large" in done.stderr, (tmp_path / "out").exists()) == (2, True, False)


@pytest.mark.parametrize("transport", [[], ["--udp"]], ids=["kiss", "udp"])
def test_a_flatsat_process_obeys_packed_commands(groundtruth, spawn, wait, tmp_path, transport):
    def is_idle():
        frames.extend(link.receive(1))
        return "idle" in {r.values["mode"] for r in wire.reports(frames) if r.packet == "attitude"}

    options = "--mission", "ttu100", "--port", 0, "--speed", 50, "--start", "2026-03-10", "--repeat", 1
    process = spawn("flatsat", *options, *transport, "--log-dir", tmp_path)
    wire, frames = Wire(load_mission("ttu100").mission), []
    ready = json.loads(process.stdout.readline())
    (tmp_path / "sat.tle").write_text("\n".join(ready["tle"]))
    with closing(open_link(ready["url"])) as link:
        for command in (["upload_tle", "--tle", tmp_path / "sat.tle"], ["set_mode", "mode=idle"]):
            link.send(bytes.fromhex(groundtruth("pack", "--mission", "ttu100", *command).stdout))
        wait(is_idle)
    process.terminate()

    assert process.wait() == 0
    events = [json.loads(line) for line in (tmp_path / "commands.jsonl").read_text().splitlines()]
    assert [event["outcome"] for event in events] == ["executed", "repeated"] * 2
    assert (tmp_path / "truth.csv").read_text().splitlines()[1].startswith("2026-03-10T00:00:00.000000Z,")

    (tmp_path / "pass.bin").write_bytes(b"".join(frames))
    decoded = groundtruth("decode", tmp_path / "pass.bin", "--mission", "ttu100")
    packets = [json.loads(line) for line in decoded.stdout.splitlines()]
    assert len(packets) == len(frames)
    assert all(packet["time"].startswith("2026-03-10T") for packet in packets)
