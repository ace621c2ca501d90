import numpy as np
import pytest
from scipy import signal

from onboard_models.control import b_dot

STEP_S = 0.2
FIELDS_T = np.random.default_rng(0).normal([3e-5, -1e-5, 2e-5], 2e-6, (50, 3))


def last_dipole(law, gains, last):
    history = b_dot.FieldHistory()
    for field_t in FIELDS_T:
        b_dot.remember(history, tuple(field_t))
        dipole_am2 = law(gains, history, last)
    return dipole_am2


def test_the_high_pass_filter_against_scipy():
    derivative = signal.lfilter([0.2, -0.2], [1, -np.exp(-0.2 * STEP_S)], FIELDS_T - FIELDS_T[0], axis=0)[-1]
    dipole_am2 = last_dipole(
        b_dot.high_pass_dipole, b_dot.HighPassGains(gain_nms=3e-5, cutoff_per_s=0.2), STEP_S
    )
    assert dipole_am2 == pytest.approx(-3e-5 * derivative / (FIELDS_T[-1] @ FIELDS_T[-1]))


def test_the_linear_fit_against_numpy():
    slope = np.polyfit(np.arange(7) * STEP_S, FIELDS_T[-7:], 1)[0]
    gains = b_dot.LinearFitGains(gain_am2_s_per_t=1e4, readings=7)
    assert last_dipole(b_dot.linear_fit_dipole, gains, STEP_S) == pytest.approx(-1e4 * slope)


def test_the_cross_product_as_the_ttu100_thesis_prints_it():
    before, now = FIELDS_T[-2:] / np.linalg.norm(FIELDS_T[-2:], axis=1, keepdims=True)
    turn = np.cross(now, before)
    axis = np.cross(turn, now) / np.linalg.norm(np.cross(turn, now))
    dipole_am2 = last_dipole(b_dot.cross_product_dipole, b_dot.CrossProductGains(gain=15), 0.1)
    assert dipole_am2 == pytest.approx(0.1 * (1 - np.exp(-15 * np.linalg.norm(turn))) * axis)
    assert np.dot(dipole_am2, now - before) < 0
