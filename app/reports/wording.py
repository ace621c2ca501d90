"""Times, angles and counts as people read them, the same in the terminal and on a page."""

import json
from collections import Counter
from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
from pydantic import JsonValue

from app.reports.causes import CAUSES
from telemetry.sensors.registry import KINDS
from telemetry.signals.readings import SensorKind
from telemetry.table import SetAside
from telemetry.twin.results import Cause, CauseTest, Report, Spread

if TYPE_CHECKING:
    from telemetry.twin.replay.what_if import WhatIfReport

SIGNS = {"valid": "✓", "partial": "◐", "invalid": "✕", "unverified": "?"}
"""Of each status and verdict, so that colour is never the only cue."""

_ESTIMATES = {
    "offset_s": ("Onboard clock minus UTC", "s"),
    "lag_s": ("Older than its tag by", "s"),
    "along_track_s": ("Onboard orbit ahead by", "s"),
    "bias_nt": ("Bias", "nT"),
    "sigma_nt": ("One sigma", "nT"),
    "bias_dps": ("Bias", "deg/s"),
    "sigma_s": ("One sigma", "s"),
    "rotation_deg": ("Rotation about the body's X, Y and Z", "deg"),
    "angle_deg": ("Step", "deg"),
    "scale": ("Reading over true rate, by axis", ""),
    "unit": ("Wrong unit:", ""),
    "signal": ("Signal", ""),
    "axes": ("Axes that correct it", ""),
    "coupling_nt_per_am2": ("Coupling", "nT/(A m²)"),
}


def time(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S}"


def span(start: datetime, end: datetime) -> str:
    """The date is given once if both ends share it."""
    if time(start) == time(end):
        return time(start)
    return f"{time(start)} to {f'{end:%H:%M:%S}' if start.date() == end.date() else time(end)}"


def duration(start: datetime, end: datetime) -> str:
    seconds = (end - start).total_seconds()
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 6_000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3_600:.1f} h" if seconds < 172_800 else f"{seconds / 86_400:,.1f} days"


def angle(angle_deg: float) -> str:
    return f"{angle_deg:.2f}" if angle_deg < 10 else f"{angle_deg:.1f}"


def quantity(value: float, unit: str) -> str:
    return f"{value:,.0f} {unit}" if abs(value) >= 100 else f"{value:.3g} {unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def share(part: int, whole: int) -> str:
    """A percentage that rounds neither a few down to none nor most up to all."""
    percent = round(100 * part / whole) if part else 0
    if percent == 0 and part:
        return "<1 %"
    return ">99 %" if percent == 100 and part < whole else f"{percent} %"


def estimate(values: Mapping[str, JsonValue]) -> str:
    return ", ".join(f"{name} = {_value(value)}" for name, value in values.items())


def estimates(values: Mapping[str, JsonValue]) -> list[tuple[str, str]]:
    """A finding's estimate as labels and values. Its stretches are listed apart."""
    told, labels = [], _ESTIMATES
    if "limit" in values:  # Of a saturated sensor, whose axes and unit are those of the limit.
        labels = labels | {"axes": ("Saturated axes", ""), "limit": ("Limit", str(values.get("unit", "")))}
        values = {name: value for name, value in values.items() if name != "unit"}
    for name, value in values.items():
        if name == "alternative" and isinstance(value, dict):
            told.append(("Fits as well:", CAUSES[Cause(str(value["cause"]))].title))
            told += estimates(rival) if isinstance(rival := value.get("estimate"), dict) else []
        elif name != "stretches":
            label, unit = labels.get(name, (name.replace("_", " ").capitalize(), ""))
            told.append((label, f"{_value(value)} {unit}".strip()))
    return told


def why_named(test: CauseTest) -> str:
    """The cause's score against what it needed, and the runner-up's."""
    own = f"This cause scores {_score(test.statistic)}, and needs {_score(test.threshold)} to be named."
    if (rival := test.runner_up) is None:
        return own
    name = "a fault of no named kind" if rival.cause is Cause.UNEXPLAINED else rival.cause.replace("_", " ")
    if rival.statistic <= 0:
        return f"{own} The runner-up, {name}, does not improve the fit."
    return (
        f"{own} The runner-up, {name}, scores {_score(rival.statistic)} and needs {_score(rival.threshold)}."
    )


def _score(statistic: float) -> str:
    return f"{statistic:,.0f}" if abs(statistic) >= 100 else f"{statistic:.1f}"


def causes(report: Report) -> str:
    """How many findings there are of each cause."""
    counts = Counter(finding.cause for finding in report.findings)
    return ", ".join(f"{count:,} {cause.replace('_', ' ')}" for cause, count in counts.items())


def set_aside(report: Report) -> list[SetAside]:
    """The largest losses first. Signals that lost the same rows for one reason share an entry."""
    sources: dict[SetAside, list[str]] = {}
    for entry in sorted(report.set_aside, key=lambda entry: -entry.rows):
        sources.setdefault(entry.model_copy(update={"source": ""}), []).append(entry.source)
    return [entry.model_copy(update={"source": ", ".join(names)}) for entry, names in sources.items()]


def spreads(report: Report) -> dict[str, Spread | None]:
    """The rarer sensors have a figure only where there is one."""
    rarer = {"Nadir residual": report.nadir_residual_deg, "Tracker residual": report.tracker_residual_deg}
    return {
        "Attitude error": report.error_deg,
        "Field residual": report.field_residual_deg,
        "Sun residual": report.sun_residual_deg,
    } | {name: spread for name, spread in rarer.items() if spread}


def replay(report: Report) -> str:
    """Its state, and the figures where there are any."""
    state, spread = report.replay.state.replace("_", " "), report.replay.difference_deg
    if report.replay.estimator:
        state += f" with {report.replay.estimator}"
    if spread is None:
        return state
    median, largest = (
        np.format_float_positional(x, 2, fractional=False, trim="-") for x in (spread.median, spread.max)
    )
    return (
        f"{state}; {counted(report.replay.samples, 'sample')} differ by a median {median} deg, at most "
        f"{largest}"
    )


def _value(value: JsonValue) -> str:
    if isinstance(value, float):
        return f"{value:.5g}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return value if isinstance(value, str) else json.dumps(value)


def sensor_kind(kind: SensorKind) -> str:
    return KINDS[kind].label


def what_if_basis(report: "WhatIfReport") -> str:
    return (
        f"Error against the ground's attitude, over {counted(report.samples, 'sample')}. "
        f"That attitude is itself good to about {angle(report.ground_sigma_deg)} deg."
    )


def what_if_rows(report: "WhatIfReport") -> list[list[str]]:
    """The headings, and then a row for each attitude."""
    rows = [["Attitude", "Median, deg", "95 %, deg", "Greatest, deg", f"Within {report.tolerance_deg:g} deg"]]
    for score in report.scores:
        cells = ["-"] * 4
        if score.error_deg and score.within_tolerance is not None:
            cells = [angle(error_deg) for _, error_deg in score.error_deg]
            cells.append(share(round(score.within_tolerance * report.samples), report.samples))
        rows.append([score.name, *cells])
    return rows


def what_if_notes(report: "WhatIfReport") -> list[str]:
    lacking = [f"No result for {score.name!r}: {score.reason}." for score in report.scores if score.reason]
    return [*lacking, *report.notes]
