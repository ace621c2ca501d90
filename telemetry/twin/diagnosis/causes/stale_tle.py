"""The spacecraft models the field at the wrong place along its orbit, and its attitude follows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from onboard_models.arrays import Floats, Integers
from onboard_models.attitude import series
from onboard_models.environment.surroundings import Surroundings, surroundings_along
from onboard_models.orbit import Ahead
from telemetry.sensor_errors.model import Target
from telemetry.twin.analysis import Analysis
from telemetry.twin.diagnosis.evidence import Evidence, Fit
from telemetry.twin.diagnosis.excerpt import Excerpt
from telemetry.twin.diagnosis.fault import AttitudeFault, Wording
from telemetry.twin.diagnosis.scans import ALONG_THE_ORBIT_S, RESOLVED_S, UNIT_S, scan
from telemetry.twin.diagnosis.stand_in import TUNINGS, StandIn, Tuning
from telemetry.twin.results import Cause


@dataclass(frozen=True, kw_only=True, eq=False)
class StaleTle(AttitudeFault):
    """The error that a stand-in for the onboard filter makes, with the field of a place further on."""

    cause = Cause.STALE_TLE
    most_edges = 0
    amplification = 3.0
    is_approximate = True

    stand_in: StandIn
    tuning: Tuning

    @property
    def ahead_s(self) -> float:
        return float(self.x[0]) * UNIT_S

    @property
    def trials(self) -> float:
        return len(TUNINGS) * (1 + abs(self.ahead_s) / RESOLVED_S)

    def flown(self) -> tuple[Floats, Floats]:
        """The stand-in's false turns, of which there are none, and its models."""
        analysis, believed = self.stand_in.analysis, self.stand_in.directions.copy()
        orbit, tai_s = (
            Ahead(analysis.case.orbit, self.ahead_s),
            analysis.timeline.around.tai_s[self.stand_in.steps],
        )
        believed[0] = series.units(surroundings_along(orbit, tai_s, analysis.case.field_model).field_gcrs_nt)
        return np.zeros((len(tai_s), 3)), believed

    def undo(self, steps: Integers, q: Floats) -> Floats:
        return self.stand_in.without(self.stand_in.errors(self.tuning, *self.flown()), steps, q)

    def wording(self, sigma: Floats) -> Wording:
        return Wording(
            f"The sensors fit our orbit. With the onboard field taken as modelled {abs(self.ahead_s):.0f} s "
            f"{'ahead' if self.ahead_s > 0 else 'behind'} on it",
            "Upload current elements. If they are current, check the time that the onboard "
            "propagator is given.",
            {"along_track_s": round(self.ahead_s, 1)},
        )


def stale_tles(analysis: Analysis, evidence: Evidence, fit: Fit) -> Iterator[StaleTle]:
    """Turned by the downlinked attitude, the field that is read points where the spacecraft expects it.

    If its filter trusts the Sun more, the field only sets the turn about the Sun, and lies in the right plane
    at the wrong angle. Both kinds are scanned.
    """
    case = analysis.case
    index = next((k for k, sensor in enumerate(fit.excerpt.sensors) if sensor.target is Target.FIELD), None)
    if index is None:
        return
    scanned: list[Surroundings] = []

    def shifted(excerpt: Excerpt, ahead_s: Floats, *, trusts_sun: bool) -> Excerpt:
        # The Earth turns by a degree in four minutes, which a scan need not mind.
        scanned[:] = scanned or [
            surroundings_along(case.orbit, excerpt.around.tai_s + ahead_s, case.field_model)
        ]
        sensor, believed, sun = (
            excerpt.onboard_sensors[index],
            scanned[0].field_gcrs_nt,
            excerpt.around.sun_gcrs,
        )
        if trusts_sun:
            along = np.einsum("ij,ij->i", sensor.reference, sun)[:, None]
            in_plane = along * sun + np.sqrt(1 - along**2) * series.units(
                series.cross(sun, series.cross(believed, sun))
            )
            believed = np.where(excerpt.around.sunlight[:, None] > 0.5, in_plane, np.nan)
        return replace(
            excerpt,
            onboard_sensors=tuple(
                t.looking_at(believed) if t is sensor else t for t in excerpt.onboard_sensors
            ),
        )

    aheads_s = [
        ahead_s or RESOLVED_S / 2
        for trusts_sun in (False, True)
        for ahead_s in scan(evidence, fit, ALONG_THE_ORBIT_S, partial(shifted, trusts_sun=trusts_sun))[:1]
    ]
    stand_in, guesses = StandIn.of(analysis, fit.excerpt), []
    for ahead_s in dict.fromkeys(aheads_s):
        guess = StaleTle(stand_in=stand_in, tuning=TUNINGS[0], x=np.array([ahead_s / UNIT_S]))
        guesses.append(replace(guess, tuning=stand_in.tuned(fit.excerpt, *guess.flown())))
    if guesses:
        yield min(guesses, key=lambda one: evidence.unfitted([*fit.faults, one]).cost)
