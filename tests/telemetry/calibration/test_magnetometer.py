"""Bias, scale, soft iron and coil coupling from the field's strength."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from onboard_models.hardware.calibrations import MagnetometerCalibration
from telemetry.calibration.choice import RefusedError
from telemetry.calibration.magnetometer import (
    FieldSamples,
    FieldTerms,
    calibrate_magnetometer,
    fit_coils,
    fit_magnetometer,
)
from tests.telemetry.calibration.flights import arc_of, flight_of, strengths_nt

BIAS_NT = np.array([60_000.0, -9_000.0, 4_000.0])
SOFT_IRON = np.array([[1.1, 0.03, -0.02], [0.03, 0.95, 0.05], [-0.02, 0.05, 1.02]])
SECONDS = np.arange(0.0, 6000.0, 10.0)


def samples_of(directions=None, matrix=SOFT_IRON, noise_nt=200.0):
    rng = np.random.default_rng(1)
    if directions is None:
        directions = Rotation.random(len(SECONDS), rng=rng).apply([1, 0, 0])
    strength_nt = strengths_nt(SECONDS)
    raw_nt = (directions * strength_nt[:, None]) @ np.linalg.inv(matrix).T + BIAS_NT
    return FieldSamples(SECONDS, raw_nt + rng.normal(0, noise_nt, raw_nt.shape), strength_nt, 0 * raw_nt)


@pytest.mark.parametrize(
    ("matrix", "model"),
    [
        (np.eye(3), "bias"),
        (1.2 * np.eye(3), "gain"),
        (np.diag([1.1, 0.9, 1.0]), "scale"),
        (SOFT_IRON, "ellipsoid"),
    ],
)
def test_the_model_is_as_rich_as_the_sensor_needs(matrix, model):
    fitted = fit_magnetometer("mag", samples_of(matrix=matrix))
    assert fitted.check.model == model
    assert fitted.bias_nt == pytest.approx(BIAS_NT, abs=100)
    assert np.array(fitted.matrix) == pytest.approx(matrix, abs=0.004)
    assert fitted.rms_after_nt < 260 < 20_000 < fitted.rms_before_nt


def test_move2s_form_gives_the_same_field():
    samples = samples_of(matrix=np.diag([1.1, 0.9, 1.0]))
    fitted = fit_magnetometer("mag", samples, FieldTerms.SCALE)
    field_nt = samples.raw_nt * np.diag(fitted.matrix) - fitted.offset_nt
    assert np.std(np.linalg.norm(field_nt, axis=1) - samples.strength_nt) == pytest.approx(
        fitted.rms_after_nt, rel=0.01
    )


def test_wild_readings_are_counted_and_do_not_move_the_fit():
    samples = samples_of()
    samples.raw_nt[::20] = 3.2e6
    fitted = fit_magnetometer("mag", samples)
    assert fitted.check.outliers == 30
    assert fitted.bias_nt == pytest.approx(BIAS_NT, abs=100)
    assert any("5% of the readings" in note for note in fitted.check.notes)


def test_a_field_that_never_turns_in_the_sensor_shows_a_rough_bias_only_as_its_strength_changes():
    samples = samples_of(np.tile([0.0, 0.6, 0.8], (len(SECONDS), 1)), np.eye(3))
    fitted = fit_magnetometer("mag", samples)
    assert fitted.check.model == "bias"
    assert np.all(np.abs(fitted.bias_nt - BIAS_NT) < 2 * np.array(fitted.bias_sigma_nt))
    with pytest.raises(RefusedError, match=r"the geometry leaves .* turns about two axes"):
        fit_magnetometer("mag", samples[SECONDS < 300])


def test_a_field_that_stays_in_a_plane_gets_no_ellipsoid():
    circle = np.column_stack([np.cos(SECONDS / 30), np.sin(SECONDS / 30), 0 * SECONDS])
    with pytest.raises(RefusedError, match="the geometry leaves the ellipsoid model"):
        fit_magnetometer("mag", samples_of(circle, np.eye(3)), FieldTerms.ELLIPSOID)


def test_the_wrong_orbit_is_refused():
    samples = samples_of()
    samples.strength_nt[:] = strengths_nt(SECONDS + 1400)
    with pytest.raises(RefusedError, match="check the elements"):
        fit_magnetometer("mag", samples, FieldTerms.BIAS)


def test_too_few_readings_are_refused():
    with pytest.raises(RefusedError, match="can be checked at 12 times"):
        fit_magnetometer("mag", samples_of()[np.arange(12)])


def test_the_missions_calibration_and_mounting_play_no_part():
    arc = arc_of("magnetometer").reading("magnetometer", lambda _, field: field + BIAS_NT)
    keys = {
        "mounting": ["z", "-y", "x"],
        "calibration": {"bias_nt": [1e4, 0, 0], "matrix": SOFT_IRON.tolist()},
    }
    fitted = calibrate_magnetometer(flight_of(arc, magnetometer=keys), model=FieldTerms.BIAS)
    assert fitted.bias_nt == pytest.approx(BIAS_NT, abs=150)


def test_the_sigma_allows_for_panel_currents_unless_the_mission_rules_them_out():
    arc = arc_of("magnetometer sun")
    panels_nt = np.random.default_rng(4).normal(0, 600, (6, 3))
    sun = arc.truth.inv().apply(arc.around.sun_gcrs) * arc.around.sunlight[:, None]
    currents = np.hstack([sun, -sun]).clip(min=0)
    arc = arc.reading("magnetometer", lambda _, field: field + BIAS_NT + currents @ panels_nt)

    def worst_score(**accuracy):
        flight = flight_of(arc, magnetometer={"accuracy": accuracy})
        fitted = calibrate_magnetometer(flight, model=FieldTerms.BIAS)
        return np.max(np.abs(fitted.bias_nt - BIAS_NT) / fitted.bias_sigma_nt)

    assert worst_score() < 2 < worst_score(panel_field_nt=0, drift_nt=0)


def test_a_healthy_sensor_is_left_alone():
    fitted = calibrate_magnetometer(flight_of(arc_of("magnetometer")))
    assert (fitted.check.model, fitted.bias_nt) == ("none", (0, 0, 0))


def test_coils_are_fitted_with_the_bias_and_an_idle_coil_gets_nothing():
    samples, coupling = samples_of(matrix=np.eye(3)), np.array([[3e4, 0, 0], [-5e3, 2e4, 0], [0, 8e3, 0]])
    with pytest.raises(RefusedError, match="no coil is on"):
        fit_coils("mag", samples, MagnetometerCalibration())
    samples.dipole_body_am2[:, :2] = np.random.default_rng(2).uniform(-0.2, 0.2, (len(SECONDS), 2))
    samples.raw_nt[:] += samples.dipole_body_am2 @ coupling.T
    fitted = fit_coils("mag", samples, MagnetometerCalibration())
    assert fitted.check.model == "coupling and bias"
    assert np.array(fitted.coupling_nt_per_am2) == pytest.approx(coupling, abs=500)
