"""A sensor that is turned in the body by far more than its ordinary misalignment, and not by whole axes."""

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

_TRACKER_TRIALS = 100.0
"""A star tracker is mounted with far more care than the other sensors."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Misaligned(SensorFault):
    """`x` is the rotation vector that corrects its readings, in radians."""

    cause = Cause.UNEXPLAINED
    most_edges = 0
    is_trusted = False

    is_tracker: bool

    @property
    def trials(self) -> float:
        return _TRACKER_TRIALS if self.is_tracker else 1.0

    def undo(self, read: Floats, dipole_am2: Floats) -> Floats:
        turned: Floats = read @ series.to_matrices(series.from_rotation_vectors(self.x))[0].T
        return turned

    def wording(self, sigma: Floats) -> Wording:
        rotation_deg = np.degrees(self.x)
        return Wording(
            f"{self.sensor} is at odds with the other sensors. With it turned by "
            f"{in_brackets(rotation_deg, 1)} deg",
            "Check this sensor's mounting in the mission file and on board; `groundtruth calibrate mounting` "
            "fits one. Until then it neither confirms nor convicts an attitude.",
            {"rotation_deg": rounded(rotation_deg, 2)},
        )


def misalignments(evidence: Evidence, fit: Fit) -> Iterator[Misaligned]:
    for index, sensor in enumerate(fit.excerpt.sensors):
        if (
            sensor.is_direction
            and not sensor.is_roll
            and evidence.room(fit, index, strength=False) > significance.price(3)
        ):
            yield Misaligned(sensor=sensor.name, x=np.zeros(3), is_tracker=sensor.target is Target.STARS)
