"""Validating again when the orbit changes under telemetry that is already there."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import select

from app.database.store import Transaction
from app.jobs.models import JobKind, Priority
from app.jobs.service import enqueue
from app.orbits.events import ElementsWithdrawn, OrbitChanged
from app.spacecraft.events import CatalogueNumberChanged
from app.validation.models import ValidationRun
from app.validation.service import save_refusal
from app.validation.windows import LEAD_IN_S, validate_again


def follow_orbit(tx: Transaction, changed: OrbitChanged) -> None:
    validate_again(tx, changed.spacecraft.id, changed.span.start_tai_s, changed.span.end_tai_s + LEAD_IN_S)


def follow_catalogue_number(tx: Transaction, changed: CatalogueNumberChanged) -> None:
    validate_again(tx, changed.spacecraft.id)


def resting_on(tx: Transaction, withdrawn: ElementsWithdrawn) -> Sequence[ValidationRun]:
    """Those whose report names the set."""
    elements = withdrawn.stored.element_set()
    (name,) = elements.describe(np.array([elements.epoch_tai_s]))
    own = select(ValidationRun).filter_by(spacecraft_id=withdrawn.spacecraft.id)
    return tx.session.scalars(own.where(ValidationRun.report_json.contains(name, autoescape=True))).all()


def validate_anew(tx: Transaction, withdrawn: ElementsWithdrawn) -> None:
    """Their results go at once, so that no verdict is believed and no fix is drafted meanwhile."""
    for run in resting_on(tx, withdrawn):
        save_refusal(tx, run, f"{withdrawn.reason}, so it is validated again")
        _start_again(tx, run)
    own = select(ValidationRun).filter_by(spacecraft_id=withdrawn.spacecraft.id)
    is_running = ValidationRun.starts > ValidationRun.saved_start
    was_refused = ValidationRun.refusal.is_not(None) & ValidationRun.window_number.is_(None)
    was_refused &= ValidationRun.finished_at >= withdrawn.stored.created_at
    for run in tx.session.scalars(own.where(is_running | was_refused)).all():
        _start_again(tx, run)


def _start_again(tx: Transaction, run: ValidationRun) -> None:
    """A job that has already read the set then saves nothing."""
    run.starts = run.saved_start = run.starts + 1
    priority = Priority.BACKLOG if run.automatic else Priority.PROMPT
    run.job = enqueue(tx, JobKind.VALIDATE, priority=priority, validation_id=run.id)
