"""The attitude alarm, which follows the windows' verdicts in whatever order they come and change."""

import math
from datetime import datetime

from app.alarms.models import AlarmKind, Severity
from app.alarms.service import Breach, note_past, note_unseen, observe, watches_on
from app.database.store import Transaction
from app.validation.models import ValidationRun
from app.validation.service import newest_windows, report_of
from onboard_models.timescales import datetime_from_tai, tai_from_datetime
from telemetry.twin.results import Verdict

_SUBJECT = "attitude"
_DECISIVE = (Verdict.VALID, Verdict.INVALID)


def tell_alarm(tx: Transaction, run: ValidationRun) -> None:
    """Only a valid or mended window clears it: an unverified one is no evidence that all is well."""
    if not run.automatic or run.end_tai_s is None or not (newest := _newest_evidence(tx, run.spacecraft_id)):
        return
    watch = watches_on(tx, run.spacecraft_id, AlarmKind.ATTITUDE, [_SUBJECT])[_SUBJECT]
    is_lasting = newest.verdict is Verdict.INVALID and newest.mended_tai_s is None
    if is_lasting:
        watch.judged_through = None  # A later window that was valid for a while no longer counts.
        observe(tx, watch, _breaches(newest), _through(tx, newest))
        newest.alarmed_at = newest.alarmed_at or tx.now
    if run.verdict is Verdict.INVALID and run.alarmed_at is None:
        note_unseen(tx, watch, _breaches(run)[0], _through(tx, run))
        run.alarmed_at = tx.now
    elif run.verdict is Verdict.VALID:
        run.alarmed_at = None
    if run is not newest:
        note_past(tx, watch, _breaches(run), _through(tx, run))
    elif not is_lasting:
        observe(tx, watch, _breaches(run), _through(tx, run))


def _through(tx: Transaction, run: ValidationRun) -> datetime:
    """The end of a window, as a ground time."""
    return min(run.on_the_ground(datetime_from_tai(run.end_tai_s or 0.0)), tx.now)


def _newest_evidence(tx: Transaction, spacecraft_id: int) -> ValidationRun | None:
    """A window that is yet to come is from a file with a wrong clock, and as new as its result."""
    now_tai_s, is_decisive = tai_from_datetime(tx.now), ValidationRun.verdict.in_(_DECISIVE)
    ahead = newest_windows(spacecraft_id, math.inf).where(is_decisive, ValidationRun.ground_tai_s > now_tai_s)
    runs = [
        *tx.session.scalars(ahead.order_by(None).order_by(ValidationRun.finished_at.desc()).limit(1)),
        *tx.session.scalars(newest_windows(spacecraft_id, now_tai_s).where(is_decisive).limit(1)),
    ]

    def as_of(run: ValidationRun) -> datetime:
        return min(run.on_the_ground(run.last_time(report_of(run))), run.finished_at or tx.now)

    return max(runs, key=as_of, default=None)


def _breaches(run: ValidationRun) -> list[Breach]:
    if run.verdict is not Verdict.INVALID:
        return []
    report = report_of(run)
    began_at = run.on_the_ground(min((finding.start for finding in report.findings), default=report.start))
    ended_at = run.on_the_ground(datetime_from_tai(run.mended_tai_s)) if run.mended_tai_s else None
    message = f"The attitude is invalid (validation {run.id}): {report.summary}"
    return [Breach(Severity.CRITICAL, message, began_at, ended_at)]
