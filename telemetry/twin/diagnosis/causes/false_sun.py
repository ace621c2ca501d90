"""A sensor that is at odds with the others in a way that no correction mends. It can only be set aside."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.attitude import series
from telemetry import significance
from telemetry.sensor_errors.model import Target
from telemetry.twin.diagnosis.checks import GYRO
from telemetry.twin.diagnosis.evidence import Evidence, Fit
from telemetry.twin.diagnosis.fault import SensorFault, Wording
from telemetry.twin.diagnosis.hypothesis import ALWAYS, best_span
from telemetry.twin.results import Cause

_LEAST_FAILING = 0.25
_MOST_OF_THE_DAY = 0.8
"""A Sun sensor that is wrong for more of its readings is not being misled now and then."""


@dataclass(frozen=True, kw_only=True, eq=False)
class AtOdds(SensorFault):
    cause = Cause.UNEXPLAINED
    most_edges = 0
    only_sets_aside = True

    def undo(self, read: Floats, dipole_am2: Floats) -> Floats:
        return np.full_like(read, np.nan)

    def wording(self, sigma: Floats) -> Wording:
        return Wording(
            f"{self.sensor} is at odds with the other sensors or with the models. With it set aside",
            "Check this sensor's mounting, unit and calibration, and then the time tags and the elements. "
            "Until then it neither confirms nor convicts an attitude.",
            {"sensor": self.sensor},
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class FalseSun(AtOdds):
    """By day. A Sun in the Earth's shadow is found by screening."""

    cause = Cause.FALSE_SUN

    def wording(self, sigma: Floats) -> Wording:
        return Wording(
            f"{self.sensor} sees something other than the Sun for a time. With those readings set aside",
            "Look for the Earth, the Moon or a glint in the sensor's view, and gate it on intensity "
            "on board.",
            {"sensor": self.sensor},
        )


def sensors_at_odds(evidence: Evidence, fit: Fit) -> Iterator[AtOdds]:
    tai_s = fit.excerpt.tai_s
    for index, sensor in enumerate(fit.excerpt.sensors):
        if sensor.is_roll or not sensor.is_direction or evidence.room(fit, index) < significance.price():
            continue
        gains = fit.costs - evidence.unfitted([*fit.faults, AtOdds(sensor=sensor.name)], fit).costs
        gain = evidence.by_row(gains)
        read = np.isfinite(sensor.body[:, 0])
        # A wrong reading is right now and then by chance, so a sound one counts for less than a wrong one.
        span = best_span(
            tai_s,
            gain - 0.5 * read * evidence.by_row(evidence.weights * evidence.involving(index)),
            evidence.edge_price,
        )
        # A check against the gyro says which sensor it is. By itself it may as well be the gyro's fault.
        instant = span.holds(evidence.tai_s) & evidence.of_one_instant & evidence.involving(index)
        failing = evidence.by_row(gains * instant / evidence.weights) > 1
        # Outliers are for the filter's gate.
        sustained = failing.sum() >= max(3, _LEAST_FAILING * np.count_nonzero(evidence.by_row(instant)))
        if gains[instant].sum() < significance.price() or not sustained:
            continue
        passing = failing.sum() < _MOST_OF_THE_DAY * read.sum()
        yield (FalseSun if sensor.target is Target.SUN and passing else AtOdds)(sensor=sensor.name, span=span)


def gyro_at_odds(fault_rad: float, evidence: Evidence, fit: Fit) -> Iterator[AtOdds]:
    """If the directions are sound by themselves, and mostly turn otherwise than it says where it should
    know."""
    gyro, own = fit.excerpt.gyro, evidence.involving(GYRO)
    if (
        gyro is None
        or evidence.excess(fit, ALWAYS)[np.unique(evidence.check[~own])].sum()
        > evidence.excess(fit, ALWAYS).sum() / 2
    ):
        return
    sigma_rad = np.sqrt(evidence.variance_rad2[own])
    failing = (sigma_rad < fault_rad) & (series.norms(fit.residuals_rad[own]) > fault_rad + 2 * sigma_rad)
    if own.any() and failing.mean() > 2 * _LEAST_FAILING:
        yield AtOdds(sensor=gyro.name)
