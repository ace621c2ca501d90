"""A sensor's axes are swapped or reversed."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.attitude import series
from telemetry import significance
from telemetry.sensor_errors.model import Target
from telemetry.signals.axis_maps import AXIS_MAPS, AxisMap
from telemetry.twin.diagnosis.checks import GYRO
from telemetry.twin.diagnosis.evidence import Evidence, Fit
from telemetry.twin.diagnosis.excerpt import Excerpt
from telemetry.twin.diagnosis.fault import SensorFault, Wording
from telemetry.twin.results import Cause

_SINGLE_MISTAKES = 6
_RARER_BY_MISTAKE = 30.0
_SCANNED_ROWS = 60
_LEAST_MOVE_RAD = math.radians(10)


@dataclass(frozen=True, kw_only=True, eq=False)
class SensorAxes(SensorFault):
    cause = Cause.SENSOR_AXES
    most_edges = 1
    is_structural = True
    coasting_s = 60.0

    axes: AxisMap

    @property
    def trials(self) -> float:
        return _SINGLE_MISTAKES * _RARER_BY_MISTAKE ** (min(self.axes.changes, 3) - 1)

    def undo(self, read: Floats, dipole_am2: Floats) -> Floats:
        return self.axes.apply(read)

    def wording(self, sigma: Floats) -> Wording:
        return Wording(
            f"With {self.sensor} read as {self.axes}",
            "The axes are those of the reading as the mission file now mounts it. Correct the mounting there "
            "and, if the onboard attitude is wrong too, on board.",
            {"sensor": self.sensor, "axes": [*self.axes.names]},
        )


def sensor_axes(evidence: Evidence, fit: Fit, cleared: Collection[str] = ()) -> Iterator[SensorAxes]:
    """For each sensor, the simplest map of those that fit about best."""
    excerpt = fit.excerpt
    names = {
        i: t.name for i, t in enumerate(excerpt.sensors) if t.is_direction and t.target is not Target.STARS
    }
    for index, name in (names | ({GYRO: excerpt.gyro.name} if excerpt.gyro else {})).items():
        if name in cleared or evidence.room(fit, index, strength=False) < significance.price(
            trials=len(AXIS_MAPS)
        ):
            continue
        span = evidence.misfit_span(fit)
        some = evidence.sampled(fit, index, span, _SCANNED_ROWS)
        guesses = [SensorAxes(sensor=name, axes=axes) for axes in AXIS_MAPS[1:]]
        # Some maps leave a direction that stays on one axis nearly as it is, and fit only its noise.
        guesses = [one for one in guesses if _moves(one, some.excerpt)]
        costs = [some.unfitted([guess]).cost + significance.price(trials=guess.trials) for guess in guesses]
        if costs and min(costs) - significance.price() < some.unfitted([]).cost:
            yield next(g for g, cost in zip(guesses, costs, strict=True) if cost <= 1.03 * min(costs))


def _moves(guess: SensorAxes, excerpt: Excerpt) -> bool:
    if excerpt.gyro and excerpt.gyro.name == guess.sensor:
        read = excerpt.gyro.mean_rad_s * guess.coasting_s
    else:
        read = next(sensor.body for sensor in excerpt.sensors if sensor.name == guess.sensor)
    return bool(np.sum(series.norms(guess.axes.apply(read) - read) > _LEAST_MOVE_RAD) > 2)
