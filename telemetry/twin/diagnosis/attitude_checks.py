"""What must hold between the downlinked attitude and the sensors."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Flags, Floats
from onboard_models.attitude import series
from telemetry.significance import CORRELATION_S
from telemetry.twin.analysis import Analysis
from telemetry.twin.diagnosis.checks import (
    GYRO,
    Check,
    Sensitivity,
    across,
    at_same_noise,
    gyro_sigmas,
    per_unit,
    rate_to_turn,
    slow_rad,
    white_rad,
)
from telemetry.twin.diagnosis.excerpt import Excerpt

_ONBOARD_SIGMAS_IN_TOLERANCE = 5.0
"""A sound onboard filter errs on each axis by about a fifth of what it is held to."""
_ROUNDING_RAD = math.radians(0.3)
"""Of a quaternion in eight bits."""


@dataclass(frozen=True)
class Elevation(Check):
    """A photodiode reads the Sun's height that the attitude gives."""

    index: int
    onboard_rad: float
    most_noise = 1.5

    def label(self, excerpt: Excerpt) -> str:
        return f"the attitude against {excerpt.sensors[self.index].name}"

    def involves(self) -> tuple[int, ...]:
        return (self.index,)

    def residuals(self, excerpt: Excerpt) -> Floats:
        sensor = excerpt.onboard_sensors[self.index]
        expected = np.einsum("ij,ij->i", series.rotate(excerpt.q, sensor.body), sensor.reference)
        misfit: Floats = (sensor.values[:, 0] - expected)[:, None]
        return misfit

    def sigmas(self, excerpt: Excerpt) -> tuple[Floats, Floats]:
        sensor = excerpt.sensors[self.index]
        return white_rad(sensor), np.hypot(slow_rad(sensor, excerpt), self.onboard_rad)

    def sensitivities(self, excerpt: Excerpt) -> Iterator[Sensitivity]:
        yield Sensitivity(
            self.index, True, series.rotate(excerpt.q, excerpt.sensors[self.index].body)[:, None, :]
        )


@dataclass(frozen=True)
class Direction(Elevation):
    """The attitude turns a reading on to its model."""

    dof = 2

    def residuals(self, excerpt: Excerpt) -> Floats:
        sensor = excerpt.onboard_sensors[self.index]
        return series.rotate(excerpt.q, sensor.body) - sensor.reference

    def sensitivities(self, excerpt: Excerpt) -> Iterator[Sensitivity]:
        sensor = excerpt.onboard_sensors[self.index]
        yield Sensitivity(
            self.index, False, per_unit(sensor, series.to_matrices(excerpt.q) @ across(sensor.body))
        )
        yield Sensitivity(self.index, True, per_unit(sensor, across(sensor.reference)))


@dataclass(frozen=True, eq=False)
class Twist(Check):
    """Where one direction is read, the attitude agrees with the ground's about that direction too."""

    q_ground: Floats
    axis_gcrs: Floats
    sigma_rad: Floats
    is_of_one_instant = False
    most_noise = 1.5

    def label(self, excerpt: Excerpt) -> str:
        return "the attitude against the ground's, about the one direction read"

    def involves(self) -> tuple[int, ...]:
        return ()

    def residuals(self, excerpt: Excerpt) -> Floats:
        error = series.multiply(excerpt.q, series.conjugate(self.q_ground))
        along = np.einsum("ij,ij->i", error[:, 1:], self.axis_gcrs)
        twist_rad: Floats = 2 * np.arctan2(along * np.sign(error[:, 0]), np.abs(error[:, 0]))[:, None]
        return twist_rad

    def sigmas(self, excerpt: Excerpt) -> tuple[Floats, Floats]:
        return self.sigma_rad / 10, self.sigma_rad

    def sensitivities(self, excerpt: Excerpt) -> Iterator[Sensitivity]:
        yield from ()


@dataclass(frozen=True, eq=False)
class AttitudeTurn(Check):
    """The attitude turns as the gyro says. This needs no orbit and no other sensor."""

    unjudged: Flags
    """For each step of the arc, whether there is no ground attitude to say more."""
    onboard_rad: float
    dof = 3
    is_of_one_instant = False

    def label(self, excerpt: Excerpt) -> str:
        assert excerpt.gyro
        return f"the attitude's turn against {excerpt.gyro.name}"

    def involves(self) -> tuple[int, ...]:
        return (GYRO,)

    def residuals(self, excerpt: Excerpt) -> Floats:
        assert excerpt.gyro
        start = excerpt.q[excerpt.previous]
        carried = series.multiply(start, series.from_rotation_vectors(excerpt.gyro.turn_rad))
        back_at_start = series.multiply(series.multiply(carried, series.conjugate(excerpt.q)), start)
        turn_rad = at_same_noise(
            series.turns_between(start, back_at_start), excerpt.gyro, 2 * _ROUNDING_RAD**2
        )
        return np.where(self.unjudged[excerpt.steps, None], turn_rad, np.nan)

    def sigmas(self, excerpt: Excerpt) -> tuple[Floats, Floats]:
        assert excerpt.gyro
        white, slow = gyro_sigmas(excerpt.gyro)
        # An onboard filter's corrections are turns that the gyro does not show.
        corrected_rad2 = self.onboard_rad**2 * 2 * excerpt.gyro.baseline_s / CORRELATION_S
        return np.sqrt(white**2 + corrected_rad2 + 2 * _ROUNDING_RAD**2), slow

    def sensitivities(self, excerpt: Excerpt) -> Iterator[Sensitivity]:
        assert excerpt.gyro
        yield Sensitivity(GYRO, False, rate_to_turn(excerpt.gyro))


def onboard_sigma_rad(tolerance_rad: float) -> float:
    return tolerance_rad / _ONBOARD_SIGMAS_IN_TOLERANCE


def attitude_checks(analysis: Analysis, excerpt: Excerpt) -> list[Check]:
    onboard_rad = onboard_sigma_rad(analysis.case.tolerance_rad)
    checks: list[Check] = [
        (Direction if sensor.is_direction else Elevation)(index, onboard_rad)
        for index, sensor in enumerate(excerpt.sensors)
    ]
    q_ground = analysis.reference.q[excerpt.steps]
    if directions := [np.nan_to_num(sensor.reference) for sensor in excerpt.sensors if sensor.is_direction]:
        alone = np.sum([one.any(axis=1) for one in directions], axis=0) == 1
        axis = np.where(alone[:, None], np.sum(directions, axis=0), np.nan)
        variance_rad2 = np.einsum(
            "ni,nij,nj->n", axis, analysis.reference.covariance_rad2[excerpt.steps], axis
        )
        checks.append(Twist(q_ground, axis, np.sqrt(variance_rad2.clip(min=0) + (2 * onboard_rad) ** 2)))
    elif excerpt.gyro:
        checks.append(AttitudeTurn(np.isnan(analysis.reference.q[:, 0]), onboard_rad))
    return checks
