"""The order of the inquiry: mend the sensors first, then ask why the attitude still disagrees with them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Flags, Integers
from telemetry.signals.readings import SensorKind
from telemetry.twin.analysis import Analysis, analyse
from telemetry.twin.diagnosis import leftovers, misreadings
from telemetry.twin.diagnosis.direction_faults import explain_axes, explain_false_sun
from telemetry.twin.diagnosis.field_evidence import gather_evidence
from telemetry.twin.diagnosis.field_faults import AS_GOOD, explain_field
from telemetry.twin.diagnosis.frozen import explain_frozen
from telemetry.twin.diagnosis.gyro_faults import explain_drift, explain_gyro
from telemetry.twin.diagnosis.hypothesis import Explanation, Span, simpler_unless_worse
from telemetry.twin.diagnosis.lag import explain_lag
from telemetry.twin.diagnosis.stale_orbit import explain_stale_orbit
from telemetry.twin.diagnosis.witnesses import Witnesses, call_witnesses
from telemetry.twin.results import Cause, Finding, Status
from telemetry.twin.sustained import sustained_stretches
from telemetry.twin.tracks import Track

_MOST_SENSOR_FAULTS = 3
_MOST_DRIFTS_TRIED = 5
_MOST_AMPLIFIED = 4.0
_HALF_THE_ANGLE = math.log(4)
_ONSET_S = 120.0
"""How well a fault's start is known."""


@dataclass(frozen=True)
class Diagnosis:
    analysis: Analysis
    """With each faulty sensor corrected or left out."""
    findings: tuple[Finding, ...]
    imperfections: tuple[Finding, ...]
    """Errors of sensors that are within the tolerance, and were corrected."""


def diagnose(analysis: Analysis) -> Diagnosis:
    of_sensors: list[Explanation] = []
    while len(of_sensors) < _MOST_SENSOR_FAULTS and (explanation := _explain_a_sensor(analysis)):
        of_sensors.append(explanation)
        if explanation.corrected is None:
            break
        analysis = analyse(explanation.corrected)

    # A fault that was named but could not be corrected leaves its symptoms behind.
    standing = [one.span for one in of_sensors if one.corrected is None and one.cause is not Cause.GYRO_BIAS]
    symptoms = [
        *analysis.objections.findings,
        *(one.as_finding() for one in leftovers.unexplained_disagreements(analysis)),
    ]
    findings = [one.as_finding() for one in of_sensors if not one.minor]
    findings += [
        one
        for one in symptoms
        if one.cause is not Cause.UNEXPLAINED or not _overlaps(Span.between(one.start, one.end), standing)
    ]
    misleading = [one.span for one in of_sensors if one.complete and not one.minor]
    misleading += [Span.between(one.start, one.end) for one in symptoms if one.cause is not Cause.UNEXPLAINED]
    minor = [one for one in of_sensors if one.minor]
    of_attitude = [
        *_explain_the_attitude(analysis, misleading, minor),
        *leftovers.unexplained_garbage(analysis),
    ]
    imperfections = tuple(one.as_finding() for one in minor if one not in of_attitude and one.corrected)
    return Diagnosis(analysis, (*findings, *(one.as_finding() for one in of_attitude)), imperfections)


def _explain_a_sensor(analysis: Analysis) -> Explanation | None:
    agree = _sensors_agree(analysis)
    if not agree:
        for track in _magnetometers(analysis):
            if evidence := gather_evidence(analysis, track):
                found = simpler_unless_worse(explain_axes(evidence), explain_field(evidence), AS_GOOD)
                if found := found or explain_false_sun(evidence):
                    return found
    return explain_gyro(analysis, in_doubt=not agree or Status.INVALID in analysis.judgement.status)


def _magnetometers(analysis: Analysis) -> Iterator[Track]:
    """Each as it was read; then without its impossible readings, which may have a cause of their own."""
    believed = {track.name: track for track in analysis.reference.tracks}
    for track in analysis.fresh:
        if track.kind is SensorKind.MAGNETOMETER:
            yield track
            if len(track) / 2 < len(believed[track.name]) < len(track):
                yield believed[track.name]


def _sensors_agree(analysis: Analysis) -> bool:
    """Spares a healthy arc the search."""
    limit_rad = analysis.case.tolerance_rad / 5
    return not analysis.objections.findings and all(
        np.all(track.systematic_rad < limit_rad)
        and np.all(track.sigma_rad < 2.5 * limit_rad)
        and rejected.sum() <= len(track) / 100
        for track, rejected in zip(analysis.reference.tracks, analysis.reference.rejected, strict=True)
    )


def _explain_the_attitude(
    analysis: Analysis, misleading: Sequence[Span], minor: Sequence[Explanation]
) -> Iterator[Explanation]:
    """`misleading` is when a sensor was at fault, which is cause enough for the filter to go wrong."""
    tai_s = analysis.timeline.sample_tai_s
    open_to_question = np.ones(len(tai_s), dtype=bool)

    def settled(explanation: Explanation) -> Explanation:
        open_to_question[explanation.span.holds(tai_s)] = False
        return explanation

    def tried(*hypotheses: Callable[[Analysis, Witnesses], Explanation | None]) -> Iterator[Explanation]:
        for explain in hypotheses:
            if not _invalid_stretches(analysis, open_to_question):
                return
            witnesses = call_witnesses(analysis, open_to_question)
            if witnesses.accused.any() and (explanation := explain(analysis, witnesses)):
                yield settled(explanation)

    yield from map(settled, list(explain_frozen(analysis)))
    yield from tried(misreadings.explain_convention, _explain_timing)
    for wrong in _invalid_stretches(analysis, open_to_question):
        onset = Span(tai_s[wrong[0]], tai_s[wrong[0]] + _ONSET_S)
        open_to_question[wrong] = not _overlaps(onset, misleading)
    yield from tried(misreadings.explain_mounting, explain_stale_orbit)
    longest_first = sorted(_invalid_stretches(analysis, open_to_question), key=len, reverse=True)
    for wrong in longest_first[:_MOST_DRIFTS_TRIED]:
        span = Span(tai_s[wrong[0]], tai_s[wrong[-1]])
        if open_to_question[wrong].all() and (drift := explain_drift(analysis, span)):
            yield settled(drift)
    for wrong in _invalid_stretches(analysis, open_to_question):
        if not open_to_question[wrong].all():
            continue
        # An error within the tolerance in a sensor cannot make more than a few times that in the attitude.
        slight = not np.any(
            analysis.judgement.error_rad[wrong] > _MOST_AMPLIFIED * analysis.case.tolerance_rad
        )
        culprit = next((one for one in minor if slight and one.span.holds(tai_s[wrong]).all()), None)
        yield settled(
            culprit
            or leftovers.explain_divergence(analysis, wrong)
            or leftovers.unexplained_attitude(analysis, wrong)
        )


def _explain_timing(analysis: Analysis, witnesses: Witnesses) -> Explanation | None:
    """On a spacecraft that follows its orbit round, stale elements look much like a lag."""
    lag = explain_lag(analysis, witnesses)
    return lag and simpler_unless_worse(lag, explain_stale_orbit(analysis, witnesses), _HALF_THE_ANGLE)


def _invalid_stretches(analysis: Analysis, open_to_question: Flags) -> list[Integers]:
    """The invalid samples of each sustained stretch."""
    status = analysis.judgement.status
    if not np.any(status == Status.INVALID.value):
        return []
    checked = np.flatnonzero(open_to_question & (status != Status.UNVERIFIED))
    invalid = status[checked] == Status.INVALID
    stretches = sustained_stretches(analysis.timeline.sample_tai_s[checked], invalid)
    return [checked[first : last + 1][invalid[first : last + 1]] for first, last in stretches]


def _overlaps(span: Span, others: Sequence[Span]) -> bool:
    return any(
        span.start_tai_s <= other.end_tai_s + _ONSET_S and other.start_tai_s <= span.end_tai_s
        for other in others
    )
