"""The samples of an arc as steps of the onboard filter, and the stretches in which none is missing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.spacecraft import Spacecraft
from telemetry.signals.calibrations import dipole_at
from telemetry.signals.readings import SensorKind, Signals
from telemetry.stretches import cadence_s, runs, within
from telemetry.twin.replay.onboard import Log, Onboard
from telemetry.twin.timeline import Timeline

_SLACK_S = 2e-3
"""More than a time tag's rounding, and less than half of any cycle."""
_LONGEST_STEP_CADENCES = 1.75
"""More than a loop's jitter, and less than a lost row."""
_LONGEST_OUTAGE_SAMPLES = 10
"""With no attitude for longer, the filter is taken to have been off."""


@dataclass(frozen=True)
class Inputs:
    """The fields of the filter's `Measurement`, one row a sample. NaN is no reading."""

    field_nt: Floats
    sun: Floats
    rate_rad_s: Floats
    nadir: Floats
    dipole_am2: Floats


@dataclass(frozen=True)
class Steps:
    """One row a sample."""

    tai_s: Floats
    """By the onboard clock, which the onboard models go by whether or not it is right."""
    step_s: Floats
    """Since the row before; NaN unless that was the filter's step before."""
    counted: bool
    """Whether the spacecraft numbered them, and so vouches that these are its filter's inputs and output."""
    configuration: Integers
    inputs: Inputs
    q_downlinked: Floats
    state: Integers
    """Which of the downlinked filter states this step began from, or -1."""
    stretches: Integers
    """The first and last row of each unbroken stretch in which the filter ran."""


def step_periods_s(spacecraft: Spacecraft) -> list[float]:
    """Those of the modes in which the filter runs."""
    if spacecraft.estimator is None or spacecraft.software is None:
        return []
    cycle_s = spacecraft.software.cycle_s
    return sorted({mode.period_s or cycle_s for mode in spacecraft.modes.values() if mode.estimator})


def lay_out_steps(signals: Signals, timeline: Timeline, onboard: Onboard, periods_s: list[float]) -> Steps:
    """The mode needs no record: it shows in the step's length, and in whether there is an attitude."""
    tai_s, q = timeline.sample_tai_s, timeline.q_downlinked
    counts = onboard.counts.at(tai_s)[:, 0]
    counted = bool(np.isfinite(counts).any())
    step_s = _step_lengths_s(tai_s, counts if counted else None, periods_s)
    configuration, settled = _configurations_at(onboard, tai_s)
    return Steps(
        tai_s=tai_s,
        step_s=step_s,
        counted=counted,
        configuration=configuration,
        inputs=_as_logged(onboard, tai_s) if counted else _as_read(signals, tai_s),
        q_downlinked=q,
        state=_states_before(tai_s, counts, onboard.states, periods_s[-1]),
        stretches=runs(settled & np.isfinite(q[:, 0]), breaks=np.isnan(step_s[1:])),
    )


def lay_out_rows(
    signals: Signals, sample_tai_s: Floats, q: Floats, onboard: Onboard, periods_s: Sequence[float] = ()
) -> tuple[Steps, Integers]:
    """Every row as a step, for a filter whose rate need not be known. Also the samples' rows."""
    counts = onboard.counts.at(sample_tai_s)[:, 0]
    if np.isfinite(counts).any():
        joined = np.isfinite(_step_lengths_s(sample_tai_s, counts, periods_s or [cadence_s(sample_tai_s)]))[
            1:
        ]
        steps = _rows_as_steps(sample_tai_s, q, onboard, _as_logged(onboard, sample_tai_s), joined)
        return replace(steps, counted=True), np.arange(len(q))
    interval_s = np.diff(signals.tai_s)
    joined = interval_s < _LONGEST_STEP_CADENCES * row_period_s(signals)
    for period_s in periods_s:
        joined |= np.abs(interval_s - period_s) < _SLACK_S
    return lay_out_read_rows(signals, sample_tai_s, q, onboard, joined)


def lay_out_read_rows(
    signals: Signals, sample_tai_s: Floats, q: Floats, onboard: Onboard, joined: Flags
) -> tuple[Steps, Integers]:
    """Every row of the signals, with the readings as the ground has them. Also the samples' rows."""
    tai_s = signals.tai_s
    inputs = replace(_as_read(signals, tai_s), nadir=onboard.nadir.at(tai_s))
    dipole = Log(signals.dipole.tai_s, signals.dipole.dipole_body_am2) if signals.dipole else None
    inputs = replace(inputs, dipole_am2=dipole.at(tai_s) if dipole else np.full((len(tai_s), 3), np.nan))
    samples, q_rows = np.searchsorted(tai_s, sample_tai_s), np.full((len(tai_s), 4), np.nan)
    q_rows[samples] = q
    return _rows_as_steps(tai_s, q_rows, onboard, inputs, joined), samples


def _rows_as_steps(tai_s: Floats, q: Floats, onboard: Onboard, inputs: Inputs, joined: Flags) -> Steps:
    """`joined[k]` says that row k + 1 is the step after row k. A stretch begins and ends with an attitude."""
    configuration, settled = _configurations_at(onboard, tai_s)
    told = np.flatnonzero(np.isfinite(q[:, 0]))
    breaks_before = np.append(0, np.cumsum(~(joined & settled[:-1] & settled[1:])))
    is_outage = np.diff(tai_s[told]) > _LONGEST_OUTAGE_SAMPLES * cadence_s(tai_s[told])
    parted = (np.diff(breaks_before[told]) > 0) | is_outage
    stretches = told[runs(np.ones(len(told), dtype=bool), parted)]
    stretches = stretches[stretches[:, 1] > stretches[:, 0]]
    # Time tags are whole microseconds, and the difference of two large floats is not.
    step_s = np.diff(tai_s, prepend=np.nan).round(6)
    step_s[~within(stretches + np.array([1, 0]), len(tai_s))] = np.nan
    return Steps(tai_s, step_s, False, configuration, inputs, q, np.full(len(tai_s), -1), stretches)


def row_period_s(signals: Signals) -> float:
    """That of the fastest signal."""
    times = [one.tai_s for one in signals.sensors.values()]
    times += [signals.attitude.tai_s] if signals.attitude else []
    return min(filter(None, map(cadence_s, times)), default=0.0)


def _configurations_at(onboard: Onboard, tai_s: Floats) -> tuple[Integers, Flags]:
    """Which is in force at each time, and whether its settings are known."""
    starts_tai_s = [one.start_tai_s for one in onboard.configurations]
    configuration = np.searchsorted(starts_tai_s, tai_s + _SLACK_S) - 1
    return configuration, np.array([one.spacecraft is not None for one in onboard.configurations])[
        configuration
    ]


def _as_logged(onboard: Onboard, tai_s: Floats) -> Inputs:
    """Past the ground's own screening and calibrations, which the spacecraft did not apply."""
    return Inputs(
        field_nt=onboard.field_nt.at(tai_s),
        sun=onboard.sun.at(tai_s),
        rate_rad_s=np.radians(onboard.rate_dps.at(tai_s)),
        nadir=onboard.nadir.at(tai_s),
        dipole_am2=np.nan_to_num(onboard.dipole_am2.at(tai_s)),
    )


def _as_read(signals: Signals, tai_s: Floats) -> Inputs:
    return Inputs(
        field_nt=_voted(signals, SensorKind.MAGNETOMETER, tai_s),
        sun=_voted(signals, SensorKind.SUN_SENSOR, tai_s),
        rate_rad_s=_voted(signals, SensorKind.GYRO, tai_s),
        nadir=np.full((len(tai_s), 3), np.nan),
        dipole_am2=dipole_at(signals.dipole, tai_s),
    )


def _step_lengths_s(tai_s: Floats, counts: Floats | None, periods_s: Sequence[float]) -> Floats:
    interval_s, step_s = np.diff(tai_s, prepend=np.nan), np.full(len(tai_s), np.nan)
    for period_s in periods_s:
        step_s[np.abs(interval_s - period_s) < _SLACK_S] = period_s
    if counts is not None:
        step_s[np.diff(counts, prepend=np.nan) != 1] = np.nan
    return step_s


def _voted(signals: Signals, kind: SensorKind, tai_s: Floats) -> Floats:
    """The median on each axis, as on board."""
    each = [Log(one.tai_s, one.values).at(tai_s) for one in signals.sensors.values() if one.kind is kind]
    ordered = np.sort([*each, np.full((len(tai_s), 3), np.nan)], axis=0)
    present = np.isfinite(ordered).sum(axis=0, keepdims=True)
    low, high = (np.take_along_axis(ordered, k // 2, axis=0)[0] for k in (present - 1, present))
    voted: Floats = (low + high) / 2
    return voted


def _states_before(tai_s: Floats, counts: Floats, states: Log, longest_step_s: float) -> Integers:
    """Counts start again at a restart, so the time must agree too."""
    rows = np.minimum(np.searchsorted(tai_s, states.tai_s - _SLACK_S), len(tai_s) - 1)
    fits = (counts[rows] == states.values[:, 0]) & (np.abs(tai_s[rows] - states.tai_s) <= longest_step_s)
    state = np.full(len(tai_s), -1)
    state[rows[fits]] = np.flatnonzero(fits)
    return state
