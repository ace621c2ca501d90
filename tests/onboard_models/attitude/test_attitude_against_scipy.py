import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from onboard_models.attitude import quaternion, series, vector

RNG = np.random.default_rng(1)
HALF_TURNS = Rotation.from_rotvec(np.pi * np.vstack([np.eye(3), [[0.6, 0.8, 0.0]]]))
A = Rotation.concatenate([Rotation.random(200, rng=RNG), HALF_TURNS, Rotation.identity(1)])
B = Rotation.random(len(A), rng=RNG)
VECTORS = RNG.normal(size=(len(A), 3))


def ours(rotation):
    return rotation.as_quat(scalar_first=True)


def assert_same_attitudes(q, rotation):
    assert (Rotation.from_quat(q, scalar_first=True).inv() * rotation).magnitude().max() < 1e-12


def test_rotation_turns_body_vectors_into_the_reference_frame():
    assert_allclose(series.rotate(ours(A), VECTORS), A.apply(VECTORS), atol=1e-14)
    assert_allclose(series.rotate_back(ours(A), VECTORS[0]), A.inv().apply(VECTORS[0]), atol=1e-14)


def test_product_is_hamiltons():
    assert_same_attitudes(series.multiply(ours(A), ours(B)), A * B)


def test_matrices_both_ways_including_half_turns():
    assert_same_attitudes(series.from_matrices(A.as_matrix()), A)
    assert_allclose([quaternion.to_matrix(tuple(q)) for q in ours(A)], A.as_matrix(), atol=1e-14)


def test_exponential_and_logarithm_ignore_the_sign():
    assert_same_attitudes(series.from_rotation_vectors(A.as_rotvec()), A)
    for sign in (1, -1):
        assert_allclose(series.turns_between(ours(A), sign * ours(B)), (A.inv() * B).as_rotvec(), atol=1e-12)


def test_angles_stay_accurate_when_tiny():
    assert vector.angle_between((1.0, 0.0, 0.0), (1.0, 1e-12, 0.0)) == pytest.approx(1e-12, rel=1e-6, abs=0)


def test_signs_are_made_continuous_across_missing_rows():
    q = np.array([[1.0, 0, 0, 0], [-1, 0, 0, 0], [np.nan] * 4, [-1, 0, 0, 0], [1, 0, 0, 0]])
    assert_allclose(series.with_continuous_sign(q)[:, 0], [1, 1, np.nan, 1, 1])


def test_series_of_unequal_length_are_refused_before_a_kernel_reads_past_the_end():
    with pytest.raises(ValueError, match="broadcast"):
        series.rotate(ours(A)[:5], VECTORS[:3])
