"""A gyro reads more or less than the body turns. A wrong unit is the commonest case."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Floats
from telemetry import significance
from telemetry.twin.diagnosis.checks import GYRO
from telemetry.twin.diagnosis.evidence import Evidence, Fit
from telemetry.twin.diagnosis.fault import SensorFault, Wording, in_brackets, rounded
from telemetry.twin.results import Cause

_UNITS = {
    math.radians(1): "it is in rad/s, and is read as deg/s",
    math.degrees(1): "it is in deg/s, and is read as rad/s",
    1 / 6: "it is in revolutions a minute, and is read as deg/s",
    1000.0: "it is in thousandths of the unit that it is read in",
}
_LARGEST_FREE_SCALE = 4.5
"""Beyond this a fit has merely switched the gyro off."""
_TURNING_SIGMAS = 3.0
_ROUGH_SIGMAS = 2.0
"""Roughness is the error of one turn, and only about this much less of it is shared by all."""


@dataclass(frozen=True, kw_only=True, eq=False)
class GyroUnit(SensorFault):
    cause = Cause.GYRO_SCALE
    most_edges = 0
    is_structural = True

    scale: float

    @property
    def trials(self) -> float:
        return len(_UNITS)

    def undo(self, read: Floats, dipole_am2: Floats) -> Floats:
        return read / self.scale

    def wording(self, sigma: Floats) -> Wording:
        return Wording(
            f"{self.sensor} has the wrong unit: {_UNITS[self.scale]}. With that corrected",
            "Correct the gyro's unit in the table's header or in the mission file. The sensor itself "
            "is sound.",
            {"sensor": self.sensor, "scale": [float(f"{self.scale:.5g}")] * 3, "unit": _UNITS[self.scale]},
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class GyroScale(SensorFault):
    """`x` is the true rate over the reading, less one, for each axis about which the body turns or for them
    all."""

    cause = Cause.GYRO_SCALE
    most_edges = 0
    coasting_s = 20.0

    axes: tuple[int, ...]
    roughness: float
    """What the turns may be off by, as a share of them, because the gyro is read slowly."""

    @property
    def factors(self) -> Floats:
        factors = np.ones(3)
        factors[list(self.axes)] += self.x
        return factors.clip(1 / _LARGEST_FREE_SCALE, _LARGEST_FREE_SCALE)

    @property
    def most_gain(self) -> float:
        if self.factors.min() <= 1 / _LARGEST_FREE_SCALE:
            return 0.0
        return (_ROUGH_SIGMAS * float(np.abs(self.x).max()) / max(self.roughness, 1e-6)) ** 2

    @property
    def noise_gain(self) -> float:
        return float(np.sqrt(np.mean(self.factors[list(self.axes)] ** 2)))

    def undo(self, read: Floats, dipole_am2: Floats) -> Floats:
        return read * self.factors

    def wording(self, sigma: Floats) -> Wording:
        return Wording(
            f"With {self.sensor} taken to read {in_brackets(1 / self.factors, 2)} times the true rate",
            "Check the range that the gyro is set to against the scale in the software, and upload "
            "the scale.",
            {"sensor": self.sensor, "scale": rounded(1 / self.factors, 3)},
        )


def gyro_scales(evidence: Evidence, fit: Fit) -> Iterator[SensorFault]:
    gyro = fit.excerpt.gyro
    if gyro is None or evidence.room(fit, GYRO) < significance.price(trials=len(_UNITS)):
        return
    # On an axis that reads only noise, a smaller scale fits better for no other reason.
    above_noise = (
        np.abs(gyro.mean_rad_s) * gyro.baseline_s[:, None] > _TURNING_SIGMAS * gyro.noise_rad[:, None]
    )
    if axes := tuple(np.flatnonzero(above_noise.sum(axis=0) > 2 + len(above_noise) / 50).tolist()):
        roughness = math.sqrt(np.sum(gyro.roughness_rad**2) / np.nansum(gyro.turn_rad**2))
        yield GyroScale(sensor=gyro.name, axes=(0, 1, 2), roughness=roughness, x=np.zeros(1))
        yield GyroScale(sensor=gyro.name, axes=axes, roughness=roughness, x=np.zeros(len(axes)))
        *costs, as_read, switched_off = (
            evidence.unfitted([*fit.faults, GyroUnit(sensor=gyro.name, scale=s)]).cost
            for s in (*_UNITS, 1.0, math.inf)
        )
        # A body that is nearly at rest fits any large unit, and that shows only that the gyro is wrong.
        if min(costs) < min(as_read, switched_off) - significance.price():
            yield GyroUnit(sensor=gyro.name, scale=list(_UNITS)[int(np.argmin(costs))])
