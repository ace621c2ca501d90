"""A validation as one HTML page."""

import numpy as np

from app.reports.charts import Charts, Limit, Line, Panel, Spans
from app.reports.page import render_page
from app.reports.passes import residuals_of, split_passes
from app.reports.wording import counted
from onboard_models.attitude import series
from onboard_models.timescales import unix_from_tai
from telemetry.twin.results import Residuals, Samples, Status, Validation

_ECLIPSE_BELOW_SUNLIGHT = 0.5
_AGAINST_THE_MODEL = "measured against the model turned by the downlinked attitude"


def render_html(validation: Validation) -> bytes:
    return render_page(
        "validation.html",
        report=validation.report,
        charts=validation_charts(validation),
        passes=split_passes(validation),
    )


def validation_charts(validation: Validation) -> Charts:
    report, samples = validation.report, validation.samples
    tai_s = samples.tai_s
    statuses = {status.name.lower(): samples.status == status for status in Status}
    panels = (
        Panel(title="Status", lanes=tuple(Spans.of(name, name, tai_s, on) for name, on in statuses.items())),
        Panel(
            title="Attitude error",
            caption="downlinked against the ground's reference",
            unit="deg",
            logarithmic=True,
            lines=(
                Line.of("error", tai_s, samples.error_deg),
                Line.of("ground uncertainty, 3 sigma", tai_s, (3 * samples.sigma_deg).clip(max=180.0)),
            ),
            limit=Limit(name=f"tolerance, {report.tolerance_deg:g} deg", value=report.tolerance_deg),
        ),
        _axis_panel(samples),
        _replay_panel(samples),
        _residual_panel("Field residual", residuals_of(validation, "field")),
        _residual_panel("Sun residual", residuals_of(validation, "sun")),
        _residual_panel("Nadir residual", residuals_of(validation, "nadir")),
        _residual_panel(
            "Tracker residual", residuals_of(validation, "tracker"), "its attitude against the downlinked one"
        ),
        Panel(
            title="Body rate",
            caption="as estimated on the ground",
            unit="deg/s",
            lines=tuple(Line.of(axis, tai_s, samples.rate_dps[:, k]) for k, axis in enumerate("xyz")),
        ),
    )
    start_tai_s, end_tai_s = _span_with_orbit(samples)
    outside = int(((tai_s < start_tai_s) | (tai_s > end_tai_s)).sum())
    return Charts(
        unix_s=unix_from_tai([start_tai_s, end_tai_s]).tolist(),
        remark=f"Outside the plotted span: {counted(outside, 'sample')} with no orbit." if outside else "",
        panels=tuple(panel for panel in panels if not panel.is_empty),
        shading=Spans.of("Eclipse", "shading", tai_s, samples.sunlight < _ECLIPSE_BELOW_SUNLIGHT),
    )


def _span_with_orbit(samples: Samples) -> tuple[float, float]:
    """A few rows from a reset clock, years away, would squeeze all the rest into one pixel."""
    with_orbit = np.isfinite(samples.sunlight)
    tai_s = samples.tai_s[with_orbit] if with_orbit.any() else samples.tai_s
    return tai_s[0], tai_s[-1]


def _axis_panel(samples: Samples) -> Panel:
    turn_deg = np.degrees(series.turns_between(samples.q_ground, samples.q_downlinked))
    return Panel(
        title="Error by axis",
        caption="the turn from the reference to the downlinked attitude, in the body frame",
        unit="deg",
        lines=tuple(Line.of(axis, samples.tai_s, turn_deg[:, k]) for k, axis in enumerate("xyz")),
    )


def _replay_panel(samples: Samples) -> Panel:
    """In millidegrees, as a changed gain may show as a few."""
    lines = []
    if samples.q_replayed is not None:
        turn_rad = series.turns_between(samples.q_replayed, samples.q_downlinked)
        lines.append(Line.of("difference", samples.tai_s, 1000 * np.degrees(series.norms(turn_rad))))
    caption = "downlinked against the mission's own estimator"
    return Panel(title="Replay", caption=caption, unit="mdeg", logarithmic=True, lines=tuple(lines))


def _residual_panel(title: str, residuals: list[Residuals], caption: str = _AGAINST_THE_MODEL) -> Panel:
    return Panel(
        title=title,
        caption=caption,
        unit="deg",
        lines=tuple(Line.of(one.sensor, one.tai_s, one.angle_deg) for one in residuals),
    )
