"""The downlinked attitude is right, but means something other than is declared."""

from collections.abc import Iterator
from dataclasses import dataclass

from pydantic import JsonValue

from onboard_models.arrays import Floats, Integers
from onboard_models.attitude import series
from onboard_models.frames import frame_to_gcrs
from onboard_models.reference_frame import Frame
from telemetry import significance
from telemetry.signals.convention import CONVENTIONS, Convention
from telemetry.twin.analysis import Screened
from telemetry.twin.diagnosis.evidence import Evidence, Fit
from telemetry.twin.diagnosis.fault import AttitudeFault, Wording
from telemetry.twin.results import Cause
from telemetry.twin.timeline import Timeline

_INERTIAL = (Frame.GCRS, Frame.TEME)


@dataclass(frozen=True, kw_only=True, eq=False)
class Misread(AttitudeFault):
    cause = Cause.QUATERNION_CONVENTION
    is_structural = True

    timeline: Timeline
    declared: Convention
    actual: Convention

    @property
    def changes(self) -> dict[str, str]:
        pairs = zip(self.actual._fields, self.declared, self.actual, strict=True)
        return {key: new for key, old, new in pairs if old != new}

    @property
    def causes(self) -> tuple[Cause, ...]:
        of_frame = (Cause.WRONG_FRAME,) * ("frame" in self.changes)
        return of_frame if list(self.changes) == ["frame"] else (self.cause, *of_frame)

    @property
    def trials(self) -> float:
        return 5.0 ** len(self.changes)

    def undo(self, steps: Integers, q: Floats) -> Floats:
        columns = self.declared.write(
            series.multiply(series.conjugate(self._to_gcrs(self.declared, steps)), q)
        )
        return series.multiply(self._to_gcrs(self.actual, steps), self.actual.read(columns))

    def wording(self, sigma: Floats) -> Wording:
        estimate: dict[str, JsonValue] = {key: str(value) for key, value in self.actual._asdict().items()}
        return Wording(
            "With the quaternion read as " + ", ".join(f"{key}: {new}" for key, new in self.changes.items()),
            "Declare this under `attitude` in the mission file, and check that every other user of the "
            "quaternion reads it so.",
            estimate,
        )

    def _to_gcrs(self, convention: Convention, steps: Integers) -> Floats:
        around = self.timeline.around
        # The spacecraft made its frames by its own clock.
        return frame_to_gcrs(
            convention.frame, self.timeline.tai_s[steps], around.r_gcrs_km[steps], around.v_gcrs_km_s[steps]
        )


def misreadings(screened: Screened, evidence: Evidence, fit: Fit) -> Iterator[Misread]:
    attitude = screened.case.signals.attitude
    if attitude is None:
        return
    guesses = [
        Misread(timeline=screened.timeline, declared=attitude.convention, actual=other)
        for other in CONVENTIONS
        if other != attitude.convention
    ]
    # TEME is a third of a degree from GCRS, which no other mistake lets one see.
    guesses = [
        one
        for one in guesses
        if one.actual.frame is not (Frame.GCRS if attitude.frame is Frame.TEME else Frame.TEME)
        or (attitude.frame in _INERTIAL and len(one.changes) == 1)
    ]

    def score(guess: Misread) -> float:
        gains = fit.costs - evidence.unfitted([*fit.faults, guess], fit).costs
        return significance.price(trials=guess.trials) - float(gains[inside].sum())

    inside = evidence.misfit_span(fit).holds(evidence.tai_s)
    yield min(guesses, key=score)
