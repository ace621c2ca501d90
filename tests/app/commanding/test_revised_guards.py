"""What one operator may not write into a mission file."""

import pytest

from app.missions.loading import load_mission

TTU100 = load_mission("ttu100").text
MISSION = """
framing: {ccsds: {}}
clock: {reading: seconds, epoch: unix}
packets:
  test: {apid: 1, fields: {kind: {type: u8, value: 9}, anything: u8}}
  hk: {apid: 1, fields: {seconds: u32, volts: {type: u8, formula: raw / 10}, amps: u8, state: u8}}
  payload: {apid: 2, fields: {counts: u16}}
uplink: {pus_apid: 5, mode_parameter: state}
commands:
  heat: {service: [200, 1], hazard: routine, requires: {volts: {min: 7}}}
"""
OWN_RESET = "commands: {%s: {hazard: routine, fields: {opcode: {type: u8, value: 7}}}}"
WEAK_FIRST_FILES = [
    TTU100 + "commands: {reset: {hazard: routine}}",
    TTU100 + "commands: {reset: {service: [200, 1]}, blink: {service: [128, 1], hazard: routine}}",
    TTU100 + "commands: {adjust_clock: {action: null}}",
    TTU100 + "commands: {take_image: {requires: {in_bootloader: {max: 1}}}}",
    OWN_RESET % "reset",
    "commands: {reboot: {hazard: caution, restarts: true}}",
]
NAMES = ["lowered", "under another name", "disguised", "loosened", "own format", "own name"]


@pytest.mark.parametrize("text", [*WEAK_FIRST_FILES, OWN_RESET % "blink"], ids=[*NAMES, "unknown"])
def test_the_first_commands_of_a_spacecraft_need_an_admin_unless_they_are_known(service, text):
    revisions = f"{service.add_spacecraft()}/revisions"
    refused = service.upload(revisions, text)
    assert (refused.status_code, "an admin must upload it" in refused.text) == (403, True)
    service.admin.post(revisions, files={"file": ("mission.yaml", text)}).raise_for_status()


@pytest.mark.parametrize("text", WEAK_FIRST_FILES, ids=NAMES)
def test_nor_is_a_spacecraft_added_with_weak_guards(service, text):
    new = {"data": {"name": "Probe"}, "files": {"file": ("mission.yaml", text)}}
    assert service.operator.post("/spacecraft", **new).status_code == 403
    service.admin.post("/spacecraft", **new).raise_for_status()


def test_an_operator_may_bring_the_reference_format_a_bundled_file_or_hazardous_commands(service):
    paths = [f"{service.add_spacecraft(name=name)}/revisions" for name in "abc"]
    service.upload(paths[0], TTU100 + "commands: {ping: {hazard: caution}}").raise_for_status()
    service.operator.post(paths[1], data={"mission": "pwsat2-flight"}).raise_for_status()
    service.upload(paths[2], MISSION.replace("routine", "hazardous")).raise_for_status()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("raw / 10", "raw / 10 + 5"),
        ("formula: raw / 10", "polynomial: [8]"),
        ("raw / 10", "raw / 10, table: [[0, 8], [30, 9]]"),
        ("seconds: u32,", "seconds: u32, spare: u8,"),
        ("volts: {type: u8, formula: raw / 10}, amps: u8", "amps: u8, volts: {type: u8, formula: raw / 10}"),
        ("hk: {apid: 1,", "hk: {apid: 1, byte_order: little,"),
        ("hk: {apid: 1,", "hk: {apid: 1, condition: volts > 70,"),
        ("hk: {apid: 1,", "hk: {apid: 3,"),
        ("counts: u16", "volts: u16"),
        ("counts: u16", "seconds: u32"),
        ("value: 9", "value: 0"),
        ("packets:", "packets:\n  sink: {fields: {all: {type: bytes, length: rest}}}"),
        ("state: u8", "state: {type: u8, formula: raw * 0}"),
        ("state: u8", "state: {type: u8, enum: {0: fine}}"),
        ("reading: seconds", "reading: 0 - seconds"),
        ("ccsds: {}", "ccsds: {crc: ccitt_false}"),
    ],
)
def test_all_that_a_precondition_rests_on_needs_an_admin(service, old, new):
    assert old in MISSION
    reply = service.upload(f"{service.add_spacecraft(MISSION)}/revisions", MISSION.replace(old, new))
    assert reply.status_code == 403, reply.text


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("amps: u8", "amps: {type: u8, formula: raw / 50, unit: A}"),
        ("raw / 10", "raw / 10, description: At the battery."),
        ("counts: u16", "counts: u32, more: u8"),
        ("  payload:", "  later: {apid: 1, fields: {other: u8}}\n  payload:"),
        ("uplink:", "limits: {volts: {warning: [6, 9]}}\nuplink:"),
    ],
)
def test_the_rest_of_the_telemetry_is_the_operators(service, old, new):
    assert old in MISSION
    reply = service.upload(f"{service.add_spacecraft(MISSION)}/revisions", MISSION.replace(old, new))
    assert reply.status_code == 201, reply.text


@pytest.mark.parametrize("key", ["calibration: {%s}", "calibrations: [{from: 2026-01-01, %s}]"])
def test_a_singular_calibration_does_not_come_into_force(service, key):
    calibration = key % "matrix: [[0, 0, 0], [0, 0, 0], [0, 0, 0]]"
    text = f"sensors: {{mag: {{kind: magnetometer, {calibration}}}}}"
    refused = service.upload(f"{service.add_spacecraft()}/revisions", text)
    assert (refused.status_code, "singular" in refused.text) == (422, True)
