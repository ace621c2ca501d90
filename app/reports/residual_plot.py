"""A finding's residuals before and after its correction, laid out for a small plot that needs no script."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from telemetry.twin.results import ResidualSeries

Point = tuple[float, float]
"""Across and down, in percent of the plot."""


@dataclass(frozen=True)
class ResidualPlot:
    start: datetime
    end: datetime
    top_deg: float
    """The scale runs from zero to this."""
    before: list[Point]
    after: list[Point]


def residual_plot(series: ResidualSeries) -> ResidualPlot | None:
    """None if there is nothing to draw."""
    top_deg = max((angle for angle in (*series.before_deg, *series.after_deg) if angle), default=None)
    if top_deg is None:
        return None
    first_s, last_s = min(series.unix_s), max(series.unix_s)

    def points(angles_deg: Sequence[float | None]) -> list[Point]:
        return [
            (
                round(100 * (unix_s - first_s) / (last_s - first_s or 1), 1),
                round(100 - 100 * angle / top_deg, 1),
            )
            for unix_s, angle in zip(series.unix_s, angles_deg, strict=True)
            if angle is not None
        ]

    start, end = (datetime.fromtimestamp(unix_s, UTC) for unix_s in (first_s, last_s))
    return ResidualPlot(start, end, top_deg, points(series.before_deg), points(series.after_deg))
