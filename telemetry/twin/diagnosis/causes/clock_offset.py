"""The time tags, and with them the models of the field and the Sun, are off."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.attitude import series
from onboard_models.environment.surroundings import surroundings_along
from telemetry import significance
from telemetry.twin.analysis import Case
from telemetry.twin.diagnosis.evidence import Evidence, Fit
from telemetry.twin.diagnosis.excerpt import Excerpt
from telemetry.twin.diagnosis.fault import OrbitFault, Wording
from telemetry.twin.diagnosis.scans import ALONG_THE_ORBIT_S, RESOLVED_S, UNIT_S, scan
from telemetry.twin.results import Cause
from telemetry.twin.timeline import ClockError

_WHOLE_HOURS_S = 3600.0 * np.delete(np.arange(-24, 25), 24)
_NEAR_THE_HOUR_S = 120.0
_ORBIT_SPEED_KM_S = 7.5
_LEAST_SIGMA_S = 1.0
"""No elements place a spacecraft much better, and sensors are read this long before their row."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ClockOffset(OrbitFault):
    cause = Cause.CLOCK_OFFSET
    is_always_tried = True

    along_track_sigma_s: float
    """Of the ground's elements, whose error looks the same."""

    @property
    def offset_s(self) -> float:
        return float(self.x[0]) * UNIT_S

    @property
    def trials(self) -> float:
        return 1 + min(abs(self.offset_s), float(ALONG_THE_ORBIT_S[-1])) / RESOLVED_S

    @property
    def most_gain(self) -> float:
        """Beyond half an orbit, only a time zone is worth believing: some other time would fit by chance."""
        from_hour_s = abs(math.remainder(self.offset_s, 3600.0))
        if abs(self.offset_s) > ALONG_THE_ORBIT_S[-1] + RESOLVED_S and from_hour_s > _NEAR_THE_HOUR_S:
            return 0.0
        return (self.offset_s / self.along_track_sigma_s) ** 2

    @property
    def error(self) -> ClockError:
        return ClockError(self.offset_s, self.span.start_tai_s, self.span.end_tai_s)

    def corrected_case(self, case: Case) -> Case:
        return replace(case, clock_error=self.error)

    def effect_rad(self, before: Excerpt, after: Excerpt) -> Floats:
        """An attitude under a wrong tag is also off by as much as the body turns in the offset."""
        turned = series.norms(series.turns_between(before.q[before.previous], before.q))
        speed_rad_s = turned / (before.tai_s - before.tai_s[before.previous]).clip(min=1e-9)
        if before.gyro:
            speed_rad_s = np.fmax(speed_rad_s, series.norms(before.gyro.mean_rad_s))
        turn_rad = np.nan_to_num(speed_rad_s) * abs(self.offset_s) * self.span.holds(before.tai_s)
        effect_rad: Floats = np.maximum(super().effect_rad(before, after), turn_rad.clip(max=math.pi))
        return effect_rad

    def wording(self, sigma: Floats) -> Wording:
        return Wording(
            f"With the time tags moved by {-self.offset_s:+.0f} s",
            "Set the onboard clock, or correct the clock correlation. Elements on the ground that are this "
            "far off along the track look nearly the same, so check their age first.",
            {"offset_s": round(self.offset_s, 1), "sigma_s": round(float(sigma[0]) * UNIT_S, 1)},
        )


def clock_offsets(case: Case, evidence: Evidence, fit: Fit, *, far: bool = True) -> Iterator[ClockOffset]:
    """A small one is always tried: on a turning body it matters long before it shows as a misfit."""
    around = fit.excerpt.around
    if not (evidence.checks and around.known.any()):
        return

    def shifted(excerpt: Excerpt, offsets_s: Floats) -> Excerpt:
        return excerpt.surrounded_by(
            surroundings_along(case.orbit, excerpt.tai_s - offsets_s, case.field_model)
        )

    offsets_s = [0.0]
    if far and evidence.room(fit) > 3 * significance.price(1):
        offsets_s = scan(evidence, fit, np.union1d(ALONG_THE_ORBIT_S, _WHOLE_HOURS_S), shifted) or offsets_s
    sigma_s = math.hypot(float(np.nanmedian(around.position_sigma_km)) / _ORBIT_SPEED_KM_S, _LEAST_SIGMA_S)
    for offset_s in offsets_s:
        yield ClockOffset(case=case, x=np.array([offset_s / UNIT_S]), along_track_sigma_s=sigma_s)
