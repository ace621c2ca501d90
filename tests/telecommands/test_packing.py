import hashlib
import hmac
import json
from dataclasses import replace

import pytest
from spacepackets.ecss import PusTc

from app.missions.loading import load_mission, parse_mission
from onboard_models.errors import InputError
from onboard_models.timescales import parse_utc
from telecommands.command import Action, Hazard
from telecommands.configuring import configuring
from telecommands.effects import effects_of, settings_in
from telecommands.packing import Keys, Stamp, prepare, seal
from telecommands.preconditions import obstacles
from telecommands.sequences import check_sequence, check_time_tag
from telemetry.input_file import InputFile

NOW = parse_utc("2026-03-10T06:00:00Z")
DAY = 86_400


def edited(name, lines):
    return parse_mission(InputFile("mine.yaml", (load_mission(name).text + lines).encode())).mission


@pytest.fixture(scope="module")
def soci():
    return load_mission("soci").mission


@pytest.fixture(scope="module")
def ttu100():
    return load_mission("ttu100").mission


def test_spacepackets_builds_the_same_telecommand(soci):
    sealed = seal(soci, prepare(soci, "set_mode", {"mode": "idle"}), Stamp(16_384 + 5, NOW), Keys())
    theirs = PusTc(129, 1, apid=100, app_data=b"\x02", seq_count=5, ack_flags=0b1001)
    assert sealed.packet == theirs.pack()
    assert sealed.key == "5"


def test_spacepackets_parses_a_time_tag_and_the_command_in_it(ttu100):
    command = prepare(ttu100, "ping", {}, NOW + 60.4)
    outer = PusTc.unpack(seal(ttu100, command, Stamp(9, NOW), Keys()).packet)
    inner = PusTc.unpack(outer.app_data[8:])
    assert (outer.service, outer.message_subtype, inner.service, inner.seq_count) == (11, 4, 17, 9)
    seconds_since_1958 = (24_905 * DAY + 6 * 3600 + 60) + 37
    assert outer.app_data[:8] == b"\x01" + seconds_since_1958.to_bytes(4) + bytes(3)
    assert command.release_tai_s == NOW + 60


def test_the_hmac_covers_the_header_the_data_and_the_counter():
    mission, key = edited("soci", "uplink: {authentication: hmac}"), bytes(range(32))
    sealed = seal(mission, prepare(mission, "ping", {}), Stamp(70_000, NOW), Keys(hmac_key=key))
    data = PusTc.unpack(sealed.packet).app_data
    assert data == (70_000).to_bytes(4) + hmac.new(key, sealed.packet[:-18], hashlib.sha256).digest()[:16]
    assert PusTc.unpack(sealed.shown).app_data == (70_000).to_bytes(4) + bytes(16)
    with pytest.raises(InputError, match="GROUNDTRUTH_HMAC_KEY"):
        seal(mission, prepare(mission, "ping", {}), Stamp(1, NOW), Keys())


def test_typed_text_and_json_give_the_same_command_which_survives_storage(soci):
    typed = prepare(soci, "calibrate_gyro_1", {"bias_dps": "0.5, -1,2e-1", "matrix": "1,0,0,0,1,0,0,0,1"})
    rows = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
    assert typed == prepare(soci, "calibrate_gyro_1", {"matrix": rows, "bias_dps": [0.5, -1, 0.2]})
    assert typed == prepare(soci, typed.name, json.loads(json.dumps(typed.arguments)))


def test_telemetry_is_compared_with_the_value_as_it_was_rounded_on_the_wire():
    tenths = "{type: i16, formula: raw / 10}"
    text = (
        f"commands: {{heat: {{fields: {{to_c: {tenths}}}, verify: {{setpoint_c: to_c}}}}}}\n"
        f"packets: {{status: {{fields: {{setpoint_c: {tenths}}}}}}}"
    )
    mission = parse_mission(InputFile("mine.yaml", text.encode())).mission
    (check,) = seal(mission, prepare(mission, "heat", {"to_c": 21.34}), Stamp(1, NOW), Keys()).checks
    assert (check.holds(213 * 0.1), check.holds(21.4)) == (True, False)


def test_a_change_after_approval_cannot_be_sealed(soci):
    approved = prepare(soci, "adjust_clock", {"by_s": 1})
    for changed in (replace(approved, arguments={"by_s": 2.0}), replace(approved, release_tai_s=NOW)):
        with pytest.raises(InputError, match="approved"):
            seal(soci, changed, Stamp(1, NOW), Keys())
    with pytest.raises(InputError, match="approved"):
        seal(edited("soci", "uplink: {pus_apid: 7}"), approved, Stamp(1, NOW), Keys())


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("warp", {}, "no command 'warp'"),
        ("ping", {"x": 1}, "no argument 'x'"),
        ("set_mode", {}, "mode: a value is needed"),
        ("set_mode", {"mode": "soar"}, "not one of"),
        ("set_mode", {"mode": True}, "not one of"),
        ("detumble", {"duration_s": 0}, "1 to 604800"),
        ("detumble", {"duration_s": 1.5}, "whole number"),
        ("detumble", {"duration_s": "1_0"}, "finite number"),
        ("adjust_clock", {"by_s": "nan"}, "finite number"),
        ("adjust_clock", {"by_s": "1,5"}, "finite number"),
        ("adjust_clock", {"by_s": 10**400}, "finite number"),
        ("take_image", {"image": 65_536}, "65535"),
        ("set_time", {"time": "noon"}, "ISO 8601"),
        ("set_time", {"time": "9999-12-31T23:59:59-23:00"}, "not an ISO 8601 time"),
        ("slew", {"q": [1, 1, 0, 0]}, "unit length"),
        ("slew", {"q": [1, 0, 0]}, "must be 4"),
        ("set_gains_damping", {"gain_per_s": 0}, "0.0003535 to 353.5"),
        ("set_gains_damping", {"gain_per_s": 400}, "outside its range"),
        ("write_chunk", {"firmware_id": 1, "chunk": 0, "crc": 0, "data": "abc"}, "hex"),
    ],
)
def test_bad_arguments_are_refused_by_name(soci, name, arguments, message):
    with pytest.raises(InputError, match=message):
        prepare(soci, name, arguments)


@pytest.mark.parametrize(
    ("name", "extra"),
    [
        ("pwsat2", set()),
        ("move2", set()),
        ("ttu100", {"point_at_target", "point_at_station", "take_image"}),
        ("soci", {"point_at_target", "point_at_station", "take_image", "slew", "desaturate"}),
    ],
)
def test_a_spacecraft_has_only_the_commands_that_it_can_obey(name, extra):
    mission = load_mission(name).mission
    special = {"point_at_target", "point_at_station", "take_image", "slew", "desaturate"}
    assert {action for action in Action if mission.command_for(action)} == set(Action) - special | extra


def test_a_mission_file_is_laid_over_the_format():
    mission = edited("pwsat2", "commands: {detumble: {hazard: hazardous, fields: {duration_s: {max: 60}}}}")
    assert mission.commands["detumble"].hazard is Hazard.HAZARDOUS
    with pytest.raises(InputError, match="1 to 60"):
        prepare(mission, "detumble", {"duration_s": 61})


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("commands: {ping: {hazzard: routine}}", r"line \d+, commands.ping.hazzard: .*'hazard'"),
        ("commands: {ping: {verify: {volts: 1}}}", "needs 'volts', which no packet has"),
        ("commands: {ping: {verify: {mode: wanted}}}", "needs an argument 'wanted'"),
        ("commands: {mine: {}}", "needs a 'service'"),
        ("commands: {mine: {service: [17, 1]}}", "same service"),
        ("uplink: {hmac_key: abcd}", "unknown key"),
    ],
)
def test_a_bad_dictionary_is_refused(lines, message):
    with pytest.raises(InputError, match=message):
        edited("pwsat2", lines)


def test_a_change_of_one_setting_keeps_the_others_as_they_are_on_board(soci):
    onboard = soci.changed({"control": {"sun_seek": {"rate_gain_per_s": 0.5}}})
    (command,) = configuring(soci, onboard, {"control": {"sun_seek": {"angle_gain_per_s2": 0.02}}})
    gains = {"angle_gain_per_s2": 0.02, "rate_gain_per_s": 0.5}
    assert effects_of(soci, command).changes == {"control": {"sun_seek": gains}}
    with pytest.raises(InputError, match=r"no command .* sets body.drag_coefficient"):
        configuring(soci, onboard, {"body": {"drag_coefficient": 2.0}})


def test_gains_that_are_each_in_range_must_also_suit_each_other(soci):
    gains = settings_in(soci, soci.commands["set_gains_pointing"])
    with pytest.raises(InputError, match="track_below_deg cannot be greater"):
        prepare(soci, "set_gains_pointing", gains | {"track_below_deg": 9})


@pytest.mark.parametrize("matrix", [[0] * 9, [1, 0, 0, 0, 1, 0, 1, 1, 0]], ids=["zeros", "flat"])
def test_a_singular_calibration_is_refused(ttu100, matrix):
    with pytest.raises(InputError, match="matrix: it is singular"):
        prepare(ttu100, "calibrate_gyro", {"bias_dps": [0, 0, 0], "matrix": matrix})


def test_preconditions_and_transitions_are_checked_against_telemetry(soci):
    slew, codes = prepare(soci, "slew", {"q": [1, 0, 0, 0]}), {mode: k for k, mode in enumerate(soci.modes)}
    good = {"mode": codes["nominal"], "in_bootloader": 0, "attitude_known": 1}
    assert obstacles(soci, slew, good) == []
    assert "know its attitude" in obstacles(soci, slew, good | {"attitude_known": 0})[0].reason
    assert "from 'idle'" in obstacles(soci, slew, good | {"mode": codes["idle"]})[0].reason
    assert [obstacle.certain for obstacle in obstacles(soci, slew, {})] == [False] * 3
    assert obstacles(soci, prepare(soci, "reset", {}), {}) == []

    bounded = edited("soci", "\ncommands: {slew: {requires: {mode: {max: 99}}}}\n")
    assert "from 'idle'" in obstacles(bounded, slew, good | {"mode": codes["idle"]})[0].reason


def test_time_tags_keep_to_the_queue(ttu100):
    check_time_tag(ttu100, NOW + 30 * DAY, NOW, queued=63)
    for release, queued, message in [
        (NOW, 0, "passed"),
        (NOW + 31 * DAY, 0, "30 days"),
        (NOW + 9, 64, "full"),
    ]:
        with pytest.raises(InputError, match=message):
            check_time_tag(ttu100, release, NOW, queued)
    with pytest.raises(InputError, match="stale"):
        prepare(ttu100, "set_time", {}, NOW + 9)


def test_a_sequence_is_checked_in_the_order_in_which_it_runs(soci):
    def mode(name, at=None):
        return prepare(soci, "set_mode", {"mode": name}, at and NOW + at)

    check_sequence(soci, [mode("idle"), mode("imaging", 90), mode("stabilisation")], NOW)
    with pytest.raises(InputError, match="step 2, set_mode: 'imaging' cannot be commanded from 'idle'"):
        check_sequence(soci, [mode("idle"), mode("imaging")], NOW)
    with pytest.raises(InputError, match="step 2, reset: it would empty the queue before step 1"):
        check_sequence(soci, [mode("idle", 90), prepare(soci, "reset", {}, NOW + 30)], NOW)
    with pytest.raises(InputError, match=r"step 2.*full"):
        check_sequence(soci, [mode("idle", 90), mode("idle", 91)], NOW, queued=63)
