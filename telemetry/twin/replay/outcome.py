"""Replay an arc, and say what came of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.timescales import datetime_from_tai
from telemetry.signals.readings import SensorKind
from telemetry.stretches import cadence_s, in_words
from telemetry.twin.analysis import Screened
from telemetry.twin.replay.difference import Comparison
from telemetry.twin.replay.onboard import Onboard
from telemetry.twin.replay.steps import Steps, lay_out_rows, lay_out_steps, row_period_s, step_periods_s
from telemetry.twin.results import Cause, Finding, Replay, ReplayState, finding, spread_of
from telemetry.twin.sustained import sustained_stretches

_OF_THE_DOWNLINK = (Cause.QUATERNION_CONVENTION, Cause.WRONG_FRAME, Cause.ATTITUDE_LAG, Cause.FROZEN_ATTITUDE)
_FEWEST_COMPARED = 20
_SLOWEST_FILTER_S = 10.0
"""Rows that are further apart are beacons, and not the steps of a filter."""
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
_ROWS_ARE_STEPS = "Each row is taken to be one step of the estimator, with the readings that it had."
_NO_ATTITUDE = "The telemetry holds no onboard attitude: the filter was off, or it is not downlinked."
_NO_READINGS = "The filter's {} readings are not in the telemetry."
_NO_SUN_VECTOR = "The Sun vector that the filter was given is not in the telemetry."
_TEAM_ADVICE = (
    "Check that the telemetry has every step of the estimator, with the readings that it had. If it has, "
    "then the code or the settings on board are not those that were replayed."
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


@dataclass(frozen=True)
class _Wording:
    estimator: str
    doubt: str
    """Why a difference proves nothing."""
    advice: str


def replay(analysis: Screened, onboard: Onboard, findings: Sequence[Finding]) -> Replayed:
    """`analysis` is from before any correction: the spacecraft had none."""
    known = next((one.spacecraft for one in onboard.configurations if one.spacecraft), None)
    if known is None:
        reason = "The filter's settings are not known: a command that sets them may or may not have run."
        return Replayed(Replay(state=ReplayState.INCONCLUSIVE, reason=reason))
    periods_s = step_periods_s(known)
    if onboard.estimator:
        replayed = _replay_team_code(analysis, onboard, findings, periods_s)
        named = replayed.summary.model_copy(update={"estimator": onboard.estimator.describe()})
        return replace(replayed, summary=named)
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
    orbit_assumed = _orbit_assumed(onboard)[steps.configuration]
    comparison = compare(replayer, steps.q_downlinked, orbit_assumed)
    if np.isfinite(comparison.difference_rad).sum() < _FEWEST_COMPARED:
        reason = (
            "The filter's state is not downlinked, and no unbroken stretch of its steps is long enough "
            "for a replay to forget a guessed one."
        )
        return Replayed(Replay(state=ReplayState.TOO_SPARSE, reason=reason))

    doubt = (
        "other elements on board could account for that"
        if steps.counted
        else "with no step counter, these readings may not be the ones that the filter had"
    )
    wording = _Wording("the mission's estimator", doubt, _ADVICE)
    comparison = replace(comparison, inexplicably=comparison.inexplicably & steps.counted)
    assumed = {_ASSUMED_ORBIT: orbit_assumed, _GUESSED_STATE: replayer.guessed}
    return _judge(steps.tai_s, comparison, assumed, findings, wording)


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
        estimator=gravest.estimator,
    )


def _replay_team_code(
    analysis: Screened, onboard: Onboard, findings: Sequence[Finding], periods_s: list[float]
) -> Replayed:
    """It is run on whatever rows there are. A match proves that they were enough."""
    from telemetry.twin.replay.team_comparison import compare_team, missed_sensor
    from telemetry.twin.replay.team_estimator import EstimatorError
    from telemetry.twin.replay.team_running import TeamReplayer

    case, timeline = analysis.case, analysis.timeline
    tai_s = timeline.sample_tai_s
    steps, samples = lay_out_rows(case.signals, tai_s, timeline.q_downlinked, onboard, periods_s)
    if np.isnan(timeline.q_downlinked[:, 0]).all():
        return Replayed(Replay(state=ReplayState.TOO_SPARSE, reason=_NO_ATTITUDE))
    if np.isfinite(steps.step_s[samples] + timeline.q_downlinked[:, 0]).sum() < _FEWEST_COMPARED:
        reason = (
            f"A replay needs {_FEWEST_COMPARED} attitudes that follow another with no row missing between."
        )
        return Replayed(Replay(state=ReplayState.TOO_SPARSE, reason=reason))
    orbit_assumed = _orbit_assumed(onboard)[steps.configuration[samples]]
    try:
        replayer = TeamReplayer(onboard, case.orbit, case.field_model)
        comparison = compare_team(replayer, steps, samples, orbit_assumed)
        missed = missed_sensor(replayer, steps) if comparison.differs.any() else None
    except EstimatorError as error:
        return Replayed(Replay(state=ReplayState.INCONCLUSIVE, reason=f"The team's estimator {error}."))

    doubt = "other elements on board, its state at the start, or rounded readings could account for that"
    wording = _Wording("the team's estimator", doubt, _TEAM_ADVICE)
    has_models = timeline.around.known[timeline.samples]
    comparison = replace(comparison, inexplicably=comparison.inexplicably & has_models)
    assumed = {_ASSUMED_ORBIT: orbit_assumed, _ROWS_ARE_STEPS: np.full(len(tai_s), not steps.counted)}
    replayed = _judge(tai_s, comparison, assumed, findings, wording)
    if replayed.summary.state is ReplayState.MATCHED and replayed.summary.samples >= _FEWEST_COMPARED:
        return replayed
    if lack := _what_team_code_lacks(analysis, steps, periods_s, missed):
        return Replayed(Replay(state=ReplayState.TOO_SPARSE, reason=lack))
    if replayed.summary.samples < _FEWEST_COMPARED:
        reason = (
            "The replay differs from the downlinked attitude, but the estimator remembers more than an "
            "attitude, and no stretch is long enough for it to forget its start."
        )
        return Replayed(Replay(state=ReplayState.INCONCLUSIVE, reason=reason))
    return replayed


def _orbit_assumed(onboard: Onboard) -> Flags:
    return np.array([one.orbit is None for one in onboard.configurations])


def _what_is_lacking(analysis: Screened, steps: Steps, periods_s: list[float]) -> str | None:
    kinds = {readings.kind for readings in analysis.case.signals.sensors.values()}
    if np.isnan(steps.q_downlinked[:, 0]).all():
        return _NO_ATTITUDE
    for kind in (SensorKind.MAGNETOMETER, SensorKind.GYRO):
        if kind not in kinds:
            return _NO_READINGS.format(kind)
    if _lacks_sun_vector(analysis, steps):
        return _NO_SUN_VECTOR
    if np.sum(steps.stretches[:, 1] - steps.stretches[:, 0]) < _FEWEST_COMPARED:
        return _too_far_apart(periods_s, cadence_s(steps.tai_s))
    return None


def _what_team_code_lacks(
    analysis: Screened, steps: Steps, periods_s: list[float], missed: SensorKind | None
) -> str | None:
    if missed:
        return _NO_READINGS.format(missed)
    if _lacks_sun_vector(analysis, steps):
        return _NO_SUN_VECTOR
    apart_s = row_period_s(analysis.case.signals)
    if steps.counted or apart_s <= 1.1 * max(periods_s, default=_SLOWEST_FILTER_S):
        return None
    if periods_s:
        return _too_far_apart(periods_s, apart_s)
    return (
        f"The replay differs, but rows that are {in_words(apart_s)} apart are hardly every step of a filter."
    )


def _lacks_sun_vector(analysis: Screened, steps: Steps) -> bool:
    has_diodes = any(one.kind is SensorKind.PHOTODIODE for one in analysis.case.signals.sensors.values())
    return has_diodes and bool(np.isnan(steps.inputs.sun).all())


def _too_far_apart(periods_s: list[float], apart_s: float) -> str:
    return (
        f"The filter steps every {' or '.join(f'{period_s:g}' for period_s in periods_s)} s, and a replay "
        f"needs every step's readings; the samples are {in_words(apart_s)} apart."
    )


def _judge(
    tai_s: Floats,
    comparison: Comparison,
    assumed: dict[str, Flags],
    findings: Sequence[Finding],
    wording: _Wording,
) -> Replayed:
    """Each mismatch that no other finding accounts for becomes one."""
    compared = np.isfinite(comparison.difference_rad)
    mismatches = list(_sustained(tai_s, compared, comparison.inexplicably))
    causes = [_accounted_for_by(tai_s[rows], assumed[_ASSUMED_ORBIT][rows], findings) for rows in mismatches]
    unexplained = [rows for rows, cause in zip(mismatches, causes, strict=True) if cause is None]
    estimator = wording.estimator.capitalize()
    if mismatches:
        owing = "" if unexplained else f", owing to {causes[0]}"
        state, reason = ReplayState.MISMATCH, f"{estimator} does not give the downlinked attitude{owing}."
    elif list(_sustained(tai_s, compared, comparison.differs)):
        state = ReplayState.INCONCLUSIVE
        reason = f"The replay differs from the downlinked attitude, but {wording.doubt}."
    else:
        state, reason = ReplayState.MATCHED, f"{estimator} gives the downlinked attitude."
    summary = Replay(
        state=state,
        reason=reason,
        samples=int(compared.sum()),
        difference_deg=spread_of(np.degrees(comparison.difference_rad), _DECIMALS),
        assumptions=tuple(text for text, rows in assumed.items() if rows[compared].any()),
    )
    found = tuple(_finding(tai_s[rows], comparison.difference_rad[rows], wording) for rows in unexplained)
    return Replayed(summary, comparison.q, found, comparison.difference_rad)


def _sustained(tai_s: Floats, compared: Flags, flags: Flags) -> Iterator[Integers]:
    rows = np.flatnonzero(compared)
    for first, last in sustained_stretches(tai_s[rows], flags[rows]):
        yield rows[first : last + 1]


def _accounted_for_by(tai_s: Floats, orbit_assumed: Flags, findings: Sequence[Finding]) -> Cause | None:
    causes = (*_OF_THE_DOWNLINK, Cause.STALE_TLE) if orbit_assumed.any() else _OF_THE_DOWNLINK
    start, end = datetime_from_tai(tai_s[0]), datetime_from_tai(tai_s[-1])
    return next((f.cause for f in findings if f.cause in causes and f.start <= end and start <= f.end), None)


def _finding(tai_s: Floats, difference_rad: Floats, wording: _Wording) -> Finding:
    first_tai_s, last_tai_s = tai_s[[0, -1]].tolist()
    evidence = (
        f"Given the same readings for {in_words(last_tai_s - first_tai_s)}, {wording.estimator} is a "
        f"median {math.degrees(np.median(difference_rad)):.2g} deg from the downlinked attitude, and "
        f"{math.degrees(difference_rad.max()):.2g} deg at worst."
    )
    return finding(Cause.REPLAY_MISMATCH, first_tai_s, last_tai_s, evidence, wording.advice)
