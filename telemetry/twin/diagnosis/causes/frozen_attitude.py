"""A downlinked attitude that has stopped."""

import math
from collections.abc import Iterator

import numpy as np

from onboard_models.arrays import Floats, Integers
from onboard_models.attitude import series
from telemetry.sensor_errors.rounding import rounding_step
from telemetry.stretches import in_words
from telemetry.twin.analysis import Analysis
from telemetry.twin.residuals import residuals_rad
from telemetry.twin.results import Cause, CauseTest, Finding, Status, finding
from telemetry.twin.stuck import COARSEST_RAD, Repeats

_SURELY_TURNING_RAD_S = math.radians(0.5)


def frozen_attitudes(analysis: Analysis) -> Iterator[Finding]:
    """Runs of one exact quaternion in which the body moved.

    A coarse one on a steady body repeats innocently.
    """
    timeline, tolerance_rad = analysis.timeline, analysis.case.tolerance_rad
    reported = np.flatnonzero(np.isfinite(timeline.q_reported[:, 0]) & timeline.usable[timeline.samples])
    q = timeline.q_reported if len(reported) == len(timeline.samples) else timeline.q_reported[reported]
    repeats = Repeats.of(timeline.sample_tai_s[reported], q)
    surprise = repeats.surprise()
    if not np.any(surprise > repeats.price):
        return
    step_rad = 2 * rounding_step(series.with_continuous_sign(q), COARSEST_RAD / 2)
    misfits = _misfits(analysis)
    for run in np.flatnonzero(surprise > repeats.price).tolist():
        first, last = repeats.spans[run]
        samples = reported[first : last + 1]
        status, steps = analysis.judgement.status[samples], timeline.samples[samples]
        moved = [
            _change(angle_rad[steps], np.hypot(sigma_rad[steps], step_rad))
            for angle_rad, sigma_rad in misfits
        ]
        # Under a steady error a reading's misfit changes too, as its model moves, so the ground's comes
        # first.
        motion = moved[0] if np.isfinite(analysis.judgement.error_rad[samples]).mean() > 0.5 else max(moved)
        if np.mean(status == Status.VALID) < 0.5:
            motion = max(motion, (_lurch_rad(analysis, repeats, run, steps) / step_rad) ** 2)
        gain = min(float(surprise[run]), motion)
        within_tolerance = np.all(analysis.judgement.error_rad[samples] <= tolerance_rad)
        if gain > repeats.price and not within_tolerance:
            start_tai_s, end_tai_s = repeats.tai_s[[first, last]]
            invalid = np.sum(status == Status.INVALID)
            proof = (
                f"the sensors contradict {invalid} of them"
                if invalid
                else "the body was moving before or after"
            )
            yield finding(
                Cause.FROZEN_ATTITUDE,
                start_tai_s,
                end_tai_s,
                f"The quaternion repeats exactly in {len(samples)} samples over "
                f"{in_words(end_tai_s - start_tai_s)}, and {proof}.",
                "Check that the estimator was running and that housekeeping reads its live output; "
                "restart it "
                "if not. Do not use the downlinked attitude of this stretch.",
            ).tested(CauseTest.of(gain, repeats.price))


def _misfits(analysis: Analysis) -> list[tuple[Floats, Floats]]:
    """At each step, the attitude's angle from the ground's and from each reading, each with its sigma."""
    steps, judgement = len(analysis.timeline.tai_s), analysis.judgement
    series_of = [(analysis.timeline.samples, judgement.error_rad, judgement.sigma_rad)]
    series_of += [
        (t.steps, residuals_rad(t, analysis.downlinked.q), t.sigma_rad) for t in analysis.reference.sensors
    ]
    misfits = []
    for rows, angle_rad, sigma_rad in series_of:
        both = np.full((2, steps), np.nan)
        both[:, rows] = angle_rad, sigma_rad
        misfits.append((both[0], both[1]))
    return misfits


def _change(angle_rad: Floats, sigma_rad: Floats) -> float:
    """Chi-squared for the misfit's growth or fall within a run. A steady misfit has another cause."""
    known = np.isfinite(angle_rad)
    if known.sum() < 3:
        return 0.0
    low_rad, high_rad = np.percentile(angle_rad[known], [5, 95])
    return float((high_rad - low_rad) ** 2 / (2 * np.median(sigma_rad[known]) ** 2))


def _lurch_rad(analysis: Analysis, repeats: Repeats, run: int, steps: Integers) -> float:
    """A body that comes to rest slows down first, moves off gently, and is at rest by its gyro too."""
    first, last = repeats.spans[run]
    before, after = repeats.values[max(first - 4, 0) : first], repeats.values[last : last + 2]
    paces_rad = series.norms(series.turns_between(before[:-1], before[1:]))
    was_moving_rad = 3 * float(paces_rad.min()) if len(paces_rad) else 0.0
    jump_rad = float(series.norms(series.turns_between(after[0], after[-1]))[0])
    speed_rad_s = float(np.median(np.nan_to_num(series.norms(analysis.reference.rate_rad_s[steps]))))
    turned_rad = (
        speed_rad_s * np.ptp(repeats.tai_s[[first, last]]) if speed_rad_s > _SURELY_TURNING_RAD_S else 0.0
    )
    return max(was_moving_rad, jump_rad if jump_rad > 2 * analysis.case.tolerance_rad else 0.0, turned_rad)
