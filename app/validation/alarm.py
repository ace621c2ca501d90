"""The attitude alarm, which follows the windows' verdicts in whatever order they come and change."""

from sqlalchemy import select

from app.alarms.models import AlarmKind, Severity
from app.alarms.service import Breach, note_past, observe, watches_on
from app.database.store import Transaction
from app.validation.models import ValidationRun
from app.validation.service import report_of
from onboard_models.timescales import datetime_from_tai, tai_from_datetime
from telemetry.twin.results import Verdict

_SUBJECT = "attitude"
_DECISIVE = (Verdict.VALID, Verdict.INVALID)


def tell_alarm(tx: Transaction, run: ValidationRun) -> None:
    """Only a valid or mended window clears it: an unverified one is no evidence that all is well."""
    if not run.automatic or run.end_tai_s is None or not (newest := _newest_evidence(tx, run.spacecraft_id)):
        return
    watch = watches_on(tx, run.spacecraft_id, AlarmKind.ATTITUDE, [_SUBJECT])[_SUBJECT]
    if newest.verdict is Verdict.INVALID and newest.mended_tai_s is None and newest.end_tai_s:
        watch.judged_through = None  # A later window that was valid for a while no longer counts.
        observe(tx, watch, _breaches(newest), datetime_from_tai(newest.end_tai_s))
        if run is not newest:
            note_past(tx, watch, _breaches(run), min(datetime_from_tai(run.end_tai_s), tx.now))
    elif run.verdict in _DECISIVE:
        observe(tx, watch, _breaches(run), datetime_from_tai(run.end_tai_s))


def _newest_evidence(tx: Transaction, spacecraft_id: int) -> ValidationRun | None:
    """A window that is yet to begin comes from a wrong clock, and is as new as its result."""
    windows = select(ValidationRun).where(
        ValidationRun.spacecraft_id == spacecraft_id,
        ValidationRun.window_number.is_not(None),
        ValidationRun.verdict.in_(_DECISIVE),
    )
    has_begun = ValidationRun.start_tai_s <= tai_from_datetime(tx.now)
    runs = [
        *tx.session.scalars(windows.where(~has_begun).order_by(ValidationRun.finished_at.desc()).limit(1)),
        *tx.session.scalars(windows.where(has_begun).order_by(ValidationRun.window_number.desc()).limit(1)),
    ]
    return max(runs, key=lambda run: min(report_of(run).end, run.finished_at or tx.now), default=None)


def _breaches(run: ValidationRun) -> list[Breach]:
    if run.verdict is not Verdict.INVALID:
        return []
    report = report_of(run)
    began_at = min((finding.start for finding in report.findings), default=report.start)
    ended_at = datetime_from_tai(run.mended_tai_s) if run.mended_tai_s else None
    message = f"The attitude is invalid (validation {run.id}): {report.summary}"
    return [Breach(Severity.CRITICAL, message, began_at, ended_at)]
