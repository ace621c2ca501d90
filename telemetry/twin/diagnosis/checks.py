"""What must hold among healthy sensors, whatever the attitude. Each check gives residuals in radians."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import ClassVar, NamedTuple

import numpy as np

from onboard_models.arrays import Floats, Integers
from onboard_models.attitude import series
from onboard_models.attitude.quaternion import from_rotation_vector, rotate, rotate_back
from onboard_models.attitude.vector import (
    ZERO,
    add,
    cross,
    dot,
    norm,
    put_vector,
    scale,
    subtract,
    unit,
    vector_at,
)
from onboard_models.compiled import leaf_kernel
from onboard_models.estimation.single_frame import align
from telemetry.sensor_errors.model import Target
from telemetry.significance import CORRELATION_S
from telemetry.twin.diagnosis.excerpt import Excerpt, Rates
from telemetry.twin.sensor_series import SensorSeries

GYRO = -1
"""In place of a sensor's index."""

_LEAST_SINE_APART = 0.25
_GYRO_WANDER_RAD_S = math.radians(0.005)
_INTEGRATION_ERROR = 0.01
"""Of a turn that is summed from a few readings of a rate."""
_TWIST_SIGMA_RAD = math.radians(4)
"""Of an attitude from two readings, about the first."""


class Sensitivity(NamedTuple):
    """How an error of one sensor, or of what it looks at, enters a check."""

    sensor: int
    """A sensor's index, or GYRO."""
    of_target: bool
    matrices: Floats
    """(rows, components, 3)."""
    at_start: bool = False
    """Whether it is the error at the start of each row's baseline."""


class Check(ABC):
    dof: ClassVar[int] = 1
    is_of_one_instant: ClassVar[bool] = True
    """Whether each row of an excerpt is all that it needs."""
    most_noise: ClassVar[float] = 3.0
    """The most by which the residuals' own scatter may raise their white noise: more is a fault."""

    @abstractmethod
    def label(self, excerpt: Excerpt) -> str: ...

    @abstractmethod
    def involves(self) -> tuple[int, ...]: ...

    @abstractmethod
    def residuals(self, excerpt: Excerpt) -> Floats:
        """(rows, components); NaN where the check cannot be made."""

    @abstractmethod
    def sigmas(self, excerpt: Excerpt) -> tuple[Floats, Floats]:
        """Of the white and of the slow part of each row."""

    @abstractmethod
    def sensitivities(self, excerpt: Excerpt) -> Iterator[Sensitivity]: ...


def white_rad(sensor: SensorSeries) -> Floats:
    return sensor.noise * sensor.rad_per_unit


def slow_rad(sensor: SensorSeries, excerpt: Excerpt) -> Floats:
    return np.hypot(sensor.errors.wander(excerpt.around) * sensor.rad_per_unit, sensor.systematic_rad)


def across(directions: Floats) -> Floats:
    """The matrices that project on to the plane across each direction."""
    return np.eye(3) - directions[:, :, None] * directions[:, None, :]


def per_unit(sensor: SensorSeries, matrices: Floats) -> Floats:
    return matrices * sensor.rad_per_unit[:, None, None]


@dataclass(frozen=True)
class Strength(Check):
    """The field's strength is the model's. An error of 1 % in it is one of 0.01 rad."""

    index: int

    def label(self, excerpt: Excerpt) -> str:
        return f"the strength of the field that {excerpt.sensors[self.index].name} reads"

    def involves(self) -> tuple[int, ...]:
        return (self.index,)

    def residuals(self, excerpt: Excerpt) -> Floats:
        sensor = excerpt.sensors[self.index]
        return np.log(series.norms(sensor.values) * sensor.rad_per_unit)[:, None]

    def sigmas(self, excerpt: Excerpt) -> tuple[Floats, Floats]:
        sensor = excerpt.sensors[self.index]
        return white_rad(sensor), slow_rad(sensor, excerpt)

    def sensitivities(self, excerpt: Excerpt) -> Iterator[Sensitivity]:
        sensor = excerpt.sensors[self.index]
        yield Sensitivity(self.index, False, per_unit(sensor, sensor.body[:, None, :]))
        yield Sensitivity(self.index, True, per_unit(sensor, sensor.reference[:, None, :]))


@dataclass(frozen=True)
class Angle(Check):
    """Two directions are as far apart as their models are."""

    one: int
    other: int

    def label(self, excerpt: Excerpt) -> str:
        return f"the angle between {excerpt.sensors[self.one].name} and {excerpt.sensors[self.other].name}"

    def involves(self) -> tuple[int, ...]:
        return (self.one, self.other)

    def residuals(self, excerpt: Excerpt) -> Floats:
        a, b = excerpt.sensors[self.one], excerpt.sensors[self.other]
        return (series.angles_between(a.body, b.body) - series.angles_between(a.reference, b.reference))[
            :, None
        ]

    def sigmas(self, excerpt: Excerpt) -> tuple[Floats, Floats]:
        a, b = excerpt.sensors[self.one], excerpt.sensors[self.other]
        return np.hypot(white_rad(a), white_rad(b)), np.hypot(slow_rad(a, excerpt), slow_rad(b, excerpt))

    def sensitivities(self, excerpt: Excerpt) -> Iterator[Sensitivity]:
        for own, other in ((self.one, self.other), (self.other, self.one)):
            a, b = excerpt.sensors[own], excerpt.sensors[other]
            for of_target, mine, theirs in ((False, a.body, b.body), (True, a.reference, b.reference)):
                away = series.units(series.cross(mine, series.cross(mine, theirs)))
                yield Sensitivity(own, of_target, per_unit(a, away[:, None, :]))


@dataclass(frozen=True)
class Turn(Check):
    """A direction moves through the body as the gyro says, and as its model moves.

    Which way the model's motion goes in the body takes a second direction. Without one, only how far it goes
    is checked.
    """

    index: int
    partner: int | None
    dof = 2
    is_of_one_instant = False

    def label(self, excerpt: Excerpt) -> str:
        assert excerpt.gyro
        return f"the turn of {excerpt.sensors[self.index].name} against {excerpt.gyro.name}"

    def involves(self) -> tuple[int, ...]:
        return (self.index, GYRO)

    def residuals(self, excerpt: Excerpt) -> Floats:
        assert excerpt.gyro
        return at_same_noise(
            self._compare(excerpt)[0], excerpt.gyro, white_rad(excerpt.sensors[self.index]) ** 2 / 2
        )

    def sigmas(self, excerpt: Excerpt) -> tuple[Floats, Floats]:
        assert excerpt.gyro
        sensor, start = excerpt.sensors[self.index], excerpt.previous
        white, slow = gyro_sigmas(excerpt.gyro)
        model_rad = series.angles_between(sensor.reference[start], sensor.reference)
        wander_rad2 = slow_rad(sensor, excerpt) ** 2 * 2 * excerpt.gyro.baseline_s / CORRELATION_S
        white = np.sqrt(white**2 + white_rad(sensor) ** 2 + white_rad(sensor)[start] ** 2 + wander_rad2)
        return white, np.hypot(slow, _TWIST_SIGMA_RAD * model_rad)

    def sensitivities(self, excerpt: Excerpt) -> Iterator[Sensitivity]:
        assert excerpt.gyro
        sensor, start, turn_rad = excerpt.sensors[self.index], excerpt.previous, excerpt.gyro.turn_rad
        unchecked = self._compare(excerpt)[1]
        checked = across(sensor.body[start]) - unchecked[:, :, None] * unchecked[:, None, :]
        carried = series.to_matrices(series.from_rotation_vectors(turn_rad))
        yield Sensitivity(self.index, False, per_unit(sensor, checked @ carried @ across(sensor.body)))
        yield Sensitivity(self.index, False, -checked * sensor.rad_per_unit[start, None, None], at_start=True)
        yield Sensitivity(
            GYRO, False, -checked @ series.cross_matrices(sensor.body[start]) @ rate_to_turn(excerpt.gyro)
        )

    def _compare(self, excerpt: Excerpt) -> tuple[Floats, Floats]:
        assert excerpt.gyro
        sensor = excerpt.sensors[self.index]
        other = excerpt.sensors[self.index if self.partner is None else self.partner]
        residuals, unchecked = np.empty((2, len(sensor), 3))
        _compare_turns(
            excerpt.previous,
            excerpt.gyro.turn_rad,
            np.stack([sensor.body, sensor.reference, other.body, other.reference]),
            residuals,
            unchecked,
        )
        return residuals, unchecked


def gyro_sigmas(gyro: Rates) -> tuple[Floats, Floats]:
    """Of the white and of the slow error of each turn."""
    drift_rad = math.hypot(_GYRO_WANDER_RAD_S, gyro.rounding_rad_s) * gyro.baseline_s
    slow_rad2 = (
        drift_rad**2 + (_INTEGRATION_ERROR * series.norms(gyro.turn_rad)) ** 2 + (2 * gyro.roughness_rad) ** 2
    )
    return np.hypot(gyro.noise_rad, gyro.roughness_rad), np.sqrt(slow_rad2)


def at_same_noise(residuals_rad: Floats, gyro: Rates, other_rad2: Floats | float) -> Floats:
    """Scaling a gyro down shrinks its noise too, and a fit must not gain by that (total least squares)."""
    if gyro.noise_gain >= 1:
        return residuals_rad
    own_rad2 = gyro.noise_rad**2
    return (
        residuals_rad
        * np.sqrt((other_rad2 + own_rad2) / (other_rad2 + own_rad2 * gyro.noise_gain**2))[:, None]
    )


def rate_to_turn(gyro: Rates) -> Floats:
    """What an error of the rate adds to each turn, in the frame of its start: the mean rotation, by the
    time."""
    half = series.to_matrices(series.from_rotation_vectors(gyro.turn_rad / 2))
    whole = half @ half
    return (np.eye(3) + 4 * half + whole) / 6 * gyro.baseline_s[:, None, None]


def sensor_checks(excerpt: Excerpt) -> list[Check]:
    sensors = excerpt.sensors
    directions = [index for index, sensor in enumerate(sensors) if sensor.is_direction]
    checks: list[Check] = [Strength(index) for index in directions if sensors[index].target is Target.FIELD]
    # The angle between two readings of one thing cannot be negative, so its noise has no zero mean.
    pairs = [(a, b) for a, b in combinations(directions, 2) if sensors[a].target is not sensors[b].target]
    checks += [Angle(a, b) for a, b in pairs]
    if excerpt.gyro:
        for index in directions:
            own = [
                other for other in directions if other != index and sensors[other].name == sensors[index].name
            ]
            others = own or [a + b - index for a, b in pairs if index in (a, b)]
            checks.append(Turn(index, others[0] if others else None))
    return checks


@leaf_kernel
def _compare_turns(
    previous: Integers, turn_rad: Floats, vectors: Floats, out: Floats, unchecked: Floats
) -> None:
    """In the body frame at the start of each baseline. `vectors` is body and model, then the partner's."""
    for k, j in enumerate(previous):
        start, model_start, model_end = (
            vector_at(vectors[0], j),
            vector_at(vectors[1], j),
            vector_at(vectors[1], k),
        )
        end = rotate(from_rotation_vector(vector_at(turn_rad, k)), vector_at(vectors[0], k))
        other, other_model = vector_at(vectors[2], j), vector_at(vectors[3], j)
        free = ZERO
        if (
            norm(cross(start, other)) > _LEAST_SINE_APART
            and norm(cross(model_start, other_model)) > _LEAST_SINE_APART
        ):
            expected = rotate_back(align(start, other, model_start, other_model), model_end)
        else:
            sideways, sine = cross(start, end), norm(cross(model_start, model_end))
            expected = scale(start, dot(model_start, model_end))
            if norm(sideways) > 0:
                expected = add(expected, scale(cross(unit(sideways), start), sine))
                free = scale(unit(sideways), min(sine / norm(sideways), 1.0))
        put_vector(out, k, subtract(end, expected))
        put_vector(unchecked, k, free)
