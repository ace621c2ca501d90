import math
import typing

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp
from skyfield.framelib import itrs
from skyfield.sgp4lib import TEME

from app.missions.loading import parse_mission
from app.validation.run import read_tables
from onboard_models.attitude import series
from onboard_models.errors import InputError
from onboard_models.frames import orbit_to_gcrs, teme_to_gcrs
from onboard_models.hardware.sensors import Sensor
from onboard_models.timescales import skyfield_time
from telemetry.decoding.tables import downlinked_orbit
from telemetry.input_file import InputFile
from telemetry.sensors.registry import KINDS
from telemetry.signals.extraction import extract_signals
from telemetry.signals.readings import Accuracy, SensorKind
from telemetry.table import Table
from telemetry.tables.reading import read_table

T0 = 1_774_000_000.0
ABCD = ["a", "b", "c", "d"]
BODY = Rotation.random(5, rng=1)
MOUNTING = Rotation.from_euler("xyz", [100.08, 0.63, -90.18], degrees=True)
TRACKER = "kind: star_tracker, columns: [a, b, c, d]"
EARTH = "kind: earth_sensor, columns: [a, b, c]"


def mission(text):
    return parse_mission(InputFile("m.yaml", text.encode())).mission


def table(names, rows, seconds=None, **units):
    tai_s = T0 + np.array(range(len(rows)) if seconds is None else seconds, dtype=float)
    return Table("a.csv", tai_s, dict(zip(names, np.array(rows, dtype=float).T, strict=True)), units)


def extract(keys, *tables):
    return extract_signals(tables, mission(f"sensors: {{s: {{{keys}}}}}"))


def read_csv(text, mission_text="name: plain"):
    described = mission(mission_text)
    return extract_signals([read_table(InputFile("a.csv", text.encode()), described)], described)


def reasons(signals):
    return {record.reason: record.rows for record in signals.set_aside}


def off_deg(readings):
    return np.degrees((BODY.inv() * Rotation.from_quat(readings.values, scalar_first=True)).magnitude()).max()


def test_the_registry_has_every_name_and_every_section():
    sections = typing.get_args(typing.get_args(Sensor)[0])
    assert {name: kind.section for name, kind in KINDS.items()} == {
        section.model_fields["kind"].default: section for section in sections
    }
    assert KINDS.keys() == set(SensorKind)


@pytest.mark.parametrize("order", ["scalar_first", "scalar_last"])
@pytest.mark.parametrize("direction", ["body_to_reference", "reference_to_body"])
@pytest.mark.parametrize(
    "mounting",
    [
        str(MOUNTING.as_matrix().round(5).tolist()),
        "{{x: {}, y: {}, z: {}, w: {}}}".format(*MOUNTING.as_quat().round(5)),
    ],
    ids=["matrix", "quaternion"],
)
def test_a_tracker_gives_the_bodys_attitude_as_scipy_composes_it(order, direction, mounting):
    own = BODY * MOUNTING if direction == "body_to_reference" else (BODY * MOUNTING).inv()
    keys = f"{TRACKER}, order: {order}, direction: {direction}, mounting: {mounting}, full_scale: 1000"
    rows = 1000 * own.as_quat(scalar_first=order == "scalar_first")
    readings = extract(f"{keys}, noise_deg: 0.002, roll_noise_deg: 0.02", table(ABCD, rows)).sensors["s"]
    assert off_deg(readings) < 0.002
    assert readings.normal == pytest.approx(MOUNTING.apply([0, 0, 1]), abs=1e-4)
    assert np.degrees([readings.noise, readings.roll_noise]) == pytest.approx([0.002, 0.02])


@pytest.mark.parametrize(("name", "frame"), [("teme", TEME), ("earth_fixed", itrs)])
def test_a_trackers_frame_is_skyfields_at_the_time_of_the_exposure(name, frame):
    taken = skyfield_time(T0 + np.arange(5) - 20.0)
    from_gcrs = Rotation.from_matrix(np.moveaxis(frame.rotation_at(taken), 2, 0))
    rows = (from_gcrs * BODY).as_quat(scalar_first=True)
    readings = extract(f"{TRACKER}, frame: {name}, latency_s: 20", table(ABCD, rows)).sensors["s"]
    assert off_deg(readings) < 0.001
    assert (readings.tai_s[0], readings.latency_s) == (T0, 20)


def test_a_tracker_with_no_solution_gives_no_reading():
    rows = [[0, 0, 0, 0], [1, 0, 0, 0], [2, 0, 1, 0]]
    signals = extract(f"{TRACKER}, frame: teme", table(ABCD, rows))
    assert not signals.sensors
    assert reasons(signals) == {"identity_quaternion": 1, "off_unit_quaternion": 1}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (f"{TRACKER}, frame: orbit", "earth_fixed"),
        (f"{TRACKER}, mounting: [x, y, -z]", "mirror image"),
        (f"{TRACKER}, mounting: [[1, 0.01, 0], y, z]", "three decimals"),
        (f"{TRACKER}, mounting: [1, 0, 0, 0]", "write a quaternion as"),
        (f"{TRACKER}, mounting: {{w: 1, x: 1, y: 0, z: 0}}", "length of 1"),
        (f"{TRACKER}, mounting: {{w: 1, x: a, y: 0, z: 0}}", "four numbers"),
        (f"{TRACKER}, accuracy: {{bias_nt: 3}}", "bias_nt"),
        ("kind: gyro, accuracy: {albedo: 0.1}", "albedo"),
        ("kind: gyro, valid: {column: ok, good: []}", "good"),
    ],
)
def test_a_section_that_cannot_be_right_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        mission(f"sensors: {{s: {{{keys}}}}}")


def test_an_earth_sensor_gives_nadir_in_the_body():
    signals = extract(f"{EARTH}, mounting: [z, -y, x]", table("abc", [[0.6, 0.8, 0], [0, 0, 0], [3, 0, 0]]))
    assert signals.sensors["s"].values.tolist() == [[0, -0.8, 0.6]]
    assert reasons(signals) == {"off_unit_nadir": 1}


def test_the_earth_sensor_section_describes_the_plain_columns_and_takes_none():
    signals = read_csv("time,nadir_x,nadir_y,nadir_z\n1774000000,0,0,1\n", "earth_sensor: {noise_deg: 3}")
    assert signals.sensors["earth_sensor"].noise == math.radians(3)
    with pytest.raises(InputError, match="goes under 'sensors'"):
        mission("earth_sensor: {noise_deg: 3, columns: [a, b, c]}")


def test_a_flag_in_the_same_row_decides_that_row_alone():
    rows = [[0, 0, 1, flag] for flag in (2, 0, 3, 3, 2, 1)]
    signals = extract(f"{EARTH}, valid: {{column: d, good: [2, 3]}}", table(ABCD, rows))
    assert (signals.sensors["s"].tai_s - T0).tolist() == [0, 2, 3, 4]
    assert reasons(signals) == {"flagged_invalid": 2}


def test_a_flag_at_other_times_must_be_good_on_both_sides_and_near():
    readings = table("abc", [[0, 0, 1]] * 5, [1, 11, 29, 35, 100])
    flags = table(["ok"], [[1], [1], [0], [1], [1]], [0, 10, 20, 30, 40])
    signals = extract(f"{EARTH}, valid: {{column: ok}}", readings, flags)
    assert (signals.sensors["s"].tai_s - T0).tolist() == [1, 35]
    assert reasons(signals) == {"flagged_invalid": 2, "no_validity_flag": 1}
    assert (signals.tai_s == readings.tai_s).all()
    assert not signals.notes


def test_readings_whose_flag_is_missing_are_not_believed():
    signals = extract(f"{EARTH}, valid: {{column: ok}}", table("abc", [[0, 0, 1]]))
    assert not signals.sensors
    assert "The input has no value of ok, the validity flag of s." in signals.notes


@pytest.mark.parametrize(("unit", "zero"), [("", 0), ("°C", 0), ("deg C", 0), ("K", 273.15)])
def test_a_temperature_is_interpolated_past_fill_values_and_cut_with_its_readings(unit, zero):
    temperatures = table(["t"], [[zero + 30], [zero + 10], [-32768]], [4, 0, 2], t=unit)
    readings = extract(f"{EARTH}, temperature: t", table("abc", [[0, 0, 1]] * 4), temperatures).sensors["s"]
    assert readings.temperature_c == pytest.approx([10, 15, 20, 25])
    some = readings.only(readings.tai_s > T0 + 1)
    assert (len(some.tai_s), len(some.values), some.temperature_c) == (2, 2, pytest.approx([20, 25]))


def test_a_temperature_in_counts_is_refused():
    with pytest.raises(InputError, match="not a unit of temperature"):
        extract(f"{EARTH}, temperature: d", table(ABCD, [[0, 0, 1, 512]], d="counts"))


def test_the_plain_table_has_a_tracker_an_earth_sensor_flags_and_temperatures():
    signals = read_csv(
        "time,st_q_w,st_q_x,st_q_y,st_q_z,st_valid,nadir_x,nadir_y,nadir_z,gyro_x_dps,gyro_y_dps,gyro_z_dps,"
        "gyro_temperature_C\n"
        "1774000000,0.6,0.8,0,0,1,0,0,1,1,2,3,20\n"
        "1774000001,0.6,0,0.8,0,0,0,1,0,1,2,3,21\n",
        "sensors:\n"
        "  st: {kind: star_tracker, mounting: [z, y, -x], latency_s: 0.4}\n"
        "  g: {kind: gyro, accuracy: {bias_dps: 0.18, drift_dps: 0.36, scale: 0.01, alignment_deg: 1.8}}\n",
    )
    tracker, gyro = signals.sensors["star_tracker"], signals.sensors["gyro"]
    assert tracker.values == pytest.approx(np.array([[0.6, 0.8, 0, 0]]))
    assert (tracker.latency_s, tracker.normal) == (0.4, pytest.approx((1, 0, 0)))
    assert signals.sensors["earth_sensor"].values.tolist() == [[0, 0, 1], [0, 1, 0]]
    assert gyro.temperature_c.tolist() == [20, 21]
    expected = Accuracy(bias=math.pi / 1000, drift=math.pi / 500, scale=0.01, alignment_rad=math.pi / 100)
    assert vars(gyro.accuracy) == pytest.approx(vars(expected))


def test_cygnss_tracker_agrees_with_the_flight_softwares_attitude(reference_data):
    """Its quaternion is 0.39 s older than its packet, in which the body turns by 0.025 deg."""
    folder = reference_data / "flight/cygnss"
    tracker = (
        "sensors:\n  st: {kind: star_tracker, columns: [ADCS_NST_Q1, ADCS_NST_Q2, ADCS_NST_Q3, ADCS_NST_Q4], "
        f"order: scalar_last, mounting: {MOUNTING.as_matrix().tolist()}, "
        "valid: {column: ADCS_NST_ATT_STAT, good: [0]}}\n"
    )
    text = (folder / "cygnss.yaml").read_text().replace("sensors:\n", tracker)
    file = parse_mission(InputFile("m.yaml", text.encode()))
    tables = read_tables([InputFile.read(folder / "cygnss.tlm")], file)
    signals = extract_signals(tables, file.mission)
    attitude, readings = signals.attitude, signals.sensors["st"]
    states = downlinked_orbit(tables, file.mission.position).states(attitude.tai_s)
    orbit_to_teme = orbit_to_gcrs(states.r_teme_km, states.v_teme_km_s)
    reported = series.multiply(teme_to_gcrs(attitude.tai_s), series.multiply(orbit_to_teme, attitude.q))
    between = Slerp(readings.tai_s, Rotation.from_quat(readings.values, scalar_first=True))
    inside = (attitude.tai_s > readings.tai_s[0]) & (attitude.tai_s < readings.tai_s[-1])
    off = between(attitude.tai_s[inside]).inv() * Rotation.from_quat(reported[inside], scalar_first=True)
    assert np.degrees(off.magnitude()).max() < 0.06
