"""The sensors' ordinary flaws as parameters of the checks, and taken out of the readings once fitted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from onboard_models.arrays import Floats, Integers
from onboard_models.attitude import series
from onboard_models.environment.sun import sun_gcrs_km
from onboard_models.environment.surroundings import Surroundings
from onboard_models.frames import EARTH_RADIUS_KM
from telemetry.sensor_errors.conditions import Conditions, lagged_warmth, measured_warmth, thermal_grid_s
from telemetry.sensor_errors.model import Flaw, Target
from telemetry.sensors.registry import KINDS
from telemetry.signals.readings import Accuracy, Readings
from telemetry.twin.analysis import Screened
from telemetry.twin.diagnosis.checks import GYRO
from telemetry.twin.diagnosis.excerpt import Excerpt
from telemetry.twin.sensor_series import SensorSeries

_LEAST_EFFECT = 0.04
"""Of the tolerance. A smaller flaw is not worth a pass over every reading."""
_WORTH_FITTING = 8.0
"""A flaw that gains less, with its prior paid, is not shown by the arc."""


@dataclass(frozen=True)
class Term:
    """One flaw of one sensor."""

    sensor: int
    """A sensor's index, or GYRO."""
    name: str
    flaw: Flaw
    accuracy: Accuracy
    columns: slice
    """Its parameters among those of all flaws. Each is in sigmas of its prior."""
    basis: Floats
    """At the rows of the excerpt."""


class Drivers:
    """The conditions of any sensor, at any steps of one arc."""

    def __init__(self, screened: Screened) -> None:
        self._screened = screened

    def of_sensor(self, sensor: SensorSeries, around: Surroundings | None = None) -> Conditions:
        def change_per_s() -> Floats:
            return np.nan_to_num(
                series.cross(sensor.read, self._screened.increments.rate_rad_s[sensor.steps])
            )

        return Conditions(
            sensor.tai_s,
            sensor.read,
            lambda: around or self._screened.timeline.around[sensor.steps],
            change_per_s,
            lambda: self._sun(sensor.steps),
            lambda: self._warmth(sensor.name, sensor.tai_s),
        )

    def of_gyro(self, name: str, tai_s: Floats, rate_rad_s: Floats, change_rad_s2: Floats) -> Conditions:
        return Conditions(
            tai_s,
            rate_rad_s,
            lambda: self._screened.timeline.around[self._screened.timeline.steps_at(tai_s)],
            lambda: change_rad_s2,
            lambda: np.zeros_like(rate_rad_s),
            lambda: self._warmth(name, tai_s),
        )

    def readings(self, name: str) -> Readings:
        return self._screened.case.signals.sensors[name]

    def _sun(self, steps: Integers) -> Floats:
        sun = np.zeros((len(steps), 3))
        for sensor in self._screened.fresh:
            if sensor.target is Target.SUN and len(sensor):
                rows = np.searchsorted(sensor.steps, steps).clip(max=len(sensor) - 1)
                read = (sensor.steps[rows] == steps)[:, None]
                if sensor.is_direction:
                    return np.where(read, sensor.body[rows], 0.0)
                sun += read * sensor.body[rows] * sensor.values[rows]
        return sun

    def _warmth(self, name: str, tai_s: Floats) -> Floats:
        readings = self.readings(name)
        if readings.temperature_c is not None and np.isfinite(readings.temperature_c).any():
            temperature_c = np.interp(tai_s, readings.tai_s, readings.temperature_c)
            return measured_warmth(temperature_c, float(np.nanmean(readings.temperature_c)))
        grid_s, warmth = self._day_and_night
        return np.column_stack([np.interp(tai_s, grid_s, column) for column in warmth.T])

    @cached_property
    def _day_and_night(self) -> tuple[Floats, Floats]:
        case, true_tai_s = self._screened.case, self._screened.timeline.around.tai_s
        grid_s = thermal_grid_s(true_tai_s)
        r_km = case.orbit.states(grid_s).r_teme_km
        # A cylinder of shadow is near enough, and so is TEME to GCRS.
        sun = series.units(sun_gcrs_km(grid_s))
        sunlight = (np.einsum("ij,ij->i", r_km, sun) > 0) | (
            series.norms(series.cross(r_km, sun)) > EARTH_RADIUS_KM
        )
        return grid_s + np.median(self._screened.timeline.tai_s[::64] - true_tai_s[::64]), lagged_warmth(
            sunlight * 1.0
        )


def terms_of(excerpt: Excerpt, drivers: Drivers) -> list[Term]:
    sensors = [(i, t.name, drivers.of_sensor(t, excerpt.around)) for i, t in enumerate(excerpt.sensors)]
    if gyro := excerpt.gyro:
        change_rad_s2 = gyro.change_rad_s / gyro.baseline_s[:, None]
        sensors.append(
            (GYRO, gyro.name, drivers.of_gyro(gyro.name, excerpt.tai_s, gyro.mean_rad_s, change_rad_s2))
        )
    terms, first = [], 0
    for index, name, conditions in sensors:
        readings = drivers.readings(name)
        for flaw in KINDS[readings.kind].errors.flaws:
            basis = np.nan_to_num(flaw.basis(conditions, readings.accuracy), copy=False)
            terms.append(
                Term(index, name, flaw, readings.accuracy, slice(first, first + basis.shape[2]), basis)
            )
            first += basis.shape[2]
    return terms


@dataclass(frozen=True)
class FittedFlaw:
    term: Term
    x: Floats
    """In the flaw's own unit."""
    size_rad: float
    """What it does to a reading, RMS."""


@dataclass(frozen=True)
class FittedFlaws:
    """Those that the arc shows."""

    flaws: tuple[FittedFlaw, ...]
    sigma_rad: dict[str, float]
    """By sensor: what the fit's uncertainty may leave in a corrected reading, on each axis."""


def shown_flaws(
    excerpt: Excerpt, terms: Sequence[Term], information: Floats, flaws: Floats, tolerance_rad: float
) -> tuple[FittedFlaws, Floats, Floats]:
    """The flaws to correct, and then the change in the faults' parameters with their covariance.

    `information` is of the fitted `flaws` and then of those parameters. A gyro always has some flaws. The
    other
    sensors are taken as they are unless the arc shows one of theirs. Then all of theirs are fitted, since
    they stand in for each other, and a sensor with one flaw is likely to have those that cannot be seen.
    """
    pull, every = information[:, : len(flaws)] @ flaws, np.arange(len(information))

    def solved(kept: Sequence[Term]) -> tuple[list[slice], Floats, Floats]:
        parts = [slice(*pair) for pair in pairwise(np.cumsum([0, *(term.basis.shape[2] for term in kept)]))]
        columns = np.concatenate([*(every[term.columns] for term in kept), every[len(flaws) :]])
        covariance = np.linalg.inv(information[np.ix_(columns, columns)])
        return parts, covariance @ pull[columns], covariance

    def gain(term: Term) -> float:
        """The Bayes factor of one flaw against the same fit without it, by Savage and Dickey's ratio."""
        parts, x, covariance = solved([*of_gyro, term])
        own = covariance[parts[-1], parts[-1]]
        return float(x[parts[-1]] @ np.linalg.solve(own, x[parts[-1]]) + np.linalg.slogdet(own)[1])

    of_gyro = [term for term in terms if term.sensor == GYRO]
    kept = terms if any(gain(term) > _WORTH_FITTING for term in terms if term.sensor != GYRO) else of_gyro
    parts, x, covariance = solved(kept)
    faults = slice(len(x) - len(information) + len(flaws), len(x))
    return _fitted(excerpt, kept, parts, x, covariance, tolerance_rad), x[faults], covariance[faults, faults]


def _fitted(
    excerpt: Excerpt,
    terms: Sequence[Term],
    parts: Sequence[slice],
    x: Floats,
    covariance: Floats,
    tolerance_rad: float,
) -> FittedFlaws:
    flaws, sigma_rad = [], {}
    for index in dict.fromkeys(term.sensor for term in terms):
        own = [(term, part) for term, part in zip(terms, parts, strict=True) if term.sensor == index]
        if index == GYRO:
            assert excerpt.gyro
            to_rad = np.nan_to_num(excerpt.gyro.baseline_s)
        else:
            to_rad = np.nan_to_num(
                excerpt.sensors[index].rad_per_unit + 0 * excerpt.sensors[index].body[:, 0]
            )
        rows = max(int(np.count_nonzero(to_rad)), 1)
        for term, part in own:
            size_rad = math.sqrt(np.sum((term.basis @ x[part] * to_rad[:, None]) ** 2) / rows)
            # The ground's filter follows a gyro's bias and drift by itself.
            if size_rad > _LEAST_EFFECT * tolerance_rad and not (index == GYRO and term.flaw.is_bias):
                flaws.append(FittedFlaw(term, x[part] * term.flaw.sigma(term.accuracy), size_rad))
        # What is unknown of the misalignments is the turn that all share, which only redefines the body's
        # axes.
        own = [(term, part) for term, part in own if not term.flaw.is_turn] or own
        columns = np.concatenate([np.arange(len(x))[part] for _, part in own])
        basis = (np.concatenate([term.basis for term, _ in own], axis=2) * to_rad[:, None, None]).reshape(
            -1, len(columns)
        )
        variance_rad2 = np.sum(basis @ covariance[np.ix_(columns, columns)] * basis) / rows / 3
        # Flaws that cannot be seen are hardly larger than those that can.
        seen_rad2 = np.sum((basis @ x[columns]) ** 2) / rows / 3
        sigma_rad[own[0][0].name] = math.sqrt(min(variance_rad2, seen_rad2))
    return FittedFlaws(tuple(flaws), sigma_rad)


def without_flaws(screened: Screened, fitted: FittedFlaws) -> Screened:
    """What is fitted costs uncertainty: each corrected reading carries the fit's."""
    drivers = Drivers(screened)

    def errors(name: str, conditions: Conditions, of_target: bool) -> Iterator[Floats]:
        for one in fitted.flaws:
            flaw = one.term.flaw
            if (one.term.name, flaw.of_target) == (name, of_target) and flaw.size(conditions) == len(one.x):
                yield one.term.flaw.error(conditions, one.x)

    def corrected(sensor: SensorSeries) -> SensorSeries:
        conditions = drivers.of_sensor(sensor)
        if of_reading := list(errors(sensor.name, conditions, False)):
            sensor = sensor.reading(sensor.read - sum(of_reading))
        if of_target := list(errors(sensor.name, conditions, True)):
            sensor = sensor.looking_at(sensor.model + sum(of_target))
        return sensor.with_own_error(fitted.sigma_rad[sensor.name])

    fresh = tuple(
        corrected(one) if one.name in fitted.sigma_rad and len(one) else one for one in screened.fresh
    )
    screened = replace(screened, fresh=fresh)
    if (
        screened.gyro
        and len(screened.gyro[1].tai_s) > 1
        and any(one.term.sensor == GYRO for one in fitted.flaws)
    ):
        name, gyro = screened.gyro
        change_rad_s2 = np.gradient(gyro.values, gyro.tai_s, axis=0)
        conditions = drivers.of_gyro(name, gyro.tai_s, gyro.values, change_rad_s2)
        values = gyro.values - sum(errors(name, conditions, False))
        # A correction hides the rounding, and does not remove it.
        screened = screened.with_gyro(replace(gyro, values=values, noise=screened.increments.noise_rad_s))
    return screened
