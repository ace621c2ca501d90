"""A star tracker confirms hundredths of a degree, and is itself held against the coarse sensors."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from onboard_models.orbit import NoOrbit
from telemetry.twin.results import Status
from tests.telemetry.twin.arcs import make_arc, share


@pytest.fixture(scope="module")
def arc():
    arc = make_arc("tracker magnetometer sun gyro", minutes=30, rate_dps=0.3, misalignment_deg=1.0)
    return arc.reporting(arc.truth)


def with_tracker(arc, **changes):
    tracker = replace(arc.signals.sensors["tracker"], **changes)
    return arc.changed(sensors={**arc.signals.sensors, "tracker": tracker})


def test_it_confirms_a_twentieth_of_a_degree_beside_ordinary_coarse_sensors(arc):
    validation = arc.validated(0.05)
    assert (validation.report.verdict, validation.report.findings) == ("valid", ())
    error_deg, sigma_deg = arc.ground_error_deg(validation)
    assert np.mean(error_deg < 3 * sigma_deg) > 0.99
    assert validation.report.tracker_residual_deg.median < 0.02


def test_it_measures_an_offset_of_a_fifth_of_a_degree(arc):
    report = arc.reporting(arc.truth * Rotation.from_rotvec([0.2, 0, 0], degrees=True)).validated(0.05).report
    (finding,) = report.findings
    assert (report.verdict, finding.cause) == ("invalid", "attitude_offset")
    assert finding.estimate["rotation_deg"] == pytest.approx([0.2, 0, 0], abs=0.01)


def test_a_stated_latency_is_allowed_for(arc):
    tracker = arc.signals.sensors["tracker"].only(slice(0, -1))
    late = with_tracker(arc, tai_s=arc.around.tai_s[1:], values=tracker.values)
    assert late.validated(0.05).report.verdict == "invalid"
    report = with_tracker(late, latency_s=2.0).validated(0.05).report
    assert (report.verdict, report.samples) == ("valid", len(arc.seconds))


def test_one_that_the_onboard_filter_copies_is_still_held_against_the_others(arc):
    askew = (arc.truth * Rotation.from_rotvec([0, 20, 0], degrees=True)).as_quat(scalar_first=True)
    report = with_tracker(arc, values=askew).reporting(askew).validated().report
    assert report.verdict == "invalid"
    assert {one.estimate.get("sensor") for one in report.findings} == {None, "tracker"}


def test_the_coarse_sensors_carry_on_while_it_is_blinded(arc):
    seeing = arc.signals.sensors["tracker"].only((arc.seconds < 600) | (arc.seconds > 1200))
    blinded = with_tracker(arc, tai_s=seeing.tai_s, values=seeing.values)
    assert share(blinded.validated(), Status.VALID) == 1
    status = blinded.validated(0.05).samples.status
    assert Status.INVALID not in status
    assert Status.VALID not in status[(arc.seconds > 700) & (arc.seconds < 1100)]


def test_it_needs_no_orbit(arc):
    assert replace(arc, orbit=NoOrbit()).validated(0.05).report.verdict == "valid"
