"""A simulation as one HTML page."""

from collections.abc import Iterable
from datetime import timedelta
from itertools import count

import numpy as np

from app.reports.charts import Charts, Line, Panel, Spans
from app.reports.page import render_page
from app.simulation.run import Outcome
from onboard_models.arrays import Floats
from onboard_models.simulation.recording import Recording
from onboard_models.timescales import unix_from_tai


def render_html(outcome: Outcome) -> bytes:
    scenario = outcome.scenario
    return render_page(
        "simulation.html",
        outcome=outcome,
        window_start=scenario.start + timedelta(seconds=scenario.figures.from_s),
        end=scenario.start + timedelta(seconds=scenario.duration_s),
        charts=_charts(outcome.first.recording),
    )


def _charts(recording: Recording) -> Charts:
    def panel(title: str, unit: str, names: Iterable[str], rows: Floats, logarithmic: bool = False) -> Panel:
        """Empty if all is zero or unknown, as with actuators that are absent or never used."""
        named = zip(names, rows.T, strict=False) if np.nan_to_num(rows).any() else ()
        lines = (
            Line.of(name, recording.tai_s, values) for name, values in named if np.isfinite(values).any()
        )
        return Panel(title=title, unit=unit, logarithmic=logarithmic, lines=tuple(lines))

    pointing_deg = np.degrees(np.column_stack([recording.pointing_error_rad, recording.control_error_rad]))
    knowledge_deg = np.degrees(recording.attitude_error_rad)[:, None]
    panels = (
        _mode_panel(recording),
        panel("Pointing error", "deg", ("true", "as controlled"), pointing_deg, logarithmic=True),
        panel("Knowledge error", "deg", ["onboard against true"], knowledge_deg, logarithmic=True),
        panel("Body rate", "deg/s", "xyz", np.degrees(recording.rate_rad_s)),
        panel("Wheel speeds", "rpm", (f"wheel {k}" for k in count()), recording.wheels_rpm),
        panel("Commanded dipole", "mA m²", "xyz", 1e3 * recording.dipole_am2),
        panel("Actuator energy", "mWh", ["used"], 1e3 * recording.energy_wh[:, None]),
        panel("Battery", "%", ["charge"], 100 * recording.battery_charge[:, None]),
    )
    return Charts(
        unix_s=unix_from_tai(recording.tai_s[[0, -1]]).tolist(),
        panels=tuple(panel for panel in panels if not panel.is_empty),
        shading=Spans.of("Eclipse", "shading", recording.tai_s, recording.sunlight <= 0.5),
    )


def _mode_panel(recording: Recording) -> Panel:
    modes = dict.fromkeys(recording.mode.tolist())
    lanes = (Spans.of(mode, "line-0", recording.tai_s, recording.mode == mode) for mode in modes)
    return Panel(title="Mode", lanes=tuple(lanes))
