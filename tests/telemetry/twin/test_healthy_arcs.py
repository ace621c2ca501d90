"""Whatever the sensors and the sampling: no false alarm, an honest sigma, and no wrong `valid`."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from onboard_models.attitude.series import units
from telemetry.twin.results import Status
from tests.telemetry.twin import arcs
from tests.telemetry.twin.arcs import FACES, POLAR, make_arc, share

DIODES = " ".join(FACES)
PASSES_S = np.concatenate([np.arange(0, 400, 7.0) + 5700 * orbit for orbit in range(3)])
OWN_RATES = {"magnetometer": slice(3, None, 10), "sun": slice(1, None, 5), "gyro": slice(0, None, 2)}

CONFIRMABLE = {
    "all sensors": {},
    "at rest": {"rate_dps": 0.001},
    "starting in eclipse": {"start_min": 46},
    "a gyro bias of 0.3 deg/s": {"gyro_bias_dps": 0.3},
    "60 deg/s": {"rate_dps": 60, "cadence_s": 1, "minutes": 6, "start_min": 42},
    "60 deg/s, no gyro": {"sensors": "magnetometer sun", "rate_dps": 60, "cadence_s": 1, "minutes": 3},
    "a row a minute": {"cadence_s": 60},
    "one minute long": {"minutes": 1},
    "passes": {"seconds": PASSES_S},
    "each sensor at its own rate": {"cadence_s": 1, "every": OWN_RATES},
    "no gyro": {"sensors": "magnetometer sun"},
    "no Sun sensor": {"sensors": "magnetometer gyro"},
    "an Earth sensor and no gyro": {"sensors": "magnetometer nadir"},
    "a star tracker alone": {"sensors": "tracker", "minutes": 10},
    "one photodiode": {"sensors": "magnetometer gyro +x"},
    "six photodiodes": {"sensors": f"magnetometer gyro {DIODES}"},
    "misaligned by a degree": {"misalignment_deg": 1.0},
    "equatorial": {"orbit": replace(POLAR, inclination_deg=2.0)},
}
ONE_VECTOR = ["magnetometer", "sun", "sun gyro", "+x -z", f"gyro {DIODES}"]


def turned_about(arc, directions_gcrs, angle_deg):
    return arc.reporting(Rotation.from_rotvec(angle_deg * units(directions_gcrs), degrees=True) * arc.truth)


@pytest.mark.parametrize("case", CONFIRMABLE)
def test_a_true_attitude_is_valid_and_one_turned_about_the_field_is_not(case):
    arc = make_arc(**CONFIRMABLE[case])
    validation = arc.validated()
    assert (validation.report.verdict, validation.report.findings) == ("valid", ())
    assert validation.report.counts.invalid == 0
    error_deg, sigma_deg = arc.ground_error_deg(validation)
    assert np.mean(error_deg < 3 * sigma_deg) >= 0.98
    assert np.median(sigma_deg) < 1.5

    twisted = turned_about(arc, arc.around.field_gcrs_nt, 11).validated().report
    assert (twisted.verdict, twisted.counts.valid) == ("invalid", 0)


@pytest.mark.parametrize("sensors", ONE_VECTOR)
def test_one_vector_confirms_nothing_but_can_convict(sensors):
    arc = make_arc(sensors, seed=1)
    validation = arc.validated()
    assert (validation.report.verdict, validation.report.findings) == ("unverified", ())
    assert share(validation, Status.PARTIAL) > 0.3
    assert validation.report.counts.valid == validation.report.counts.invalid == 0
    assert validation.report.error_deg is None

    across_both = np.cross(arc.around.field_gcrs_nt, arc.around.sun_gcrs)
    assert turned_about(arc, across_both, 60).validated().report.verdict == "invalid"


def test_without_a_gyro_the_night_is_partial():
    arc = make_arc("magnetometer sun", seed=2)
    status = arc.validated().samples.status
    assert set(status[arc.around.sunlight == 0]) == {Status.PARTIAL}


def test_without_a_gyro_a_sudden_slew_that_the_filter_misses_convicts_nothing(monkeypatch):
    def slewing(seconds, _, rng):
        angle_deg = 4 * (40 * (seconds // 900) + (seconds % 900 - 400).clip(0, 40))
        turn = Rotation.from_rotvec(np.outer(angle_deg, [0.6, 0, 0.8]), degrees=True)
        return Rotation.random(rng=rng) * turn, None

    monkeypatch.setattr(arcs, "tumble", slewing)
    report = make_arc("magnetometer sun", cadence_s=5, seed=3).validated().report
    assert (report.counts.invalid, report.findings) == (0, ())


@pytest.mark.parametrize(
    ("sensors", "reason"), [("gyro", "no usable magnetometer or Sun"), ("", "no usable")]
)
def test_nothing_to_check_against(sensors, reason):
    report = make_arc(sensors, minutes=5).validated().report
    assert (report.verdict, report.counts.unverified) == ("unverified", report.samples)
    assert reason in report.summary


def test_the_ground_attitude_owes_nothing_to_the_downlinked_one():
    arc = make_arc(minutes=10)
    alone = arc.changed(attitude=None).validated()
    np.testing.assert_array_equal(alone.samples.q_ground, arc.validated().samples.q_ground)
    assert (alone.report.verdict, alone.report.error_deg) == ("unverified", None)


def test_a_slow_attitude_is_judged_at_its_own_rate_and_an_outage_counts_against_it():
    arc = make_arc(minutes=30)
    slow = arc.reporting(arc.truth, rows=slice(0, None, 5)).validated().report
    assert (slow.verdict, slow.counts.valid) == ("valid", 180)
    assert slow.field_residual_deg.median < 1

    cut_off = arc.reporting(arc.truth, rows=slice(0, 300)).validated().report
    assert (cut_off.verdict, cut_off.counts.valid, cut_off.counts.unverified) == ("unverified", 300, 600)


def test_the_tolerance_decides():
    arc = make_arc(minutes=20)
    arc = turned_about(arc, arc.around.sun_gcrs, 3.5)
    assert [arc.validated(deg).report.verdict for deg in (5, 3.3, 2)] == ["valid", "unverified", "invalid"]


def test_the_noise_is_found_from_the_data():
    noise = {use.name: use.noise for use in make_arc().validated().report.sensors}
    assert noise == pytest.approx({"magnetometer": 250, "sun": 1.0, "gyro": 0.02}, rel=0.25)


def test_elements_from_another_year_confirm_nothing():
    arc = make_arc(minutes=5)
    report = replace(arc, orbit=replace(POLAR, epoch=POLAR.epoch.replace(year=2025))).validated().report
    assert (report.verdict, [(s.reason, s.rows) for s in report.set_aside]) == (
        "unverified",
        [("no_orbit", 150)],
    )
    assert "give elements" in report.summary


def test_a_date_beyond_the_field_model_is_noted():
    orbit = replace(POLAR, epoch=POLAR.epoch.replace(year=2031))
    assert "outside the span of IGRF-14" in make_arc(minutes=2, orbit=orbit).validated().report.notes[0]


@settings(max_examples=150)
@given(
    sensors=st.sets(st.sampled_from(["magnetometer", "sun", "gyro", "+x", "-y", "+z"])),
    steps_s=st.lists(st.sampled_from([0.01, 1.0, 7.0, 60.0, 2000.0]), min_size=1, max_size=12),
    every=st.lists(st.tuples(st.integers(0, 3), st.integers(1, 4)), min_size=4, max_size=4),
    seed=st.integers(0, 1000),
)
@pytest.mark.filterwarnings("error")
def test_any_scrap_of_a_healthy_arc_is_never_invalid(sensors, steps_s, every, seed):
    attitude, *others = (slice(first, None, stride) for first, stride in every)
    rows = dict(zip(("magnetometer", "sun", "gyro"), others, strict=True))
    arc = make_arc(
        " ".join(sorted(sensors)), seconds=np.cumsum([0, *steps_s]), rate_dps=0.2, every=rows, seed=seed
    )
    report = arc.reporting(arc.truth, attitude).validated().report
    assert report.verdict != "invalid"
    assert sum(report.counts.model_dump().values()) == report.samples
