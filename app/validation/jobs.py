"""The job that runs the twin. It reads from one snapshot, computes with no lock held, and then writes."""

from contextlib import suppress
from functools import partial

import numpy as np

from app.archive.jobs import catch_up
from app.jobs.attempt import Attempt
from app.jobs.models import JobKind, Priority
from app.jobs.service import enqueue
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import locked, locked_spacecraft
from app.validation.alarm import tell_alarm
from app.validation.arcs import Arc, read_arc
from app.validation.configurations import configurations_between, estimator_of
from app.validation.models import ValidationRun
from app.validation.run import validate_tables
from app.validation.service import save_refusal, save_result
from app.validation.windows import LEAD_IN_S, without_credit_for_lead_in
from onboard_models.errors import InputError
from onboard_models.timescales import tai_from_datetime
from telemetry.twin.results import Cause, Report, Validation, Verdict

_TWIN_STAGE = "Running the twin"


def validate(attempt: Attempt, validation_id: int) -> None:
    with attempt.store.write() as tx:
        run = locked(tx, ValidationRun, validation_id)
        run.starts += 1
    if not run.automatic and not run.table_ids:
        catch_up(
            attempt.store, run.spacecraft_id, attempt.report
        )  # Whoever asks expects the last frames too.
    attempt.report("Reading the telemetry", 0.0)
    try:
        arc = _arc_of(attempt, run, run.start_tai_s)
        outcome: Validation | InputError = _run_twin(attempt, run, arc)
    except InputError as refusal:
        outcome = refusal
    with attempt.store.write() as tx:
        locked_spacecraft(tx, run.spacecraft_id)
        stored = tx.get(ValidationRun, validation_id)
        if stored.saved_start > run.starts:
            return  # A run that started later, on newer data, has finished first.
        stored.saved_start = run.starts
        if isinstance(outcome, InputError):
            save_refusal(tx, stored, str(outcome))
        else:
            save_result(tx, stored, without_credit_for_lead_in(stored, outcome), arc.newest)
        tell_alarm(tx, stored)


def validate_newest(attempt: Attempt, validation_id: int) -> None:
    """Runs the twin on what a long window has gained since its result.

    It gives no verdict. If it sees what the result does not have, the whole window is validated at once.
    """
    with attempt.store.read() as tx:
        run = tx.get(ValidationRun, validation_id)
        known, verdict = run.report, run.present_verdict
    if known and verdict:
        since_tai_s = tai_from_datetime(min(run.last_time(known), run.finished_at or known.end))
        open_causes = set() if run.mended_tai_s else {finding.cause for finding in known.findings}
        with suppress(InputError):
            if not _is_news(
                _run_twin(attempt, run, _arc_of(attempt, run, since_tai_s)).report, verdict, open_causes
            ):
                return
    with attempt.store.write() as tx:
        locked_spacecraft(tx, run.spacecraft_id)
        run = tx.get(ValidationRun, validation_id)
        run.job = enqueue(tx, JobKind.VALIDATE, priority=Priority.BACKLOG, validation_id=run.id)


def _is_news(newest: Report, verdict: Verdict, open_causes: set[Cause]) -> bool:
    """Against the present state, so that a mended fault is news when it returns."""
    by_weight = [Verdict.UNVERIFIED, Verdict.VALID, Verdict.INVALID]
    new_causes = {each.cause for each in newest.findings} - open_causes
    return bool(new_causes) or by_weight.index(newest.verdict) > by_weight.index(verdict)


def _arc_of(attempt: Attempt, run: ValidationRun, start_tai_s: float | None) -> Arc:
    span, lead_in_s = (start_tai_s, run.end_tai_s), LEAD_IN_S if run.automatic else None
    return read_arc(attempt.store, run.spacecraft_id, run.table_ids, *span, lead_in_s=lead_in_s)


def _run_twin(attempt: Attempt, run: ValidationRun, arc: Arc) -> Validation:
    tai_s = np.concatenate([table.tai_s for table in arc.tables])
    configurations, estimator = [], estimator_of(attempt.store.settings, run.spacecraft_id)
    if (arc.mission.mission.estimator or estimator) and len(tai_s):
        with attempt.store.read() as tx:
            spacecraft = tx.get(Spacecraft, run.spacecraft_id)
            configurations = configurations_between(
                tx, spacecraft, arc.mission.mission, tai_s.min(), tai_s.max()
            )
    return validate_tables(
        arc.tables,
        arc.orbit,
        arc.mission,
        tolerance_deg=run.tolerance_deg,
        configurations=configurations,
        estimator=estimator,
        progress=partial(attempt.report, _TWIN_STAGE),
    )
