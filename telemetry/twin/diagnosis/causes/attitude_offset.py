"""The downlinked attitude stands at a constant rotation from the sensors', in the body."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Floats, Integers
from onboard_models.attitude import series
from onboard_models.attitude.quaternion import IDENTITY
from telemetry.twin.diagnosis.evidence import Evidence, Fit
from telemetry.twin.diagnosis.fault import AttitudeFault, Wording, in_brackets, rounded
from telemetry.twin.results import Cause


@dataclass(frozen=True, kw_only=True, eq=False)
class AttitudeOffset(AttitudeFault):
    """`x` is the rotation vector, in radians."""

    cause = Cause.ATTITUDE_OFFSET
    most_edges = 0

    def undo(self, steps: Integers, q: Floats) -> Floats:
        return series.multiply(q, series.from_rotation_vectors(-self.x))

    def wording(self, sigma: Floats) -> Wording:
        rotation_deg = np.degrees(
            series.turns_between(np.array(IDENTITY), series.from_rotation_vectors(self.x))[0]
        )
        return Wording(
            f"With a constant rotation of {in_brackets(rotation_deg, 2)} deg in the body taken off "
            "the attitude",
            "The onboard software and the mission file differ on the body's axes. Check the "
            "mountings in both, "
            "and whether the quaternion is a sensor's or a payload's and not the body's.",
            {"rotation_deg": rounded(rotation_deg, 3)},
        )


def attitude_offsets(evidence: Evidence, fit: Fit) -> Iterator[AttitudeOffset]:
    """From the solution of Wahba's problem between the readings and what the attitude expects of them."""
    if not fit.excerpt.sensors:
        return
    excerpt, profile = fit.excerpt, 1e-6 * np.eye(3)
    for sensor in excerpt.onboard_sensors:
        if sensor.is_direction:
            expected = series.rotate_back(excerpt.q, sensor.reference)
            profile += np.nan_to_num(sensor.body).T @ np.nan_to_num(expected)
    left, _, right = np.linalg.svd(profile)
    rotation = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
    yield AttitudeOffset(x=series.turns_between(np.array(IDENTITY), series.from_matrices(rotation))[0])
