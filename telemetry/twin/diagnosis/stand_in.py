"""A stand-in for an onboard filter whose gains are not known, to show what error a fault would give it."""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from onboard_models.arrays import Floats, Integers
from onboard_models.attitude import series
from onboard_models.attitude.quaternion import IDENTITY, put_quaternion
from onboard_models.attitude.vector import ZERO, vector_at
from onboard_models.compiled import leaf_kernel
from onboard_models.estimation import mekf
from telemetry import significance
from telemetry.sensor_errors.model import Target
from telemetry.stretches import cadence_s, nearest
from telemetry.twin.analysis import Analysis
from telemetry.twin.diagnosis.excerpt import Excerpt

_EVEN_STEPS = 200
_READING_RAD2_S = math.radians(1) ** 2
"""Only the ratios of a filter's noises set its gains, so the field's is fixed."""


class Tuning(NamedTuple):
    time_constant_s: float
    """In which it follows the field."""
    sun_weight: float
    learning_s: float
    """In which it learns a gyro's bias."""
    fewest: int
    """Some filters take one direction alone, and some coast until they have two."""


TUNINGS = tuple(
    itertools.starmap(
        Tuning,
        itertools.product(
            (3.0, 20.0, 100.0, 400.0, 2000.0), (0.1, 1.0, 10.0, 100.0), (math.inf, 2000.0), (1, 2)
        ),
    )
)


@dataclass(frozen=True)
class StandIn:
    """An MEKF on a body at rest, with exact readings but for the fault.

    Its attitude is then its error, in GCRS.
    """

    analysis: Analysis
    steps: Integers
    """At which it runs."""
    directions: Floats
    """The field's and then one other, in GCRS; NaN where they are not being read."""

    @classmethod
    def of(cls, analysis: Analysis, excerpt: Excerpt) -> "StandIn":
        usable = np.flatnonzero(analysis.timeline.usable)
        steps = np.union1d(usable[:: math.ceil(len(usable) / _EVEN_STEPS)], excerpt.steps)
        tai_s, directions = analysis.timeline.tai_s[steps], np.full((2, len(steps), 3), np.nan)
        for sensor in filter(len, analysis.reference.sensors):
            rows = nearest(sensor.tai_s, tai_s)
            usual_s = np.percentile(np.diff(sensor.tai_s[:1000], prepend=sensor.tai_s[0] - 1), 25)
            read = (
                np.abs(sensor.tai_s[rows] - tai_s)
                <= max(usual_s, cadence_s(analysis.timeline.tai_s[:1000])) / 2
            )
            directions[int(sensor.target is not Target.FIELD), read] = sensor.reference[rows[read]]
        return cls(analysis, steps, directions)

    @property
    def tai_s(self) -> Floats:
        return self.analysis.timeline.tai_s[self.steps]

    def errors(self, tuning: Tuning, false_turn_rad: Floats, believed: Floats) -> Floats:
        """With a gyro that adds these turns in GCRS, and models that put the directions there."""
        step_s = np.diff(self.tai_s, prepend=-np.inf).clip(max=significance.CORRELATION_S)
        errors = np.empty((len(step_s), 4))
        _fly(step_s, false_turn_rad, self.directions, believed, tuning, errors)
        return errors

    def tuned(self, excerpt: Excerpt, false_turn_rad: Floats, believed: Floats) -> Tuning:
        """The tuning whose errors are nearest to the downlinked attitude's."""
        rows = np.searchsorted(self.steps, excerpt.steps)
        seen = series.multiply(excerpt.q, series.conjugate(self.analysis.reference.q[excerpt.steps]))
        read = [
            (series.rotate(excerpt.q, t.body), t.reference) for t in excerpt.onboard_sensors if t.is_direction
        ]
        sigma_rad = self.analysis.case.tolerance_rad / 3

        def distance(tuning: Tuning) -> float:
            """As the checks see it: across each direction that is read, and as a whole."""
            errors = self.errors(tuning, false_turn_rad, believed)[rows]
            apart_rad = [series.norms(turned - series.rotate(errors, model)) for turned, model in read]
            apart_rad.append(series.norms(series.turns_between(errors, seen)) / 2)
            return float(np.nansum(significance.cost((np.array(apart_rad) / sigma_rad) ** 2, 2.0)))

        return min(TUNINGS, key=distance)

    def without(self, errors: Floats, steps: Integers, q: Floats) -> Floats:
        at_steps = errors[nearest(self.tai_s, self.analysis.timeline.tai_s[steps])]
        return series.multiply(series.conjugate(at_steps), q)


@leaf_kernel
def _fly(
    step_s: Floats, turn_rad: Floats, actual: Floats, believed: Floats, tuning: Tuning, errors: Floats
) -> None:
    walk_rad2_s = _READING_RAD2_S / tuning.time_constant_s**2
    estimate = mekf.start(IDENTITY, ZERO, math.sqrt(_READING_RAD2_S / tuning.time_constant_s), 0.0)
    for k in range(len(step_s)):
        walk_rad2 = walk_rad2_s * step_s[k]
        motion = mekf.Motion(step_s[k], vector_at(turn_rad, k), walk_rad2, walk_rad2 / tuning.learning_s**2)
        update = mekf.begin_update(mekf.propagate(estimate, motion))
        if (not math.isnan(actual[0, k, 0])) + (not math.isnan(actual[1, k, 0])) >= tuning.fewest:
            for sensor in range(2):
                if not math.isnan(actual[sensor, k, 0] + believed[sensor, k, 0]):
                    variance_rad2 = _READING_RAD2_S / step_s[k] / tuning.sun_weight**sensor
                    read, model = vector_at(actual[sensor], k), vector_at(believed[sensor], k)
                    update, _ = mekf.observe_direction(update, read, model, variance_rad2)
        estimate = mekf.end_update(update)
        put_quaternion(errors, k, estimate.q)
