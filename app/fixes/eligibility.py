"""Whether a finding still stands, so that a command may rest on it."""

from datetime import timedelta

from sqlalchemy import select

from app.database.store import Transaction
from app.refusals import ConflictError, NotFoundError
from app.spacecraft.models import Spacecraft
from app.validation.finding_times import true_span_tai_s
from app.validation.models import ValidationRun
from app.validation.service import report_of
from onboard_models.timescales import datetime_from_tai, format_utc, tai_from_datetime
from telemetry.twin.results import Cause, Finding, Verdict

OLDEST = timedelta(hours=24)
_BLUR = timedelta(minutes=10)
"""How well a finding's end is known."""


def chosen_finding(spacecraft: Spacecraft, run: ValidationRun, cause: Cause, sensor: str | None) -> Finding:
    """The last of its kind, if the data leave no doubt of it."""
    report = report_of(run)
    found = [f for f in report.findings if f.cause is cause and sensor in (None, f.estimate.get("sensor"))]
    if not found:
        raise NotFoundError(
            f"validation {run.id} has no finding of {cause}{f' in {sensor!r}' * bool(sensor)}"
        )
    if len(sensors := sorted({str(one.estimate.get("sensor")) for one in found})) > 1:
        raise ConflictError(f"{cause} was found in {' and '.join(sensors)}; say which with 'sensor'")
    finding = max(found, key=lambda one: one.end)
    if isinstance(alternative := finding.estimate.get("alternative"), dict):
        raise ConflictError(
            f"the data cannot tell {cause} from {alternative['cause']}; validate a longer arc"
        )
    if "stretches" in finding.estimate:
        raise ConflictError(f"{cause} comes and goes in this arc; validate its last stretch alone")
    if other := next((one for one in report.findings if _is_entangled(finding, one)), None):
        raise ConflictError(
            f"the same readings also have {other.cause}, and each estimate rests on the other; "
            "mend that first, or validate a stretch that has only one"
        )
    if report.provenance.mission_revision != spacecraft.mission.revision:
        raise ConflictError(f"the mission file has changed since validation {run.id}; validate again")
    return finding


def check_present(tx: Transaction, run: ValidationRun, finding: Finding) -> None:
    end_tai_s = true_span_tai_s(finding)[1]
    check_recent(tx, end_tai_s)
    if finding.end + _BLUR < run.last_time(report_of(run)):
        raise ConflictError(f"{finding.cause} is no longer present: it ended at {finding.end:%FT%TZ}")
    end = datetime_from_tai(end_tai_s)
    valid = select(ValidationRun).filter_by(spacecraft_id=run.spacecraft_id, verdict=Verdict.VALID)
    for later in tx.session.scalars(valid.where(ValidationRun.finished_at > end)):
        report = report_of(later)
        if later.on_the_ground(later.last_time(report)) > end + _BLUR and all(
            one.cause is not finding.cause for one in report.findings
        ):
            raise ConflictError(
                f"{finding.cause} is no longer present: validation {later.id} is valid to {report.end:%FT%TZ}"
            )


def check_recent(tx: Transaction, end_tai_s: float) -> None:
    if end_tai_s < tai_from_datetime(tx.now - OLDEST):
        raise ConflictError(
            f"the telemetry ends at {format_utc(end_tai_s)}, over {OLDEST / timedelta(hours=1):g} hours ago, "
            "which is too old to command by; use newer"
        )


def _is_entangled(finding: Finding, other: Finding) -> bool:
    """The twin corrects one fault of a sensor before it estimates the next."""
    return (
        other is not finding
        and other.cause in (Cause.SENSOR_AXES, finding.cause)
        and "sensor" in finding.estimate
        and other.estimate.get("sensor") == finding.estimate["sensor"]
        and other.start < finding.end
        and finding.start < other.end
    )
