"""Faults that leave the field's strength alone: swapped or reversed axes, and a false Sun."""

import math
from dataclasses import replace

import numpy as np
from pydantic import JsonValue

from telemetry.calibration.axis_maps import AXIS_MAPS, AxisMap
from telemetry.stretches import in_words
from telemetry.thinning import thinned
from telemetry.twin.analysis import Case, analyse
from telemetry.twin.diagnosis.field_evidence import Evidence, Trial
from telemetry.twin.diagnosis.hypothesis import Explanation, Span, best_span
from telemetry.twin.results import Cause
from telemetry.twin.sustained import sustained_stretches

AXES_ADVICE = (
    "The axes are those of the reading as the mission file now mounts it. Correct the mounting there and, "
    "if the onboard attitude is wrong too, on board."
)

_SCANNED_READINGS = 500
_FINALISTS = 4
_AS_GOOD = 1.3
_DECISIVE_COST = 0.6
"""In the filter's cost of a step. Tuning alone moves that by a tenth or two."""


def explain_axes(evidence: Evidence) -> Explanation | None:
    """The Sun-field angle cannot tell a map of one sensor from the inverse map of the other. The gyro can."""
    if evidence.sun_sensor is None:
        return None
    finalists = []
    for axes, trial in _maps_that_fit(evidence):
        span = evidence.widened(trial.span)
        for sensor, own in ((evidence.magnetometer.name, axes), (evidence.sun_sensor.name, axes.inverse)):
            corrected = remapped(evidence.analysis.case, sensor, own, span)
            evidence_text = f"With {sensor} read as {own}, {trial.in_words()}."
            estimate: dict[str, JsonValue] = {"sensor": sensor, "axes": [*own.names]}
            explanation = Explanation(
                Cause.SENSOR_AXES, span, evidence_text, AXES_ADVICE, estimate, corrected, misfit=trial.misfit
            )
            finalists.append((analyse(corrected).reference.cost, explanation))
    if not finalists:
        return None
    lowest = min(cost for cost, _ in finalists)
    simplest, *rivals = (explanation for cost, explanation in finalists if cost <= lowest + _DECISIVE_COST)
    if not rivals:
        return simplest
    rival, neither = rivals[0].estimate, evidence.analysis.case
    for suspect in (evidence.magnetometer, evidence.sun_sensor):
        neither = _left_out(neither, suspect.name, simplest.span)
    return replace(
        simplest,
        evidence=f"{simplest.evidence.removesuffix('.')}; another map, of {rival['sensor']}, does as well.",
        estimate=simplest.estimate | {"alternative": {"cause": Cause.SENSOR_AXES.value, "estimate": rival}},
        corrected=neither,
    )


def explain_false_sun(evidence: Evidence) -> Explanation | None:
    """In daylight: the Sun is far from its angle to a sound field for a time, and right the rest of it."""
    if evidence.sun_sensor is None:
        return None
    strength, angle_rad = np.abs(evidence.errors_rad).T
    lit = np.flatnonzero(np.isfinite(angle_rad))
    far_rad = max(2 * evidence.analysis.case.tolerance_rad, 4 * evidence.noise_rad[1])
    if not len(sustained_stretches(evidence.checks.tai_s[lit], angle_rad[lit] > far_rad)):
        return None
    # A false Sun has the right angle now and then, so a sound reading counts for less than a wrong one.
    span = best_span(
        evidence.checks.tai_s[lit], np.where(angle_rad[lit] > 3 * evidence.noise_rad[1], 1.0, -0.3)
    )
    inside = span.holds(evidence.checks.tai_s)
    during_rad, otherwise_rad = angle_rad[lit[inside[lit]]], angle_rad[lit[~inside[lit]]]
    field_is_sound = np.median(strength[inside]) < 2 * evidence.noise_rad[0]
    right_otherwise = len(otherwise_rad) >= len(lit) / 5 and np.median(otherwise_rad) < far_rad / 4
    if not (field_is_sound and right_otherwise and np.median(during_rad) > far_rad):
        return None
    sensor = evidence.sun_sensor.name
    return Explanation(
        Cause.FALSE_SUN,
        span,
        f"For {in_words(span.duration_s)} {sensor} is a median "
        f"{math.degrees(np.median(during_rad)):.0f} deg off the "
        f"Sun's angle to a sound field, against {math.degrees(np.median(otherwise_rad)):.1f} deg otherwise.",
        "Look for the Earth, the Moon or a glint in the sensor's view, and gate it on intensity on board.",
        {"sensor": sensor},
        _left_out(evidence.analysis.case, sensor, span),
    )


def remapped(case: Case, sensor: str, axes: AxisMap, span: Span) -> Case:
    readings = case.signals.sensors[sensor]
    values = np.where(span.holds(readings.tai_s)[:, None], axes.apply(readings.values), readings.values)
    return case.with_readings(sensor, replace(readings, values=values))


def _left_out(case: Case, sensor: str, span: Span) -> Case:
    readings = case.signals.sensors[sensor]
    kept = ~span.holds(readings.tai_s)
    return case.with_readings(sensor, readings.only(kept))


def _maps_that_fit(evidence: Evidence) -> list[tuple[AxisMap, Trial]]:
    """Maps of the magnetometer, simplest first. Several fit if the Sun stays put in the body."""
    checks = evidence.checks
    some = checks[thinned(evidence.suspect & np.isfinite(evidence.errors_rad[:, 1]), _SCANNED_READINGS)]
    if not len(some):
        return []
    costs = [evidence.cost(some.errors_rad(axes.apply(some.field_body_nt))).mean() for axes in AXIS_MAPS]
    near_best = [axes for axes, cost in zip(AXIS_MAPS, costs, strict=True) if cost <= _AS_GOOD * min(costs)]
    fitting = []
    for axes in near_best[:_FINALISTS]:
        trial = evidence.trial(checks.errors_rad(axes.apply(checks.field_body_nt)))
        if evidence.accepts(trial):
            fitting.append((axes, trial))
    return fitting
