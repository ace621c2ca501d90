"""Gyros, mountings and photodiodes, which are fitted to how well the sensors agree."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from telemetry.calibration.choice import RefusedError
from telemetry.calibration.gyro import calibrate_gyro
from telemetry.calibration.mounting import calibrate_mounting
from telemetry.calibration.photodiodes import calibrate_photodiodes
from telemetry.signals.readings import Readings, SensorKind
from tests.telemetry.calibration import planted
from tests.telemetry.calibration.flights import arc_of, flight_of

BIAS_DPS = np.array([2.0, -0.5, 0.25])


def biased(arc):
    return arc.reading("gyro", lambda _, rate: rate + np.radians(BIAS_DPS))


def test_a_gyros_bias_is_in_its_own_frame_and_owes_nothing_to_the_downlinked_attitude():
    arc = biased(arc_of().reading("gyro", lambda _, rate: rate[:, [1, 2, 0]]))
    arc = arc.reporting(Rotation.identity(len(arc.seconds)) * Rotation.from_rotvec([1, 0, 0]))
    keys = {"mounting": ["z", "x", "y"], "calibration": {"bias_dps": [9, 9, 9]}}
    assert calibrate_gyro(flight_of(arc, gyro=keys)).bias_dps == pytest.approx(BIAS_DPS, abs=0.01)


def test_the_downlinked_attitude_is_used_only_when_asked_for():
    flight = flight_of(biased(arc_of("gyro")))
    with pytest.raises(RefusedError, match="--trust-attitude"):
        calibrate_gyro(flight)
    fitted = calibrate_gyro(flight, trust_attitude=True)
    assert fitted.bias_dps == pytest.approx(BIAS_DPS, abs=0.01)
    assert "taken as true" in fitted.check.notes[-2] + fitted.check.notes[-1]


def with_reference(arc, kind):
    """A star tracker good to 0.005 deg or an Earth sensor good to 0.5, each read a row before it is sent."""
    noise_deg = 0.005 if kind is SensorKind.STAR_TRACKER else 0.5
    errors_deg = np.random.default_rng(3).normal(0, noise_deg, (len(arc.seconds), 3))
    attitude = arc.truth * Rotation.from_rotvec(errors_deg, degrees=True)
    nadir = -arc.around.r_gcrs_km / np.linalg.norm(arc.around.r_gcrs_km, axis=1)[:, None]
    is_tracker = kind is SensorKind.STAR_TRACKER
    values = attitude.as_quat(scalar_first=True) if is_tracker else attitude.inv().apply(nadir)
    late = Readings(kind, arc.around.tai_s[1:], values[:-1])
    return flight_of(arc.changed(sensors={**arc.signals.sensors, "late": late}), late={"latency_s": 5.0})


@pytest.mark.parametrize("kind", [SensorKind.STAR_TRACKER, SensorKind.EARTH_SENSOR])
def test_a_gyro_against_a_star_tracker_or_an_earth_sensor_alone(kind):
    fitted = calibrate_gyro(with_reference(biased(arc_of("gyro")), kind))
    assert fitted.bias_dps == pytest.approx(BIAS_DPS, abs=0.01)


def test_a_magnetometers_mounting_against_a_star_tracker():
    turn = Rotation.from_rotvec([3, -2, 4], degrees=True)
    arc = arc_of("magnetometer").reading("magnetometer", lambda _, field: turn.inv().apply(field))
    fitted = calibrate_mounting(with_reference(arc, SensorKind.STAR_TRACKER))
    assert fitted.misalignment_deg == pytest.approx([3, -2, 4], abs=0.1)


def test_an_uncalibrated_magnetometer_is_no_reference():
    arc = arc_of("magnetometer gyro").reading("magnetometer", lambda _, field: field + 5e4)
    with pytest.raises(RefusedError, match="calibrate magnetometer"):
        calibrate_gyro(flight_of(arc))


@pytest.mark.parametrize("sensors", ["magnetometer sun gyro", "magnetometer sun"])
def test_a_sun_sensor_on_other_axes_and_askew(sensors):
    mounting = Rotation.from_rotvec([3, -2, 4], degrees=True).as_matrix() @ [[0, 0, 1], [0, -1, 0], [1, 0, 0]]
    fitted = calibrate_mounting(
        flight_of(arc_of(sensors).reading("sun", lambda _, sun: sun @ mounting)), "sun"
    )
    assert fitted.axes == ("z", "-y", "x")
    assert fitted.misalignment_deg == pytest.approx([3, -2, 4], abs=0.5)
    assert np.array(fitted.mounting) == pytest.approx(mounting, abs=0.01)


def test_a_spacecraft_that_does_not_turn_shows_no_turn_about_the_sun():
    with pytest.raises(RefusedError, match="turns about two axes"):
        calibrate_mounting(flight_of(arc_of(rate_dps=1e-6)), "sun")


def test_diodes_in_counts_with_no_gain_given():
    arc, gains = arc_of("magnetometer sun gyro +x -y"), {"+x": 900, "-y": 700}
    for name, gain in gains.items():
        arc = arc.reading(name, lambda _, sine, gain=gain: 40 + gain * sine)
    fitted = calibrate_photodiodes(flight_of(arc)).photodiodes
    for name, gain in gains.items():
        assert fitted[name].full_scale == pytest.approx(40 + gain, rel=0.01)
        assert fitted[name].dark == pytest.approx(40, abs=2)


@pytest.mark.parametrize(
    ("fit", "arcs"), [("ellipsoid", 4), ("coils", 2), ("gyro", 6), ("mounting", 3), ("photodiodes", 2)]
)
def test_the_stated_sigmas_are_about_the_size_of_the_errors(fit, arcs):
    """A slice of benchmarks/calibration_honesty.py."""
    scores, refused = planted.scores_of(planted.TRIALS[fit], range(arcs))
    assert refused <= arcs / 2
    assert 0.3 < np.sqrt(np.mean(scores**2)) < 1.6
