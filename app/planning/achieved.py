"""How well an activity pointed, by the twin's ground attitude."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import select

from app.database.store import Transaction
from app.jobs.models import JobStatus
from app.planning.criteria import pointing_limit_deg, points_at_something
from app.planning.problems import craft_of
from app.planning.results import Achieved
from app.planning.status import ActivityState, ActivityStatus
from app.validation.models import ValidationRun
from app.validation.service import result_of
from onboard_models.errors import InputError
from onboard_models.timescales import tai_from_datetime
from onboard_models.visibility.spans import TimeSpan
from telecommands.planning.plan import Activity
from telecommands.planning.pointing import pointing_error_deg
from telecommands.planning.problem import Craft
from telemetry.twin.results import Samples, Status

_SIGMAS = 2.0
_MAX_GAP_S = 30.0
"""A longer stretch with no ground attitude could hide an excursion."""


class Assessor:
    """It keeps the last window that it read, as activities come in order of time."""

    def __init__(self, tx: Transaction) -> None:
        self._tx = tx
        self._samples: dict[int, Samples] = {}

    def achieved(self, status: ActivityStatus) -> Achieved:
        activity, tx = status.activity, self._tx
        if status.state is ActivityState.DRAFT or status.is_void:
            return Achieved(note="It was not commanded.")
        if activity.span.end_tai_s > tai_from_datetime(tx.now):
            return Achieved(note="Its time has not come.")
        try:
            craft = craft_of(tx, status.row.spacecraft, activity.span)
        except InputError as error:
            return Achieved(note=str(error))
        if not points_at_something(craft, activity):
            return Achieved(note="It points at nothing.")
        runs = _windows(tx, status.row.spacecraft_id, activity.span)
        done = [run for run in runs if run.verdict]
        self._samples = {run.id: self._samples.get(run.id) or result_of(tx, run).samples for run in done}
        found = _assess(craft, activity, list(self._samples.values()), done[-1].id) if done else None
        if found and found.samples:
            return found
        for run in runs:
            if run.status in (JobStatus.QUEUED, JobStatus.RUNNING):
                return Achieved(validation_id=run.id, note="The twin has yet to run on the latest telemetry.")
            if run.status is JobStatus.FAILED:
                return Achieved(validation_id=run.id, note=f"The twin has no result: {run.error}.")
        return found or Achieved(note="No telemetry has been received for that time.")


def _windows(tx: Transaction, spacecraft_id: int, span: TimeSpan) -> Sequence[ValidationRun]:
    query = select(ValidationRun).where(
        ValidationRun.spacecraft_id == spacecraft_id,
        ValidationRun.window_number.is_not(None),
        ValidationRun.start_tai_s <= span.end_tai_s,
        ValidationRun.end_tai_s > span.start_tai_s,
    )
    return tx.session.scalars(query.order_by(ValidationRun.window_number)).all()


def _assess(craft: Craft, activity: Activity, windows: Sequence[Samples], validation_id: int) -> Achieved:
    tai_s, q, sigma_deg, status = (
        np.concatenate([getattr(samples, name) for samples in windows])
        for name in ("tai_s", "q_ground", "sigma_deg", "status")
    )
    span = activity.span
    inside = (tai_s >= span.start_tai_s) & (tai_s <= span.end_tai_s)
    rows = np.flatnonzero(inside & np.isfinite(q[:, 0]) & np.isfinite(sigma_deg))
    rows = rows[np.unique(tai_s[rows], return_index=True)[1]]
    error_deg = pointing_error_deg(craft, activity, tai_s[rows], q[rows])
    if error_deg is None:
        lack = "The sensors do not fix the attitude" if inside.any() else "No telemetry has been received"
        return Achieved(validation_id=validation_id, note=f"{lack} for that time.")
    worst_sigma_deg, limit_deg = float(sigma_deg[rows].max()), pointing_limit_deg(craft, activity)
    gap_s = np.diff([span.start_tai_s, *tai_s[rows], span.end_tai_s]).max()
    within, note = _decide(error_deg, worst_sigma_deg, limit_deg)
    if within and gap_s > _MAX_GAP_S:
        within, note = None, f"There is no ground attitude for {gap_s:.0f} s of it."
    if within and np.isin(status[rows], [Status.INVALID, Status.UNVERIFIED]).any():
        within, note = None, "The twin does not confirm the attitude then, so a sensor may be misleading it."
    return Achieved(
        error_deg=error_deg,
        sigma_deg=worst_sigma_deg,
        within_limit=within,
        samples=len(rows),
        validation_id=validation_id,
        note=note,
    )


def _decide(error_deg: float, sigma_deg: float, limit_deg: float | None) -> tuple[bool | None, str | None]:
    if limit_deg is None:
        return None, "The mission file sets no limit for it."
    if abs(error_deg - limit_deg) < _SIGMAS * sigma_deg:
        return None, f"The error is within {_SIGMAS:g} sigma of the limit of {limit_deg:g} deg."
    return error_deg < limit_deg, None
