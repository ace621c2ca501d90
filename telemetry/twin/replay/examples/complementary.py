"""A complementary filter: the gyro turns the attitude, and the field and the Sun pull it toward their models.

The functions are those of groundtruth_estimator.h. A row has the fields of its struct, as NumPy arrays.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

GAIN_PER_S = 0.05


@dataclass
class State:
    body_to_gcrs: Rotation


def groundtruth_start(q: ArrayLike) -> State:
    return State(Rotation.from_quat(np.asarray(q, dtype=float), scalar_first=True))


def groundtruth_step(state: State, row: Any) -> ArrayLike | None:
    """The attitude after this row. An estimator that has none gives None."""
    attitude = state.body_to_gcrs * Rotation.from_rotvec(np.nan_to_num(row.rate_rad_s) * row.step_s)
    correction_rad_s = np.zeros(3)
    for reading, model_gcrs in ((row.field_nt, row.field_gcrs_nt), (row.sun, row.sun_gcrs)):
        lengths = np.linalg.norm(reading) * np.linalg.norm(model_gcrs)
        if lengths > 0:
            expected = attitude.apply(model_gcrs, inverse=True)
            correction_rad_s += GAIN_PER_S * np.cross(reading, expected) / lengths
    state.body_to_gcrs = attitude * Rotation.from_rotvec(correction_rad_s * row.step_s)
    return state.body_to_gcrs.as_quat(scalar_first=True)
