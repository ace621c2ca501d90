"""Flight data and an independently simulated arc, through the command line."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from onboard_models.timescales import format_utc, parse_utc

FAULTS = {
    "clock": "clock_offset",
    "coils": "coil_interference",
    "conjugate": "quaternion_convention",
    "divergence": "filter_divergence",
    "earth_fixed": "wrong_frame",
    "false_sun": "false_sun",
    "frozen": "frozen_attitude",
    "gyro_bias": "gyro_bias",
    "lag": "attitude_lag",
    "mag_axis": "sensor_axes",
    "mag_bias": "magnetometer_bias",
    "scalar_last": "quaternion_convention",
    "stale_tle": "stale_tle",
    "stuck_mag": "stuck_sensor",
}


@pytest.fixture(scope="module")
def runs():
    """By their arguments, as several tests read the same report."""
    return {}


@pytest.fixture
def report_of(groundtruth, reference_data, runs):
    def run(folder, files, tle, *options):
        paths = [reference_data / folder / name for name in files]
        words = ("validate", *paths, "--tle", reference_data / folder / tle, "--json", *options)
        if words not in runs:
            runs[words] = groundtruth(*words)
        finished = runs[words]
        report = json.loads(finished.stdout)
        assert finished.status == {"valid": 0, "invalid": 1, "unverified": 3}[report["verdict"]]
        return report

    return run


@pytest.fixture
def lightsail(report_of):
    return lambda *options: report_of(
        "flight/lightsail2", ["beacons_adcs.csv"], "sat44420.txt", "--mission", "lightsail2", *options
    )


def test_the_clean_arc_is_valid_and_the_ground_attitude_is_near_the_truth(
    report_of, reference_data, tmp_path
):
    report = report_of("synthetic", ["clean.csv"], "orbit.tle", "--out", tmp_path / "ground.csv")
    assert (report["verdict"], report["findings"], report["samples"]) == ("valid", [], 3600)
    ground = np.loadtxt(tmp_path / "ground.csv", delimiter=",", skiprows=1, usecols=range(1, 6))
    truth = np.loadtxt(reference_data / "synthetic/truth.csv", delimiter=",", skiprows=1, usecols=range(1, 5))
    error = (
        Rotation.from_quat(ground[:, :4], scalar_first=True)
        * Rotation.from_quat(truth, scalar_first=True).inv()
    )
    error_deg, sigma_deg = np.degrees(error.magnitude()), ground[:, 4]
    assert np.sqrt(np.mean(error_deg**2)) < 0.40
    assert np.mean(error_deg < 3 * sigma_deg) >= 0.99
    assert np.mean(sigma_deg**2) < 4 * np.mean(error_deg**2)


@pytest.mark.parametrize("name", FAULTS)
def test_each_faulty_arc_is_invalid_and_gets_its_cause_alone(report_of, name):
    report = report_of("synthetic", [f"{name}.csv"], "orbit.tle")
    assert report["verdict"] == "invalid"
    assert [finding["cause"] for finding in report["findings"]] == [FAULTS[name]]


def test_the_estimates_are_the_planted_sizes(report_of, reference_data):
    def estimate(name):
        return report_of("synthetic", [f"{name}.csv"], "orbit.tle")["findings"][0]["estimate"]

    def first_time(name):
        return parse_utc((reference_data / "synthetic" / name).read_text().splitlines()[1].split(",")[0])

    clock_offset_s = first_time("clock.csv") - first_time("truth.csv")
    assert estimate("clock")["offset_s"] == pytest.approx(clock_offset_s, abs=10)
    assert 240 < abs(estimate("stale_tle")["along_track_s"]) < 420
    assert estimate("lag")["lag_s"] == pytest.approx(16, abs=2)
    assert np.linalg.norm(estimate("mag_bias")["bias_nt"]) == pytest.approx(9000, rel=0.1)
    assert np.linalg.norm(estimate("gyro_bias")["bias_dps"]) == pytest.approx(0.25, rel=0.1)
    assert estimate("scalar_last") == {
        "order": "scalar_last",
        "direction": "body_to_reference",
        "frame": "gcrs",
    }


def test_lightsail_2s_bad_pass_and_its_good_one(lightsail):
    bad = lightsail("--start", "2019-07-23T18:42", "--end", "2019-07-23T19:00")
    assert (bad["verdict"], bad["samples"]) == ("invalid", 95)
    assert bad["field_residual_deg"]["median"] == pytest.approx(70, abs=2)
    good = lightsail("--start", "2019-07-29T16:38", "--end", "2019-07-29T17:00")
    assert (good["verdict"], good["counts"]["invalid"]) == ("unverified", 0)
    assert good["field_residual_deg"]["median"] == pytest.approx(6, abs=0.5)


def test_lightsail_2s_month_says_what_it_set_aside(lightsail):
    report = lightsail()
    assert report["field_residual_deg"]["median"] == pytest.approx(23, abs=2)
    reasons = {entry["reason"] for entry in report["set_aside"]}
    assert reasons >= {
        "implausible_time",
        "no_orbit",
        "repeated_row",
        "off_unit_quaternion",
        "implausible_field",
    }


def test_lightsail_2s_magnetometer_has_one_bias_all_month_and_that_does_not_explain_its_attitude(lightsail):
    month = lightsail()["findings"]
    one_pass = lightsail("--start", "2019-07-23T18:42", "--end", "2019-07-23T19:00")["findings"]
    assert [finding["cause"] for finding in month[:2]] == ["magnetometer_bias", "unexplained"]
    assert month[0]["estimate"]["bias_nt"] == pytest.approx(one_pass[0]["estimate"]["bias_nt"], abs=3000)


@pytest.mark.parametrize(
    "start", ["2019-07-14T18:36", "2019-07-15T19:23", "2019-07-20T23:10", "2019-07-29T16:38"]
)
def test_a_few_minutes_of_one_sensor_are_not_matched_to_a_cause_by_chance(lightsail, start):
    report = lightsail("--start", start, "--end", format_utc(parse_utc(start) + 1500))
    assert {finding["cause"] for finding in report["findings"]} <= {"unexplained"}


def test_ops_sats_two_diodes(report_of):
    files = ["O_Q_FB_FI_EST.csv", "labeled_I_PD_THETA.csv"]
    report = report_of("flight/opssat", files, "tle.txt", "--mission", "opssat")
    assert report["sun_residual_deg"]["median"] < 5
    assert report["counts"]["valid"] == 0
    assert "frozen_attitude" in {finding["cause"] for finding in report["findings"]}
    (identity,) = (entry for entry in report["set_aside"] if entry["reason"] == "identity_quaternion")
    assert identity["rows"] == 1888
    assert identity["stretches"]


@pytest.mark.parametrize("name", ["20230904.csv", "gyros-S3-040923.xlsx"])
def test_suchai_3_has_no_attitude_to_verify(report_of, name):
    report = report_of("flight/suchai3", [name], "sat000052191.txt", "--mission", "suchai3")
    assert report["verdict"] == "unverified"
    assert report["findings"][0]["cause"] == "magnetometer_bias"
    assert report["findings"][0]["estimate"]["bias_nt"] == pytest.approx(
        [100_900, -30_300, -28_900], abs=1500
    )


@pytest.mark.parametrize("files", [["clean.csv", "conjugate.csv"], ["conjugate.csv", "clean.csv"]])
def test_two_files_that_disagree_are_not_valid_in_either_order(report_of, files):
    report = report_of("synthetic", files, "orbit.tle")
    assert report["verdict"] != "valid"
    assert "conflicting_attitude" in {entry["reason"] for entry in report["set_aside"]}


def test_a_stretch_of_garbage_quaternions_is_a_finding(report_of, reference_data, tmp_path):
    lines = (reference_data / "synthetic/clean.csv").read_text().splitlines()
    lines[3000:] = [line.rsplit(",", 4)[0] + ",5,3,1,9" for line in lines[3000:]]
    (tmp_path / "garbage.csv").write_text("\n".join(lines) + "\n")
    (finding,) = report_of("synthetic", [tmp_path / "garbage.csv"], "orbit.tle")["findings"]
    assert "far from unit length, in 601 samples" in finding["evidence"]
