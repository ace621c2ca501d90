"""Ways to read one sensor, ranked by how far each leaves it from what it should have read."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import JsonValue

from onboard_models.arrays import Floats
from onboard_models.attitude import series
from telemetry.calibration.fitting import AS_GOOD
from telemetry.conventions.candidates import Candidate
from telemetry.conventions.survey import FEWEST_READINGS
from telemetry.signals.axis_maps import AXIS_MAPS
from telemetry.signals.units import Unit

DECISIVE_MARGIN = AS_GOOD**2
"""The ratio of two errors beyond which the data tells one reading from another."""

POOR_RAD = math.radians(10.0)
"""A direction that is this far off under its best axes has something else wrong."""

_LEAST_ERROR_RAD = math.radians(1.0)
"""Alignment and the models leave this much under any convention, so smaller errors do not rank."""
_LEAST_RATE_ERROR_RAD_S = math.radians(0.01)
_FACES = {
    f"{sign}{axis}": (1.0 if sign == "+" else -1.0) * np.eye(3)[k]
    for sign in "+-"
    for k, axis in enumerate("xyz")
}
_MAP_ROWS = np.array([axes.matrix.ravel() for axes in AXIS_MAPS])
_LIT = 0.35
"""Of a diode's range: the Earth's albedo alone can give as much."""
_WORTH_A_FITTED_NORMAL = 2.0
_LEAST_SPREAD = 0.1
"""Of the Sun's path out of any plane, for a normal to be fitted to it."""


@dataclass(frozen=True)
class Option:
    """One way to read a sensor."""

    label: str
    keys: dict[str, JsonValue]
    """As a mission file writes it."""
    error: float
    """The median, in rad or rad/s."""
    cost: float
    """The error, with the part that no convention removes."""


@dataclass(frozen=True)
class Ranking:
    options: tuple[Option, ...]
    """The best first, and of equals the simplest."""
    blind_error: float
    """What a guess that ignored the readings would leave."""

    @property
    def best(self) -> Option:
        return self.options[0]

    @property
    def margin(self) -> float:
        return min(option.cost for option in self.options[1:]) / self.best.cost


def rank_directions(measured: Floats, expected_body: Floats) -> Ranking | None:
    """Axis maps, by the angle between each unit vector and the one expected."""
    known = np.isfinite(expected_body[:, 0] + measured[:, 0])
    if known.sum() < FEWEST_READINGS:
        return None
    cosines = _under_each_map(measured[known], expected_body[known])
    return _of_maps(np.arccos(np.median(cosines, axis=1).clip(-1, 1)), math.pi / 2)


def rank_by_angle(measured: Floats, other_body: Floats, angle_rad: Floats) -> Ranking | None:
    """Axis maps, by how well the angle to another sensor's unit vector matches the model's."""
    if len(measured) < FEWEST_READINGS:
        return None
    errors_rad = np.abs(np.arccos(_under_each_map(measured, other_body).clip(-1, 1)) - angle_rad)
    medians_rad = np.median(errors_rad, axis=1)
    return _of_maps(medians_rad, float(np.median(medians_rad)))


def rank_rates(raw: Floats, units: Sequence[Unit], turning_rad_s: Floats) -> Ranking | None:
    """Units and axis maps, by the difference from the rate at which the attitude turns."""
    if len(raw) < FEWEST_READINGS:
        return None
    products, expected = _under_each_map(raw, turning_rad_s), series.norms(turning_rad_s)
    errors = [
        np.sqrt(
            np.median(
                (unit.factor * series.norms(raw)) ** 2 + expected**2 - 2 * unit.factor * products, axis=1
            ).clip(0)
        )
        for unit in units
    ]
    return _of_units_and_maps(units, errors, float(np.median(expected)))


def rank_rates_by_direction(
    raw: Floats, units: Sequence[Unit], before: Floats, after: Floats, step_s: Floats
) -> Ranking | None:
    """Units and axis maps, by how well each step's turn carries a direction from `before` to `after`."""
    if len(raw) < FEWEST_READINGS:
        return None

    def miss_rad_s(turn_rad: Floats) -> float:
        carried = series.rotate_back(series.from_rotation_vectors(turn_rad), before)
        return float(np.median(series.angles_between(carried, after) / step_s))

    turns = raw * step_s[:, None]
    errors = [np.array([miss_rad_s(axes.apply(turns) * unit.factor) for axes in AXIS_MAPS]) for unit in units]
    return _of_units_and_maps(units, errors, miss_rad_s(0 * turns))


def rank_normals(diode: Candidate, raw: Floats, sun_body: Floats, dark: float) -> Ranking | None:
    """Faces and kinds of reading, by the error of the Sun's elevation. The rows are those in sunlight."""
    lit = np.isfinite(sun_body[:, 0]) & (raw - dark > _LIT * (np.percentile(diode.series.values, 99) - dark))
    if lit.sum() < FEWEST_READINGS:
        return None
    raw, sun_body = raw[lit], sun_body[lit]
    fitted = series.units(np.linalg.lstsq(sun_body, raw - dark)[0][None].astype(np.float64))[0]
    by_face = [
        min(_diode_options(face, face, normal, raw, sun_body, dark), key=_cost)
        for face, normal in _FACES.items()
    ]
    tilted = min(
        _diode_options("a tilted face", fitted.round(4).tolist(), fitted, raw, sun_body, dark), key=_cost
    )
    by_face.sort(key=_cost)
    spread = np.linalg.svd(sun_body, compute_uv=False)[-1] / math.sqrt(len(raw))
    if spread > _LEAST_SPREAD and _WORTH_A_FITTED_NORMAL * tilted.cost < by_face[0].cost:
        by_face.insert(0, tilted)
    elevation_rad = np.arcsin((sun_body @ _FACES.get(by_face[0].label, fitted)).clip(-1, 1))
    return Ranking(tuple(by_face), float(np.median(np.abs(elevation_rad - np.median(elevation_rad)))))


def _diode_options(
    label: str, written: JsonValue, normal: Floats, raw: Floats, sun_body: Floats, dark: float
) -> Iterator[Option]:
    sine = np.nan_to_num(sun_body @ normal).clip(-1, 1)
    span = float(np.median((raw - dark) / sine.clip(0.1)))
    response: dict[str, JsonValue] = {"full_scale": float(f"{dark + span:.4g}"), "dark": float(f"{dark:.4g}")}
    readings: list[tuple[dict[str, JsonValue], Floats]] = [
        ({"reading": "elevation_rad"}, raw),
        ({"reading": "elevation_deg"}, np.radians(raw)),
        (response, np.arcsin(((raw - dark) / span).clip(-1, 1))),
    ]
    for keys, elevation_rad in readings:
        error_rad = float(np.median(np.abs(elevation_rad - np.arcsin(sine))))
        yield Option(label, {"normal": written, **keys}, error_rad, math.hypot(error_rad, _LEAST_ERROR_RAD))


def _under_each_map(measured: Floats, other: Floats) -> Floats:
    """The dot product of each pair of rows, with a row of the result for each axis map."""
    return _MAP_ROWS @ (other[:, :, None] * measured[:, None, :]).reshape(-1, 9).T


def _of_maps(errors_rad: Floats, blind_rad: float) -> Ranking:
    options = [
        Option(str(axes), {"mounting": [*axes.names]}, error, math.hypot(error, _LEAST_ERROR_RAD))
        for axes, error in zip(AXIS_MAPS, errors_rad.tolist(), strict=True)
    ]
    return Ranking(_in_order(options), blind_rad)


def _of_units_and_maps(units: Sequence[Unit], errors_rad_s: Sequence[Floats], blind_rad_s: float) -> Ranking:
    options = [
        Option(
            f"{axes} in {unit.symbol}",
            {"unit": unit.symbol, "mounting": [*axes.names]},
            error,
            math.hypot(error, _LEAST_RATE_ERROR_RAD_S),
        )
        for unit, errors in zip(units, errors_rad_s, strict=True)
        for axes, error in zip(AXIS_MAPS, errors.tolist(), strict=True)
    ]
    return Ranking(_in_order(options), blind_rad_s)


def _in_order(simplest_first: Sequence[Option]) -> tuple[Option, ...]:
    """By cost, but a tie for the first place goes to the simplest."""
    least = min(map(_cost, simplest_first))
    best = next(option for option in simplest_first if option.cost <= AS_GOOD * least)
    return best, *sorted((option for option in simplest_first if option is not best), key=_cost)


def _cost(option: Option) -> float:
    return option.cost
