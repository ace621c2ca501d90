"""The multiplicative extended Kalman filter whose states are attitude and gyro bias.

The attitude error is a small turn in the reference frame, q_true = exp(error) q (Gai et al., Star-
Sensor-Based Satellite Attitude/Attitude Rate Estimator, 1985). To first order this is the same filter
as with a body-frame error, but a direction's sensitivity does not depend on the estimate, so the axis
that one vector cannot observe never gains false confidence.

A step is `propagate`, then `begin_update`, any number of `observe_*`, and `end_update`. All are pure
functions on tuples: trying an update and discarding it costs nothing.
"""

import math
from typing import NamedTuple

from onboard_models.attitude import matrix
from onboard_models.attitude.matrix import (
    identity_times,
    minus,
    mirrored,
    outer,
    plus,
    product,
    times,
    transpose,
)
from onboard_models.attitude.quaternion import (
    Quaternion,
    conjugate,
    from_rotation_vector,
    multiply,
    normalise,
    rotate,
    to_matrix,
    to_rotation_vector,
    turned,
)
from onboard_models.attitude.vector import (
    ZERO,
    Matrix,
    Vector,
    add,
    cross,
    dot,
    norm,
    perpendicular,
    scale,
    subtract,
    transform,
)
from onboard_models.compiled import leaf_kernel


class Covariance(NamedTuple):
    """The blocks of the 6x6 covariance of (attitude error in rad, bias error in rad/s)."""

    attitude: Matrix
    cross: Matrix
    """Rows are attitude, columns are bias."""
    bias: Matrix


class Estimate(NamedTuple):
    q: Quaternion
    bias_rad_s: Vector
    covariance: Covariance


class Motion(NamedTuple):
    """What the gyro says of one step, and how far it can be trusted."""

    step_s: float
    turn_rad: Vector
    """The measured rate integrated over the step, bias included."""
    turn_variance_rad2: float
    """On each axis: (angle random walk)^2 x step, or (rate noise x step)^2."""
    bias_variance_rad2_s2: float
    """What the bias may wander in the step: (rate random walk)^2 x step."""


class Update(NamedTuple):
    """An update in progress: a correction to the attitude `q`, about which measurements are linearised."""

    q: Quaternion
    turn_rad: Vector
    bias_rad_s: Vector
    covariance: Covariance


class Innovation(NamedTuple):
    """How surprising a measurement was."""

    chi_squared: float
    determinant: float
    """Of its predicted covariance."""


@leaf_kernel
def start(q: Quaternion, bias_rad_s: Vector, attitude_sigma_rad: float, bias_sigma_rad_s: float) -> Estimate:
    covariance = Covariance(
        identity_times(attitude_sigma_rad**2), matrix.ZEROS, identity_times(bias_sigma_rad_s**2)
    )
    return Estimate(q, bias_rad_s, covariance)


@leaf_kernel
def corrected_turn(estimate: Estimate, motion: Motion) -> Vector:
    return subtract(motion.turn_rad, scale(estimate.bias_rad_s, motion.step_s))


@leaf_kernel
def bias_coupling(estimate: Estimate, motion: Motion) -> Matrix:
    """F in the transition matrix [[I, F], [0, I]]: minus the attitude matrix, integrated over the step.

    The integral is exact for a constant rate, at any angle a:
    R (I + (1 - cos a) / a^2 [turn x] + (a - sin a) / a^3 [turn x]^2) step.
    """
    turn_rad = corrected_turn(estimate, motion)
    angle = norm(turn_rad)
    if angle < 0.1:
        first, second = 1 / 2 - angle**2 / 24, 1 / 6 - angle**2 / 120
    else:
        first, second = (1 - math.cos(angle)) / angle**2, (angle - math.sin(angle)) / angle**3
    attitude = to_matrix(estimate.q)
    once = matrix.times_cross(attitude, turn_rad)
    twice = matrix.times_cross(once, turn_rad)
    return times(plus(attitude, plus(times(once, first), times(twice, second))), -motion.step_s)


@leaf_kernel
def propagate(estimate: Estimate, motion: Motion) -> Estimate:
    """q exp(turn), and P = Phi P Phi^T + Q with Farrenkopf's Q for a white rate and a wandering bias."""
    p, coupling = estimate.covariance, bias_coupling(estimate, motion)
    wander = motion.bias_variance_rad2_s2
    moved_cross = plus(p.cross, product(coupling, p.bias))
    moved_attitude = plus(p.attitude, product(plus(p.cross, moved_cross), transpose(coupling)))
    attitude_noise = identity_times(motion.turn_variance_rad2 + wander * motion.step_s**2 / 3)
    covariance = Covariance(
        plus(matrix.symmetric_part(moved_attitude), attitude_noise),
        plus(moved_cross, times(coupling, wander / 2)),
        mirrored(plus(p.bias, identity_times(wander))),
    )
    return Estimate(turned(estimate.q, corrected_turn(estimate, motion)), estimate.bias_rad_s, covariance)


@leaf_kernel
def begin_update(estimate: Estimate) -> Update:
    return Update(estimate.q, ZERO, estimate.bias_rad_s, estimate.covariance)


@leaf_kernel
def begin_update_about(estimate: Estimate, q: Quaternion) -> Update:
    """Linearise about a better attitude than the prediction, as an iterated filter does."""
    back_to_prediction_rad = to_rotation_vector(multiply(estimate.q, conjugate(q)))
    return Update(q, back_to_prediction_rad, estimate.bias_rad_s, estimate.covariance)


@leaf_kernel
def end_update(update: Update) -> Estimate:
    q = normalise(multiply(from_rotation_vector(update.turn_rad), update.q))
    return Estimate(q, update.bias_rad_s, update.covariance)


@leaf_kernel
def observe_scalar(
    update: Update, sensitivity: Vector, residual: float, variance: float
) -> tuple[Update, Innovation]:
    """One measurement with residual = sensitivity . error + noise.

    The covariance takes Joseph's form, (I - k h) P (I - k h)^T + k r k^T, factored as Bierman does:
    P - k u^T - w k^T, where u = P h and w = (P - k u^T) h - r k is zero but for rounding.
    """
    p = update.covariance
    u_turn, u_bias = transform(p.attitude, sensitivity), transform(transpose(p.cross), sensitivity)
    predicted_variance = dot(sensitivity, u_turn) + variance
    k_turn, k_bias = scale(u_turn, 1 / predicted_variance), scale(u_bias, 1 / predicted_variance)
    w_turn = subtract(u_turn, scale(k_turn, predicted_variance))
    w_bias = subtract(u_bias, scale(k_bias, predicted_variance))
    covariance = Covariance(
        mirrored(minus(p.attitude, plus(outer(k_turn, u_turn), outer(w_turn, k_turn)))),
        minus(p.cross, plus(outer(k_turn, u_bias), outer(w_turn, k_bias))),
        mirrored(minus(p.bias, plus(outer(k_bias, u_bias), outer(w_bias, k_bias)))),
    )
    surprise = residual - dot(sensitivity, update.turn_rad)
    turn_rad = add(update.turn_rad, scale(k_turn, surprise))
    bias_rad_s = add(update.bias_rad_s, scale(k_bias, surprise))
    innovation = Innovation(surprise**2 / predicted_variance, predicted_variance)
    return Update(update.q, turn_rad, bias_rad_s, covariance), innovation


@leaf_kernel
def direction_residual(q: Quaternion, body: Vector, reference: Vector) -> Vector:
    """The reference-frame turn, in radians, that would lay a measured unit vector on its model."""
    measured = rotate(q, body)
    axis, cosine = cross(measured, reference), dot(measured, reference)
    if cosine > 0.995:
        return scale(axis, 1 + dot(axis, axis) / 6)
    sine = norm(axis)
    if sine < 1e-9:
        return scale(perpendicular(reference), math.pi)
    return scale(axis, math.atan2(sine, cosine) / sine)


@leaf_kernel
def observe_direction(
    update: Update, body: Vector, reference: Vector, variance_rad2: float
) -> tuple[Update, Innovation]:
    """A unit vector, as two scalar measurements of the turn across it."""
    residual_rad = direction_residual(update.q, body, reference)
    across = perpendicular(reference)
    chi_squared, determinant = 0.0, 1.0
    for axis in (across, cross(reference, across)):
        update, innovation = observe_scalar(update, axis, dot(axis, residual_rad), variance_rad2)
        chi_squared += innovation.chi_squared
        determinant *= innovation.determinant
    return update, Innovation(chi_squared, determinant)


@leaf_kernel
def observe_elevation(
    update: Update, normal_body: Vector, reference: Vector, sine: float, variance: float
) -> tuple[Update, Innovation]:
    """One angle: the sine of a direction's elevation above a face, as a photodiode gives it.

    The curvature of the sine over the attitude's uncertainty counts as noise, or a far-off estimate
    would lock on to the first reading.
    """
    normal = rotate(update.q, normal_body)
    curvature_variance = (matrix.trace(update.covariance.attitude) / 2) ** 2
    residual = sine - dot(normal, reference)
    return observe_scalar(update, cross(normal, reference), residual, variance + curvature_variance)
