"""A window's verdict is of all its six hours, so it outlasts a fix. This tells when the fix has worked."""

import numpy as np
from sqlalchemy import select

from app.commanding.models import StoredCommand
from app.database.store import Transaction
from onboard_models.timescales import tai_from_datetime
from telecommands.command import Action
from telemetry.twin.results import Status, Validation, Verdict
from telemetry.twin.sustained import sustained_stretches

_CAUSED_WITHIN_S = 600.0
"""An onboard filter needs some minutes to unlearn an error, and a finding's end is known no better."""
_LEAST_SPAN_S, _FEWEST_SAMPLES = 120.0, 10


def mended_tai_s(tx: Transaction, spacecraft_id: int, validation: Validation) -> float | None:
    """When an invalid arc became valid. A fault that stops with no command may return, and is not mended."""
    since_tai_s = _valid_since_tai_s(validation) if validation.report.verdict is Verdict.INVALID else None
    if since_tai_s is None:
        return None
    corrections = select(StoredCommand.id).where(
        StoredCommand.spacecraft_id == spacecraft_id,
        StoredCommand.succeeded,
        StoredCommand.alters_state | StoredCommand.action.in_([Action.SET_TIME, Action.ADJUST_CLOCK]),
        StoredCommand.ran_tai_s.between(since_tai_s - _CAUSED_WITHIN_S, since_tai_s + _CAUSED_WITHIN_S),
    )
    return since_tai_s if tx.session.scalar(corrections.limit(1)) else None


def _valid_since_tai_s(validation: Validation) -> float | None:
    """The end of the last trouble, if what follows has once been valid by the twin's own rule."""
    tai_s, status = validation.samples.tai_s, validation.samples.status
    checked = status != Status.UNVERIFIED
    stretches = sustained_stretches(tai_s[checked], status[checked] == Status.INVALID)
    ends_tai_s = [tai_from_datetime(finding.end) for finding in validation.report.findings]
    since_tai_s = float(np.max([*ends_tai_s, *tai_s[checked][stretches[:, 1]], tai_s[0]]))
    later = tai_s > since_tai_s
    is_valid = status[later] == Status.VALID
    confirmed_tai_s, looked_at = tai_s[later][is_valid], np.flatnonzero(is_valid) + 1
    count = np.arange(len(confirmed_tai_s)) + 1
    is_enough = (count >= _FEWEST_SAMPLES) & (confirmed_tai_s - confirmed_tai_s[:1] >= _LEAST_SPAN_S)
    return since_tai_s if (is_enough & (2 * count > looked_at)).any() else None
