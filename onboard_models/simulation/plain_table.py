"""A simulation's telemetry, under the names of the plain table."""

from typing import NamedTuple

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.simulation.recording import Recording


class Group(NamedTuple):
    names: tuple[str, ...]
    rows: Floats
    decimals: int
    """Enough for a file."""
    is_usual: bool = True
    """Whether a file has these columns even when they are empty."""


def plain_groups(recording: Recording) -> tuple[Group, ...]:
    return (
        Group(_names("mag_{}_nT"), recording.measured_field_nt, 2),
        Group(_names("sun_{}"), recording.measured_sun, 7),
        Group(_names("gyro_{}_dps"), np.degrees(recording.measured_rate_rad_s), 7),
        Group(_names("dipole_{}_Am2"), recording.dipole_am2, 8),
        Group(_names("q_{}", "wxyz"), recording.q_downlinked, 9),
        Group(_names("nadir_{}"), recording.measured_nadir, 7, is_usual=False),
        Group(_names("st_q_{}", "wxyz"), recording.tracker_q, 9, is_usual=False),
        Group(("st_valid",), recording.tracker_valid[:, None], 0, is_usual=False),
        Group(("mag_temperature_C",), recording.magnetometer_temperature_c[:, None], 2, is_usual=False),
        Group(("gyro_temperature_C",), recording.gyro_temperature_c[:, None], 2, is_usual=False),
    )


def _names(pattern: str, parts: str = "xyz") -> tuple[str, ...]:
    return tuple(map(pattern.format, parts))
