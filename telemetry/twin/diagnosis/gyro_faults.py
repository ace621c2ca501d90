"""The gyro against the turn that the other sensors show."""

import math
from dataclasses import dataclass, replace

import numpy as np
from pydantic import JsonValue

from onboard_models.arrays import Floats
from onboard_models.attitude import series
from telemetry.calibration.axis_maps import AXIS_MAPS
from telemetry.signals.readings import SensorKind
from telemetry.twin.analysis import Analysis, analyse
from telemetry.twin.diagnosis.direction_faults import AXES_ADVICE, remapped
from telemetry.twin.diagnosis.hypothesis import Explanation, Span, best_span, rounded
from telemetry.twin.diagnosis.stand_in import distance_of_best_stand_in_rad
from telemetry.twin.reference import Reference
from telemetry.twin.results import Cause

_BLOCK_S = 60.0
_FEWEST_BLOCKS = 3
_ONSET_S = 600.0
_DISTRUSTED = 1.9
_LARGEST_SIGMA_RAD = math.radians(8)
_LARGEST_TURN_RAD = math.radians(120)
_GROSS_BIAS_RAD_S = math.radians(1.0)
"""Worth a finding even if the onboard filter copes."""
_LEAST_BIAS_RAD_S = math.radians(0.003)
_NEGLIGIBLE_RAD_S = math.radians(0.03)
_BIAS_ADVICE = (
    "Upload the bias, or let the onboard filter estimate it: give it a bias state, or more bias noise."
)


@dataclass(frozen=True)
class _Rates:
    """Means over blocks of a minute, where the ground attitude is good."""

    tai_s: Floats
    gyro_rad_s: Floats
    ground_rad_s: Floats


def explain_gyro(analysis: Analysis, *, in_doubt: bool) -> Explanation | None:
    """Wrong axes, or a gross bias. A very wrong gyro spoils the estimate, so that is also made without it."""
    if analysis.gyro is None:
        return None
    found = _explain_rates(analysis, _rates(analysis, analysis.reference))
    distrusted = (
        analysis.reference.gyro_noise_rad_s > _DISTRUSTED * analysis.course.noise_rad_s
        or np.isnan(analysis.judgement.sigma_rad).mean() > 0.5
    )
    if found or not (in_doubt and distrusted):
        return found
    signals = analysis.case.signals
    others = {name: one for name, one in signals.sensors.items() if one.kind is not SensorKind.GYRO}
    without = analyse(replace(analysis.case, signals=replace(signals, sensors=others)))
    return _explain_rates(analysis, _rates(analysis, without.reference))


def _explain_rates(analysis: Analysis, rates: _Rates) -> Explanation | None:
    """On a steady spin a reversed axis looks like a bias, and is the simpler."""
    if analysis.gyro is None or len(rates.tai_s) < _FEWEST_BLOCKS:
        return None
    name, gyro = analysis.gyro
    excess_rad_s = rates.gyro_rad_s - rates.ground_rad_s
    bias_rad_s = np.median(excess_rad_s, axis=0)
    before, less_bias = _typical(excess_rad_s), _typical(excess_rad_s - bias_rad_s)
    span = Span(float(gyro.tai_s[0]), float(gyro.tai_s[-1]))
    if before > 5 * _NEGLIGIBLE_RAD_S:
        misfits = {axes: _typical(axes.apply(rates.gyro_rad_s) - rates.ground_rad_s) for axes in AXIS_MAPS}
        axes = min(misfits, key=lambda axes: max(misfits[axes], _NEGLIGIBLE_RAD_S))
        if before > 5 * misfits[axes] and misfits[axes] < 1.3 * less_bias + _NEGLIGIBLE_RAD_S:
            evidence = (
                f"With {name} read as {axes}, its difference from the rate that the other sensors show "
                f"falls from {math.degrees(before):.2f} to {math.degrees(misfits[axes]):.2f} deg/s."
            )
            estimate: dict[str, JsonValue] = {"sensor": name, "axes": [*axes.names]}
            corrected = remapped(analysis.case, name, axes, span)
            return Explanation(Cause.SENSOR_AXES, span, evidence, AXES_ADVICE, estimate, corrected)
    if np.linalg.norm(bias_rad_s) > max(_GROSS_BIAS_RAD_S, 3 * less_bias):
        return _bias_explanation(
            name, span, bias_rad_s, f"which leaves {math.degrees(less_bias):.2f} deg/s unexplained"
        )
    return None


def explain_drift(analysis: Analysis, span: Span) -> Explanation | None:
    """Whether a filter that does not know the gyro's bias would have gone wrong as the downlinked one did."""
    rates = _rates(analysis, analysis.reference)
    rows = Span(span.start_tai_s - _BLOCK_S, span.end_tai_s + _BLOCK_S).holds(rates.tai_s)
    if analysis.gyro is None or not rows.any():
        return None
    excess_rad_s = rates.gyro_rad_s - rates.ground_rad_s
    bias_rad_s = np.median(excess_rad_s[rows], axis=0)
    if np.linalg.norm(bias_rad_s) < _LEAST_BIAS_RAD_S:
        return None
    biased = best_span(rates.tai_s, series.norms(excess_rad_s) - series.norms(excess_rad_s - bias_rad_s))
    before_rad, after_rad = distance_of_best_stand_in_rad(analysis, span)
    earlier = rates.tai_s < biased.start_tai_s
    if after_rad < before_rad / 2:
        proof = (
            f"and a filter that is unaware of it goes wrong as the downlinked attitude does: by a median "
            f"{math.degrees(before_rad):.1f} deg, to within {math.degrees(after_rad):.1f}"
        )
    elif (
        earlier.sum() >= _FEWEST_BLOCKS
        and abs(span.start_tai_s - biased.start_tai_s) < _ONSET_S
        and np.linalg.norm(bias_rad_s) > max(5 * _typical(excess_rad_s[earlier]), _NEGLIGIBLE_RAD_S)
    ):
        proof = "which sets in just as the downlinked attitude goes wrong"
    else:
        return None
    whole = Span(min(biased.start_tai_s, span.start_tai_s), max(biased.end_tai_s, span.end_tai_s))
    return _bias_explanation(
        analysis.gyro[0], whole, np.median(excess_rad_s[biased.holds(rates.tai_s)], axis=0), proof
    )


def _bias_explanation(name: str, span: Span, bias_rad_s: Floats, proof: str) -> Explanation:
    x, y, z = bias_dps = np.degrees(bias_rad_s)
    evidence = f"The other sensors show a bias of ({x:.3f}, {y:.3f}, {z:.3f}) deg/s in {name}, {proof}."
    return Explanation(
        Cause.GYRO_BIAS, span, evidence, _BIAS_ADVICE, {"sensor": name, "bias_dps": rounded(bias_dps, 4)}
    )


def _rates(analysis: Analysis, reference: Reference) -> _Rates:
    """The ground attitude's turn over each step, and the gyro's: their difference is the gyro's error."""
    tai_s, q, turns = analysis.timeline.tai_s, reference.q, analysis.course.turns
    variance = np.einsum("kii->k", reference.covariance_rad2)
    good = np.isfinite(q[:, 0] + analysis.course.rate_rad_s[:, 0]) & (variance < _LARGEST_SIGMA_RAD**2)
    short = (series.norms(turns.turn_rad) < _LARGEST_TURN_RAD) & (turns.step_s <= 2 * _BLOCK_S)
    steps = np.flatnonzero(good[:-1] & good[1:] & short[1:]) + 1
    if not len(steps):
        return _Rates(np.empty(0), np.empty((0, 3)), np.empty((0, 3)))
    starts = np.flatnonzero(np.diff(np.floor(tai_s[steps] / _BLOCK_S), prepend=-np.inf))
    duration_s = np.add.reduceat(turns.step_s[steps], starts)[:, None]
    by_gyro, by_ground = (
        turns.turn_rad.take(steps, axis=0),
        series.turns_between(q[:-1], q[1:]).take(steps - 1, axis=0),
    )
    return _Rates(
        tai_s[steps[starts]],
        np.add.reduceat(by_gyro, starts) / duration_s,
        np.add.reduceat(by_ground, starts) / duration_s,
    )


def _typical(vectors: Floats) -> float:
    return float(np.median(series.norms(vectors)))
