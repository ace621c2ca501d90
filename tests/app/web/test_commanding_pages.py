"""The pages of commanding and firmware as the server writes them, for every kind of spacecraft."""

import re

import pytest

from app.missions.loading import load_mission
from app.web.views.firmware_maps import regions_of
from tests.app.web.reading import main_of, read

ODD_ARGUMENTS = """
commands:
  configure:
    hazard: routine
    description: <b>Bold</b>
    fields:
      address: u64
      armed: bool8
      lanes: {type: u8, form: mask, bit_labels: [a, b]}
      setpoint_c: {type: i16, formula: raw / 10, unit: degC, default: 1.5}
      label: {type: string, length: 4}
      table: {type: u8, length: rest}
"""


@pytest.mark.parametrize("mission", ["soci", "move2", "pwsat2-flight", None])
def test_every_command_has_a_form_and_a_viewer_has_no_control(service, mission):
    path = service.add_spacecraft(mission=mission) if mission else service.add_spacecraft()
    console = read(service.operator, f"{path}/commanding")
    for name, command in service.get(f"{path}/dictionary").items():
        assert (f'data-command="{name}"' in console) == (command["action"] != "firmware")
        form = read(service.operator, f"{path}/commanding/form?command={name}")
        assert set(re.findall(r'name="arguments\.(\w+)', form)) == set(command["arguments"])
        assert ('value="send"' in form) == (command["hazard"] != "hazardous")
    parts = ("commanding", "commanding/history", "commanding/onboard", "commanding/settings", "firmware")
    paths = [f"{path}/{part}" for part in parts]
    if mission:
        assert [service.upload(f"{path}/firmware", bytes(1000), "a.bin").json()["id"] for _ in "12"] == [1, 1]
        new = {"name": "set_time", "arguments": {"mission_time_s": 1} if mission == "pwsat2-flight" else {}}
        service.operator.post(f"{path}/sequences", json={"steps": [new, new]}).raise_for_status()
        paths += ["/firmware/1", "/commands/1", "/sequences/1", "/approvals"]
        assert ("you cannot start it" in read(service.operator, "/firmware/1")) == (
            mission == "pwsat2-flight"
        )
    for each in paths:
        read(service.admin, each)
        assert "data-api" not in main_of(read(service.viewer, each))


def test_a_form_is_made_from_any_definition(service):
    path = service.add_spacecraft(ODD_ARGUMENTS)
    form = read(service.operator, f"{path}/commanding/form?command=configure")
    assert "&lt;b&gt;Bold" in form
    assert "0 to 18,446,744,073,709,551,615" in form
    assert 'name="arguments.setpoint_c" value="1.5"' in form
    assert re.findall(r'type="(radio|checkbox)" name="arguments\.\S+ value="(\w+)"', form) == [
        ("radio", "true"),
        ("radio", "false"),
        ("checkbox", "a"),
        ("checkbox", "b"),
    ]


def test_a_long_sequence_leaves_room_in_the_queue(service):
    path = service.add_spacecraft(mission="move2")
    service.operator.post(f"{path}/sequences", json={"steps": [{"name": "ping"}] * 40}).raise_for_status()
    service.operator.post(f"{path}/commands", json={"name": "ping", "approve": True}).raise_for_status()
    console = read(service.operator, f"{path}/commanding")
    assert re.findall(r'id="command-(\d+)"', console) == ["41", "1", "2", "3", "4"]
    assert "Held: this spacecraft has no link." in console


def test_a_memory_map_covers_the_memory_once():
    target = load_mission("ttu100").mission.firmware["adcs"]
    regions = regions_of(target, b"code" * 256 + b"\xff" * 2048 + b"data")
    assert [(each.kind, each.offset, each.size_bytes) for each in regions] == [
        ("protected", 0, 0x8000),
        ("data", 0x8000, 1024),
        ("blank", 0x8400, 2048),
        ("data", 0x8C00, 4),
        ("free", 0x8C04, 0x7F800 - 0x8C04),
        ("protected", 0x7F800, 2048),
    ]
