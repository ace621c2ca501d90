import math
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from spacepackets.ecss import PusTc, PusTm
from spacepackets.ecss.pus_1_verification import ManagedParams, ManagedParamsVerification, Service1Tm

from app.commanding.wire import Wire
from app.flatsat import launch
from app.flatsat.faults import parse_fault
from app.flatsat.satellite import Satellite
from app.missions.loading import load_mission, parse_mission
from app.validation.run import validate_tables
from onboard_models.attitude import series
from onboard_models.attitude.quaternion import turned
from onboard_models.environment.igrf import igrf14
from onboard_models.environment.surroundings import surroundings_along
from onboard_models.estimation.measurement import Measurement, places_of
from onboard_models.estimation.onboard import EstimatorState, estimator_settings, step_estimator
from onboard_models.protocol import pus
from telecommands.acknowledgements import queued_commands
from telecommands.command import Action
from telecommands.configuring import configuring
from telecommands.effects import element_arguments, settings_in
from telecommands.packing import Keys, Stamp, prepare, seal
from telemetry.clock.correlation import correlate
from telemetry.decoding.decoder import decode_frames
from telemetry.decoding.loading import load_dictionary
from telemetry.decoding.tables import packet_table
from telemetry.decoding.timing import clock_observations, packet_times
from telemetry.frames.batch import FrameBatch
from telemetry.input_file import InputFile

MISSIONS = ["pwsat2", "soci", "ttu100", "move2"]
DONE = ["accepted", "executed"]
KEY = bytes(range(16))


def verdict(ground, tolerance_deg):
    dictionary = load_dictionary(ground.mission)
    decoded = decode_frames(dictionary, FrameBatch.of(ground.frames, math.nan))
    assert not decoded.rejected
    mapping = correlate(dictionary.clock, clock_observations(dictionary.clock, decoded, station=0))
    tables = [packet_table(kind.name, kind, packet_times(kind, mapping)) for kind in decoded.kinds]
    return validate_tables(tables, ground.elements, ground.file, tolerance_deg=tolerance_deg).report.verdict


@pytest.mark.parametrize(
    ("name", "first", "then", "tolerance_deg"),
    [
        ("pwsat2", "standby", "sun_pointing", 15),  # Its Sun sensor, good to 6 deg, cannot confirm 5.
        ("soci", "nominal", "awaiting_target", 5),
        ("ttu100", "idle", "sun_pointing", 5),
        ("move2", "sun_pointing", "sun_pointing_still", 5),
    ],
)
def test_elements_and_a_mode_are_verified_and_the_twin_judges_the_telemetry(
    bench, name, first, then, tolerance_deg
):
    ground = bench(name, mode=first)
    ground.satellite.plant(parse_fault("{kind: stale_tle, along_track_s: 600}"))
    ground.run(1)
    for sealed in (
        ground.send("upload_tle", **element_arguments(ground.elements)),
        ground.send("set_mode", mode=then),
    ):
        assert ground.stages(sealed) == DONE
        assert ground.shows(sealed.checks)
    assert ground.satellite.simulation.computer.orbit == replace(ground.elements, name="", designator="")
    ground.run(600)
    assert verdict(ground, tolerance_deg) == "valid"


@pytest.mark.parametrize("name", MISSIONS)
def test_every_setting_reaches_the_software_and_shows_in_telemetry(bench, name):
    ground = bench(name)
    computer = ground.satellite.simulation.computer
    for command_name, command in ground.mission.commands.items():
        if command.action is Action.CONFIGURE:
            before = settings_in(computer.spacecraft, command)
            key = next(key for key, value in before.items() if isinstance(value, float | tuple))
            telecommand = prepare(
                ground.mission, command_name, before | {key: (np.array(before[key]) + 1e-3).tolist()}
            )
            ground.run(10)
            assert not ground.shows(ground.seal(telecommand).checks)
            assert ground.shows(ground.submit(telecommand).checks)
            assert np.allclose(np.subtract(settings_in(computer.spacecraft, command)[key], before[key]), 1e-3)


def test_spacepackets_parses_the_telemetry(bench):
    ground = bench("soci")
    ground.run(1)
    ping = ground.send("ping")
    ground.send("set_mode", mode="idle")
    refused = ground.send("set_mode", mode="imaging")
    parsed = [PusTm.unpack(frame, timestamp_len=7) for frame in ground.frames]
    assert [packet.seq_count for packet in parsed] == list(range(len(parsed)))
    assert {(p.service, p.message_subtype) for p in parsed} == {(3, 25), (1, 1), (17, 2), (1, 7), (1, 8)}
    reports = [
        Service1Tm.unpack(frame, ManagedParams(timestamp_len=7), ManagedParamsVerification())
        for frame, packet in zip(ground.frames, parsed, strict=True)
        if packet.service == 1
    ]
    assert reports[0].tc_req_id.pack() == ping.packet[:4]
    assert (reports[-1].tc_req_id.pack(), reports[-1].error_code.val) == (refused.packet[:4], 5)
    assert "cannot be commanded from 'idle'" in ground.answers(refused)[-1].reason


def test_logging_carries_every_step_to_single_precision_and_then_stops(bench):
    ground = bench("ttu100", mode="sun_pointing")
    ground.send("set_housekeeping", every_s=10)
    ground.send("log_sensors", duration_s=20)
    recording = ground.run(60).recording
    rows = [report for report in ground.reports if report.packet == "attitude"]
    assert [row.numbers["step"] for row in rows] == [*range(80), 119, 159, 199, 239]
    assert np.allclose([row.tai_s for row in rows[:80]], recording.tai_s[:80], rtol=0, atol=1e-6)
    for column, truth in [
        ("mag_y_nT", recording.measured_field_nt[:, 1]),
        ("q_w", recording.q_onboard[:, 0]),
    ]:
        assert np.allclose([row.numbers[column] for row in rows[:80]], truth[:80], rtol=1e-7, atol=0)


@pytest.mark.parametrize(
    ("name", "mode"), [("pwsat2", "sun_pointing"), ("ttu100", "y_thomson"), ("move2", "sun_pointing")]
)
def test_full_rate_telemetry_is_enough_to_replay_the_estimator(bench, name, mode):
    ground = bench(name, mode=mode, attitude_known=False)
    ground.send("set_housekeeping", every_s=0)
    ground.run(60)
    rows = [report for report in ground.reports if report.packet == "attitude"]
    tai_s, degree = np.array([row.tai_s for row in rows]), ground.mission.software.field_model_degree
    places = places_of(surroundings_along(ground.elements, tai_s, igrf14().to_degree(degree)))
    settings, state = estimator_settings(ground.mission), EstimatorState()
    for k, step_s in enumerate(np.diff(tai_s, prepend=tai_s[0])):
        field, sun, rate, nadir, dipole = (
            [rows[k].numbers.get(column.format(axis), math.nan) for axis in "xyz"]
            for column in ("mag_{}_nT", "sun_{}", "gyro_{}_dps", "nadir_{}", "dipole_{}_Am2")
        )
        measured = Measurement(
            field_nt=field, sun=sun, rate_rad_s=np.radians(rate), nadir=nadir, dipole_am2=dipole
        )
        step_estimator(settings, state, measured, places[k], step_s)
    assert state.estimate.q == pytest.approx([rows[-1].numbers[f"q_{part}"] for part in "wxyz"], abs=1e-6)


def test_the_queue_releases_on_time_and_can_be_listed_and_cut(bench):
    ground = bench("ttu100", mode="idle")
    begun = ground.satellite.tai_s
    late, early, dropped = (ground.send("take_image", after_s, image=after_s) for after_s in (40, 25, 30))
    ground.send("cancel_queued", request=int(dropped.key))
    ground.send("list_queue")
    listed = queued_commands(ground.last("queue"))
    assert [(entry.key, entry.release_tai_s - begun) for entry in listed] == [(early.key, 25), (late.key, 40)]
    ground.run(60)
    taken = [(e.arguments["image"], e.tai_s - begun) for e in ground.events[5:]]
    assert taken == [(25, 25), (40, 40)]
    assert ground.stages(late) == ["accepted", "scheduled", *DONE]
    assert ground.shows(late.checks)


def test_the_queue_refuses_what_it_cannot_hold(bench):
    ground = bench("pwsat2", "uplink: {queue: {size: 1, horizon_s: 100}}")
    sent = [ground.send("ping", after_s) for after_s in (-5, 101, 50, 60)]
    assert [ground.stages(sealed)[-1] for sealed in sent] == ["rejected", "rejected", "scheduled", "rejected"]
    assert ground.shows(ground.send("clear_queue").checks)
    ground.run(70)
    assert "pong" not in {report.packet for report in ground.reports}


def test_the_clock_tags_the_telemetry_and_times_the_queue(bench):
    ground = bench("move2")
    ground.send("ping", after_s=100)
    assert ground.shows(ground.send("adjust_clock", by_s=90).checks)
    ground.run(11)
    assert ground.last("pong").tai_s == pytest.approx(ground.satellite.tai_s + 89, abs=1e-5)
    assert ground.shows(ground.send("set_time").checks)
    assert ground.last("status").tai_s == pytest.approx(ground.satellite.tai_s, abs=1e-5)
    assert ground.stages(ground.send("set_time", time="2300-01-01"))[-1] == "failed"


def test_a_bounded_command_ends_unless_another_has_taken_over(bench):
    ground = bench("ttu100", mode="idle")
    ground.send("detumble", duration_s=30)
    modes = ground.run(40).recording.mode.tolist()
    assert modes == ["detumbling"] * 120 + ["sun_pointing"] * 40
    ground.send("detumble", duration_s=30)
    ground.send("set_mode", mode="detumbling")
    assert ground.run(40).recording.mode[-1] == "detumbling"


def test_it_points_at_a_commanded_place(bench):
    ground = bench("ttu100", mode="idle")
    assert ground.shows(ground.send("point_at_target", latitude_deg=10, longitude_deg=100).checks)
    assert math.degrees(ground.run(200).recording.pointing_error_rad[-1]) < 3


def test_it_flies_a_commanded_slew(bench):
    ground = bench("soci", mode="nominal")
    q_end = turned(tuple(ground.run(200).recording.q_true[-1]), (0.0, 0.3, 0.0))
    assert ground.shows(ground.send("slew", q=q_end).checks)
    reached = ground.run(40).recording.q_true[-1:]
    assert np.degrees(series.norms(series.turns_between(reached, np.array([q_end])))) < 2


def test_a_reset_restarts_the_software_and_keeps_its_settings(bench):
    ground = bench("pwsat2", mode="standby")
    (gains,) = configuring(ground.mission, ground.mission, {"control": {"b_dot": {"gain_nms": 1e-5}}})
    sealed = ground.submit(gains)
    ground.send("ping", after_s=50)
    assert ground.shows(ground.send("reset").checks + sealed.checks)
    status = ground.last("status").values
    assert (status["mode"], status["queued"], status["attitude_known"]) == ("detumbling", 0, False)


def test_a_setting_can_change_with_no_command(bench):
    ground = bench("pwsat2")
    ground.satellite.plant(
        parse_fault("{kind: changed_setting, from_s: 5, changes: {estimator: {sun_sigma_deg: 9}}}")
    )
    computer = ground.satellite.simulation.computer
    ground.run(4.8)
    assert computer.spacecraft.estimator.sun_sigma_deg != 9
    ground.run(0.2)
    assert (computer.spacecraft.estimator.sun_sigma_deg, ground.events) == (9, [])


def test_a_repeated_or_damaged_frame_is_not_obeyed(bench):
    ground = bench("pwsat2")
    packet = ground.send("adjust_clock", by_s=5).packet
    damaged = [(int.from_bytes(packet) ^ 1 << bit).to_bytes(len(packet)) for bit in range(8 * len(packet))]
    for frame in (packet, b"", packet[:-1], *damaged):
        ground.satellite.receive(frame)
    flown = ground.run(0)
    assert (flown.frames, ground.satellite.simulation.computer.clock_offset_s) == ([], 5)
    assert [event.outcome for event in flown.events] == ["repeated", *["rejected"] * (2 + len(damaged))]


@pytest.mark.parametrize(
    ("service", "data", "failure"),
    [
        ((99, 1), b"", "unknown_command"),
        ((129, 1), b"\x63", "bad_arguments"),
        ((129, 1), b"", "bad_arguments"),
    ],
)
def test_a_sound_packet_that_makes_no_sense_is_rejected(bench, service, data, failure):
    ground = bench("pwsat2")
    ground.satellite.receive(bytes(PusTc(*service, apid=100, app_data=data).pack()))
    ground.run(0)
    assert ground.last("command_rejected").values["failure"] == failure


def test_a_generation_is_obeyed_once(bench):
    ground = bench("move2")
    ground.send("set_mode", mode="detumbling", generation=1)
    again = ground.send("set_mode", mode="detumbling", generation=1)
    other = ground.send("set_mode", mode="sleep", generation=1)
    assert [event.outcome for event in ground.events] == ["executed", "repeated", "failed"]
    assert (ground.stages(again), ground.stages(other)[-1]) == (DONE, "failed")
    assert ground.shows(ground.send("set_mode", mode="sleep", generation=2).checks)
    assert [ground.last("status").numbers[f"{part}_generation"] for part in ("mode", "tle")] == [2, 0]


def test_only_a_fresh_command_with_the_right_key_is_obeyed(bench):
    ground = bench("pwsat2", "uplink: {authentication: hmac}", key=KEY)

    def outcome(count, key=KEY, name="ping"):
        sealed = seal(
            ground.mission, prepare(ground.mission, name, {}), Stamp(count, 0.0), Keys(hmac_key=key)
        )
        ground.satellite.receive(sealed.packet)
        return ground.run(0).events[0].outcome

    assert outcome(20_000) == outcome(19_999) == "executed"
    assert outcome(20_000) == "repeated"
    assert outcome(20_000, name="reset") == outcome(5) == outcome(20_001, key=bytes(16)) == "rejected"
    ground.satellite.receive(pus.Request(100, 1, (17, 1), b"").packet())
    assert ground.run(0).events[0].outcome == "rejected"
    ground.count = 20_000
    tagged = ground.send("ping", after_s=2)
    ground.run(3)
    assert ground.stages(tagged)[-1] == "executed"


def test_packets_can_travel_in_ax25(bench, monkeypatch):
    monkeypatch.setenv("GROUNDTRUTH_CALLSIGN", "N0CALL")
    ground = bench("pwsat2", "framing: {ax25: {callsign: SAT}}")
    assert ground.stages(ground.send("ping")) == DONE


def test_how_time_is_sliced_changes_nothing(bench):
    whole, sliced = bench("soci"), bench("soci")
    for ground in (whole, sliced):
        ground.send("set_mode", after_s=7, mode="idle")
    whole.run(30)
    for _ in range(100):
        sliced.run(0.3)
    assert whole.frames == sliced.frames


def test_a_tracker_an_earth_sensor_and_a_temperature_are_downlinked():
    further = (
        "\nsensors:\n  st: {kind: star_tracker}\n"
        "  horizon: {kind: earth_sensor, noise_deg: 1}\n"
        "  warm: {kind: gyro, errors: {thermal: {bias_dps_per_c: [0, 0, 0], downlinked: true}}}\n"
    )
    text = load_mission("pwsat2").text.replace("\nsensors:\n", further)
    mission = parse_mission(InputFile("ours.yaml", text.encode())).mission
    start = datetime(2026, 3, 10, 6, tzinfo=UTC)
    satellite = Satellite(
        mission, launch.usual_elements(start), launch.drawn_start(start, 3, 1, "standby", True)
    )
    flown = satellite.advance(1500)
    sent = [report.numbers for report in Wire(mission).reports(flown.frames) if report.packet == "attitude"]
    assert {numbers["st_valid"] for numbers in sent} == {0, 1}
    solved = next(numbers for numbers in sent if numbers["st_valid"])
    q = [solved[f"st_q_{part}"] for part in "wxyz"]
    assert np.abs(flown.recording.q_true @ q).max() == pytest.approx(1, abs=1e-6)
    assert np.linalg.norm([solved[f"nadir_{axis}"] for axis in "xyz"]) == pytest.approx(1, abs=0.1)
    assert -5 < solved["gyro_temperature_C"] < 30
