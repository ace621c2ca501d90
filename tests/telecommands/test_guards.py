import pytest

from app.missions.loading import load_mission, parse_mission
from telecommands.guards import weakenings
from telemetry.input_file import InputFile

MISSION = """
framing: {ccsds: {}}
packets: {hk: {apid: 1, fields: {volts: u8}}}
uplink: {pus_apid: 5, authentication: hmac}
software: {cycle_s: 1, initial_mode: safe}
modes:
  safe: {estimator: false, commands: [idle]}
  idle: {estimator: false, commands: [safe, burn]}
  burn: {estimator: false}
commands:
  deploy: {service: [200, 1], hazard: hazardous,
           fields: {burn_s: {type: u8, max: 30}}, requires: {volts: {min: 7}}}
  blink: {service: [200, 2], hazard: routine}
"""


def found_in(text, old, new):
    assert old in text
    files = (InputFile("mission.yaml", each.encode()) for each in (text, text.replace(old, new)))
    return weakenings(*(parse_mission(file).mission for file in files))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("hazard: hazardous", "hazard: caution", "lowers the hazard of deploy"),
        ("hazard: hazardous", "idempotent: true", "lets deploy be sent again"),
        (", requires: {volts: {min: 7}}", "", "loosens what deploy requires of volts"),
        ("min: 7", "min: 0", "loosens what deploy requires of volts"),
        (
            "min: 7",
            "min: 7, checked_on_board: true",
            "leaves what deploy requires of volts to the spacecraft",
        ),
        ("pus_apid: 5", "pus_apid: 5, checks_transitions: true", "changes uplink.checks_transitions"),
        (", max: 30", "", "widens burn_s of deploy"),
        ("type: u8, max", "type: u16, max", "changes burn_s of deploy"),
        ("[200, 2]", "[200, 3]", "changes blink.service"),
        ("routine}", "routine, fields: {any: u8}}", "changes the fields of blink"),
        ("deploy:", "unfold:", "removes deploy"),
        ("blink:", "wink:", "adds wink, which is not hazardous"),
        ("[idle]", "[idle, burn]", "allows burn from safe"),
        ("modes:", "modes:\n  first: {estimator: false}", "removes or reorders modes"),
        (", authentication: hmac", "", "changes uplink.authentication"),
    ],
)
def test_what_could_let_more_through_is_named(old, new, expected):
    assert expected in found_in(MISSION, old, new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("hazard: routine", "hazard: caution, description: Blinks., requires: {volts: {max: 9}}"),
        ("min: 7", "min: 8"),
        ("max: 30", "max: 9, default: 3"),
        ("[safe, burn]", "[safe]"),
        ("  blink:", "  erase: {service: [200, 3]}\n  blink:"),
        ("pus_apid: 5", "pus_apid: 5, bit_rate_bps: 1200"),
    ],
)
def test_what_only_tightens_passes(old, new):
    assert found_in(MISSION, old, new) == []


def test_a_gain_is_no_guard_and_a_memory_map_is_one():
    text = load_mission("move2").text
    assert found_in(text, "gain_am2_s_per_t: 10000", "gain_am2_s_per_t: 20000") == []
    assert found_in(text, "start: 0\n", "start: 512\n") == ["changes the firmware target mainpanel"]
