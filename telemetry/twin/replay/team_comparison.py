"""A team's own estimator against the downlinked attitude.

Nothing is known of its insides. If it differs, it is run again to measure what would excuse that: a memory
that the first attitude does not restore, the rounding of the readings, and other elements on board.
"""

import math
from dataclasses import replace

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from telemetry.signals.readings import SensorKind
from telemetry.stretches import within
from telemetry.twin.replay.difference import ORBIT_DOUBTS_S, START_MARGIN, Comparison, Difference, scatter
from telemetry.twin.replay.steps import Steps
from telemetry.twin.replay.team_estimator import EstimatorError
from telemetry.twin.replay.team_running import Run, TeamReplayer
from telemetry.twin.sustained import sustained_stretches

_SAME_RAD = math.radians(0.005)
"""A quaternion in 16-bit integers is good to 0.0035 deg, and its jitter is about this."""
_FORGOTTEN_RAD = math.radians(0.002)
_LEAST_MISMATCH_RAD = _SAME_RAD + START_MARGIN * _FORGOTTEN_RAD
_ROUNDING_MARGIN = 3.0
_COARSEST_STEPS = {"field_nt": 1000.0, "rate_rad_s": math.radians(0.1)}
"""Values that are further apart than this are a few true levels, and no sensor's counts."""
_MADE_UP = {SensorKind.MAGNETOMETER: ("field_nt", 20_000.0), SensorKind.GYRO: ("rate_rad_s", 0.001)}


def compare_team(replayer: TeamReplayer, steps: Steps, samples: Integers, orbit_assumed: Flags) -> Comparison:
    """`samples` are the rows to compare, and the flags are of those. Raises `EstimatorError`."""
    [q_rows] = replayer.run([Run(steps)])
    _require_attitudes(steps, q_rows)
    q = q_rows[samples]
    found = Difference.between(q, steps.q_downlinked[samples])
    stretches = np.searchsorted(samples, steps.stretches + np.array([0, 1])) - np.array([0, 1])
    in_doubt = _in_stretches_that_differ(steps.tai_s[samples], stretches, found.size_rad)
    if not in_doubt.any():
        return Comparison(q, found.size_rad, in_doubt, in_doubt)

    halves = _second_halves(steps.stretches, q_rows)
    runs = [Run(steps).restarted(halves, q_rows), Run(_dithered(steps))]
    runs += [Run(steps, ahead_s) for ahead_s in ORBIT_DOUBTS_S if orbit_assumed.any()]
    restarted_q, dithered_q, *moved_qs = (one[samples] for one in replayer.run(runs))
    start = _by_age(Difference.between(q, restarted_q), stretches)
    rounding, orbit = scatter(q, [dithered_q]), scatter(q, moved_qs)

    allowed_rad = _SAME_RAD + START_MARGIN * start.jitter_rad + _ROUNDING_MARGIN * rounding.jitter_rad
    jitters = found.jitters_beyond(orbit, allowed_rad, _SAME_RAD) & (found.size_rad > _LEAST_MISMATCH_RAD)
    beyond_start_rad = found.size_rad - START_MARGIN * start.size_rad
    is_too_far = beyond_start_rad > _LEAST_MISMATCH_RAD + _ROUNDING_MARGIN * rounding.size_rad
    needs_orbit = orbit.size_rad.max() > _FORGOTTEN_RAD
    inexplicably = in_doubt & (jitters | (is_too_far & ~(orbit_assumed & needs_orbit)))
    differs = inexplicably | (in_doubt & (beyond_start_rad > _SAME_RAD))
    # A stretch that is never free of its start is evidence of nothing, unless it differs beyond that.
    compared = ~in_doubt | differs | (start.size_rad < _FORGOTTEN_RAD)
    return Comparison(
        np.where(compared[:, None], q, np.nan),
        np.where(compared, found.size_rad, np.nan),
        differs,
        inexplicably,
    )


def missed_sensor(replayer: TeamReplayer, steps: Steps) -> SensorKind | None:
    """One that the telemetry lacks, and whose readings the estimator uses when it is given some."""
    for kind, (name, reading) in _MADE_UP.items():
        values = getattr(steps.inputs, name)
        if np.isnan(values).all():
            inputs = replace(steps.inputs, **{name: np.full_like(values, reading)})
            q, supplied_q = replayer.run([Run(steps), Run(replace(steps, inputs=inputs))])
            if not np.array_equal(q, supplied_q, equal_nan=True):
                return kind
    return None


def _require_attitudes(steps: Steps, q: Floats) -> None:
    is_due = within(steps.stretches, len(q)) & np.isfinite(steps.q_downlinked[:, 0])
    is_due[steps.stretches[:, 0]] = False
    given, due = int(np.isfinite(q[is_due, 0]).sum()), int(is_due.sum())
    if 2 * given < due:
        raise EstimatorError(f"gave an attitude for only {given:,} of the {due:,} rows that have one")


def _in_stretches_that_differ(tai_s: Floats, stretches: Integers, size_rad: Floats) -> Flags:
    rows = np.flatnonzero(np.isfinite(size_rad))
    beyond = size_rad > _SAME_RAD
    beyond &= within(rows[sustained_stretches(tai_s[rows], beyond[rows])], len(tai_s))
    before = np.append(0, np.cumsum(beyond))
    return within(stretches[before[stretches[:, 1] + 1] > before[stretches[:, 0]]], len(tai_s))


def _second_halves(stretches: Integers, q: Floats) -> Integers:
    given = np.append(np.flatnonzero(np.isfinite(q[:, 0])), len(q))
    middles = given[np.searchsorted(given, stretches.sum(axis=1) // 2)]
    halves: Integers = np.column_stack([middles, stretches[:, 1]])[middles < stretches[:, 1]]
    return halves


def _by_age(restart: Difference, stretches: Integers) -> Difference:
    """What the restart did so many rows after it, or later, as what the stretch's own start may have done."""
    aged = np.full((2, len(restart.size_rad)), np.inf)
    for first, last in stretches.tolist():
        rows = first + np.flatnonzero(np.isfinite(restart.size_rad[first : last + 1]))
        if len(rows):
            since = np.stack([restart.size_rad[rows], restart.jitter_rad[rows]])
            falling = np.maximum.accumulate(since[:, ::-1], axis=1)[:, ::-1]
            # One last row could be small by chance, so the last tenth stands for all later ages.
            aged[:, first : last + 1] = falling[:, np.arange(last + 1 - first).clip(max=len(rows) * 9 // 10)]
    return Difference(*aged)


def _dithered(steps: Steps) -> Steps:
    """Each reading anywhere within its rounding, since the estimator may have had more digits."""
    generator, changed = np.random.default_rng(0), {}
    for name, coarsest in _COARSEST_STEPS.items():
        values = getattr(steps.inputs, name)
        gaps = np.diff(np.sort(values, axis=0), axis=0)
        finest = gaps[gaps > 0].min(initial=np.inf)
        changed[name] = values + (finest if finest <= coarsest else 0.0) * generator.uniform(
            -0.5, 0.5, values.shape
        )
    return replace(steps, inputs=replace(steps.inputs, **changed))
