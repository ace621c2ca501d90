import json

import pytest

from app.commanding.wire import Wire
from app.missions.loading import load_mission
from onboard_models.errors import InputError
from onboard_models.protocol.ax25 import Ax25
from telecommands.acknowledgements import Stage, acknowledgement
from telecommands.firmware.image import Image
from telecommands.firmware.procedures import upload_of
from telecommands.firmware.transfer import Phase, Progress
from telecommands.packing import Keys, Stamp, prepare, seal

CODE = Keys(security_code=bytes.fromhex("c0ffee42"))
IMAGE = Image("slots_3_4_5", "test", bytes(i % 251 for i in range(300)))


@pytest.fixture(scope="module")
def mission():
    return load_mission("pwsat2-flight").mission


@pytest.fixture
def vectors(reference_data):
    lines = (reference_data / "flight/pwsat2/telecommand_vectors.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]


def reply(mission, apid, body):
    frame = Ax25().frame(bytes([apid, 0, 0]) + bytes.fromhex(body), "PWSAT2", "PWSAT2", fcs=False)
    (report,) = Wire(mission).reports([frame])
    return report


def test_pack_gives_the_teams_17_vectors(groundtruth, vectors, monkeypatch):
    monkeypatch.delenv("GROUNDTRUTH_SECURITY_CODE", raising=False)
    assert len(vectors) == 17
    for vector in vectors:
        typed = [
            f"{name}={','.join(map(str, value)) if isinstance(value, list) else value}"
            for name, value in vector["args"].items()
        ]
        done = groundtruth("pack", "--mission", "pwsat2-flight", vector["command"], *typed)
        assert (done.status, done.stdout) == (0, vector["info_field_hex"] + "\n")
        assert "security code is zeros" in done.stderr


def test_the_upload_is_the_flown_sequence(mission, vectors):
    packed = [command.body.hex() for command in upload_of(mission, IMAGE).commands()]
    assert packed[:3] == ["00000000b008", "00000000b010", "00000000b020"]
    assert packed[3:7] == [vector["info_field_hex"] for vector in vectors[12:16]]
    assert packed[7:] == ["0000000003003807"]


def test_an_exact_multiple_gains_a_whole_block_of_padding(mission):
    assert upload_of(mission, Image("slots_3_4_5", "x", bytes(256))).size_bytes == 384


def test_the_security_code_is_only_in_the_packet(mission):
    command = prepare(mission, "set_adcs_mode", {"mode": "stopped"})
    sealed = seal(mission, command, Stamp(257, 0.0), CODE)
    assert (sealed.packet.hex(), sealed.shown.hex()) == ("c0ffee422501ff", "000000002501ff")
    assert repr(CODE.security_code)[2:-1] not in repr(sealed) + repr(CODE)
    with pytest.raises(InputError, match="GROUNDTRUTH_SECURITY_CODE"):
        seal(mission, command, Stamp(1, 0.0), Keys())


def test_a_frame_is_addressed_to_the_spacecraft(mission, monkeypatch):
    monkeypatch.delenv("GROUNDTRUTH_CALLSIGN", raising=False)
    with pytest.raises(InputError, match="GROUNDTRUTH_CALLSIGN"):
        Wire(mission).frame(b"x")
    monkeypatch.setenv("GROUNDTRUTH_CALLSIGN", "n0call-1")
    assert Wire(mission).frame(b"x").hex() == "a0aea682a864e0" + "9c608682989863" + "03f078"


@pytest.mark.parametrize(
    ("name", "arguments", "apid", "body", "stage"),
    [
        ("set_adcs_mode", {"mode": 0}, 0x1F, "2a00", Stage.EXECUTED),
        ("set_adcs_mode", {"mode": 0}, 0x1F, "2a01", Stage.FAILED),
        ("set_time", {"mission_time_s": 90_000}, 0x16, "2a01", Stage.EXECUTED),
        ("set_boot_slots", {"primary_mask": 56, "failsafe_mask": 7}, 0x07, "2a003807", Stage.EXECUTED),
        ("set_boot_slots", {"primary_mask": 56, "failsafe_mask": 7}, 0x07, "2ae1", Stage.FAILED),
        ("erase_slots", {"slots": [3]}, 0x04, "000008", Stage.EXECUTED),
    ],
)
def test_a_reply_finds_its_command(mission, name, arguments, apid, body, stage):
    sealed = seal(mission, prepare(mission, name, arguments), Stamp(256 + 42, 0.0), CODE)
    answer = acknowledgement(mission, reply(mission, apid, body))
    assert (answer.key, answer.stage) == (sealed.key, stage)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("set_adcs_mode", {"mode": 3}),
        ("erase_slots", {"slots": [6]}),
        ("erase_slots", {"slots": []}),
        ("set_time_weights", {"mission_weight": 0, "rtc_weight": 0}),
        ("set_boot_slots", {"primary_mask": 24, "failsafe_mask": 7}),
        ("write_part", {"slots": [3], "offset": 0, "data_hex": "00" * 191}),
        ("finalize", {"slots": [3], "length": 1, "crc": 1, "name": "n" * 30}),
    ],
)
def test_what_the_flight_software_cannot_take_is_refused(mission, name, arguments):
    with pytest.raises(InputError, match=name):
        prepare(mission, name, arguments)


def written(mission, upload, progress):
    """Erases and writes, with the reply to the second part lost once."""
    for erased in ("000008", "000010", "000020"):
        batch = upload.next(progress)
        assert [command.name for command in batch.commands] == ["erase_slots"]
        progress = upload.heard(batch.progress, reply(mission, 4, erased))
    progress = upload.next(progress).progress
    for part in ("01003800000000be", "0100387c01000004"):
        progress = upload.heard(progress, reply(mission, 4, part))
    batch = upload.next(progress)
    assert [command.arguments["offset"] for command in batch.commands] == [190]
    batch = upload.next(upload.heard(batch.progress, reply(mission, 4, "010038be000000be")))
    assert [command.name for command in batch.commands] == ["finalize"]
    return batch.progress


def test_slots_with_a_wrong_crc_are_erased_again_and_never_chosen(mission):
    upload = upload_of(mission, IMAGE)
    progress = upload.heard(written(mission, upload, Progress()), reply(mission, 4, "0214083412"))
    with pytest.raises(InputError, match="not verified"):
        upload.activation(progress)
    progress = upload.heard(written(mission, upload, progress), reply(mission, 4, "0200380b0a"))
    assert upload.activation(progress).body.hex() == "0000000003003807"
    assert upload.rollback().body.hex() == "0000000003000707"


def test_a_flash_error_ends_the_upload(mission):
    upload = upload_of(mission, IMAGE)
    progress = upload.heard(upload.next(Progress()).progress, reply(mission, 4, "0001030800000000"))
    assert (progress.phase, progress.reason) == (
        Phase.FAILED,
        "the spacecraft reports a flash error in the erase step",
    )


def test_the_running_slots_are_not_erased(mission):
    upload = upload_of(mission, IMAGE)
    assert upload.obstacles({"obc_boot_slots": 7}) == []
    assert [obstacle.certain for obstacle in upload.obstacles({"obc_boot_slots": 56})] == [True]
    assert [obstacle.certain for obstacle in upload.obstacles({})] == [False]
