"""The coils' own field reaches the magnetometer."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Floats
from telemetry.sensor_errors.model import Target
from telemetry.twin.diagnosis.evidence import Evidence, Fit
from telemetry.twin.diagnosis.fault import SensorFault, Wording, rounded
from telemetry.twin.results import Cause

_UNIT_NT = 1e4


@dataclass(frozen=True, kw_only=True, eq=False)
class CoilInterference(SensorFault):
    cause = Cause.COIL_INTERFERENCE
    is_always_tried = True
    most_edges = 0

    largest_am2: float

    @property
    def coupling_nt_per_am2(self) -> Floats:
        return self.x.reshape(3, 3) * (_UNIT_NT / self.largest_am2)

    def undo(self, read: Floats, dipole_am2: Floats) -> Floats:
        return read - dipole_am2 @ self.coupling_nt_per_am2.T

    def wording(self, sigma: Floats) -> Wording:
        coupling = self.coupling_nt_per_am2
        return Wording(
            f"With a coupling to the coils of up to {np.abs(coupling).max():,.0f} nT per A m2 taken "
            f"off {self.sensor}",
            "Read the magnetometer only after the coils have settled, or subtract the coupling on board.",
            {"coupling_nt_per_am2": rounded(coupling, 0)},
        )


def coil_interferences(evidence: Evidence, fit: Fit) -> Iterator[CoilInterference]:
    """Tried whenever the coils were on, since what they add may pass for noise."""
    if largest_am2 := float(np.abs(fit.excerpt.dipole_am2).max(initial=0.0)):
        for sensor in fit.excerpt.sensors:
            if sensor.target is Target.FIELD:
                yield CoilInterference(sensor=sensor.name, x=np.zeros(9), largest_am2=largest_am2)
