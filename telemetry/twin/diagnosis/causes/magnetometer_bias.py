"""A steady field that is not the Earth's, with soft iron if that is needed too."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.attitude import series
from telemetry import significance
from telemetry.sensor_errors.model import Target
from telemetry.twin.diagnosis.evidence import Evidence, Fit
from telemetry.twin.diagnosis.fault import SensorFault, Wording, in_brackets, rounded
from telemetry.twin.results import Cause

UNIT_NT = 1e4
_UPPER = np.triu_indices(3)


@dataclass(frozen=True, kw_only=True, eq=False)
class MagnetometerBias(SensorFault):
    """calibrated = matrix (reading - bias). The matrix is symmetric: a turn is a misalignment."""

    cause = Cause.MAGNETOMETER_BIAS
    may_hide = True

    @property
    def matrix(self) -> Floats:
        upper = np.zeros((3, 3))
        upper[_UPPER] = self.x[3:]
        return np.eye(3) + upper + np.triu(upper, 1).T

    def undo(self, read: Floats, dipole_am2: Floats) -> Floats:
        unbiased = read - UNIT_NT * self.x[:3]
        return unbiased @ self.matrix if len(self.x) > 3 else unbiased

    def wording(self, sigma: Floats) -> Wording:
        bias_nt, soft_iron = UNIT_NT * self.x[:3], len(self.x) > 3
        return Wording(
            f"With a bias of {in_brackets(bias_nt, 0)} nT{' and soft iron' * soft_iron} taken off "
            f"{self.sensor}",
            "Upload the calibration, and look for what has changed: a magnetised part, or a new "
            "current loop.",
            {"bias_nt": rounded(bias_nt, 0), "sigma_nt": rounded(UNIT_NT * sigma[:3], 0)}
            | ({"matrix": rounded(self.matrix, 4)} if soft_iron else {}),
        )


def magnetometer_biases(evidence: Evidence, fit: Fit) -> Iterator[MagnetometerBias]:
    for index, sensor in enumerate(fit.excerpt.sensors):
        if sensor.target is not Target.FIELD or evidence.room(fit, index) < significance.price(3) / 3:
            continue
        known = next(
            (f for f in fit.faults if isinstance(f, MagnetometerBias) and f.sensor == sensor.name), None
        )
        if known is None:
            rows = evidence.misfit_span(fit).holds(sensor.tai_s) & np.isfinite(sensor.body[:, 0])
            guesses = [np.zeros(3), _centred_nt(sensor.values[rows], 1 / sensor.rad_per_unit[rows]) / UNIT_NT]
            faults = [MagnetometerBias(sensor=sensor.name, x=x) for x in guesses]
            yield min(faults, key=lambda one: evidence.unfitted([*fit.faults, one]).cost)
        elif len(known.x) == 3:
            yield MagnetometerBias(sensor=sensor.name, span=known.span, x=np.append(known.x, np.zeros(6)))


def _centred_nt(read_nt: Floats, strength_nt: Floats) -> Floats:
    """|read|^2 - |B|^2 = 2 read . bias - |bias|^2 is linear in the bias once the means are taken off.

    It is the first step of TWOSTEP (Alonso and Shuster, 2002).
    """
    if len(read_nt) < 4:
        return np.zeros(3)
    excess = series.norms(read_nt) ** 2 - strength_nt**2
    bias_nt: Floats = np.linalg.lstsq(2 * (read_nt - read_nt.mean(axis=0)), excess - excess.mean())[0]
    return bias_nt
