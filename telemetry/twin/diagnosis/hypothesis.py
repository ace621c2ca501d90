"""What every test of a cause shares: the explanation that it yields, and when that holds."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from pydantic import JsonValue

from onboard_models.arrays import Flags, Floats
from onboard_models.timescales import tai_from_datetime
from telemetry.twin.analysis import Case
from telemetry.twin.results import Cause, Finding, finding

_NEGLIGIBLE_SHARE = 0.01


@dataclass(frozen=True)
class Span:
    """Both ends are included."""

    start_tai_s: float
    end_tai_s: float

    @classmethod
    def between(cls, start: datetime, end: datetime) -> "Span":
        return cls(tai_from_datetime(start), tai_from_datetime(end))

    def holds(self, tai_s: Floats) -> Flags:
        return (tai_s >= self.start_tai_s) & (tai_s <= self.end_tai_s)

    def overlaps(self, other: "Span") -> bool:
        return self.start_tai_s <= other.end_tai_s and other.start_tai_s <= self.end_tai_s

    def widened(self, by_s: float) -> "Span":
        return Span(self.start_tai_s - by_s, self.end_tai_s + by_s)

    @property
    def duration_s(self) -> float:
        return self.end_tai_s - self.start_tai_s


@dataclass(frozen=True)
class Explanation:
    cause: Cause
    span: Span
    evidence: str
    advice: str
    estimate: dict[str, JsonValue] = field(default_factory=dict)
    corrected: Case | None = None
    """The arc with the fault taken out, if it is a sensor's and is known well enough."""
    minor: bool = False
    """An imperfection within the tolerance: a finding only if the attitude is invalid for no other reason."""
    complete: bool = True
    """If not, much of the sensor's error remains, and this cannot be taken to account for the attitude's."""
    misfit: float = 0.0
    """What it leaves, as a logarithm of variance. Only rivals before the same evidence compare."""

    def as_finding(self) -> Finding:
        span = self.span
        return finding(
            self.cause, span.start_tai_s, span.end_tai_s, self.evidence, self.advice, **self.estimate
        )


def simpler_unless_worse(
    simpler: Explanation | None, other: Explanation | None, margin: float
) -> Explanation | None:
    return other if simpler is None or (other and other.misfit < simpler.misfit - margin) else simpler


def best_span(tai_s: Floats, gain: Floats) -> Span:
    """The stretch over which a correction gains most, given what it gains at each sample.

    Most faults are there from the start or stay to the end, so it runs on to either end of the arc unless
    the samples there speak against that.
    """
    running = np.concatenate([[0.0], np.cumsum(gain)])
    stop = max(int(np.argmax(running - np.minimum.accumulate(running))), 1)
    first = int(np.argmin(running[:stop]))
    negligible = _NEGLIGIBLE_SHARE * (running[stop] - running[first])
    if running[first] > -negligible:
        first = 0
    if running[stop] - running[-1] < negligible:
        stop = len(gain)
    return Span(float(tai_s[first]), float(tai_s[stop - 1]))


def convincing_fall(in_span: Flags) -> float:
    """By what factor a residual must fall. A hypothesis that may also choose its stretch must do better."""
    return 2.0 if in_span.mean() > 0.9 else 3.5


def rounded(values: Floats, decimals: int) -> JsonValue:
    listed: JsonValue = (np.round(values, decimals) + 0.0).tolist()
    return listed
