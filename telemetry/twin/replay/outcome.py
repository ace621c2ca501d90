"""Replay an arc, and say what came of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.timescales import datetime_from_tai
from telemetry.signals.readings import SensorKind
from telemetry.stretches import cadence_s, in_words
from telemetry.twin.analysis import Analysis
from telemetry.twin.replay.onboard import Onboard
from telemetry.twin.replay.steps import Steps, lay_out_steps, step_periods_s
from telemetry.twin.results import Cause, Finding, Replay, ReplayState, finding, spread_of
from telemetry.twin.sustained import sustained_stretches

if TYPE_CHECKING:
    from telemetry.twin.replay.comparison import Comparison

_OF_THE_DOWNLINK = (Cause.QUATERNION_CONVENTION, Cause.WRONG_FRAME, Cause.ATTITUDE_LAG, Cause.FROZEN_ATTITUDE)
_FEWEST_COMPARED = 20
_DECIMALS = 7
_GRAVEST_FIRST = (
    ReplayState.MISMATCH,
    ReplayState.INCONCLUSIVE,
    ReplayState.MATCHED,
    ReplayState.TOO_SPARSE,
    ReplayState.NO_ESTIMATOR,
)
_ASSUMED_ORBIT = "The elements on board are not known, so the ground's stood in."
_GUESSED_STATE = (
    "The filter's state was not downlinked, so it was guessed, and compared once that was forgotten."
)
_ADVICE = (
    "The filter on board is not the one on record. Compare the digests in the status telemetry, and send "
    "the filter's settings and the elements again. If it persists, look at the flight software."
)


@dataclass(frozen=True)
class Replayed:
    summary: Replay
    q: Floats | None = None
    findings: tuple[Finding, ...] = ()
    difference_rad: Floats | None = None


def replay(analysis: Analysis, onboard: Onboard, findings: Sequence[Finding]) -> Replayed:
    """`analysis` is from before any correction: the spacecraft had none."""
    known = next((one.spacecraft for one in onboard.configurations if one.spacecraft), None)
    if known is None:
        reason = "The filter's settings are not known: a command that sets them may or may not have run."
        return Replayed(Replay(state=ReplayState.INCONCLUSIVE, reason=reason))
    periods_s = step_periods_s(known)
    if not periods_s:
        reason = "The mission has no mode in which its estimator runs."
        return Replayed(Replay(state=ReplayState.NO_ESTIMATOR, reason=reason))
    steps = lay_out_steps(analysis.case.signals, analysis.timeline, onboard, periods_s)
    if lack := _what_is_lacking(analysis, steps, periods_s):
        return Replayed(Replay(state=ReplayState.TOO_SPARSE, reason=lack))

    # The filters are slow to compile, and most telemetry is too sparse to need them.
    from telemetry.twin.replay.comparison import compare
    from telemetry.twin.replay.running import Replayer

    replayer = Replayer(steps, onboard, analysis.case.orbit)
    orbit_assumed = np.array([one.orbit is None for one in onboard.configurations])[steps.configuration]
    comparison = compare(replayer, steps.q_downlinked, orbit_assumed)
    compared = np.isfinite(comparison.difference_rad)
    if compared.sum() < _FEWEST_COMPARED:
        reason = (
            "The filter's state is not downlinked, and no unbroken stretch of its steps is long enough "
            "for a replay to forget a guessed one."
        )
        return Replayed(Replay(state=ReplayState.TOO_SPARSE, reason=reason))

    state, reason, mismatches = _judge(steps, comparison, orbit_assumed, findings)
    assumed = {_ASSUMED_ORBIT: orbit_assumed, _GUESSED_STATE: replayer.guessed}
    summary = Replay(
        state=state,
        reason=reason,
        samples=int(compared.sum()),
        difference_deg=spread_of(np.degrees(comparison.difference_rad), _DECIMALS),
        assumptions=tuple(text for text, rows in assumed.items() if rows[compared].any()),
    )
    found = tuple(_finding(steps, comparison, rows) for rows in mismatches)
    return Replayed(summary, comparison.q, found, comparison.difference_rad)


def joined_replay(summaries: Sequence[Replay], differences_rad: Sequence[Floats]) -> Replay:
    """Of an arc, from those of its windows: the gravest state, with the figures of them all."""
    gravest = min(summaries, key=lambda one: _GRAVEST_FIRST.index(one.state))
    if len(summaries) == 1 or not differences_rad:
        return gravest
    difference_rad = np.concatenate(differences_rad)
    return Replay(
        state=gravest.state,
        reason=gravest.reason,
        samples=int(np.isfinite(difference_rad).sum()),
        difference_deg=spread_of(np.degrees(difference_rad), _DECIMALS),
        assumptions=tuple(dict.fromkeys(text for one in summaries for text in one.assumptions)),
    )


def _what_is_lacking(analysis: Analysis, steps: Steps, periods_s: list[float]) -> str | None:
    kinds = {readings.kind for readings in analysis.case.signals.sensors.values()}
    if np.isnan(steps.q_downlinked[:, 0]).all():
        return "The telemetry holds no onboard attitude: the filter was off, or it is not downlinked."
    for kind in (SensorKind.MAGNETOMETER, SensorKind.GYRO):
        if kind not in kinds:
            return f"The filter's {kind} readings are not in the telemetry."
    if SensorKind.PHOTODIODE in kinds and np.isnan(steps.inputs.sun).all():
        return "The Sun vector that the filter was given is not in the telemetry."
    if np.sum(steps.stretches[:, 1] - steps.stretches[:, 0]) < _FEWEST_COMPARED:
        return (
            f"The filter steps every {' or '.join(f'{period_s:g}' for period_s in periods_s)} s, and a "
            "replay "
            f"needs every step's readings; the samples are {in_words(cadence_s(steps.tai_s))} apart."
        )
    return None


def _judge(
    steps: Steps, comparison: "Comparison", orbit_assumed: Flags, findings: Sequence[Finding]
) -> tuple[ReplayState, str, list[Integers]]:
    """With the rows of each mismatch that no other finding accounts for."""
    compared = np.isfinite(comparison.difference_rad)
    if not list(_sustained(steps, compared, comparison.differs)):
        return ReplayState.MATCHED, "The mission's estimator gives the downlinked attitude.", []
    mismatches = list(_sustained(steps, compared, comparison.inexplicably & steps.counted))
    if not mismatches:
        doubt = (
            "other elements on board could account for that"
            if steps.counted
            else "with no step counter, these readings may not be the ones that the filter had"
        )
        return ReplayState.INCONCLUSIVE, f"The replay differs from the downlinked attitude, but {doubt}.", []
    causes = [_accounted_for_by(steps.tai_s[rows], orbit_assumed[rows], findings) for rows in mismatches]
    unexplained = [rows for rows, cause in zip(mismatches, causes, strict=True) if cause is None]
    reason = "The mission's estimator does not give the downlinked attitude"
    return (
        ReplayState.MISMATCH,
        f"{reason}." if unexplained else f"{reason}, owing to {causes[0]}.",
        unexplained,
    )


def _sustained(steps: Steps, compared: Flags, flags: Flags) -> Iterator[Integers]:
    rows = np.flatnonzero(compared)
    for first, last in sustained_stretches(steps.tai_s[rows], flags[rows]):
        yield rows[first : last + 1]


def _accounted_for_by(tai_s: Floats, orbit_assumed: Flags, findings: Sequence[Finding]) -> Cause | None:
    causes = (*_OF_THE_DOWNLINK, Cause.STALE_TLE) if orbit_assumed.any() else _OF_THE_DOWNLINK
    start, end = datetime_from_tai(tai_s[0]), datetime_from_tai(tai_s[-1])
    return next((f.cause for f in findings if f.cause in causes and f.start <= end and start <= f.end), None)


def _finding(steps: Steps, comparison: "Comparison", rows: Integers) -> Finding:
    first_tai_s, last_tai_s = steps.tai_s[rows[[0, -1]]].tolist()
    difference_rad = comparison.difference_rad[rows]
    evidence = (
        f"Given the same readings for {in_words(last_tai_s - first_tai_s)}, the mission's estimator is a "
        f"median {math.degrees(np.median(difference_rad)):.2g} deg from the downlinked attitude, and "
        f"{math.degrees(difference_rad.max()):.2g} deg at worst."
    )
    return finding(Cause.REPLAY_MISMATCH, first_tai_s, last_tai_s, evidence, _ADVICE)
