"""The whole diagnosis of an arc: the sensors first, then the attitude, then whatever is left."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from onboard_models.arrays import Flags
from onboard_models.attitude import series
from telemetry.twin.analysis import Analysis, Screened, estimate
from telemetry.twin.diagnosis import leftovers
from telemetry.twin.diagnosis.causes.clock_offset import ClockOffset
from telemetry.twin.diagnosis.causes.false_sun import AtOdds
from telemetry.twin.diagnosis.causes.frozen_attitude import frozen_attitudes
from telemetry.twin.diagnosis.fault import Fault, SensorFault
from telemetry.twin.diagnosis.hypothesis import during
from telemetry.twin.diagnosis.of_attitude import AsFlown, diagnose_attitude
from telemetry.twin.diagnosis.of_sensors import diagnose_sensors
from telemetry.twin.diagnosis.ordinary_flaws import FittedFlaw
from telemetry.twin.diagnosis.scans import UNIT_S
from telemetry.twin.diagnosis.selection import Accepted, Trial, accept, explains_in_part
from telemetry.twin.diagnosis.telling import findings_of
from telemetry.twin.results import Cause, Finding, Status
from telemetry.twin.statuses import SIGMAS
from telemetry.twin.sustained import invalid_stretches, sustained_stretches
from telemetry.twin.time_tags import at_time_tags

_HINT = 4.0
"""A gain of two sigma: a clock error that the sensors only hint at may show against the attitude."""
_DOUBT = 2.7
"""The gain that one right clock in ten would reach, were the error model exact."""
_MISLED_SHARE = 1 / 3
"""Of the samples: if so many are wrong even on the corrected models, the onboard filter was misled."""


@dataclass(frozen=True)
class Diagnosis:
    analysis: Analysis
    """With each faulty sensor corrected or left out."""
    findings: tuple[Finding, ...]
    imperfections: tuple[Finding, ...]
    """Faults that are within the tolerance, and were corrected."""
    flaws: tuple[FittedFlaw, ...]
    tags_confirmed_s: float
    """How far off the time tags may be, for all that the sensors show; infinite if they cannot tell."""
    tags_doubted: bool = False
    """Whether a hint of a clock error has cost samples their confirmation."""


def diagnose(screened: Screened, progress: Callable[[float], None]) -> Diagnosis:
    sensors = diagnose_sensors(screened)
    progress(0.3)
    analysis = estimate(sensors.corrected, lambda done: progress(0.3 + 0.7 * done))
    tai_s = analysis.timeline.sample_tai_s
    of_screening = [
        *analysis.objections.findings,
        *leftovers.unexplained_disagreements(analysis, sensors.selection),
        *filter(None, [leftovers.unconfirmed_conviction(analysis)]),
    ]
    # A sensor that the report distrusts, and has not set aside, convicts nothing.
    distrusted = during([one for one in of_screening if one.cause is Cause.UNEXPLAINED], tai_s)
    analysis = _restated(analysis, distrusted, Status.INVALID, Status.UNVERIFIED)
    frozen = list(frozen_attitudes(analysis))

    accepted, late, partly = [*sensors.selection.accepted], list[Fault](), None
    # Where a sensor gave the onboard filter nonsense, the attitude is no evidence of anything else.
    excused = during([*frozen, *(one for one in of_screening if one.cause is not Cause.UNEXPLAINED)], tai_s)
    for one in accepted:
        excused |= one.fault.span.holds(tai_s) & (one.fault.only_sets_aside and bool(one.fault.span.edges))
    suspect = _suspect(analysis) & ~excused
    clock = next((one for one in sensors.selection.rejected if isinstance(one.fault, ClockOffset)), None)
    if analysis.timeline.usable.any() and (suspect.any() or (clock and clock.gain > _HINT)):
        selection = diagnose_attitude(screened, sensors, analysis, suspect, excused)
        accepted += selection.accepted
        late = [*selection.fit.faults]
        best = max(filter(explains_in_part, selection.rejected), key=lambda one: one.gain, default=None)
        partly = accept(best, analysis.case) if best else None
        analysis = _without_the_accused(analysis, late)
    followed = any(isinstance(fault, AsFlown) for fault in late)
    if followed or (not late and np.mean(analysis.judgement.status == Status.INVALID.value) > _MISLED_SHARE):
        accepted = [_as_clock(one) for one in accepted]
    of_attitude, culprits = leftovers.explain(
        analysis, accepted, late, of_screening, frozen, partly, followed=followed
    )

    # A gyro's bias that both halves of the diagnosis found is told once.
    culprits = {
        one for one in culprits if one.fault in late or not any(f.cause is one.fault.cause for f in late)
    }
    usable_tai_s = screened.timeline.tai_s[screened.timeline.usable]
    findings, imperfections = [*of_screening, *of_attitude], list[Finding]()
    for one in accepted:
        told = findings_of(one, usable_tai_s)
        is_doubtful = one.trial.margin <= 0 and one.effect_rad.max() > analysis.case.fault_rad
        if one.matters or one in culprits:
            findings += told
        elif not (one.fault in late or one.fault.only_sets_aside or is_doubtful):
            imperfections += told
        analysis = _with_its_verdict(analysis, one)
    named = {(one.cause, one.estimate.get("sensor")) for one in findings}
    imperfections = [one for one in imperfections if (one.cause, one.estimate.get("sensor")) not in named]
    confirmed_s = 0.0 if any(isinstance(one.fault, ClockOffset) for one in accepted) else _confirmed_s(clock)
    doubted = _in_doubt(analysis, clock) & bool(confirmed_s)
    analysis, flaws = _restated(analysis, doubted, Status.VALID, Status.PARTIAL), sensors.flaws.flaws
    return Diagnosis(analysis, tuple(findings), tuple(imperfections), flaws, confirmed_s, bool(doubted.any()))


def _in_doubt(analysis: Analysis, clock: Trial | None) -> Flags:
    """Valid samples that would be grossly wrong if a clock error that the sensors hint at were real.

    It takes less to withhold a confirmation than to name a cause.
    """
    valid: Flags = analysis.judgement.status == Status.VALID.value
    if clock is None or not isinstance(clock.fault, ClockOffset) or clock.gain < _DOUBT:
        return np.zeros_like(valid)
    speed_rad_s = series.norms(analysis.reference.rate_rad_s[analysis.timeline.samples])
    return valid & (speed_rad_s * abs(clock.fault.offset_s) > 2 * analysis.case.tolerance_rad)


def _suspect(analysis: Analysis) -> Flags:
    """The samples that are beyond the tolerance for a time, proven or not, or that only a gyro can check."""
    timeline, judgement, tolerance_rad = analysis.timeline, analysis.judgement, analysis.case.tolerance_rad
    if not any(map(len, analysis.reference.sensors)):
        checkable: Flags = np.isfinite(
            timeline.q_downlinked[:, 0] + analysis.increments.rate_rad_s[timeline.samples, 0]
        )
        return checkable
    tai_s, beyond = (
        timeline.sample_tai_s,
        (judgement.error_rad > tolerance_rad) | (judgement.status == Status.INVALID.value),
    )
    invalid = invalid_stretches(tai_s, judgement.status, judgement.error_rad / tolerance_rad)
    suspect: Flags = (
        beyond if len(invalid) or len(sustained_stretches(tai_s, beyond)) else np.zeros_like(beyond)
    )
    return suspect


def _restated(analysis: Analysis, samples: Flags, old: Status, new: Status) -> Analysis:
    status = analysis.judgement.status.copy()
    status[samples & (status == old.value)] = new
    return replace(analysis, judgement=replace(analysis.judgement, status=status))


def _without_the_accused(analysis: Analysis, faults: Sequence[Fault]) -> Analysis:
    """A sensor that only the downlinked attitude shows to be wrong is set aside: to correct it would beg the
    question."""
    names = {sensor.name for sensor in analysis.fresh}
    screened: Screened = analysis
    for fault in faults:
        if isinstance(fault, SensorFault) and fault.sensor in names:
            screened = AtOdds(sensor=fault.sensor, span=fault.span).correct_all(screened)
    return analysis if screened is analysis else estimate(screened)


def _as_clock(accepted: Accepted) -> Accepted:
    """An onboard attitude that is misled shows that the error is on board, and not in the ground's
    elements."""
    pair = {one.fault.cause: one for one in (accepted.trial, accepted.alternative) if one}
    if pair.keys() != {Cause.CLOCK_OFFSET, Cause.WRONG_ELEMENTS}:
        return accepted
    return replace(
        accepted, trial=pair[Cause.CLOCK_OFFSET], runner_up=pair[Cause.WRONG_ELEMENTS], alternative=None
    )


def _with_its_verdict(analysis: Analysis, accepted: Accepted) -> Analysis:
    """What an error of time or place does to the statuses, beyond the correction of the models."""
    fault, everywhere = accepted.fault, np.ones(len(analysis.judgement.status), dtype=bool)
    if isinstance(fault, ClockOffset):
        sigma_s = UNIT_S * float(accepted.trial.within.sigma_of(fault)[0])
        return at_time_tags(analysis, fault.error, sigma_s, is_certain=accepted.alternative is None)
    if fault.cause is Cause.WRONG_ELEMENTS and analysis.timeline.around.known.any():
        # Models that were fitted to the readings neither confirm nor convict.
        analysis = _restated(analysis, everywhere, Status.VALID, Status.PARTIAL)
        return _restated(analysis, everywhere, Status.INVALID, Status.UNVERIFIED)
    return analysis


def _confirmed_s(clock: Trial | None) -> float:
    if clock is None or not isinstance(fault := clock.fault, ClockOffset) or clock.within.information is None:
        return math.inf
    sigma_s = math.hypot(UNIT_S * float(clock.within.sigma_of(fault)[0]), fault.along_track_sigma_s)
    return abs(fault.offset_s) + SIGMAS * sigma_s
