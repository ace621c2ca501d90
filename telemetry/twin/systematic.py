"""What errors that persist do to the attitude, which the filter's own covariance leaves out.

The filter believes that a thousand readings are thirty times as good as one. If a sensor is off by the
same small angle throughout, they are not. Around each moment the estimate is in effect a weighted least-
squares fit, A^-1 sum(w G e), so such errors e give it the covariance A^-1 M A^-1, where for each sensor
G = sum(w h h^T) is its information and M gathers G sum(w sigma^2).
"""

import math

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.attitude import matrix
from onboard_models.attitude.matrix import identity_times, outer, plus, times
from onboard_models.attitude.quaternion import Quaternion, quaternion_at, rotate
from onboard_models.attitude.vector import Matrix, cross, dot, put_vector, vector_at
from onboard_models.compiled import leaf_kernel
from onboard_models.estimation.mekf import direction_residual
from telemetry.twin.measurements import Measurements
from telemetry.twin.passes import Noise, Workspace, matrix_at, put_matrix, reading_variance_rad2
from telemetry.twin.starting import Problem

BLOCK_S = 20.0


def post_fit_residuals(problem: Problem) -> Floats:
    """Each measurement against the estimate, as a turn in GCRS; a photodiode's is in the first column."""
    residuals = np.zeros((len(problem.measurements.sensor), 3))
    _post_fit(problem.measurements, problem.space, residuals)
    return residuals


def add_systematic_covariance(
    problem: Problem,
    systematic_rad: Floats,
    noise: Noise,
    first: int,
    stop: int,
    reach_s: float,
    trackers: Flags,
) -> None:
    """Widen the covariance of one smoothed segment, in which the fit spans `reach_s` either way."""
    block = np.floor(problem.tai_s[first:stop] / BLOCK_S)
    edges = np.append(np.flatnonzero(np.diff(block, prepend=-np.inf)), len(block))
    block_s = block[edges[:-1]] * BLOCK_S
    shape = (len(noise.sensors), len(block_s) + 1)
    information, weighted_variance = np.zeros((*shape, 3, 3)), np.zeros(shape)
    _sum_blocks(
        problem.measurements,
        problem.space,
        noise,
        systematic_rad,
        edges + first,
        information,
        weighted_variance,
    )
    early, late = (
        np.searchsorted(block_s, block_s - reach_s),
        np.searchsorted(block_s, block_s + reach_s, "right"),
    )

    def over_reach(sums: Floats) -> Floats:
        running = np.cumsum(sums, axis=1)
        within_reach: Floats = running.take(late, axis=1) - running.take(early, axis=1)
        return within_reach

    blinded = weighted_variance[trackers, 1:].sum(axis=0) == 0
    information, weighted_variance = over_reach(information), over_reach(weighted_variance)
    if trackers.any():
        # A star tracker that is blinded holds the attitude only as firmly as the gyro carries it.
        variance_rad2 = np.einsum("kii->k", problem.space.attitude_covariance[first:stop])
        firmness = 3 / np.maximum.reduceat(variance_rad2, edges[:-1])
        held = np.einsum("sbii->b", information[trackers]) / 3
        share = np.where(blinded & (held > firmness), firmness / held.clip(min=1e-30), 1.0)
        information[trackers] *= share[:, None, None]
        weighted_variance[trackers] *= share
    _widen(
        information,
        weighted_variance,
        edges + first,
        problem.space.attitude_covariance,
    )


@leaf_kernel
def _post_fit(measurements: Measurements, space: Workspace, out: Floats) -> None:
    for k in range(len(space.q)):
        q = quaternion_at(space.q, k)
        for row in range(measurements.first[k], measurements.first[k + 1]):
            body, reference = vector_at(measurements.body, row), vector_at(measurements.reference, row)
            if math.isnan(measurements.sine[row]):
                put_vector(out, row, direction_residual(q, body, reference))
            else:
                out[row, 0] = measurements.sine[row] - dot(rotate(q, body), reference)


@leaf_kernel
def _observed_axes(measurements: Measurements, row: int, q: Quaternion) -> Matrix:
    """sum(h h^T): the plane across a direction, or the one axis that tilts a diode towards the Sun."""
    reference = vector_at(measurements.reference, row)
    if math.isnan(measurements.sine[row]):
        return matrix.minus(identity_times(1.0), outer(reference, reference))
    axis = cross(rotate(q, vector_at(measurements.body, row)), reference)
    return outer(axis, axis)


@leaf_kernel
def _sum_blocks(
    measurements: Measurements,
    space: Workspace,
    noise: Noise,
    systematic_rad: Floats,
    edges: Integers,
    information: Floats,
    weighted_variance: Floats,
) -> None:
    """Fill [sensor, 1 + block] with G and with sum(w sigma^2)."""
    for block in range(1, len(edges)):
        for k in range(edges[block - 1], edges[block]):
            for row in range(measurements.first[k], measurements.first[k + 1]):
                if space.accepted[row]:
                    sensor, weight = (
                        measurements.sensor[row],
                        1 / reading_variance_rad2(measurements, noise, row),
                    )
                    added = times(_observed_axes(measurements, row, quaternion_at(space.q, k)), weight)
                    put_matrix(information[sensor], block, plus(matrix_at(information[sensor], block), added))
                    weighted_variance[sensor, block] += weight * systematic_rad[row] ** 2


@leaf_kernel
def _widen(information: Floats, weighted_variance: Floats, edges: Integers, covariance: Floats) -> None:
    for block in range(len(edges) - 1):
        total, spread = matrix.ZEROS, matrix.ZEROS
        for sensor in range(len(information)):
            own = matrix_at(information[sensor], block)
            total, spread = plus(total, own), plus(spread, times(own, weighted_variance[sensor, block]))
        # A faint prior of half a turn keeps the sums invertible, and is what an unobserved axis gets.
        prior = 1e-7 * matrix.trace(total) + 1e-3
        total, spread = (
            plus(total, identity_times(prior)),
            plus(spread, identity_times((prior * math.pi) ** 2)),
        )
        added = matrix.sandwich(matrix.invert_covariance(total), spread)
        for k in range(edges[block], edges[block + 1]):
            put_matrix(covariance, k, plus(matrix_at(covariance, k), added))
