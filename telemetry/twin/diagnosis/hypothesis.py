"""The stretch over which a fault holds."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from onboard_models.arrays import Flags, Floats
from onboard_models.timescales import tai_from_datetime
from telemetry.twin.results import Finding

_ROUNDING_S = 1e-5
"""A finding's times are kept to the microsecond."""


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

    def within(self, tai_s: Floats) -> "Span":
        return Span(max(self.start_tai_s, float(tai_s[0])), min(self.end_tai_s, float(tai_s[-1])))

    def widened(self, by_s: float) -> "Span":
        return Span(self.start_tai_s - by_s, self.end_tai_s + by_s)

    @property
    def duration_s(self) -> float:
        return self.end_tai_s - self.start_tai_s

    @property
    def edges(self) -> int:
        """How many of its ends are not those of the arc."""
        return int(np.isfinite([self.start_tai_s, self.end_tai_s]).sum())


ALWAYS = Span(-np.inf, np.inf)


def during(findings: Iterable[Finding], tai_s: Floats) -> Flags:
    inside = np.zeros(len(tai_s), dtype=bool)
    for one in findings:
        span = Span.between(one.start, one.end).widened(_ROUNDING_S)
        inside[slice(*np.searchsorted(tai_s, [span.start_tai_s, span.end_tai_s]))] = True
    return inside


def best_span(tai_s: Floats, gain: Floats, edge_price: float) -> Span:
    """The stretch over which a correction gains most, given what it gains at each time.

    Most faults are there from the start or stay to the end, so an edge within the arc must earn its price.
    An end without one is infinite.
    """
    if not len(gain):
        return ALWAYS
    running = np.concatenate([[0.0], np.cumsum(gain)])
    starts, stops = running + edge_price, running - edge_price
    starts[0], stops[-1] = running[0], running[-1]
    stop = 1 + int(np.argmax(stops[1:] - np.minimum.accumulate(starts[:-1])))
    first = int(np.argmin(starts[:stop]))
    return Span(
        float(tai_s[first]) if first else -np.inf, float(tai_s[stop - 1]) if stop < len(gain) else np.inf
    )
