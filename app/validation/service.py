from sqlalchemy import ColumnElement, Select, delete, select

from app.audit.service import record
from app.database.store import Transaction
from app.jobs.models import JobKind
from app.jobs.service import enqueue
from app.refusals import ConflictError
from app.spacecraft.models import Spacecraft
from app.validation.arcs import NO_READINGS, own_tables
from app.validation.clock_runs import Newest
from app.validation.minutes import pack_minutes
from app.validation.models import ArcRun, ValidationRun, ValidationSeries
from app.validation.packing import pack_series, unpack_series
from app.validation.recovery import recovery_tai_s
from app.validation.schemas import ArcChoice, NewValidation
from onboard_models.timescales import tai_from_datetime
from telemetry.twin.clock_runs import runs_of
from telemetry.twin.results import Report, Validation


def newest_validations(spacecraft: Spacecraft, automatic: bool | None = None) -> Select[ValidationRun]:
    """Those that people asked for, and then the windows, but for any that a change of times has emptied."""
    window = ValidationRun.window_number
    query = select(ValidationRun).filter_by(spacecraft_id=spacecraft.id)
    query = query.where(window.is_(None) | ValidationRun.refusal.is_distinct_from(NO_READINGS))
    if automatic is not None:
        query = query.where(window.is_not(None) if automatic else window.is_(None))
    return query.order_by(window.desc().nulls_first(), ValidationRun.id.desc())


def newest_windows(
    spacecraft_id: int | ColumnElement[int], until_tai_s: float | ColumnElement[float]
) -> Select[ValidationRun]:
    """The present first, which after a step of the clock need not be the window with the latest times."""
    own = ValidationRun.spacecraft_id == spacecraft_id, ValidationRun.window_number.is_not(None)
    query = select(ValidationRun).where(*own, ValidationRun.ground_tai_s <= until_tai_s)
    return query.where(ValidationRun.refusal.is_distinct_from(NO_READINGS)).order_by(
        ValidationRun.ground_tai_s.desc()
    )


def choose_arc(tx: Transaction, run: ArcRun, spacecraft: Spacecraft, choice: ArcChoice) -> None:
    """Sets what a new validation or calibration is to read."""
    run.table_ids = own_tables(tx, spacecraft, choice.table_ids)
    run.start_tai_s = tai_from_datetime(choice.start) if choice.start else None
    run.end_tai_s = tai_from_datetime(choice.end) if choice.end else None
    run.created_at, run.created_by = tx.now, tx.actor


def request_validation(tx: Transaction, spacecraft: Spacecraft, new: NewValidation) -> ValidationRun:
    run = ValidationRun(spacecraft_id=spacecraft.id, tolerance_deg=new.tolerance_deg)
    choose_arc(tx, run, spacecraft, new)
    tx.add(run)
    run.job = enqueue(tx, JobKind.VALIDATE, validation_id=run.id)
    record(tx, "validation.request", run, spacecraft_id=spacecraft.id)
    return run


def save_result(
    tx: Transaction, run: ValidationRun, validation: Validation, newest: Newest | None = None
) -> None:
    _drop_result(tx, run)
    if newest:
        run.ground_tai_s, run.clock_lead_s = newest.ground_tai_s, newest.tai_s - newest.ground_tai_s
    run.verdict, run.report_json = validation.report.verdict, validation.report.model_dump_json()
    if run.automatic and run.start_tai_s is not None and run.end_tai_s is not None:
        run.minute_counts = pack_minutes(validation.samples, run.start_tai_s, run.end_tai_s)
        if len(runs := runs_of(validation)) > 1:
            run.last_run_counts = pack_minutes(runs[-1][1], run.start_tai_s, run.end_tai_s)
        run.mended_tai_s = recovery_tai_s(tx, run.spacecraft_id, validation)
    tx.add(ValidationSeries(validation_id=run.id, npz=pack_series(validation)))


def save_refusal(tx: Transaction, run: ValidationRun, reason: str) -> None:
    """An earlier verdict goes too: it rested on input that no longer holds."""
    _drop_result(tx, run)
    run.refusal = reason


def report_of(run: ValidationRun) -> Report:
    if report := run.report:
        return report
    raise ConflictError(f"validation {run.id} has no result; its status is {run.status}")


def result_of(tx: Transaction, run: ValidationRun) -> Validation:
    return unpack_series(
        report_of(run), tx.session.scalars(select(ValidationSeries.npz).filter_by(validation_id=run.id)).one()
    )


def _drop_result(tx: Transaction, run: ValidationRun) -> None:
    tx.session.execute(delete(ValidationSeries).filter_by(validation_id=run.id))
    run.verdict, run.report_json, run.refusal, run.finished_at = None, None, None, tx.now
    run.minute_counts = run.last_run_counts = run.mended_tai_s = run.clock_lead_s = None
