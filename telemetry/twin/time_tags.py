"""An attitude is judged at its time tag, so a clock error counts by how far the body turns in it."""

from dataclasses import replace

import numpy as np

from onboard_models.attitude import series
from telemetry.stretches import nearest
from telemetry.twin.analysis import Analysis
from telemetry.twin.downlinked import Motion
from telemetry.twin.results import Status
from telemetry.twin.statuses import SIGMAS, Judgement
from telemetry.twin.timeline import ClockError, true_times


def at_time_tags(analysis: Analysis, error: ClockError, sigma_s: float, *, is_certain: bool) -> Analysis:
    """With the ground's attitude of the time that each tag names, and not of the time at which it was read.

    If another cause fits as well, a sample keeps only a status on which both agree.
    """
    timeline, reference = analysis.timeline, analysis.reference
    true_tai_s = true_times(timeline.tai_s, error)
    order = np.unique(true_tai_s, return_index=True)[1]
    order = order[np.isfinite(reference.q[order, 0])]
    mistagged = np.flatnonzero(true_tai_s != timeline.tai_s)
    q, covariance_rad2 = reference.q.copy(), reference.covariance_rad2.copy()
    if len(order):
        motion = Motion.of(true_tai_s[order], reference.q[order], reference.rate_rad_s[order])
        then = motion.at(timeline.tai_s[mistagged])
        closest = order[nearest(motion.tai_s, timeline.tai_s[mistagged])]
        unseen = np.abs(true_tai_s[closest] - timeline.tai_s[mistagged]) > motion.longest_interval_s
        q[mistagged] = np.where(unseen[:, None], np.nan, then.q)
        covariance_rad2[mistagged] = (
            reference.covariance_rad2[closest]
            + np.nan_to_num(then.sigma_rad)[:, None, None] ** 2 * np.eye(3) / 3
        )
    tagged = replace(analysis, reference=replace(reference, q=q, covariance_rad2=covariance_rad2))
    judgement, as_read = tagged.judge(analysis.downlinked), analysis.judgement.status
    status = np.where(as_read == Status.UNVERIFIED, as_read, judgement.status)
    # The offset's own uncertainty, by how far the body turns in it.
    speed_rad_s = np.nan_to_num(series.norms(reference.rate_rad_s[timeline.samples]))
    turn_rad = speed_rad_s * sigma_s * (true_tai_s != timeline.tai_s)[timeline.samples]
    tolerance_rad = analysis.case.tolerance_rad
    status[(status == Status.VALID) & (SIGMAS * turn_rad > tolerance_rad)] = Status.PARTIAL
    unproven = (judgement.error_rad - SIGMAS * turn_rad <= tolerance_rad) & (as_read != Status.INVALID)
    status[(status == Status.INVALID) & unproven] = Status.PARTIAL
    if not is_certain:
        status[status != as_read] = Status.PARTIAL
    return replace(
        tagged, judgement=Judgement(status, judgement.error_rad, np.hypot(judgement.sigma_rad, turn_rad))
    )
