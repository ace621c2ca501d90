"""The compiled forward and backward passes over a run of steps."""

import math
from typing import NamedTuple

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.attitude.quaternion import put_quaternion, quaternion_at
from onboard_models.attitude.vector import ZERO, Matrix, norm, put_vector, vector_at
from onboard_models.compiled import leaf_kernel
from onboard_models.estimation import mekf
from onboard_models.estimation.mekf import Covariance, Estimate, Innovation, Motion, Update
from onboard_models.estimation.smoother import smooth_step
from telemetry.twin.gyro_increments import Turns
from telemetry.twin.measurements import KINDS, Measurements

GATE = 25.0
"""The chi-squared above which a reading is an outlier: five sigma."""

PATIENCE = 8
"""When one kind of sensor is rejected at this many steps in a row, it is the filter that is lost."""

_RELINEARISE_ABOVE_RAD = 0.05
_MOST_ITERATIONS = 8


class Noise(NamedTuple):
    """One sigma of everything that the filter does not know."""

    rate_rad_s: float
    """Of one gyro reading."""
    bias_rad_s: float
    """Of the bias at a start. With no gyro, the "bias" is minus the body's rate."""
    bias_walk_rad_s_rts: float
    """Of the bias's change in one second."""
    sensors: Floats
    """Of one reading of each sensor, in its own unit."""


class Workspace(NamedTuple):
    """What the passes write. The estimates have one row a step."""

    q: Floats
    bias_rad_s: Floats
    attitude_covariance: Floats
    cross_covariance: Floats
    bias_covariance: Floats
    accepted: Flags
    """For each measurement, whether it passed the gate."""
    rejections: Integers
    """For each kind of sensor, at how many steps in a row it was rejected."""
    rejected_since: Integers


def new_workspace(measurements: Measurements) -> Workspace:
    steps = len(measurements.first) - 1
    return Workspace(
        np.full((steps, 4), np.nan),
        np.zeros((steps, 3)),
        np.zeros((steps, 3, 3)),
        np.zeros((steps, 3, 3)),
        np.zeros((steps, 3, 3)),
        np.zeros(len(measurements.sensor), dtype=np.bool_),
        np.zeros(len(KINDS), dtype=np.int64),
        np.zeros(len(KINDS), dtype=np.int64),
    )


@leaf_kernel
def filter_forward(
    turns: Turns,
    measurements: Measurements,
    noise: Noise,
    space: Workspace,
    first: int,
    stop: int,
    sigma_rad: float,
) -> tuple[int, int, float]:
    """Filter from the attitude in the row `first`, until `stop` or until lost.

    Returns the step before which the estimates hold, the step before which the pass read, and the cost
    of what it read: minus twice the log-likelihood, with long tails for outliers.
    """
    for kind in range(len(space.rejections)):
        space.rejections[kind] = 0
    estimate = mekf.start(quaternion_at(space.q, first), ZERO, sigma_rad, noise.bias_rad_s)
    cost = 0.0
    for k in range(first, stop):
        if k > first:
            estimate = mekf.propagate(estimate, motion_at(turns, noise, k))
        estimate, step_cost = _update(estimate, measurements, noise, space, k)
        cost += step_cost
        _store(space, k, estimate)
        lost_since = _count_rejections(measurements, space, k)
        if lost_since >= 0:
            return lost_since, k + 1, cost
    return stop, stop, cost


@leaf_kernel
def smooth_backward(turns: Turns, noise: Noise, space: Workspace, first: int, stop: int) -> None:
    """Replace the filtered estimates by smoothed ones."""
    smoothed = _load(space, stop - 1)
    for k in range(stop - 2, first - 1, -1):
        smoothed = smooth_step(_load(space, k), motion_at(turns, noise, k + 1), smoothed)
        _store(space, k, smoothed)


@leaf_kernel
def motion_at(turns: Turns, noise: Noise, k: int) -> Motion:
    turn_variance = noise.rate_rad_s**2 * turns.exposure_s2[k] + turns.roughness_rad2[k]
    bias_variance = noise.bias_walk_rad_s_rts**2 * turns.step_s[k]
    return Motion(turns.step_s[k], vector_at(turns.turn_rad, k), turn_variance, bias_variance)


@leaf_kernel
def _update(
    prediction: Estimate, measurements: Measurements, noise: Noise, space: Workspace, k: int
) -> tuple[Estimate, float]:
    """Take in a step's readings, again about the new attitude for as long as the correction is large."""
    estimate, cost = prediction, 0.0
    update = mekf.begin_update(prediction)
    for _ in range(_MOST_ITERATIONS):
        cost = 0.0
        for row in range(measurements.first[k], measurements.first[k + 1]):
            tried, innovation = observe(update, measurements, noise, row)
            cost += _cost(innovation)
            space.accepted[row] = innovation.chi_squared <= GATE
            if space.accepted[row]:
                update = tried
        estimate = mekf.end_update(update)
        if norm(update.turn_rad) < _RELINEARISE_ABOVE_RAD:
            break
        update = mekf.begin_update_about(prediction, estimate.q)
    return estimate, cost


@leaf_kernel
def reading_variance_rad2(measurements: Measurements, noise: Noise, row: int) -> float:
    white_rad: float = noise.sensors[measurements.sensor[row]] * measurements.rad_per_unit[row]
    systematic_rad: float = measurements.systematic_rad[row]
    return white_rad**2 + systematic_rad**2


@leaf_kernel
def observe(update: Update, measurements: Measurements, noise: Noise, row: int) -> tuple[Update, Innovation]:
    body, reference = vector_at(measurements.body, row), vector_at(measurements.reference, row)
    variance = reading_variance_rad2(measurements, noise, row)
    if math.isnan(measurements.sine[row]):
        return mekf.observe_direction(update, body, reference, variance)
    return mekf.observe_elevation(update, body, reference, measurements.sine[row], variance)


@leaf_kernel
def _cost(innovation: Innovation) -> float:
    chi_squared = innovation.chi_squared
    if chi_squared > GATE:
        chi_squared = GATE * (1 + math.log(chi_squared / GATE))
    return chi_squared + math.log(innovation.determinant)


@leaf_kernel
def _count_rejections(measurements: Measurements, space: Workspace, k: int) -> int:
    """The step since which the filter has been lost, or -1."""
    seen = believed = 0
    for row in range(measurements.first[k], measurements.first[k + 1]):
        seen |= 1 << measurements.kind[row]
        believed |= int(space.accepted[row]) << measurements.kind[row]
    for kind in range(len(space.rejections)):
        if believed >> kind & 1:
            space.rejections[kind] = 0
        elif seen >> kind & 1:
            if space.rejections[kind] == 0:
                space.rejected_since[kind] = k
            space.rejections[kind] += 1
            if space.rejections[kind] == PATIENCE:
                return int(space.rejected_since[kind])
    return -1


@leaf_kernel
def matrix_at(matrices: Floats, k: int) -> Matrix:
    rows = matrices[k]
    return (vector_at(rows, 0), vector_at(rows, 1), vector_at(rows, 2))


@leaf_kernel
def put_matrix(matrices: Floats, k: int, m: Matrix) -> None:
    rows = matrices[k]
    put_vector(rows, 0, m[0])
    put_vector(rows, 1, m[1])
    put_vector(rows, 2, m[2])


@leaf_kernel
def _load(space: Workspace, k: int) -> Estimate:
    covariance = Covariance(
        matrix_at(space.attitude_covariance, k),
        matrix_at(space.cross_covariance, k),
        matrix_at(space.bias_covariance, k),
    )
    return Estimate(quaternion_at(space.q, k), vector_at(space.bias_rad_s, k), covariance)


@leaf_kernel
def _store(space: Workspace, k: int, estimate: Estimate) -> None:
    put_quaternion(space.q, k, estimate.q)
    put_vector(space.bias_rad_s, k, estimate.bias_rad_s)
    put_matrix(space.attitude_covariance, k, estimate.covariance.attitude)
    put_matrix(space.cross_covariance, k, estimate.covariance.cross)
    put_matrix(space.bias_covariance, k, estimate.covariance.bias)
