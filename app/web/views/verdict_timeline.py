"""The verdicts, statuses and findings of a span of the archive, placed along one time axis."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
from sqlalchemy.orm import undefer

from app.database.store import Transaction
from app.spacecraft.models import Spacecraft
from app.validation.minutes import unpack_minutes
from app.validation.models import ValidationRun
from app.validation.service import newest_validations
from app.web.views.time_axis import TimeAxis
from onboard_models.arrays import Integers
from onboard_models.timescales import datetime_from_tai, tai_from_datetime
from telemetry.twin.results import Finding, Report, Status

COLUMNS = 360
"""One a minute in the shortest span."""
HEIGHT = 10
SPANS = {6: "6 hours", 24: "Day", 168: "Week", 720: "30 days"}


@dataclass(frozen=True)
class Stretch:
    """A window, or one of its findings. Places are percentages of the axis."""

    run: ValidationRun
    start: datetime
    end: datetime
    left: float
    width: float
    report: Report | None = None
    finding: Finding | None = None


@dataclass(frozen=True)
class VerdictTimeline:
    axis: TimeAxis
    windows: list[Stretch]
    findings: list[Stretch]
    lanes: dict[str, str]
    """By status, an SVG path in a box of `COLUMNS` by `HEIGHT`, as high as its share of the samples."""


def usual_hours(tx: Transaction, spacecraft: Spacecraft) -> int:
    """A day, once there is much more than six hours to show."""
    third_window = newest_validations(spacecraft, automatic=True).offset(2).limit(1)
    return 24 if tx.session.scalar(third_window) else 6


def verdict_timeline(tx: Transaction, spacecraft: Spacecraft, end: datetime, hours: int) -> VerdictTimeline:
    """The end is put forward to a column's edge, so that the picture holds still between two of them."""
    column_s = hours * 3600 / COLUMNS
    end = datetime.fromtimestamp(math.ceil(end.timestamp() / column_s) * column_s, UTC)
    start = end - timedelta(hours=hours)
    axis, start_tai_s = TimeAxis(start, end), tai_from_datetime(start)
    query = newest_validations(spacecraft, automatic=True).options(undefer(ValidationRun.minute_counts))
    query = query.where(
        ValidationRun.end_tai_s > start_tai_s, ValidationRun.start_tai_s < tai_from_datetime(end)
    )

    def placed(first: datetime, last: datetime) -> tuple[datetime, datetime, float, float]:
        left, right = (axis.percent(min(max(edge, start), end)) for edge in (first, last))
        return first, last, left, round(right - left, 3)

    windows, findings = [], []
    counts = np.zeros((COLUMNS, len(Status)), dtype=np.int64)
    for run in reversed(tx.session.scalars(query).all()):
        assert run.start_tai_s is not None
        assert run.end_tai_s is not None
        first, last = datetime_from_tai(run.start_tai_s), datetime_from_tai(run.end_tai_s)
        if report := run.report:
            first, last = max(first, report.start), min(last, report.end)
            shown = (f for f in report.findings if f.end >= max(start, first) and f.start < end)
            findings += [Stretch(run, *placed(max(f.start, first), f.end), finding=f) for f in shown]
        if first < end and last >= start:
            windows.append(Stretch(run, *placed(first, last), report=report))
        if run.minute_counts:
            tai_s, minutes = unpack_minutes(run.minute_counts, run.start_tai_s)
            column = ((tai_s - start_tai_s) // column_s).astype(np.int64)
            inside = (column >= 0) & (column < COLUMNS)
            np.add.at(counts, column[inside], minutes[inside])
    heights = np.ceil(HEIGHT * counts / counts.sum(axis=1, keepdims=True).clip(1)).astype(np.int64)
    lanes = {status.name.lower(): _outline(heights[:, status]) for status in Status}
    return VerdictTimeline(axis, windows, findings, lanes)


def _outline(heights: Integers) -> str:
    steps = np.flatnonzero(np.diff(heights, prepend=0))
    return f"M0 {HEIGHT}{''.join(f'H{k}V{HEIGHT - heights[k]}' for k in steps)}H{COLUMNS}V{HEIGHT}Z"
