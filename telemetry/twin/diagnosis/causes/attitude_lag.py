"""The quaternion is that of another time than its tag."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from onboard_models.arrays import Floats, Integers
from onboard_models.attitude import series
from telemetry.stretches import cadence_s
from telemetry.twin.analysis import Analysis
from telemetry.twin.diagnosis.evidence import Evidence, Fit, in_order
from telemetry.twin.diagnosis.excerpt import Excerpt
from telemetry.twin.diagnosis.fault import AttitudeFault, Wording
from telemetry.twin.diagnosis.scans import scan
from telemetry.twin.downlinked import Motion
from telemetry.twin.results import Cause

_UNIT_S = 10.0
"""Most lags are a queue's or a packet's, of about this. Longer ones are rarer as the square."""
_LONGEST_S = 900.0
_ENOUGH_RATES = 200
_MOST_LAGS = 100
_FEWEST_LAGS_IN_A_STRETCH = 10
_LARGEST_SIGMA_RAD = math.radians(20)
_STEP_RAD = math.radians(8)


@dataclass(frozen=True, kw_only=True, eq=False)
class AttitudeLag(AttitudeFault):
    cause = Cause.ATTITUDE_LAG
    amplification = 1.0

    tai_s: Floats
    """Of every step of the arc."""
    rate_rad_s: Floats
    downlinked: Motion
    timing_s: float

    @property
    def lag_s(self) -> float:
        return float(self.x[0]) * _UNIT_S

    @property
    def trials(self) -> float:
        return 1 + (self.lag_s / _UNIT_S) ** 2

    @property
    def most_gain(self) -> float:
        """Sensors that are read before their row make the quaternion look newer. A lag that comes and goes
        within a few of its own lengths is no lag."""
        if self.span.edges and self.span.within(self.tai_s).duration_s < _FEWEST_LAGS_IN_A_STRETCH * abs(
            self.lag_s
        ):
            return 0.0
        if self.span.edges and self._is_half_a_turn():
            return 0.0
        return (self.lag_s / self.timing_s) ** 2 if self.lag_s < 0 < self.timing_s else math.inf

    def _is_half_a_turn(self) -> bool:
        """On a spinning body, a solution that flips about the spin axis fits such a lag too, and is
        commoner."""
        rate_rad_s = self.rate_rad_s[:: 1 + len(self.rate_rad_s) // _ENOUGH_RATES]
        turn_rad = float(np.median(np.nan_to_num(series.norms(rate_rad_s)))) * self.lag_s
        return abs(math.remainder(turn_rad - math.pi, math.tau)) < _STEP_RAD

    def undo(self, steps: Integers, q: Floats) -> Floats:
        return self.caught_up(steps, self.lag_s)

    def caught_up(self, steps: Integers, lag_s: Floats | float) -> Floats:
        """The attitude of a moment is downlinked that much later."""
        later = self.downlinked.at(self.tai_s[steps] + lag_s, self.rate_rad_s[steps])
        return np.where((later.sigma_rad < _LARGEST_SIGMA_RAD)[:, None], later.q, np.nan)

    def wording(self, sigma: Floats) -> Wording:
        return Wording(
            f"With the quaternion taken as {abs(self.lag_s):.1f} s {'older' if self.lag_s > 0 else 'newer'} "
            "than its time tag",
            "Tag the quaternion with the time of its estimate, and not of its packet. If the controller gets "
            "it as late, look at the queue between the two.",
            {"lag_s": round(self.lag_s, 2)},
        )


def attitude_lags(analysis: Analysis, evidence: Evidence, fit: Fit) -> Iterator[AttitudeLag]:
    timeline, rate_rad_s = analysis.timeline, analysis.reference.rate_rad_s
    motion = Motion.of(timeline.sample_tai_s, timeline.q_downlinked, rate_rad_s[timeline.samples])
    if len(motion.tai_s) < 3:
        return
    none = AttitudeLag(
        tai_s=timeline.tai_s,
        rate_rad_s=rate_rad_s,
        downlinked=motion,
        timing_s=analysis.timing_s,
        x=np.zeros(1),
    )
    turned_rad = series.norms(series.turns_between(motion.q[:-1], motion.q[1:]))
    speeds_rad_s = (
        turned_rad / cadence_s(timeline.sample_tai_s),
        series.norms(rate_rad_s[fit.excerpt.steps]),
    )
    speed_rad_s = max(float(np.percentile(np.nan_to_num(one), 90)) for one in speeds_rad_s)
    spacing_s = min(_STEP_RAD / max(speed_rad_s, 1e-9), 2 * _UNIT_S)
    reach = min(_MOST_LAGS, int(_LONGEST_S / spacing_s))

    def shifted(excerpt: Excerpt, lags_s: Floats) -> Excerpt:
        excerpt = replace(excerpt, q=none.caught_up(excerpt.steps, lags_s))
        for fault in in_order(fit.faults):
            excerpt = fault.correct(excerpt) if isinstance(fault, AttitudeFault) else excerpt
        return excerpt

    for lag_s in scan(
        evidence, fit, np.linspace(-reach * spacing_s, reach * spacing_s, 2 * reach + 1), shifted
    ) or [0.0]:
        yield replace(none, x=np.array([lag_s / _UNIT_S]))
