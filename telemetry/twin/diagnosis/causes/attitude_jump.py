"""A step in the quaternion that the gyro, or the ground's attitude, does not show."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.attitude import series
from onboard_models.timescales import format_utc
from telemetry import significance
from telemetry.stretches import cadence_s, in_words, runs
from telemetry.twin.analysis import Analysis
from telemetry.twin.gyro_increments import longest_gap_s
from telemetry.twin.results import Cause, CauseTest, Finding, finding

_UNSEEN_RAD_S2 = math.radians(0.2)
"""An acceleration with which a slew may begin and end between two readings of the gyro."""
_GYRO_BIAS_RAD_S = math.radians(0.1)
_UNSURE_GROUND_RAD = math.radians(20)
_NEIGHBOURS = 5


class Step(NamedTuple):
    tai_s: float
    """Of the first sample after it."""
    angle_rad: float
    chi_squared: float


class Steps(NamedTuple):
    """Row k is from sample k - 1 to sample k; NaN where nothing can tell."""

    tai_s: Floats
    angle_rad: Floats
    sigma_rad: Floats

    @property
    def price(self) -> float:
        return significance.price(3)

    def at(self, row: int) -> Step | None:
        """Against the steps around it too: an attitude that is lost moves in strides, and that is no jump."""
        if not (0 < row < len(self.tai_s) and np.isfinite(self.angle_rad[row])):
            return None
        sides = (
            self.angle_rad[max(row - _NEIGHBOURS, 0) : row],
            self.angle_rad[row + 1 : row + 1 + _NEIGHBOURS],
        )
        usual_rad = float(np.median(np.nan_to_num(np.concatenate([*sides, [0.0]]))))
        angle_rad = float(self.angle_rad[row])
        return Step(
            float(self.tai_s[row]), angle_rad, angle_rad**2 / (self.sigma_rad[row] ** 2 + usual_rad**2)
        )

    def largest(self, first: int, last: int) -> Step | None:
        found = filter(None, map(self.at, range(first, last + 1)))
        return max(found, key=lambda step: step.chi_squared, default=None)


def steps_in(analysis: Analysis, q: Floats) -> Steps:
    """Of the attitude `q`, one row a sample.

    The gyro judges them if it can tell more sharply than the ground.
    """
    timeline, increments, reference = analysis.timeline, analysis.increments, analysis.reference
    tai_s, samples = timeline.sample_tai_s, timeline.samples
    interval_s = np.diff(tai_s, prepend=np.nan)
    interval_s[interval_s > longest_gap_s(tai_s)] = np.nan
    before = (np.arange(len(tai_s)) - 1).clip(min=0)
    least_rad = analysis.case.tolerance_rad / 3

    error = series.multiply(q, series.conjugate(reference.q[samples]))
    angle_rad = series.norms(series.turns_between(error[before], error)) + 0 * interval_s
    # The ground's turn from one sample to the next is surer than its attitude.
    ground_rad = np.fmin(analysis.judgement.sigma_rad, _UNSURE_GROUND_RAD)
    sigma_rad = np.hypot(least_rad, np.hypot(ground_rad, ground_rad[before]) / 2)
    if analysis.gyro:
        carried = _carried(increments.turns.turn_rad, samples, q)
        by_gyro_rad = series.norms(series.turns_between(carried, q)) + 0 * interval_s
        rate_rad_s = increments.rate_rad_s[samples]
        turns, gyro_s = increments.turns, cadence_s(analysis.gyro[1].tai_s)
        variance_rad2 = np.cumsum(increments.noise_rad_s**2 * turns.exposure_s2 + 4 * turns.roughness_rad2)[
            samples
        ]
        unseen_rad = _UNSEEN_RAD_S2 * gyro_s**2 / 4
        biased_rad = (_GYRO_BIAS_RAD_S + 0.03 * series.norms(rate_rad_s + rate_rad_s[before])) * interval_s
        gyro_rad = np.sqrt(
            least_rad**2 + variance_rad2 - variance_rad2[before] + unseen_rad**2 + biased_rad**2
        )
        better = np.isfinite(by_gyro_rad + gyro_rad) & ~(np.isfinite(angle_rad) & (sigma_rad <= gyro_rad))
        angle_rad, sigma_rad = np.where(better, by_gyro_rad, angle_rad), np.where(better, gyro_rad, sigma_rad)
    return Steps(tai_s, angle_rad, sigma_rad)


def _carried(turn_rad: Floats, samples: Integers, q: Floats) -> Floats:
    """Each sample's attitude as the gyro carries it on from the sample before."""
    turned = series.accumulated(series.from_rotation_vectors(turn_rad))[samples]
    before = (np.arange(len(samples)) - 1).clip(min=0)
    return series.multiply(q[before], series.multiply(series.conjugate(turned[before]), turned))


def unjudged_jumps(steps: Steps, open_to_question: Flags, tolerance_rad: float) -> Iterator[Finding]:
    """Where nothing says which side of a step is the wrong one.

    A lone outlier, out and back, is not a step.
    """
    price = significance.price(3, trials=len(steps.tai_s))
    large = open_to_question & (
        steps.angle_rad > np.maximum(math.sqrt(price) * steps.sigma_rad, 2 * tolerance_rad)
    )
    for first, last in runs(large):
        if first == last and (step := steps.at(first)) and step.chi_squared > price:
            yield jump_finding(step, step.tai_s, step.tai_s, CauseTest.of(step.chi_squared, price))


def jump_finding(step: Step, start_tai_s: float, end_tai_s: float, test: CauseTest) -> Finding:
    angle_deg = math.degrees(step.angle_rad)
    lasting = f", and is wrong for {in_words(end_tai_s - start_tai_s)}" if end_tai_s > start_tai_s else ""
    return finding(
        Cause.ATTITUDE_JUMP,
        start_tai_s,
        end_tai_s,
        f"At {format_utc(step.tai_s)} the downlinked attitude steps by {angle_deg:.3g} deg, which the "
        "sensors "
        f"do not show{lasting}.",
        "Look in the onboard log for a restart of the filter, a change of mode or of sensor, and for a "
        "solution that flips where two directions line up.",
        angle_deg=float(f"{angle_deg:.3g}"),
    ).tested(test)
