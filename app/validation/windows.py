"""Validation that nobody asks for. The archive is cut into fixed windows, each with one run.

Fixed edges make the result independent of the order in which telemetry arrives, and bound each job.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from sqlalchemy import select

from app.database.store import Transaction
from app.jobs.models import JobKind, Priority
from app.jobs.service import enqueue
from app.missions.model import Mission
from app.validation.models import ValidationRun
from onboard_models.arrays import Floats
from onboard_models.timescales import tai_from_unix, unix_from_tai
from telemetry.clock.tracking import Run
from telemetry.signals.channels import PLAIN_COLUMNS
from telemetry.signals.clock_range import is_plausible
from telemetry.twin.results import Status, Validation, Verdict
from telemetry.twin.verdict import mostly_valid

WINDOW_S = 6 * 3600
LEAD_IN_S = 600.0
"""Each window also reads the end of the one before, so that a fault across their edge is seen whole."""
LONG_SAMPLES = 1800
"""While live readings add to a window of more, the twin mostly looks at the newest alone."""
_WHOLE_EVERY = 10
_LIVE_S = 60.0
_SETTLING_S = 5.0


def signal_columns(mission: Mission) -> set[str]:
    """The columns that the twin may read."""
    return {*mission.wanted_columns(), *PLAIN_COLUMNS}


def validate_times(tx: Transaction, spacecraft_id: int, tai_s: Floats, *, soon: bool) -> None:
    """Has the windows of these new readings validated, and any that has them in its lead-in."""
    unix_s = unix_from_tai(tai_s[is_plausible(tai_s)])
    numbers = {int(number) for number in np.unique(unix_s // WINDOW_S)}
    if led_into := {int(number) for number in np.unique((unix_s + LEAD_IN_S) // WINDOW_S)} - numbers:
        known = select(ValidationRun.window_number).filter_by(spacecraft_id=spacecraft_id)
        found = tx.session.scalars(known.where(ValidationRun.window_number.in_(led_into)))
        numbers.update(filter(None, found))
    only_live = bool((unix_s > tx.now.timestamp() - _LIVE_S).all())
    validate_windows(tx, spacecraft_id, numbers, soon=soon, only_live=only_live)


def validate_overhangs(tx: Transaction, spacecraft_id: int, ended: Iterable[Run], *, soon: bool) -> None:
    """What runs of the clock dated ahead of their end moves to the window of that end."""
    for run in ended:
        if 0 < run.lead_s <= WINDOW_S:
            numbers = np.unique(unix_from_tai([run.last_s - run.lead_s, run.last_s]) // WINDOW_S)
            if len(numbers) > 1:
                validate_windows(tx, spacecraft_id, map(int, numbers), soon=soon)


def validate_windows(
    tx: Transaction, spacecraft_id: int, numbers: Iterable[int], *, soon: bool, only_live: bool = False
) -> None:
    """Has these windows validated soon, or else by the next `validate_again`."""
    for number in sorted(numbers):
        found = select(ValidationRun).filter_by(spacecraft_id=spacecraft_id, window_number=number)
        run = tx.session.scalar(found) or tx.add(_new_run(tx, spacecraft_id, number))
        if soon:
            _queue(tx, run, only_live=only_live)


def validate_again(
    tx: Transaction, spacecraft_id: int, start_tai_s: float = -np.inf, end_tai_s: float = np.inf
) -> None:
    """For when the orbit or the mission has changed under telemetry that is already there."""
    runs = select(ValidationRun).where(
        ValidationRun.spacecraft_id == spacecraft_id,
        ValidationRun.window_number.is_not(None),
        ValidationRun.end_tai_s >= start_tai_s,
        ValidationRun.start_tai_s <= end_tai_s,
    )
    for run in tx.session.scalars(runs.order_by(ValidationRun.window_number)).all():
        _queue(tx, run)


def without_credit_for_lead_in(run: ValidationRun, validation: Validation) -> Validation:
    """The lead-in may show a fault, but a window is valid only by its own samples."""
    if not run.automatic or run.start_tai_s is None or validation.report.verdict is not Verdict.VALID:
        return validation
    own = validation.samples.status[validation.samples.tai_s >= run.start_tai_s]
    if mostly_valid(valid := int(np.count_nonzero(own == Status.VALID)), len(own)):
        return validation
    summary = (
        f"Only {valid:,} of the window's own {len(own):,} samples are confirmed. "
        f"The counts include the {LEAD_IN_S / 60:g} minutes before it."
    )
    report = validation.report.model_copy(update={"verdict": Verdict.UNVERIFIED, "summary": summary})
    return replace(validation, report=report)


def _new_run(tx: Transaction, spacecraft_id: int, number: int) -> ValidationRun:
    start_tai_s, end_tai_s = tai_from_unix([number * WINDOW_S, (number + 1) * WINDOW_S]).tolist()
    return ValidationRun(
        spacecraft_id=spacecraft_id,
        window_number=number,
        start_tai_s=start_tai_s,
        end_tai_s=end_tai_s,
        ground_tai_s=start_tai_s,
        created_at=tx.now,
        created_by="(system)",
    )


def _queue(tx: Transaction, run: ValidationRun, *, only_live: bool = False) -> None:
    """All that arrives during the delay joins one job. A window that is still filling waits longer."""
    delay_s = tx.settings.validation_delay_s
    if run.window_number != tx.now.timestamp() // WINDOW_S:
        delay_s = min(_SETTLING_S, delay_s)
    elif only_live and (report := run.report) and report.samples >= LONG_SAMPLES:
        enqueue(tx, JobKind.VALIDATE_NEWEST, delay_s=delay_s, priority=Priority.BACKLOG, validation_id=run.id)
        delay_s *= _WHOLE_EVERY
    run.job = enqueue(tx, JobKind.VALIDATE, delay_s=delay_s, priority=Priority.BACKLOG, validation_id=run.id)
