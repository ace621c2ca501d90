"""Each cause, with its estimate; and the cases in which the data cannot decide."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from telemetry.signals.readings import Dipole, DownlinkedAttitude
from tests.telemetry.twin.arcs import make_arc


@pytest.fixture(scope="module")
def arc():
    return make_arc(cadence_s=5, misalignment_deg=0.5, seed=3)


def only_finding(arc, cause):
    validation = arc.validated()
    assert [finding.cause for finding in validation.report.findings] == [cause]
    return validation, validation.report.findings[0].estimate


def assert_ground_attitude_is_restored(arc, validation):
    error_deg, sigma_deg = arc.ground_error_deg(validation)
    assert len(error_deg) > 0.6 * validation.report.samples
    assert np.median(error_deg) < 1.5
    assert np.mean(error_deg < 3 * sigma_deg) > 0.95


@pytest.mark.parametrize("from_s", [0, 2000])
@pytest.mark.parametrize("sensors", ["magnetometer sun gyro", "magnetometer gyro"])
def test_a_magnetometer_bias_is_measured_and_taken_out(sensors, from_s):
    bias_nt = [6000, -5000, 4000]
    arc = make_arc(sensors, cadence_s=5).reading(
        "magnetometer", lambda t, field: field + np.outer(t >= from_s, bias_nt)
    )
    validation, estimate = only_finding(arc, "magnetometer_bias")
    assert estimate["bias_nt"] == pytest.approx(bias_nt, abs=300)
    start_s = (validation.report.findings[0].start - validation.report.start).total_seconds()
    assert start_s == pytest.approx(from_s, abs=30)
    assert_ground_attitude_is_restored(arc, validation)
    assert validation.report.field_residual_deg.p95 > 10


def test_an_imperfection_within_the_tolerance_is_a_note_and_no_finding(arc):
    report = (
        arc.reading("magnetometer", lambda _, field: np.add(field, [1000, -1000, 800])).validated().report
    )
    assert (report.verdict, report.findings) == ("valid", ())
    assert "corrected on the ground" in report.notes[0]


def test_coil_interference_is_measured_and_taken_out(arc):
    coupling = np.array([[60, 10, 0], [-20, 50, 5], [0, 15, 70]]) * 1e3
    dipole_am2 = np.random.default_rng(0).uniform(-0.2, 0.2, (len(arc.seconds), 3)) * (
        arc.seconds[:, None] % 60 < 30
    )
    arc = arc.changed(dipole=Dipole(arc.around.tai_s, dipole_am2))
    arc = arc.reading("magnetometer", lambda _, field: field + dipole_am2 @ coupling.T)
    validation, estimate = only_finding(arc, "coil_interference")
    np.testing.assert_allclose(estimate["coupling_nt_per_am2"], coupling, atol=2000)
    assert_ground_attitude_is_restored(arc, validation)


def test_a_steady_dipole_cannot_be_told_from_a_bias_so_both_are_named(arc):
    arc = arc.changed(dipole=Dipole(arc.around.tai_s, np.tile([0.1, 0.0, 0.0], (len(arc.seconds), 1))))
    validation, estimate = only_finding(
        arc.reading("magnetometer", lambda _, f: np.add(f, [9000, 0, 0])), "magnetometer_bias"
    )
    assert estimate["alternative"]["cause"] == "coil_interference"
    assert_ground_attitude_is_restored(arc, validation)


@pytest.mark.parametrize("sensor", ["magnetometer", "sun", "gyro"])
@pytest.mark.parametrize(
    ("matrix", "axes"), [(np.diag([1, -1, 1]), ["x", "-y", "z"]), (np.eye(3)[[1, 2, 0]], ["z", "x", "y"])]
)
def test_wrong_axes_are_laid_at_the_right_sensors_door(arc, sensor, matrix, axes):
    validation, estimate = only_finding(
        arc.reading(sensor, lambda _, values: values @ matrix.T), "sensor_axes"
    )
    assert estimate == {"sensor": sensor, "axes": axes}
    assert_ground_attitude_is_restored(arc, validation)


def test_in_a_short_pass_with_no_gyro_either_sensor_may_have_the_wrong_axes():
    arc = make_arc("magnetometer sun", minutes=6).reading("sun", lambda _, sun: sun * [1, -1, 1])
    validation, estimate = only_finding(arc, "sensor_axes")
    assert {estimate["sensor"], estimate["alternative"]["estimate"]["sensor"]} == {"magnetometer", "sun"}
    assert validation.report.verdict == "unverified"


def test_a_mounting_found_from_the_downlinked_attitude_neither_confirms_nor_convicts_it():
    arc = make_arc("magnetometer", cadence_s=5).reading("magnetometer", lambda _, field: field[:, [1, 0, 2]])
    validation, estimate = only_finding(arc, "sensor_axes")
    assert (estimate["axes"], validation.report.verdict) == (["y", "x", "z"], "unverified")


@pytest.mark.parametrize("offset_s", [-90.0, 400.0, 7200.0])
def test_a_clock_offset_is_measured_and_an_attitude_under_a_wrong_tag_is_never_valid(arc, offset_s):
    signals = arc.signals
    tagged = arc.changed(
        tai_s=signals.tai_s + offset_s,
        sensors={name: replace(one, tai_s=one.tai_s + offset_s) for name, one in signals.sensors.items()},
        attitude=replace(signals.attitude, tai_s=signals.tai_s + offset_s),
    )
    validation, estimate = only_finding(tagged, "clock_offset")
    assert estimate["offset_s"] == pytest.approx(offset_s, abs=10)
    assert validation.report.counts.valid == 0


def test_a_gross_gyro_bias_is_reported_although_the_attitude_is_right(arc):
    validation, estimate = only_finding(
        arc.reading("gyro", lambda _, rate: rate + np.radians([-4, 0, 1])), "gyro_bias"
    )
    assert estimate["bias_dps"] == pytest.approx([-4, 0, 1], abs=0.1)
    assert validation.report.verdict == "valid"


def test_a_false_sun_by_day_is_left_out(arc):
    def glint(seconds, sun):
        return np.where(
            ((seconds > 600) & (seconds < 1200))[:, None], Rotation.from_rotvec([1, 0.6, 0]).apply(sun), sun
        )

    validation, _ = only_finding(arc.reading("sun", glint), "false_sun")
    assert validation.report.counts.invalid == 0
    assert_ground_attitude_is_restored(arc, validation)


@pytest.mark.parametrize("sensors", ["magnetometer sun gyro", "magnetometer", "+x -z"])
@pytest.mark.parametrize("lag_s", [20, -15])
def test_a_lag_is_measured_with_any_sensors(sensors, lag_s):
    arc = make_arc(sensors, cadence_s=5, rate_dps=2, minutes=40)
    late = arc.truth[np.clip(np.arange(len(arc.seconds)) - lag_s // 5, 0, len(arc.seconds) - 1)]
    assert only_finding(arc.reporting(late, rows=slice(4, -4)), "attitude_lag")[1]["lag_s"] == pytest.approx(
        lag_s, abs=1
    )


def test_the_convention_is_given_in_terms_of_the_columns_whatever_was_declared(arc):
    columns = arc.signals.attitude.q
    declared = DownlinkedAttitude(
        arc.around.tai_s,
        np.roll(columns, 1, axis=1) * [1, -1, -1, -1],
        order="scalar_last",
        direction="reference_to_body",
    )
    _, estimate = only_finding(arc.changed(attitude=declared), "quaternion_convention")
    assert estimate == {"order": "scalar_first", "direction": "body_to_reference", "frame": "gcrs"}


def test_a_steady_offset_is_measured_in_the_body(arc):
    offset = Rotation.from_rotvec([12, -20, 7], degrees=True)
    validation, estimate = only_finding(arc.reporting(arc.truth * offset), "attitude_offset")
    assert estimate["rotation_deg"] == pytest.approx([12, -20, 7], abs=1)
    assert validation.report.verdict == "invalid"


def test_two_faults_are_both_found_with_the_sensor_first(arc):
    arc = arc.reading("magnetometer", lambda _, field: np.add(field, [0, 9000, 0])).reporting(arc.truth.inv())
    assert [finding.cause for finding in arc.validated().report.findings] == [
        "magnetometer_bias",
        "quaternion_convention",
    ]
