"""An arc cut into passes at its long silences, each with its own figures."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.timescales import datetime_from_tai
from telemetry.sensors.registry import KINDS
from telemetry.stretches import cadence_s, runs
from telemetry.twin.results import Residuals, Status, Validation

_SILENCE_S = 900.0
"""Longer than a pass in low orbit, and shorter than the wait for the next."""
_SILENCE_CADENCES = 10.0


@dataclass(frozen=True)
class Pass:
    """The angles are medians."""

    start: datetime
    end: datetime
    counts: dict[Status, int]
    error_deg: float | None
    field_residual_deg: float | None
    sun_residual_deg: float | None
    nadir_residual_deg: float | None
    tracker_residual_deg: float | None


def split_passes(validation: Validation) -> list[Pass]:
    """Those with no orbit are left out if others have one, as their clock may have been reset."""
    tai_s, with_orbit = validation.samples.tai_s, np.isfinite(validation.samples.sunlight)
    with_orbit |= not with_orbit.any()
    silent = np.diff(tai_s) > max(_SILENCE_S, _SILENCE_CADENCES * cadence_s(tai_s))
    spans = runs(np.ones(len(tai_s), dtype=np.bool_), silent)
    return [_pass(validation, first, last) for first, last in spans if with_orbit[first : last + 1].any()]


def residuals_of(validation: Validation, figure: str) -> list[Residuals]:
    """Those that count towards one figure of the report, such as `field` or `sun`."""
    return [series for series in validation.residuals if KINDS[series.kind].residual == figure]


def _pass(validation: Validation, first: int, last: int) -> Pass:
    samples, rows = validation.samples, slice(first, last + 1)
    start_tai_s, end_tai_s = samples.tai_s[first], samples.tai_s[last]

    def within(series: Residuals) -> Floats:
        return series.angle_deg[
            series.tai_s.searchsorted(start_tai_s) : series.tai_s.searchsorted(end_tai_s, side="right")
        ]

    def median_deg(figure: str) -> float | None:
        return _median(*map(within, residuals_of(validation, figure)))

    return Pass(
        start=datetime_from_tai(start_tai_s),
        end=datetime_from_tai(end_tai_s),
        counts={status: int((samples.status[rows] == status).sum()) for status in Status},
        error_deg=_median(samples.error_deg[rows]),
        field_residual_deg=median_deg("field"),
        sun_residual_deg=median_deg("sun"),
        nadir_residual_deg=median_deg("nadir"),
        tracker_residual_deg=median_deg("tracker"),
    )


def _median(*parts: Floats) -> float | None:
    values = np.concatenate([np.empty(0), *parts])
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else None
