"""A gyro's own faults, and the quaternion against the gyro with no orbit and no other sensor."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from onboard_models.orbit import NoOrbit
from tests.telemetry.twin.arcs import make_arc


@pytest.fixture(scope="module")
def arc():
    return make_arc(minutes=45, cadence_s=5, rate_dps=2, seed=3)


@pytest.fixture(scope="module")
def alone():
    return replace(make_arc("gyro", minutes=20, cadence_s=5, rate_dps=2, seed=3), orbit=NoOrbit())


@pytest.mark.parametrize("scale", [np.radians(1), np.degrees(1), 2.0])
def test_a_wrong_unit_or_scale_is_named_and_does_not_convict_a_true_attitude(arc, scale):
    report = arc.reading("gyro", lambda _, rate: rate * scale).validated().report
    (finding,) = report.findings
    assert (report.verdict, finding.cause, "unit" in finding.estimate) == ("valid", "gyro_scale", scale != 2)
    assert finding.estimate["scale"] == pytest.approx([scale] * 3, rel=0.03)


def test_a_saturated_gyro_is_named_with_its_limit(arc):
    limit_rad_s = 0.8 * np.abs(arc.signals.sensors["gyro"].values).max()
    report = arc.reading("gyro", lambda _, rate: rate.clip(-limit_rad_s, limit_rad_s)).validated().report
    (finding,) = report.findings
    assert (finding.cause, report.counts.invalid) == ("sensor_saturated", 0)
    assert finding.estimate["limit"] == pytest.approx(np.degrees(limit_rad_s), rel=1e-4)


def test_a_quaternion_that_follows_the_gyro_is_neither_accused_nor_confirmed(alone):
    report = alone.validated().report
    assert (report.verdict, report.findings) == ("unverified", ())
    assert "give the elements" in report.summary


def test_a_step_that_the_gyro_does_not_show_is_a_jump_and_a_lone_outlier_is_not(alone):
    def turned(wrong):
        return alone.reporting(Rotation.from_rotvec(np.outer(wrong, [0, 40, 0]), degrees=True) * alone.truth)

    (finding,) = turned(alone.seconds >= 600).validated().report.findings
    assert (finding.cause, finding.estimate["angle_deg"]) == ("attitude_jump", pytest.approx(40, abs=1))
    assert turned(alone.seconds == 600).validated().report.findings == ()


def test_the_gyro_alone_shows_a_wrong_convention_and_the_quaternion_alone_a_wrong_unit(alone):
    inverted = alone.reporting(alone.truth.inv()).validated().report
    assert [one.cause for one in inverted.findings] == ["quaternion_convention"]
    in_radians = alone.reading("gyro", lambda _, rate: np.radians(rate)).validated().report
    assert [one.cause for one in in_radians.findings] == ["gyro_scale"]
