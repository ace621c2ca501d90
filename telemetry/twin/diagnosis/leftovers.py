"""The invalid stretches that no correction mends: what a fault found elsewhere made, a jump, a drift, or
unknown."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from onboard_models.arrays import Floats, Integers
from telemetry.signals.screening import Reason
from telemetry.stretches import in_words, runs
from telemetry.twin.analysis import Analysis
from telemetry.twin.diagnosis.causes.attitude_jump import Steps, jump_finding, steps_in, unjudged_jumps
from telemetry.twin.diagnosis.causes.gyro_bias import GyroBias
from telemetry.twin.diagnosis.evidence import in_order
from telemetry.twin.diagnosis.fault import AttitudeFault, Fault, SensorFault
from telemetry.twin.diagnosis.hypothesis import Span, during
from telemetry.twin.diagnosis.selection import Accepted, Selection
from telemetry.twin.diagnosis.telling import findings_of
from telemetry.twin.gyro_increments import longest_gap_s
from telemetry.twin.residuals import residuals_rad
from telemetry.twin.results import Cause, CauseTest, Finding, Status, finding
from telemetry.twin.statuses import Judgement
from telemetry.twin.sustained import invalid_stretches, sustained_stretches

_FEWEST_STEADY, _STEADY_SHARE = 20, 0.9
_FEWEST_UNCONFIRMED = 10
_ONSET_S = 120.0
"""How well a fault's start is known."""
_SLOW_FILTER_S = 300.0
"""For how long a filter that trusts its gyro adds up an error of the rate."""
_MEMORY_S = 2400.0
"""An onboard filter may carry an error through a whole eclipse."""


class Reach(NamedTuple):
    """How far a fault can put the onboard attitude off."""

    span: Span
    tai_s: Floats
    error_rad: Floats

    @classmethod
    def boundless(cls, span: Span) -> "Reach":
        return cls(span, np.array([span.start_tai_s]), np.array([math.pi]))

    def covers(self, tai_s: Floats, error_rad: Floats, tolerance_rad: float) -> bool:
        """Whether it can have made a stretch of these errors."""
        if not self.span.start_tai_s - _ONSET_S <= tai_s[0] <= self.span.end_tai_s + _ONSET_S:
            return False
        near = Span(tai_s[0] - _MEMORY_S, tai_s[-1] + _ONSET_S).holds(self.tai_s)
        most_rad = self.error_rad[near].max() if near.any() else self.error_rad.max(initial=0.0)
        return bool(np.percentile(np.nan_to_num(error_rad), 90) <= tolerance_rad + most_rad)


def explain(
    analysis: Analysis,
    accepted: Sequence[Accepted],
    of_attitude: Sequence[Fault],
    of_screening: Sequence[Finding],
    frozen: Sequence[Finding],
    partly: Accepted | None,
    *,
    followed: bool,
) -> tuple[list[Finding], set[Accepted]]:
    """The findings, and the slight faults that turn out to have put the attitude wrong.

    `partly` is a cause that explains only a part of the attitude's error. `followed` says that the onboard
    attitude fits the faulty readings better than the mended ones.
    """
    timeline, tolerance_rad, judgement = analysis.timeline, analysis.case.tolerance_rad, analysis.judgement
    tai_s, q = timeline.sample_tai_s, analysis.downlinked.q
    findings = list(unexplained_garbage(analysis))
    if not (
        frozen or np.any(judgement.status == Status.INVALID.value) or np.isnan(judgement.sigma_rad).any()
    ):
        return findings, set()
    for fault in in_order(of_attitude):
        q = fault.undone(np.arange(len(q)), timeline.tai_s, q) if isinstance(fault, AttitudeFault) else q
    if q is not analysis.downlinked.q:
        judgement = analysis.judge(replace(analysis.downlinked, q=q))
        # A coarse quaternion that is late repeats when the body has already moved off.
        frozen = [
            one for one in frozen if np.mean(judgement.error_rad[during([one], tai_s)] <= tolerance_rad) < 0.9
        ]
    open_to_question = ~during(frozen, tai_s) & (analysis.judgement.status == Status.INVALID)
    status = np.where(
        open_to_question | (judgement.status != Status.INVALID), judgement.status, Status.UNVERIFIED
    )

    mostly_wrong = bool(np.mean(analysis.judgement.status == Status.INVALID) > 0.5)
    reaches = {one: _reach(one) for one in accepted if _can_mislead(one, followed, mostly_wrong)}
    known = [
        Reach.boundless(Span.between(f.start, f.end))
        for f in of_screening
        if f.cause is not Cause.UNEXPLAINED
    ]
    steps, culprits = steps_in(analysis, q[timeline.samples]), set[Accepted]()
    findings += frozen
    for wrong in _wrong_stretches(tai_s, status.astype(np.uint8), judgement.error_rad / tolerance_rad):
        errors = (tai_s[wrong], judgement.error_rad[wrong], tolerance_rad)
        able = [one for one, reach in reaches.items() if reach.covers(*errors)]
        culprits |= {one for one in able if one.is_of_gyro}
        if any(one.matters for one in able) or any(reach.covers(*errors) for reach in known):
            continue
        culprits |= set(able[:1])
        if not able:
            found = explain_stretch(analysis, judgement, steps, wrong)
            is_rival = partly and found.cause is Cause.FILTER_DIVERGENCE and _reach(partly).covers(*errors)
            findings.append(_beside(found, partly, tai_s[wrong]) if partly and is_rival else found)

    unjudged = np.isnan(judgement.error_rad) & (judgement.status != Status.INVALID)
    troubled = [*(r.span for one, r in reaches.items() if one.matters), *(r.span for r in known)]
    for span in [*troubled, *(Span.between(one.start, one.end) for one in findings)]:
        unjudged &= ~span.widened(_ONSET_S).holds(tai_s)
    return [*findings, *unjudged_jumps(steps, unjudged, tolerance_rad)], culprits


def _beside(divergence: Finding, partly: Accepted, tai_s: Floats) -> Finding:
    """Both are named, and the cause comes first unless healthy spacecraft have it too."""
    named = next(findings_of(partly, tai_s))
    first, second = (divergence, named) if partly.fault.is_ordinary else (named, divergence)
    return first.model_copy(
        update={
            "evidence": f"{first.evidence.removesuffix('.')}; {second.cause} fits as well.",
            "estimate": first.estimate
            | {"alternative": {"cause": second.cause.value, "estimate": second.estimate}},
        }
    )


def _wrong_stretches(tai_s: Floats, status: NDArray[np.uint8], tolerances: Floats) -> list[Integers]:
    """The invalid samples of each sustained stretch. Two with no right attitude between them are one."""
    spans = invalid_stretches(tai_s, status, tolerances)
    right_before = np.cumsum((tolerances <= 1) | (status == Status.VALID))
    apart = (right_before[spans[1:, 0]] > right_before[spans[:-1, 1]]) | np.isnan(tolerances[spans[1:, 0]])
    groups = runs(np.ones(len(spans), dtype=bool), breaks=apart)
    ends = zip(spans[groups[:, 0], 0], spans[groups[:, 1], 1], strict=True)
    return [first + np.flatnonzero(status[first : last + 1] == Status.INVALID) for first, last in ends]


def _can_mislead(accepted: Accepted, followed: bool, mostly_wrong: bool) -> bool:
    """A slight fault must be seen to have reached the onboard filter.

    Most filters learn a gyro's steady bias, and one that did not would be wrong most of the time.
    """
    fault = accepted.fault
    if isinstance(fault, GyroBias):
        return accepted.matters or bool(fault.span.edges) or accepted.alternative is not None or mostly_wrong
    slight = isinstance(fault, SensorFault) and not (accepted.matters or accepted.is_of_gyro)
    return fault.amplification > 0 and (followed or not slight)


def _reach(accepted: Accepted) -> Reach:
    fault = accepted.fault
    coasted = _SLOW_FILTER_S / fault.coasting_s if accepted.is_of_gyro else 1.0
    return Reach(
        fault.span, accepted.trial.evidence.excerpt.tai_s, accepted.effect_rad * fault.amplification * coasted
    )


def explain_stretch(analysis: Analysis, judgement: Judgement, steps: Steps, wrong: Integers) -> Finding:
    """By how it begins, or else by how it ends: with a step, by degrees, or out of sight."""
    tai_s, tolerance_rad = analysis.timeline.sample_tai_s, analysis.case.tolerance_rad
    start_tai_s, end_tai_s = tai_s[wrong[[0, -1]]]
    right = np.flatnonzero((judgement.error_rad <= tolerance_rad) | (judgement.status == Status.VALID))
    before, after = right[right < wrong[0]][-1:], right[right > wrong[-1]][:1]
    gaps = np.append(0, np.cumsum(np.diff(tai_s) > longest_gap_s(tai_s)))
    entry = steps.largest(max(wrong[0] - 2, before[0] + 1 if len(before) else 0), wrong[0])
    leaving = steps.largest(wrong[-1] + 1, min(wrong[-1] + 3, after[0] if len(after) else len(tai_s)))
    seen_to_grow = len(before) and gaps[before[0]] == gaps[wrong[0]]
    seen_to_fade = len(after) and gaps[after[0]] == gaps[wrong[-1]]

    edges = [step for step in (entry, leaving) if step and step.angle_rad > tolerance_rad]
    jump = None
    if edges and (chi_squared := sum(step.chi_squared for step in edges)) > steps.price:
        jump = jump_finding(edges[0], start_tai_s, end_tai_s, CauseTest.of(chi_squared, steps.price))
    if jump and ((edges[0] is entry and edges[0].chi_squared > steps.price / 2) or not seen_to_grow):
        return jump
    error_rad = judgement.error_rad[wrong]
    if _drifts(error_rad) and (
        seen_to_grow or seen_to_fade or (len(before) and _grows(tai_s[wrong], error_rad, tai_s[before[0]]))
    ):
        course = (
            "is slow to converge on the ground's, from"
            if seen_to_fade and not len(before)
            else "drifts from the ground's by"
        )
        return finding(
            Cause.FILTER_DIVERGENCE,
            start_tai_s,
            end_tai_s,
            f"Over {in_words(end_tai_s - start_tai_s)} the downlinked attitude {course} up to "
            f"{math.degrees(np.nanmax(error_rad)):.3g} deg, while the sensors agree with each other "
            "and with the models.",
            "Reset the onboard filter. Check whether it was rejecting measurements, and whether its process "
            "noise is too small.",
        )
    return finding(
        Cause.UNEXPLAINED,
        start_tai_s,
        end_tai_s,
        f"{len(wrong)} samples in {in_words(end_tai_s - start_tai_s)} are invalid: the downlinked "
        "attitude is "
        f"{_how_far(analysis, error_rad, Span(start_tai_s, end_tai_s))}.",
        "No one known fault accounts for this. Check the sensors' mountings and calibration in the mission "
        "file, and do not rely on the downlinked attitude of this stretch.",
    )


def _drifts(error_rad: Floats) -> bool:
    """An error that stands at one size for long is no divergence, however it began."""
    known_rad = error_rad[np.isfinite(error_rad)]
    is_steady = len(known_rad) >= _FEWEST_STEADY and known_rad.min() > _STEADY_SHARE * known_rad.max()
    return len(known_rad) >= 2 and not is_steady


def _grows(tai_s: Floats, error_rad: Floats, right_tai_s: float) -> bool:
    """Whether the error's trend, run backwards through a gap, reaches zero after the last right attitude."""
    known = np.isfinite(error_rad)
    slope, start_rad = np.polyfit(tai_s[known] - tai_s[0], error_rad[known], 1)
    return bool(start_rad < slope * (tai_s[0] - right_tai_s))


def unexplained_disagreements(analysis: Analysis, sensors: Selection) -> Iterator[Finding]:
    """Those that are too brief for the excerpt, or that it cannot lay at one sensor's door."""
    if any(one.is_of_gyro and one.matters for one in sensors.accepted):
        return  # The ground's filter may be lost for want of the gyro.
    for sensor in analysis.reference.sensors:
        disagreement_rad = sensor.disagreement_rad
        for first, last in sustained_stretches(sensor.tai_s, disagreement_rad > analysis.case.fault_rad):
            start_tai_s, end_tai_s = sensor.tai_s[[first, last]]
            if sensors.clears(sensor.name, Span(start_tai_s, end_tai_s)):
                continue  # It is the ground's filter that is lost.
            yield finding(
                Cause.UNEXPLAINED,
                start_tai_s,
                end_tai_s,
                f"{sensor.name} is at odds with the other sensors by a median "
                f"{math.degrees(np.median(disagreement_rad[first : last + 1])):.1f} deg for "
                f"{in_words(end_tai_s - start_tai_s)}: no one attitude fits them all.",
                "Check each sensor's mounting and calibration, and a Sun sensor for the Earth's albedo.",
                sensor=sensor.name,
            )


def unconfirmed_conviction(analysis: Analysis) -> Finding | None:
    """A few samples that only a sensor convicts which has never agreed with anything.

    Its mounting may be wrong.
    """
    status, tai_s = analysis.judgement.status, analysis.timeline.sample_tai_s
    wrong = np.flatnonzero(status == Status.INVALID.value)
    if not 0 < len(wrong) < _FEWEST_UNCONFIRMED or np.any(status <= Status.PARTIAL.value):
        return None
    if np.isfinite(analysis.judgement.sigma_rad).any():
        return None
    span = Span(*tai_s[wrong[[0, -1]]])
    return finding(
        Cause.UNEXPLAINED,
        span.start_tai_s,
        span.end_tai_s,
        f"The downlinked attitude is {_how_far(analysis, analysis.judgement.error_rad[wrong], span)}, "
        "but in only "
        f"{len(wrong)} samples, and nothing has confirmed how that sensor is mounted.",
        "Check the mounting in the mission file, and validate a longer arc or one with a second sensor.",
    )


def unexplained_garbage(analysis: Analysis) -> Iterator[Finding]:
    """Stretches in which the quaternion is neither an attitude nor a fill value."""
    timeline = analysis.timeline
    tai_s, garbage = timeline.sample_tai_s, np.zeros(len(timeline.samples), dtype=bool)
    for record in analysis.case.signals.set_aside:
        if record.reason == Reason.OFF_UNIT_QUATERNION.name.lower():
            for stretch in record.stretches:
                garbage |= Span.between(stretch.start, stretch.end).holds(tai_s)
    for first, last in sustained_stretches(tai_s, garbage & np.isnan(timeline.q_reported[:, 0])):
        yield finding(
            Cause.UNEXPLAINED,
            tai_s[first],
            tai_s[last],
            f"For {in_words(tai_s[last] - tai_s[first])} the quaternion is far from unit length, in "
            f"{garbage[first : last + 1].sum()} samples.",
            "Check its scale and columns in the mission file, and the state of the onboard filter.",
            signal="quaternion",
        )


def _how_far(analysis: Analysis, error_rad: Floats, span: Span) -> str:
    known_rad = error_rad[np.isfinite(error_rad)]
    if 2 * len(known_rad) >= len(error_rad):
        median_deg, max_deg = np.degrees([np.median(known_rad), known_rad.max()])
        return f"a median {median_deg:.3g} deg from the ground's, and {max_deg:.3g} deg at worst"
    medians = []
    for sensor in analysis.reference.sensors:
        angle_rad = residuals_rad(sensor.only(span.holds(sensor.tai_s)), analysis.downlinked.q)
        if np.isfinite(angle_rad).any() and not sensor.is_roll:
            medians.append(f"{math.degrees(np.nanmedian(angle_rad)):.3g} deg from {sensor.name}")
    return "a median " + " and ".join(medians) if medians else "beyond what the readings allow"
