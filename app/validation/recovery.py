"""A window's verdict is of all its six hours, so it outlasts a fix. This tells when the fix has worked."""

import numpy as np
from sqlalchemy import ColumnElement, and_, select

from app.commanding.models import StoredCommand
from app.database.store import Transaction
from app.validation.finding_times import true_span_tai_s
from onboard_models.timescales import tai_from_datetime
from onboard_models.visibility.spans import TimeSpan
from telecommands.command import Action
from telemetry.twin.clock_runs import runs_of
from telemetry.twin.results import Cause, Finding, Report, Samples, Status, Validation, Verdict
from telemetry.twin.sustained import sustained_stretches
from telemetry.twin.verdict import mostly_valid

_CAUSED_WITHIN_S = 600.0
"""An onboard filter needs some minutes to unlearn an error, and a finding's end is known no better."""
_LEAST_SPAN_S, _FEWEST_SAMPLES = 120.0, 10

_ORBIT_OR_CLOCK = StoredCommand.action.in_([Action.LOAD_ELEMENTS, Action.SET_TIME, Action.ADJUST_CLOCK])
_SOFTWARE = StoredCommand.alters_state & (
    StoredCommand.action.is_(None)
    | StoredCommand.action.in_([Action.CONFIGURE, Action.RESET, Action.FIRMWARE])
)


def recovery_tai_s(tx: Transaction, spacecraft_id: int, validation: Validation) -> float | None:
    """When an invalid arc became valid. A fault that stops with no command may return, and is no recovery."""
    *earlier, (report, samples) = runs_of(validation)
    recovery = _recovery(report, samples) if validation.report.verdict is Verdict.INVALID else None
    if recovery is None:
        return None
    since_tai_s, confirmed_tai_s = recovery
    last = _ending_by(report, since_tai_s)
    if earlier and since_tai_s <= samples.tai_s[0] + _CAUSED_WITHIN_S:  # The step may have been the fix.
        before = earlier[-1][0]
        last = [*_ending_by(before, tai_from_datetime(before.end)), *last]
    spans_tai_s = [true_span_tai_s(each) for each in last] or [(-np.inf, since_tai_s)]
    began_tai_s, ended_tai_s = min(start for start, _ in spans_tai_s), max(end for _, end in spans_tai_s)
    ran_tai_s = StoredCommand.ran_tai_s
    is_a_cure = and_(
        _could_cure(last[0] if last else None),
        ran_tai_s >= max(began_tai_s, ended_tai_s - _CAUSED_WITHIN_S),
        ran_tai_s <= min(confirmed_tai_s, ended_tai_s + _CAUSED_WITHIN_S),
    )
    # A window that opens on a fix of the clock sees only the onboard filter settle after it.
    is_settling = and_(
        StoredCommand.action.in_([Action.SET_TIME, Action.ADJUST_CLOCK]),
        ran_tai_s >= since_tai_s - _CAUSED_WITHIN_S,
        ran_tai_s <= float(samples.tai_s[0]),
    )
    corrections = select(StoredCommand.id).where(
        StoredCommand.spacecraft_id == spacecraft_id, StoredCommand.succeeded, is_a_cure | is_settling
    )
    return since_tai_s if tx.session.scalar(corrections.limit(1)) else None


def _ending_by(report: Report, tai_s: float) -> list[Finding]:
    return [each for each in report.findings if tai_from_datetime(each.end) >= tai_s - _CAUSED_WITHIN_S]


def _could_cure(root: Finding | None) -> ColumnElement[bool]:
    """A wrong clock and old elements can pass for each other, and either for a filter that diverges."""
    match root and root.cause:
        case Cause.CLOCK_OFFSET | Cause.STALE_TLE:
            return _ORBIT_OR_CLOCK
        case Cause.FILTER_DIVERGENCE | Cause.REPLAY_MISMATCH | Cause.UNEXPLAINED | None:
            return _ORBIT_OR_CLOCK | _SOFTWARE
        case _:
            return _SOFTWARE


def _recovery(report: Report, samples: Samples) -> TimeSpan | None:
    """From the end of the last trouble until what follows is first valid by the twin's own rule."""
    tai_s, status = samples.tai_s, samples.status
    checked = status != Status.UNVERIFIED
    stretches = sustained_stretches(tai_s[checked], status[checked] == Status.INVALID)
    ends_tai_s = [tai_from_datetime(finding.end) for finding in report.findings]
    since_tai_s = float(np.max([*ends_tai_s, *tai_s[checked][stretches[:, 1]], tai_s[0]]))
    later = tai_s > since_tai_s
    is_valid = status[later] == Status.VALID
    valid_tai_s, looked_at = tai_s[later][is_valid], np.flatnonzero(is_valid) + 1
    count = np.arange(len(valid_tai_s)) + 1
    is_enough = (count >= _FEWEST_SAMPLES) & (valid_tai_s - valid_tai_s[:1] >= _LEAST_SPAN_S)
    for k in np.flatnonzero(is_enough):
        if mostly_valid(int(count[k]), int(looked_at[k])):
            return TimeSpan(since_tai_s, float(valid_tai_s[k]))
    return None
