"""Independent arcs with the flaws of real sensors, and flight data on which the verdict is known."""

import csv
import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

TRACKER = """sensors:
  st:
    kind: star_tracker
    columns: [ADCS_NST_Q1, ADCS_NST_Q2, ADCS_NST_Q3, ADCS_NST_Q4]
    order: scalar_last
    latency_s: 0.39
    mounting: {{x: {}, y: {}, z: {}, w: {}}}
"""


@pytest.fixture
def report_of(groundtruth):
    return lambda *words: json.loads(groundtruth("validate", *words, "--json").stdout)


def causes(report):
    return [finding["cause"] for finding in report["findings"]]


@pytest.mark.parametrize(
    ("name", "verdict", "cause"),
    [
        ("clock_18s", "invalid", "clock_offset"),
        ("excursion", "invalid", "attitude_jump"),
        ("eclipse", "invalid", "filter_divergence"),
        ("gyro_unit", "valid", "gyro_scale"),
        ("wrong_elements", "unverified", "wrong_elements"),
    ],
)
def test_arcs_on_which_a_verdict_is_easily_wrong(report_of, reference_data, name, verdict, cause):
    table = reference_data / "realistic/wrong-verdicts" / f"{name}.csv"
    report = report_of(table, "--tle", table.with_suffix(".tle"))
    assert (report["verdict"], causes(report)) == (verdict, [cause])


def test_ordinary_flaws_accuse_no_sensor(report_of, reference_data):
    folder = reference_data / "realistic/arcs"
    with (folder / "index.csv").open() as index:
        tables = [folder / arc["table"] for arc in csv.DictReader(index) if not arc["causes"]][:20]
    reports = [report_of(table, "--tle", table.with_suffix(".tle")) for table in tables]
    assert [causes(report) for report in reports] == [[]] * 20
    assert sum(report["verdict"] == "valid" for report in reports) >= 16


def test_a_finding_shows_its_residuals_and_its_runner_up(report_of, reference_data):
    folder = reference_data / "synthetic"
    test = report_of(folder / "mag_bias.csv", "--tle", folder / "orbit.tle")["findings"][0]["test"]
    assert test["statistic"] > max(test["threshold"], test["runner_up"]["statistic"])
    assert test["residuals"][0]["before_deg"] > 5 * test["residuals"][0]["after_deg"]
    assert len(test["series"]["unix_s"]) == len(test["series"]["after_deg"]) > 10


def test_a_jump_is_found_with_no_elements(report_of, reference_data):
    folder = reference_data / "inputs"
    tables = (folder / "panel_attitude_jump.csv", folder / "panel_rates.csv")
    (finding,) = report_of(*tables, "--mission", folder / "panel.yaml")["findings"]
    assert (finding["cause"], finding["start"]) == ("attitude_jump", "2026-05-04T10:02:55Z")
    assert finding["estimate"]["angle_deg"] == pytest.approx(120, abs=1)


def test_grace_fo_is_valid_and_twelve_minutes_suffice_with_a_stated_gyro(report_of, reference_data, tmp_path):
    table, mission = (reference_data / "flight/gracefo" / f"grace_fo_1.{kind}" for kind in ("csv", "yaml"))
    assert report_of(table, "--mission", mission)["verdict"] == "valid"
    stated = tmp_path / "stated.yaml"
    stated.write_text(
        mission.read_text().replace("unit: deg/s}", "unit: deg/s, accuracy: {bias_dps: 0.0001}}")
    )
    report = report_of(table, "--mission", stated, "--end", "2020-01-01T00:12")
    assert (report["verdict"], report["samples"]) == ("valid", 7)
    assert report["error_deg"]["max"] < 1.5


def test_a_turn_in_pitch_planted_in_grace_fo_is_an_offset_or_else_a_lag(report_of, reference_data, tmp_path):
    folder = reference_data / "flight/gracefo"
    header = (folder / "grace_fo_1.csv").read_text().splitlines()[0]
    rows = np.genfromtxt(folder / "grace_fo_1.csv", delimiter=",", skip_header=1)
    turned = Rotation.from_quat(rows[:, 1:5], scalar_first=True) * Rotation.from_euler("y", 10, degrees=True)
    rows[:, 1:5] = turned.as_quat(scalar_first=True)
    np.savetxt(tmp_path / "turned.csv", rows, "%.12g", ",", header=header, comments="")
    (finding,) = report_of(tmp_path / "turned.csv", "--mission", folder / "grace_fo_1.yaml")["findings"]
    assert (finding["cause"], finding["estimate"]["alternative"]["cause"]) == (
        "attitude_offset",
        "attitude_lag",
    )
    assert finding["estimate"]["rotation_deg"] == pytest.approx([0, 10, 0], abs=2)


def test_cygnss_is_not_convicted_by_an_unmounted_sensor_and_its_tracker_confirms_it(
    report_of, reference_data, tmp_path
):
    folder = reference_data / "flight/cygnss"
    assert report_of(folder / "cygnss.tlm", "--mission", folder / "raw_mag.yaml")["verdict"] == "unverified"
    mounting = Rotation.from_euler("xyz", [100.08, 0.63, -90.18], degrees=True).as_quat()
    mission = tmp_path / "tracker.yaml"
    mission.write_text(
        (folder / "cygnss.yaml").read_text().replace("sensors:\n", TRACKER.format(*mounting), 1)
    )
    report = report_of(folder / "cygnss.tlm", "--mission", mission, "--tolerance-deg", "0.05")
    assert (report["verdict"], report["findings"]) == ("valid", [])


def test_suchai_3s_railed_gyro_is_named(report_of, reference_data):
    folder = reference_data / "flight/suchai3"
    words = (
        folder / "railed_gyro_20220919.xlsx",
        "--tle",
        folder / "sat000052191.txt",
        "--mission",
        "suchai3",
    )
    finding = report_of(*words)["findings"][0]
    assert finding["cause"] == "sensor_saturated"
    assert (finding["estimate"]["axes"], finding["estimate"]["limit"]) == (["z"], 225.048)


def test_lightsail_2s_coarse_magnetometer_is_not_stuck(report_of, reference_data):
    folder = reference_data / "flight/lightsail2"
    report = report_of(
        folder / "stuck.satnogs", "--tle", folder / "sat44420.txt", "--mission", folder / "frames.yaml"
    )
    assert "stuck_sensor" not in causes(report)


def test_a_hint_of_a_wrong_clock_on_a_tumbling_body_withholds_the_confirmation(report_of, reference_data):
    arc = reference_data / "realistic/arcs/0245.parquet"
    report = report_of(arc, "--tle", arc.with_suffix(".tle"))
    assert report["verdict"] == "unverified"
    assert "hint that the time tags" in report["summary"]


def test_a_slew_between_two_gyro_readings_does_not_convict_the_attitude(report_of, reference_data):
    arc = reference_data / "realistic/arcs/0204.parquet"
    report = report_of(arc, "--tle", arc.with_suffix(".tle"))
    assert (report["counts"]["invalid"], report["findings"]) == (0, [])
