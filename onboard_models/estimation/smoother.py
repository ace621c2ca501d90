"""The Rauch-Tung-Striebel smoother for the bias-state MEKF."""

from onboard_models.attitude.matrix import (
    invert_covariance,
    minus,
    mirrored,
    plus,
    product,
    times,
    transpose,
)
from onboard_models.attitude.quaternion import conjugate, multiply, to_rotation_vector
from onboard_models.attitude.vector import Matrix, Vector, add, subtract, transform
from onboard_models.compiled import leaf_kernel
from onboard_models.estimation import mekf
from onboard_models.estimation.mekf import Covariance, Estimate, Motion

_BlockRow = tuple[Matrix, Matrix]
"""Three rows of a 6x6 matrix: their attitude columns, then their bias columns."""


@leaf_kernel
def smooth_step(filtered: Estimate, motion: Motion, smoothed_next: Estimate) -> Estimate:
    """One step backwards, with the gain C = P Phi^T P_predicted^-1.

    x = x_filtered + C (x_next - x_predicted), and P = P_filtered + C (P_next - P_predicted) C^T.
    """
    p, predicted = filtered.covariance, mekf.propagate(filtered, motion)
    coupling_t = transpose(mekf.bias_coupling(filtered, motion))
    information = _invert(predicted.covariance)
    turn_gain = _times((plus(p.attitude, product(p.cross, coupling_t)), p.cross), information)
    bias_gain = _times((plus(transpose(p.cross), product(p.bias, coupling_t)), p.bias), information)

    turn_rad = to_rotation_vector(multiply(smoothed_next.q, conjugate(predicted.q)))
    bias_change_rad_s = subtract(smoothed_next.bias_rad_s, predicted.bias_rad_s)
    learned = _difference(smoothed_next.covariance, predicted.covariance)
    turn_learned, bias_learned = _times(turn_gain, learned), _times(bias_gain, learned)
    covariance = Covariance(
        mirrored(plus(p.attitude, _inner(turn_learned, turn_gain))),
        plus(p.cross, _inner(turn_learned, bias_gain)),
        mirrored(plus(p.bias, _inner(bias_learned, bias_gain))),
    )
    correction_rad = _apply(turn_gain, turn_rad, bias_change_rad_s)
    bias_rad_s = add(filtered.bias_rad_s, _apply(bias_gain, turn_rad, bias_change_rad_s))
    return mekf.end_update(mekf.Update(filtered.q, correction_rad, bias_rad_s, covariance))


@leaf_kernel
def _invert(p: Covariance) -> Covariance:
    """Blockwise, through the Schur complement of the bias block."""
    bias_inverse = mirrored(invert_covariance(p.bias))
    regression = product(p.cross, bias_inverse)
    attitude = mirrored(invert_covariance(minus(p.attitude, product(regression, transpose(p.cross)))))
    cross = times(product(attitude, regression), -1.0)
    return Covariance(attitude, cross, mirrored(minus(bias_inverse, product(transpose(regression), cross))))


@leaf_kernel
def _difference(a: Covariance, b: Covariance) -> Covariance:
    return Covariance(
        mirrored(minus(a.attitude, b.attitude)), minus(a.cross, b.cross), mirrored(minus(a.bias, b.bias))
    )


@leaf_kernel
def _times(row: _BlockRow, p: Covariance) -> _BlockRow:
    return (_inner(row, (p.attitude, p.cross)), _inner(row, (transpose(p.cross), p.bias)))


@leaf_kernel
def _inner(a: _BlockRow, b: _BlockRow) -> Matrix:
    """a b^T."""
    return plus(product(a[0], transpose(b[0])), product(a[1], transpose(b[1])))


@leaf_kernel
def _apply(row: _BlockRow, turn_rad: Vector, bias_rad_s: Vector) -> Vector:
    return add(transform(row[0], turn_rad), transform(row[1], bias_rad_s))
