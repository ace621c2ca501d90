"""What is left when no correction fits: a filter that drifted off, or an honest "unexplained"."""

import math
from collections.abc import Iterator

import numpy as np

from onboard_models.arrays import Floats, Integers
from telemetry.signals.screening import Reason
from telemetry.stretches import in_words
from telemetry.twin.analysis import Analysis
from telemetry.twin.diagnosis.hypothesis import Explanation, Span
from telemetry.twin.residuals import residuals_rad
from telemetry.twin.results import Cause, Finding
from telemetry.twin.sustained import sustained_stretches

_NEARBY_S = 1200.0
_UNEXPLAINED_ADVICE = (
    "No one known fault accounts for this. Check the sensors' mountings and calibration in the mission "
    "file, and do not rely on the downlinked attitude of this stretch."
)


def is_leftover_attitude(one: Finding) -> bool:
    """A divergence is told by how it begins or ends. Seen without either, it is unexplained."""
    return one.cause is Cause.FILTER_DIVERGENCE or one.advice == _UNEXPLAINED_ADVICE


def explain_divergence(analysis: Analysis, wrong: Integers) -> Explanation | None:
    """The sensors agree with each other, and the error grows from, or dies away to, a confirmed attitude."""
    tai_s, judgement = analysis.timeline.sample_tai_s, analysis.judgement
    error_rad = judgement.error_rad[wrong]
    error_rad = error_rad[np.isfinite(error_rad)]
    if len(error_rad) < 3:
        return None
    span = Span(float(tai_s[wrong[0]]), float(tai_s[wrong[-1]]))
    gradual_rad = max(2.5 * analysis.case.tolerance_rad, error_rad.max() / 2)
    right_tai_s = tai_s[judgement.error_rad <= analysis.case.tolerance_rad]
    if (
        error_rad[0] < gradual_rad
        and Span(span.start_tai_s - _NEARBY_S, span.start_tai_s).holds(right_tai_s).any()
    ):
        course = "drifts from the ground's by up to"
    elif (
        error_rad[-1] < gradual_rad
        and Span(span.end_tai_s, span.end_tai_s + _NEARBY_S).holds(right_tai_s).any()
    ):
        course = "is slow to converge on the ground's, from up to"
    else:
        return None
    return Explanation(
        Cause.FILTER_DIVERGENCE,
        span,
        f"Over {in_words(span.duration_s)} the downlinked attitude {course} "
        f"{math.degrees(error_rad.max()):.1f} deg, "
        "while the sensors agree with each other and with the models.",
        "Reset the onboard filter. Check whether it was rejecting measurements, and whether its "
        "process noise "
        "is too small.",
    )


def unexplained_attitude(analysis: Analysis, wrong: Integers) -> Explanation:
    tai_s = analysis.timeline.sample_tai_s
    span = Span(float(tai_s[wrong[0]]), float(tai_s[wrong[-1]]))
    return Explanation(
        Cause.UNEXPLAINED,
        span,
        f"{len(wrong)} samples in {in_words(span.duration_s)} are invalid: the downlinked attitude is "
        f"{_how_far(analysis, analysis.judgement.error_rad[wrong], span)}.",
        _UNEXPLAINED_ADVICE,
    )


def unexplained_disagreements(analysis: Analysis) -> Iterator[Explanation]:
    for track in analysis.reference.tracks:
        disagreement_rad = track.disagreement_rad
        for first, last in sustained_stretches(track.tai_s, disagreement_rad > analysis.case.tolerance_rad):
            span = Span(float(track.tai_s[first]), float(track.tai_s[last]))
            yield Explanation(
                Cause.UNEXPLAINED,
                span,
                f"{track.name} is at odds with the other sensors by a median "
                f"{math.degrees(np.median(disagreement_rad[first : last + 1])):.1f} deg for "
                f"{in_words(span.duration_s)}: no one attitude fits them all.",
                "Check each sensor's mounting and calibration, and a Sun sensor for the Earth's albedo.",
                {"sensor": track.name},
            )


def unexplained_garbage(analysis: Analysis) -> Iterator[Explanation]:
    """Stretches in which the quaternion is neither an attitude nor a fill value."""
    timeline = analysis.timeline
    tai_s, garbage = timeline.sample_tai_s, np.zeros(len(timeline.samples), dtype=bool)
    for record in analysis.case.signals.set_aside:
        if record.reason == Reason.OFF_UNIT_QUATERNION.name.lower():
            for stretch in record.stretches:
                garbage |= Span.between(stretch.start, stretch.end).holds(tai_s)
    for first, last in sustained_stretches(tai_s, garbage & np.isnan(timeline.q_reported[:, 0])):
        span = Span(float(tai_s[first]), float(tai_s[last]))
        yield Explanation(
            Cause.UNEXPLAINED,
            span,
            f"For {in_words(span.duration_s)} the quaternion is far from unit length, in "
            f"{garbage[first : last + 1].sum()} samples.",
            "Check its scale and columns in the mission file, and the state of the onboard filter.",
        )


def _how_far(analysis: Analysis, error_rad: Floats, span: Span) -> str:
    known_rad = error_rad[np.isfinite(error_rad)]
    if 2 * len(known_rad) >= len(error_rad):
        median_deg, max_deg = np.degrees([np.median(known_rad), known_rad.max()])
        return f"a median {median_deg:.1f} deg from the ground's, and {max_deg:.1f} deg at worst"
    medians = []
    for track in analysis.reference.tracks:
        angle_rad = residuals_rad(track.only(span.holds(track.tai_s)), analysis.downlinked.q)
        if np.isfinite(angle_rad).any():
            medians.append(f"{math.degrees(np.nanmedian(angle_rad)):.1f} deg from {track.name}")
    return "a median " + " and ".join(medians) if medians else "beyond what the readings allow"
