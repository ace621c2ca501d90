"""Faults planted in the attitude or in a sensor, and oddities that are no fault."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from onboard_models import frames
from onboard_models.reference_frame import Frame
from onboard_models.timescales import tai_from_datetime
from telemetry.signals.readings import DownlinkedAttitude
from telemetry.twin.results import Status
from tests.telemetry.twin.arcs import make_arc, share


@pytest.fixture(scope="module")
def arc():
    return make_arc()


def held(start_s, end_s):
    def change(seconds, values):
        inside = (seconds >= start_s) & (seconds <= end_s)
        values[inside] = values[inside][0]
        return values

    return change


def stretch_s(arc, finding):
    return [tai_from_datetime(moment) - arc.around.tai_s[0] for moment in (finding.start, finding.end)]


def wrong_during(arc, wrong):
    return arc.reporting(arc.truth * Rotation.from_rotvec(np.outer(wrong, [30, 0, 0]), degrees=True))


def test_a_frozen_attitude_is_named_with_its_stretch(arc):
    report = arc.reporting(held(1000, 1600)(arc.seconds, arc.signals.attitude.q.copy())).validated().report
    (finding,) = report.findings
    assert (report.verdict, finding.cause) == ("invalid", "frozen_attitude")
    assert stretch_s(arc, finding) == [1000, 1600]


def test_a_frozen_attitude_is_named_even_with_nothing_to_check_it_against():
    arc = make_arc("", minutes=20)
    report = arc.reporting(held(400, 700)(arc.seconds, arc.signals.attitude.q.copy())).validated().report
    assert (report.verdict, [finding.cause for finding in report.findings]) == (
        "unverified",
        ["frozen_attitude"],
    )


def test_coarse_readings_of_a_steady_spacecraft_are_neither_frozen_nor_stuck():
    arc = make_arc(rate_dps=1e-6)
    arc = arc.reporting(np.tile(arc.truth[0].as_quat(scalar_first=True), (len(arc.seconds), 1)))
    arc = arc.reading(
        "sun", lambda _, values: np.tile(arc.truth[0].inv().apply(arc.around.sun_gcrs[0]), (len(values), 1))
    )
    report = arc.reading("gyro", lambda _, values: 0 * values).validated().report
    assert (report.verdict, report.findings) == ("valid", ())


@pytest.mark.parametrize("sensor", ["magnetometer", "sun", "gyro"])
def test_a_stuck_sensor_is_named_and_does_not_convict_a_true_attitude(arc, sensor):
    validation = arc.reading(sensor, held(600, 1500)).validated()
    (finding,) = validation.report.findings
    assert (finding.cause, finding.estimate) == ("stuck_sensor", {"sensor": sensor})
    assert stretch_s(arc, finding) == [600, 1500]
    assert validation.report.counts.invalid == 0


def test_a_sensor_that_refreshes_slowly_is_not_stuck(arc):
    report = (
        arc.reading("magnetometer", lambda _, values: values[np.arange(len(values)) // 15 * 15])
        .validated()
        .report
    )
    assert (report.verdict, report.findings) == ("valid", ())
    assert [(s.source, s.reason) for s in report.set_aside if s.rows > 2000] == [
        ("magnetometer", "stale_reading")
    ]


@pytest.mark.parametrize("sensor", ["magnetometer", "sun", "gyro"])
def test_wild_readings_are_gated(arc, sensor):
    def spoil(_, values):
        wild = np.random.default_rng(1).random(len(values)) < 0.02
        wild[0] = True
        values[wild] = Rotation.random(wild.sum(), rng=2).apply(values[wild]) * (
            20 if sensor == "gyro" else 1
        )
        return values

    validation = arc.reading(sensor, spoil).validated()
    assert (validation.report.verdict, validation.report.findings) == ("valid", ())
    error_deg, sigma_deg = arc.ground_error_deg(validation)
    assert np.mean(error_deg < 3 * sigma_deg) > 0.98


def test_lone_wrong_attitudes_do_not_make_the_arc_invalid(arc):
    wrong = np.random.default_rng(3).random(len(arc.seconds)) < 0.03
    report = wrong_during(arc, wrong).validated().report
    assert (report.verdict, report.findings, report.counts.invalid) == ("valid", (), wrong.sum())


def test_half_a_minute_of_them_does(arc):
    report = wrong_during(arc, (arc.seconds >= 2000) & (arc.seconds <= 2030)).validated().report
    (finding,) = report.findings
    assert (report.verdict, finding.cause, stretch_s(arc, finding)) == (
        "invalid",
        "attitude_jump",
        [2000, 2030],
    )


@pytest.mark.parametrize("one_in", [2, 3, 5])
def test_an_attitude_that_keeps_flickering_is_not_valid(arc, one_in):
    assert (
        wrong_during(arc, np.arange(len(arc.seconds)) % one_in == 0).validated().report.verdict == "invalid"
    )


def test_wrong_beacons_are_not_outvoted_by_a_fast_log_and_are_not_laid_at_the_gyros_door():
    arc = make_arc(seconds=np.concatenate([np.arange(0, 300, 0.25), np.arange(300, 2400, 60)]))
    report = wrong_during(arc, arc.seconds > 1500).validated().report
    assert (report.verdict, [finding.cause for finding in report.findings]) == ("invalid", ["unexplained"])
    assert wrong_during(arc, arc.seconds == 1500).validated().report.verdict == "valid"


@pytest.mark.filterwarnings("error")
def test_an_attitude_that_goes_wrong_late_in_a_fast_log_is_diagnosed():
    arc = make_arc(cadence_s=0.05, minutes=9, gyro_bias_dps=0.1)
    report = wrong_during(arc, arc.seconds > 480).validated().report
    assert (report.verdict, len(report.findings)) == ("invalid", 1)


def test_repeats_of_one_finding_are_one_finding_and_none_is_lost(arc):
    (finding,) = wrong_during(arc, arc.seconds % 700 < 60).validated().report.findings
    assert (len(finding.estimate["stretches"]), stretch_s(arc, finding)) == (9, [0, 5658])


@pytest.mark.parametrize("sensors", ["magnetometer sun gyro", "magnetometer gyro", "magnetometer"])
def test_a_magnetometer_with_a_wandering_bias_neither_confirms_nor_convicts(sensors):
    def wander(seconds, values):
        return values + 7000 * np.sin(seconds[:, None] / [110, 170, 230])

    arc = make_arc(sensors).reading("magnetometer", wander)
    validation = arc.validated()
    assert (validation.report.verdict, validation.report.counts.valid) == ("unverified", 0)
    assert {finding.cause for finding in validation.report.findings} == {"unexplained"}
    error_deg, sigma_deg = arc.ground_error_deg(validation)
    assert np.all(error_deg < 3 * sigma_deg)


@pytest.mark.parametrize("sensor", ["magnetometer", "sun"])
def test_a_sensor_that_is_askew_is_named_and_convicts_nothing(arc, sensor):
    askew = Rotation.from_rotvec([15, 10, 0], degrees=True)
    report = arc.reading(sensor, lambda _, values: askew.apply(values)).validated().report
    (finding,) = report.findings
    assert (finding.estimate["sensor"], report.counts.invalid) == (sensor, 0)
    assert finding.estimate["rotation_deg"] == pytest.approx([-15, -10, 0], abs=1)
    assert next(one.used for one in report.sensors if one.name == sensor) == 0


def test_two_sensors_at_odds_with_nothing_to_decide_between_them_confirm_nothing():
    askew = Rotation.from_rotvec([15, 10, 0], degrees=True)
    report = make_arc("magnetometer sun").reading("sun", lambda _, v: askew.apply(v)).validated().report
    assert (report.verdict, report.counts.valid, report.counts.invalid) == ("unverified", 0, 0)
    assert "at odds" in report.findings[0].evidence


def test_a_sun_seen_at_night_is_reported_and_not_believed(arc):
    sun = arc.signals.sensors["sun"]
    values = Rotation.random(len(arc.seconds), rng=4).apply([0, 0, 1])
    values[np.searchsorted(arc.around.tai_s, sun.tai_s)] = sun.values
    sensors = {**arc.signals.sensors, "sun": replace(sun, tai_s=arc.around.tai_s, values=values)}
    validation = arc.changed(sensors=sensors).validated()
    assert "Earth's shadow" in validation.report.findings[0].evidence
    assert share(validation, Status.VALID) == 1


def test_the_filter_restarts_after_a_jump_that_the_gyro_missed(arc):
    jump = Rotation.from_rotvec([0, 100, 0], degrees=True)

    def after_jump(seconds, values):
        return np.where(seconds[:, None] < 1000, values, jump.inv().apply(values))

    for sensor in arc.signals.sensors:
        arc = arc.reading(sensor, after_jump)
    truth = Rotation.concatenate([arc.truth[:500], arc.truth[500:] * jump])
    assert share(arc.reporting(truth).validated(), Status.VALID) > 0.99


@pytest.mark.parametrize("frame", [Frame.EARTH_FIXED, Frame.ORBIT])
def test_an_attitude_in_a_declared_frame(arc, frame):
    to_gcrs = frames.frame_to_gcrs(frame, arc.around.tai_s, arc.around.r_gcrs_km, arc.around.v_gcrs_km_s)
    q = (Rotation.from_quat(to_gcrs, scalar_first=True).inv() * arc.truth).as_quat(scalar_first=True)
    assert (
        arc.changed(attitude=DownlinkedAttitude(arc.around.tai_s, q, frame)).validated().report.verdict
        == "valid"
    )
    assert arc.reporting(q).validated().report.verdict == "invalid"
