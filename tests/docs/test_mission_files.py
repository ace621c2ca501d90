"""The manual's YAML through the real loader, and the JSON Schema under a validator that we did not write."""

import json

import pytest
import yaml
from jsonschema import Draft202012Validator

from app.missions.document import parse_yaml
from app.missions.loading import bundled_names, load_mission, parse_mission
from app.missions.packets import packet_dictionary
from app.missions.scenario_loading import parse_scenario
from onboard_models.errors import InputError
from onboard_models.merging import merged
from telemetry.input_file import InputFile
from tests.docs.manual import PAGES, ROOT

COMMITTED = (ROOT / "docs/mission.schema.json").read_text()
SCHEMA = Draft202012Validator(json.loads(COMMITTED))

HEATER_TELEMETRY = """
packets:
  reply: {fields: {opcode: u8, tag: u8, status: u8}}
  beacon: {fields: {battery_v: f32, heater_setpoint_c: f32}}
"""
PART_OF = {
    "planning": load_mission("soci").text,
    "simulator": load_mission("soci").text,
    "reference-format": load_mission("ttu100").text,
    "telecommands": HEATER_TELEMETRY,
}
"""The mission file that a page's examples are laid over, each upon those before it."""


def data(text):
    return parse_yaml(text, "example").data()


def mistakes(document):
    """An editor sees a document as JSON, whose keys are all text."""
    return [
        f"{error.json_path}: {error.message}"
        for error in SCHEMA.iter_errors(json.loads(json.dumps(document)))
    ]


def load(text):
    file = parse_mission(InputFile("example", text.encode()))
    if file.mission.packets:
        packet_dictionary(file)


def test_the_committed_schema_is_current(groundtruth):
    is_current = groundtruth("mission", "schema").stdout == COMMITTED
    assert is_current, "run: groundtruth mission schema > docs/mission.schema.json"


@pytest.mark.parametrize("name", bundled_names())
def test_the_schema_takes_the_bundled_missions(name):
    assert mistakes(data(load_mission(name).text)) == []


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if page.written_in("yaml")])
def test_the_examples_load_and_fit_the_schema(name):
    mission = data(PART_OF.get(name, "{}"))
    for example in PAGES[name].written_in("yaml"):
        if example.section == "scenario-files":
            parse_scenario(InputFile(name, example.text.encode()))
        else:
            mission = merged(mission, data(example.text))
            load(yaml.safe_dump(mission, sort_keys=False))
            assert mistakes(mission) == []


@pytest.mark.parametrize(
    "text",
    [
        "",
        "sensors:\nname: 1002",
        "sensors: {m: {kind: magnetometer, columns: [1, 2, 3], mounting: [+Z, [0, -1, 0], x]}}",
        "sensors: {g: {kind: gyro, calibrations: [{from: 2026-03-10}, {from: 2026-03-11 06:00}]}}",
        "framing: {ccsds: {crc: crc-16/x25}}",
        "packets: {p: {fields: [{a: u64, b: bool7}, {c: {type: i8, enum: {-1: low, 0x1F: high}}}]}}",
        "time: {epoch: 2000-01-01T12:00:00, scale: tt}",
    ],
)
def test_the_loader_and_the_schema_both_take_a_short_form(text):
    load(text)
    assert mistakes(data(text)) == []


def test_the_reference_format_may_be_changed_in_part():
    changes = "commands: {set_housekeeping: {fields: {every_s: {max: 60}}}}\nclock: {drift_ppm: 3}\n"
    text = load_mission("move2").text + changes
    load(text)
    assert mistakes(data(text)) == []
    assert mistakes(data(text.replace("max: 60", "maximum: 60")))


@pytest.mark.parametrize(
    "text",
    [
        "sensor: {}",
        "format: 2",
        "attitude: {order: scalar-last}",
        "attitude: {columns: [a, b, c]}",
        "sensors: {m: {columns: [a, b, c]}}",
        "sensors: {m: {kind: magnetometer, unit: deg/s}}",
        "sensors: {m: {kind: magnetometer, mounting: [x, y, w]}}",
        "sensors: {g: {kind: gyro, calibrations: [{start: 2026-03-10}]}}",
        "sensors: {g: {kind: gyro, calibrations: [{from: 10.03.2026}]}}",
        "framing: {ccsds: {crc: CCITT}}",
        "packets: {p: {fields: {ticks: uint32}}}",
        "packets: {p: {fields: {ticks: {type: u65}}}}",
        "packets: {p: {fields: {ticks: {unit: s}}}}",
        "packets: {p: {fields: {mode: {type: u8, enum: {safe: 0}}}}}",
        "clock: {epoch: gps}",
        "twin: {tolerance_deg: -1}",
    ],
)
def test_the_loader_and_the_schema_both_refuse_a_mistake(text):
    with pytest.raises(InputError):
        load(text)
    assert mistakes(data(text))
