"""Showing an approver what a fix would have done, on the telemetry that called for it."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import select

from app.commanding.models import CommandSequence
from app.commanding.onboard import onboard_state
from app.database.store import Store, Transaction
from app.fixes.models import FixTrial
from app.fixes.schemas import TrialRecord
from app.jobs.attempt import Attempt
from app.jobs.models import JobKind, JobStatus
from app.jobs.service import enqueue
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force, mission_of
from app.validation.arcs import read_arc
from app.validation.configurations import configurations_between, estimator_of
from app.validation.models import ArcRun, ValidationRun
from app.validation.service import result_of
from app.validation.what_if import Change, RecordedArc, try_changes
from onboard_models.errors import InputError
from onboard_models.merging import merged
from onboard_models.timescales import tai_from_datetime
from telecommands.effects import Effects, effects_of
from telemetry.twin.replay.what_if import WhatIfReport

_NAME = "replayed with this fix"
_EDITED = "the commands have been edited since they were drafted"


def request_trial(
    tx: Transaction, sequence: CommandSequence, run: ArcRun, span_tai_s: tuple[float, float]
) -> None:
    """`run` is the validation or calibration that the fix rests on, and the span is that of its evidence."""
    trial = FixTrial(sequence_id=sequence.id, digest=sequence.bytes_digest, table_ids=run.table_ids)
    trial.validation_id = run.id if isinstance(run, ValidationRun) else None
    trial.start_tai_s, trial.end_tai_s = span_tai_s
    trial.created_at, trial.created_by = tx.now, tx.actor
    tx.add(trial)
    trial.job = enqueue(tx, JobKind.TRY_FIX, trial_id=trial.id)


def trial_of(tx: Transaction, sequence: CommandSequence) -> TrialRecord | None:
    """None unless the sequence is a fix."""
    trial = tx.session.scalar(select(FixTrial).filter_by(sequence_id=sequence.id))
    if trial is None:
        return None
    record = TrialRecord.model_validate(trial)
    if trial.digest == sequence.bytes_digest:
        return record
    return record.model_copy(update={"status": JobStatus.FAILED, "error": _EDITED, "result": None})


def try_fix(attempt: Attempt, trial_id: int) -> None:
    attempt.report("Replaying", 0.0)
    result = refusal = None
    try:
        result = _replayed(attempt.store, trial_id).model_dump(mode="json")
    except InputError as error:
        refusal = error.cause
    with attempt.store.write() as tx:
        trial = tx.get(FixTrial, trial_id)
        if trial.result is None:  # Once someone may have read it, it stays as it is.
            trial.result, trial.refusal = result, refusal


def _replayed(store: Store, trial_id: int) -> WhatIfReport:
    with store.read() as tx:
        trial = tx.get(FixTrial, trial_id)
        sequence = tx.get(CommandSequence, trial.sequence_id)
        spacecraft_id, estimator = (
            sequence.spacecraft_id,
            estimator_of(store.settings, sequence.spacecraft_id),
        )
        if trial.digest != sequence.bytes_digest:
            raise InputError(_EDITED)
        if not (estimator or mission_in_force(tx.get(Spacecraft, spacecraft_id)).estimator):
            raise InputError(
                "the mission file describes no onboard filter, and the server has no code for it"
            )
        effects = [effects_of(mission_of(one.revision).mission, one.telecommand) for one in sequence.commands]
        validation = (
            result_of(tx, tx.get(ValidationRun, trial.validation_id)) if trial.validation_id else None
        )
    arc = read_arc(store, spacecraft_id, trial.table_ids, trial.start_tai_s, trial.end_tai_s)
    tai_s, mission = np.concatenate([table.tai_s for table in arc.tables]), arc.mission.mission
    with store.read() as tx:
        spacecraft = tx.get(Spacecraft, spacecraft_id)
        configurations = configurations_between(tx, spacecraft, mission, tai_s.min(), tai_s.max())
        # The fix builds on what was on board when it was drafted.
        calibrated_as = onboard_state(tx, spacecraft, tai_from_datetime(trial.created_at)).applied_to(mission)
    recorded = RecordedArc(arc.tables, arc.orbit, arc.mission, configurations, estimator, calibrated_as)
    return try_changes(recorded, {_NAME: _change_by(effects)}, validation=validation).report


def _change_by(effects: Sequence[Effects]) -> Change:
    settings: dict[str, object] = {}
    for one in effects:
        settings = merged(settings, one.changes)
    elements = next((one.elements for one in reversed(effects) if one.elements), None)
    return Change(settings, orbit=elements, clock_s=sum(one.clock_step_s for one in effects))
