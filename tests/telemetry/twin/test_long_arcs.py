"""An arc that is examined in windows, against the same arc examined whole."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from onboard_models.timescales import DAY_S, tai_from_datetime
from telemetry.twin.diagnosis.hypothesis import Span
from telemetry.twin.diagnosis.seams import JoinedFindings
from telemetry.twin.results import Cause, Status, finding
from telemetry.twin.validation import validate
from tests.telemetry.twin.arcs import POLAR, make_arc

CADENCE_S = 10.0
WINDOW_STEPS = 2400
SEAM_S = 20_990.0
"""The first, unless a finding moves it."""


@pytest.fixture(scope="module")
def arc():
    return make_arc(minutes=15 * 60, cadence_s=CADENCE_S, rate_dps=0.3)


def during(seconds, start_s, end_s):
    return ((seconds >= start_s) & (seconds < end_s))[:, None]


def biased(arc, start_s, end_s):
    bias_nt = [6000, -4000, 3000]
    return arc.reading("magnetometer", lambda seconds, nt: nt + during(seconds, start_s, end_s) * bias_nt)


def stuck(arc, start_s, end_s):
    return arc.reading(
        "magnetometer",
        lambda seconds, nt: np.where(during(seconds, start_s, end_s), nt[seconds >= start_s][0], nt),
    )


def conjugated(arc, start_s, end_s):
    return arc.reporting(
        arc.signals.attitude.q * np.where(during(arc.seconds, start_s, end_s), [1, -1, -1, -1], 1)
    )


def turned(arc, start_s, end_s):
    error_deg = during(arc.seconds, start_s, end_s) * [0, 20, 5]
    return arc.reporting(arc.truth * Rotation.from_rotvec(error_deg, degrees=True))


def diverged(arc, start_s, end_s):
    error_deg = np.clip((arc.seconds - start_s) / 60, 0, 30)[:, None] * during(arc.seconds, start_s, end_s)
    return arc.reporting(arc.truth * Rotation.from_rotvec(error_deg * [0.6, 0.8, 0], degrees=True))


def both_ways(arc):
    done = []
    windowed = validate(arc.signals, arc.orbit, window_steps=WINDOW_STEPS, progress=done.append)
    assert done == sorted(done)
    assert done[-1] == 1
    return validate(arc.signals, arc.orbit), windowed


def spans_s(arc, validation):
    ends = [(one.start, one.end) for one in validation.report.findings]
    return np.array([[tai_from_datetime(end) - arc.around.tai_s[0] for end in pair] for pair in ends])


def test_a_healthy_arc_shows_no_seam(arc):
    # A Sun sensor that reads on through the night, so that a stretch of set-aside readings crosses a seam.
    lit = arc.signals.sensors["sun"]
    held = np.searchsorted(lit.tai_s, arc.around.tai_s, side="right") - 1
    all_night = replace(lit, tai_s=arc.around.tai_s, values=lit.values[held])
    arc = arc.changed(sensors={**arc.signals.sensors, "sun": all_night})
    whole, windowed = both_ways(arc)

    assert arc.around.sunlight[arc.seconds == SEAM_S] == 0
    for name in ("verdict", "counts", "start", "end", "findings", "set_aside", "notes", "provenance"):
        assert getattr(windowed.report, name) == getattr(whole.report, name), name
    assert [one.used for one in windowed.report.sensors] == [one.used for one in whole.report.sensors]
    assert windowed.report.sun_residual_deg.p95 == pytest.approx(whole.report.sun_residual_deg.p95, abs=2e-4)
    assert np.array_equal(windowed.residuals[0].tai_s, whole.residuals[0].tai_s)
    # The same attitude under the same sign, and no more certain of it.
    assert np.abs(windowed.samples.q_ground - whole.samples.q_ground).max() < np.radians(0.1)
    assert np.all(windowed.samples.sigma_deg > 0.9 * whole.samples.sigma_deg)


@pytest.mark.parametrize(
    ("fault", "start_s", "end_s"),
    [
        (biased, SEAM_S - 300, 45_000),
        (stuck, SEAM_S - 4000, SEAM_S + 4000),
        (conjugated, 8000, SEAM_S + 100),
        (diverged, 8000, np.inf),
        (turned, SEAM_S - 30, SEAM_S + 30),
        (turned, SEAM_S + 500, SEAM_S + 1500),
    ],
)
def test_a_fault_at_a_seam_is_found_once(arc, fault, start_s, end_s):
    whole, windowed = both_ways(fault(arc, start_s, end_s))

    assert len(whole.report.findings) == 1
    assert [one.cause for one in windowed.report.findings] == [whole.report.findings[0].cause]
    assert spans_s(arc, windowed) == pytest.approx(spans_s(arc, whole), abs=3 * CADENCE_S)
    assert windowed.report.verdict == whole.report.verdict
    assert np.mean(windowed.samples.status != whole.samples.status) < 0.01
    assert not np.any((windowed.samples.status == Status.VALID) & (whole.samples.status == Status.INVALID))


def test_fast_readings_do_not_make_the_windows_too_short_to_show_a_bias():
    """Windows of eight minutes, as 48,000 instants are at 100 Hz, would be enough by their count."""
    arc = make_arc(minutes=40, cadence_s=1.0, rate_dps=0.06, seed=7)
    arc = arc.reading("magnetometer", lambda _, nt: np.add(nt, [0, 3700, -3400]))
    # The onboard attitude follows the biased field.
    fields = zip(arc.around.sun_gcrs, arc.around.field_gcrs_nt, strict=True)
    read = zip(
        arc.truth.inv().apply(arc.around.sun_gcrs), arc.signals.sensors["magnetometer"].values, strict=True
    )
    onboard = [
        Rotation.align_vectors(*pair, weights=[np.inf, 1])[0] for pair in zip(fields, read, strict=True)
    ]
    arc = arc.reporting(Rotation.concatenate(onboard))

    windowed = validate(arc.signals, arc.orbit, window_steps=480)
    is_wrong = (Rotation.concatenate(onboard) * arc.truth.inv()).magnitude() > np.radians(10)
    assert (windowed.report.verdict, is_wrong.sum() > 100) == ("invalid", True)
    assert not np.any(is_wrong & (windowed.samples.status == Status.VALID))


def test_a_drifting_estimate_is_listed_anew_once_it_has_changed():
    joined = JoinedFindings()
    for day, offset_s in enumerate([100.0, 103.0, 106.0, 109.0]):
        core = Span(POLAR.epoch_tai_s + DAY_S * day, POLAR.epoch_tai_s + DAY_S * (day + 1))
        seen = core.widened(3000.0)
        joined.add(
            [finding(Cause.CLOCK_OFFSET, seen.start_tai_s, seen.end_tai_s, "", "", offset_s=offset_s)], core
        )

    listed = [(one.start.day, one.end.day, one.estimate["offset_s"]) for one in joined.findings()]
    assert listed == [(10, 12, 103.0), (12, 14, 109.0)]


@pytest.mark.parametrize("attitudes", [slice(0, 1500, 3), [0, -1]], ids=["stopping", "far apart"])
def test_windows_with_no_attitude_or_no_sensor_confirm_nothing(arc, attitudes):
    early = {
        name: replace(one, tai_s=one.tai_s[:1000], values=one.values[:1000])
        for name, one in arc.signals.sensors.items()
    }
    whole, windowed = both_ways(arc.reporting(arc.truth, attitudes).changed(sensors=early))

    assert windowed.report.verdict == "unverified"
    assert windowed.report.summary == whole.report.summary
    assert np.array_equal(windowed.samples.tai_s, whole.samples.tai_s)
    assert np.array_equal(windowed.samples.status, whole.samples.status)
