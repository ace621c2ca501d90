"""One status for each sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.attitude import matrix, series
from onboard_models.attitude.quaternion import conjugate, multiply, quaternion_at, rotate, to_rotation_vector
from onboard_models.attitude.vector import Matrix, Vector, cross, dot, norm, scale, subtract, unit, vector_at
from onboard_models.compiled import leaf_kernel
from telemetry.sensor_errors.flaws import SKEW
from telemetry.sensor_errors.model import Target
from telemetry.signals.readings import Signals
from telemetry.stretches import cadence_s, nearest
from telemetry.twin.downlinked import Interpolated
from telemetry.twin.noise import ORBIT_S, orbit_medians
from telemetry.twin.passes import matrix_at
from telemetry.twin.reference import Reference
from telemetry.twin.residuals import least_error_rad
from telemetry.twin.results import Status
from telemetry.twin.sensor_series import SensorSeries
from telemetry.twin.timeline import Timeline

SIGMAS = 3.0

_LARGEST_USEFUL_SIGMA_RAD = math.radians(15)
"""Beyond this the errors are no longer small angles, and the covariance stops describing them."""
_BARELY_OBSERVED_RAD = math.radians(6)
_COARSE, _CHANCE_SIGMAS = 2.5, 5.0
"""Where sigma is this many tolerances, the tolerance is no margin, and three sigmas are passed by chance."""
_NEARBY_S = 60.0
_SKEW_SIGMAS = 2.0


@dataclass(frozen=True)
class Judgement:
    """One row a sample. The angles are NaN where the ground has no usable attitude."""

    status: NDArray[np.uint8]
    error_rad: Floats
    sigma_rad: Floats


def judge(
    timeline: Timeline, downlinked: Interpolated, reference: Reference, tolerance_rad: float, timing_s: float
) -> Judgement:
    """By the ground attitude where there is one, and otherwise by each reading alone.

    `timing_s` is one sigma of how long before its row the sensors may have been read.
    """
    count = len(timeline.samples)
    disagreement_rad = _disagreement_rad(timeline.tai_s, reference.sensors)
    status, error_rad, sigma_rad = np.empty(count, dtype=np.uint8), np.empty(count), np.empty(count)
    _judge_by_attitude(
        timeline.samples,
        downlinked.q,
        reference.q,
        reference.covariance_rad2,
        disagreement_rad,
        reference.rate_rad_s * (_SKEW_SIGMAS * timing_s),
        tolerance_rad,
        status,
        error_rad,
        sigma_rad,
    )
    undecided = np.flatnonzero((status == Status.UNVERIFIED) & np.isfinite(timeline.q_downlinked[:, 0]))
    tai_s, reach_s = timeline.sample_tai_s[undecided], cadence_s(timeline.sample_tai_s) / 2
    for sensor in reference.sensors:
        if not (len(sensor) and len(undecided)):
            continue
        closest = nearest(sensor.tai_s, tai_s)
        near = np.abs(sensor.tai_s[closest] - tai_s) <= reach_s
        skew_rad = np.nan_to_num(series.norms(reference.rate_rad_s[sensor.steps])) * (_SKEW_SIGMAS * timing_s)
        says = _judge_by_readings(sensor, downlinked, disagreement_rad, skew_rad, tolerance_rad)[
            closest[near]
        ]
        before = status[undecided[near]]
        status[undecided[near]] = np.where(
            (before == Status.UNVERIFIED) | (says == Status.INVALID), says, before
        )
    if (invalid := status == Status.INVALID.value).any():
        lost = _is_ground_lost(reference, downlinked, disagreement_rad, tolerance_rad)[timeline.samples]
        status[invalid & lost] = Status.PARTIAL
    return Judgement(status, error_rad, sigma_rad)


def _is_ground_lost(
    reference: Reference, downlinked: Interpolated, disagreement_rad: Floats, tolerance_rad: float
) -> Flags:
    """Steps at which the ground rejected two readings that agree with the downlinked attitude.

    A gyro that is read slowly misses most of a brief slew.
    """
    agreeing = np.zeros(len(disagreement_rad), dtype=int)
    for sensor, rejected in zip(reference.sensors, reference.rejected, strict=True):
        if rejected.any() and sensor.is_direction:
            own = sensor.only(rejected)
            says = _judge_by_readings(own, downlinked, disagreement_rad, np.zeros(len(own)), tolerance_rad)
            agreeing[own.steps] += says != Status.INVALID
    return agreeing >= 2


def timing_sigma_s(sensors: Sequence[SensorSeries], signals: Signals) -> float:
    """Of the best-timed sensor among those that are read for much of the time."""
    most = max(map(len, sensors), default=0)
    return min(
        (
            SKEW.sigma(signals.sensors[sensor.name].accuracy) if sensor.target is not Target.STARS else 0.0
            for sensor in sensors
            if len(sensor) > most / 2
        ),
        default=0.0,
    )


def _disagreement_rad(tai_s: Floats, sensors: tuple[SensorSeries, ...]) -> Floats:
    """For each step, how far the sensors are at odds. Any of them may be the wrong one.

    A fault does not end when the Sun sets and stops showing it, so its usual size holds through the night.
    """
    largest_rad = np.zeros(len(tai_s))
    for sensor in sensors:
        own_rad = sensor.disagreement_rad
        if own_rad.any():
            closest = sensor.steps if len(sensor) == len(tai_s) else nearest(sensor.tai_s, tai_s)
            away_s = np.abs(sensor.tai_s[closest] - tai_s)
            usual_rad = orbit_medians(sensor.tai_s, own_rad)[closest] * (away_s <= ORBIT_S / 2)
            largest_rad = np.maximum(largest_rad, np.where(away_s <= _NEARBY_S, own_rad[closest], usual_rad))
    return largest_rad


def _judge_by_readings(
    sensor: SensorSeries,
    downlinked: Interpolated,
    disagreement_rad: Floats,
    skew_rad: Floats,
    tolerance_rad: float,
) -> Integers:
    """One reading leaves a turn about its own direction unchecked, so the best that it can say is partial."""
    own_rad = np.hypot(sensor.sigma_rad, downlinked.sigma_rad[sensor.steps])
    shared_rad = np.sqrt(np.maximum(disagreement_rad[sensor.steps] ** 2 - sensor.disagreement_rad**2, 0.0))
    sigma_rad = np.hypot(own_rad, shared_rad)
    sigmas = np.where(sigma_rad > _COARSE * tolerance_rad, _CHANCE_SIGMAS, SIGMAS)
    least_rad = least_error_rad(sensor, downlinked.q, sigmas * sigma_rad)
    agrees = (least_rad <= tolerance_rad) & (sigma_rad <= tolerance_rad)
    disagrees = least_rad > tolerance_rad + skew_rad
    return np.select([disagrees, agrees], [Status.INVALID, Status.PARTIAL], Status.UNVERIFIED)


@leaf_kernel
def _judge_by_attitude(
    samples: Integers,
    q_downlinked: Floats,
    q_ground: Floats,
    covariance_rad2: Floats,
    disagreement_rad: Floats,
    skew_body_rad: Floats,
    tolerance_rad: float,
    status: NDArray[np.uint8],
    error_rad: Floats,
    sigma_rad: Floats,
) -> None:
    for sample, k in enumerate(samples):
        status[sample], error_rad[sample], sigma_rad[sample] = Status.UNVERIFIED.value, np.nan, np.nan
        covariance = _widened(matrix_at(covariance_rad2, k), disagreement_rad[k])
        if math.isnan(q_ground[k, 0]) or not matrix.trace(covariance) < _LARGEST_USEFUL_SIGMA_RAD**2:
            continue
        sigma_rad[sample] = math.sqrt(matrix.trace(covariance))
        if not math.isnan(q_downlinked[k, 0]):
            turn_rad = to_rotation_vector(
                multiply(quaternion_at(q_downlinked, k), conjugate(quaternion_at(q_ground, k)))
            )
            error_rad[sample] = norm(turn_rad)
            says = _status_of(turn_rad, covariance, tolerance_rad)
            if says == Status.INVALID:
                skew_rad = rotate(quaternion_at(q_ground, k), vector_at(skew_body_rad, k))
                if _status_of(_less_skew(turn_rad, skew_rad), covariance, tolerance_rad) != Status.INVALID:
                    says = Status.PARTIAL
            status[sample] = says.value


@leaf_kernel
def _less_skew(turn_rad: Vector, skew_rad: Vector) -> Vector:
    """Sensors that are read before their row put the ground's attitude behind, by up to this turn."""
    share = dot(turn_rad, skew_rad) / dot(skew_rad, skew_rad)
    return subtract(turn_rad, scale(skew_rad, min(share, 1.0))) if share > 0 else turn_rad


@leaf_kernel
def _widened(covariance: Matrix, disagreement_rad: float) -> Matrix:
    """Allow for sensors at odds, and for an axis that is barely observed.

    About such an axis the likelihood is a long curved valley, and its curvature at the estimate says too
    little: the truth can be many sigmas along it.
    """
    if matrix.trace(covariance) > (_BARELY_OBSERVED_RAD / 4) ** 2:
        axis = matrix.worst_axis(covariance)
        worst_rad2 = matrix.variance_along(covariance, axis)
        growth = 1 + max(2 * worst_rad2 - matrix.trace(covariance), 0.0) / _BARELY_OBSERVED_RAD**2
        covariance = matrix.plus(
            covariance, matrix.times(matrix.outer(axis, axis), worst_rad2 * (growth**2 - 1))
        )
    return matrix.plus(covariance, matrix.identity_times(disagreement_rad**2))


@leaf_kernel
def _status_of(turn_rad: Vector, covariance: Matrix, tolerance_rad: float) -> Status:
    error_rad = norm(turn_rad)
    if error_rad <= tolerance_rad and SIGMAS * math.sqrt(matrix.trace(covariance)) <= tolerance_rad:
        return Status.VALID  # As is usual, and the worst axis need not be sought.
    worst_axis = matrix.worst_axis(covariance)
    worst_rad2 = matrix.variance_along(covariance, worst_axis)
    across_rad2 = matrix.trace(covariance) - worst_rad2
    if error_rad <= tolerance_rad:
        if SIGMAS * math.sqrt(worst_rad2) <= tolerance_rad:
            return Status.VALID
    else:
        # The whole error may be convincing, or only its part across the worst-known axis.
        sigmas = _CHANCE_SIGMAS if matrix.trace(covariance) > (_COARSE * tolerance_rad) ** 2 else SIGMAS
        whole_rad = error_rad - sigmas * math.sqrt(matrix.variance_along(covariance, unit(turn_rad)))
        across_rad = norm(cross(turn_rad, worst_axis)) - sigmas * math.sqrt(across_rad2)
        if max(whole_rad, across_rad) > tolerance_rad:
            return Status.INVALID
    return Status.PARTIAL if across_rad2 / 2 <= tolerance_rad**2 else Status.UNVERIFIED
