"""A gyro's bias: one that is gross or sets in, and an ordinary one that the onboard filter has not learnt."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Floats, Integers
from onboard_models.attitude import series
from telemetry import significance
from telemetry.stretches import cadence_s
from telemetry.twin.analysis import Analysis
from telemetry.twin.diagnosis.checks import GYRO
from telemetry.twin.diagnosis.evidence import Evidence, Fit
from telemetry.twin.diagnosis.fault import AttitudeFault, SensorFault, Wording, in_brackets, rounded
from telemetry.twin.diagnosis.stand_in import TUNINGS, StandIn
from telemetry.twin.results import Cause

_UNIT_RAD_S = math.radians(1)
_ORDINARY_RAD_S = math.radians(0.04)
"""What a MEMS gyro drifts by with temperature, which an onboard filter is expected to cope with."""
_TIME_UNIT_S = 100.0
_SLOWEST_FILTER_S = 600.0
_ADVICE = "Upload the bias, or let the onboard filter estimate it: give it a bias state, or more bias noise."


@dataclass(frozen=True, kw_only=True, eq=False)
class GyroBias(SensorFault):
    cause = Cause.GYRO_BIAS

    def undo(self, read: Floats, dipole_am2: Floats) -> Floats:
        return read - _UNIT_RAD_S * self.x

    def wording(self, sigma: Floats) -> Wording:
        return Wording(
            f"With a bias of {in_brackets(self.x, 3)} deg/s taken off {self.sensor}",
            _ADVICE,
            {"sensor": self.sensor, "bias_dps": rounded(self.x, 4)},
        )


def gyro_biases(evidence: Evidence, fit: Fit) -> Iterator[GyroBias]:
    gyro = fit.excerpt.gyro
    if gyro and evidence.room(fit, GYRO) > significance.price(3):
        yield GyroBias(sensor=gyro.name, x=np.zeros(3))


@dataclass(frozen=True, kw_only=True, eq=False)
class UnlearntBias(AttitudeFault):
    """The error that a stand-in for the onboard filter makes with the bias, and would not make without it."""

    cause = Cause.GYRO_BIAS
    most_edges = 0
    amplification = 2.0
    is_approximate = True

    sensor: str
    bias_rad_s: Floats
    stand_in: StandIn
    errors: Floats

    @property
    def subject(self) -> str:
        return self.sensor

    @property
    def trials(self) -> float:
        return len(TUNINGS)

    @property
    def is_ordinary(self) -> bool:
        return bool(np.linalg.norm(self.bias_rad_s) < _ORDINARY_RAD_S)

    def undo(self, steps: Integers, q: Floats) -> Floats:
        return self.stand_in.without(self.errors, steps, q)

    def wording(self, sigma: Floats) -> Wording:
        return _unlearnt(self.sensor, self.bias_rad_s)


@dataclass(frozen=True, kw_only=True, eq=False)
class SettledBias(AttitudeFault):
    """A filter of fixed gain settles at its time constant times the bias. `x` is that time constant."""

    cause = Cause.GYRO_BIAS
    most_edges = 0
    amplification = 5.0
    """It drifts further about a direction that is read alone."""

    sensor: str
    bias_rad_s: Floats

    @property
    def subject(self) -> str:
        return self.sensor

    @property
    def most_gain(self) -> float:
        return math.inf if 0 < self.x[0] * _TIME_UNIT_S < _SLOWEST_FILTER_S else 0.0

    def undo(self, steps: Integers, q: Floats) -> Floats:
        return series.multiply(q, series.from_rotation_vectors(-self.x[0] * _TIME_UNIT_S * self.bias_rad_s))

    def wording(self, sigma: Floats) -> Wording:
        return _unlearnt(self.sensor, self.bias_rad_s)


def _unlearnt(sensor: str, bias_rad_s: Floats) -> Wording:
    bias_dps = np.degrees(bias_rad_s)
    return Wording(
        f"The other sensors show a bias of {in_brackets(bias_dps, 3)} deg/s in {sensor}. "
        "With the error taken out that it gives a filter which is unaware of it",
        _ADVICE,
        {"sensor": sensor, "bias_dps": rounded(bias_dps, 4)},
    )


def unlearnt_biases(
    analysis: Analysis, read_rad_s: Floats, evidence: Evidence, fit: Fit
) -> Iterator[AttitudeFault]:
    """`read_rad_s` is the gyro as it came, at each step."""
    tai_s, reference = analysis.timeline.tai_s, analysis.reference
    bias_rad_s = read_rad_s - reference.rate_rad_s
    known = np.isfinite(bias_rad_s[:, 0] + reference.q[:, 0])
    if analysis.gyro is None or known.sum() < 3:
        return
    stand_in = StandIn.of(analysis, fit.excerpt)
    step_s = np.diff(tai_s, prepend=tai_s[0]).clip(max=2 * cadence_s(tai_s))
    drift_rad = np.cumsum(np.nan_to_num(series.rotate(reference.q, bias_rad_s)) * step_s[:, None], axis=0)
    flown = (np.diff(drift_rad[stand_in.steps], axis=0, prepend=np.zeros((1, 3))), stand_in.directions)
    errors = stand_in.errors(stand_in.tuned(fit.excerpt, *flown), *flown)
    size = series.norms(errors[:, 1:])
    worst = stand_in.steps[(size >= np.median(size)) & known[stand_in.steps]]
    if len(worst):
        usual_rad_s = np.median(bias_rad_s[worst], axis=0)
        yield UnlearntBias(sensor=analysis.gyro[0], bias_rad_s=usual_rad_s, stand_in=stand_in, errors=errors)
        if np.linalg.norm(usual_rad_s) > _ORDINARY_RAD_S:
            yield SettledBias(sensor=analysis.gyro[0], bias_rad_s=usual_rad_s, x=np.array([0.5]))
