"""What a simulation records: the truth, beside what the spacecraft measured and believed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import NDArray

from onboard_models.arrays import Floats
from onboard_models.attitude import series


def _not_given() -> Floats:
    return np.empty(0)


@dataclass(frozen=True)
class Recording:
    """One row a sampled control step. NaN where a value does not exist."""

    tai_s: Floats
    onboard_tai_s: Floats
    """The onboard clock, which tags the telemetry."""
    mode: NDArray[np.str_]
    r_gcrs_km: Floats
    v_gcrs_km_s: Floats
    sun_gcrs: Floats
    sunlight: Floats
    q_true: Floats
    rate_rad_s: Floats
    peak_rate_rad_s: Floats
    """The greatest true rate in any cycle since the row before."""
    wheels_rpm: Floats
    excess_momentum_nms: Floats
    """The wheels' momentum less their bias, in the body frame."""
    energy_wh: Floats
    """What the actuators have used since the start."""
    pointing_error_rad: Floats
    """From the true primary axis to its true target; in an optimal slew, the whole turn still to go."""
    control_error_rad: Floats
    """From the onboard attitude to the setpoint, while the wheels follow one."""
    measured_field_nt: Floats
    measured_sun: Floats
    measured_rate_rad_s: Floats
    measured_nadir: Floats
    dipole_am2: Floats
    """As commanded for the step that ended with these readings."""
    q_onboard: Floats
    q_downlinked: Floats
    """The onboard attitude, after any fault in its telemetry."""
    tracker_q: Floats = field(default_factory=_not_given)
    """The star tracker's last solution, as the body's attitude."""
    tracker_valid: Floats = field(default_factory=_not_given)
    """1 where that is fresh and 0 where it is not."""
    magnetometer_temperature_c: Floats = field(default_factory=_not_given)
    gyro_temperature_c: Floats = field(default_factory=_not_given)
    battery_charge: Floats = field(default_factory=_not_given)
    """From 0 to 1."""

    def __post_init__(self) -> None:
        for each in fields(self):
            if each.default_factory is _not_given and not len(getattr(self, each.name)):
                shape = (len(self.tai_s), 4) if each.name == "tracker_q" else len(self.tai_s)
                object.__setattr__(self, each.name, np.full(shape, np.nan))

    @property
    def attitude_error_rad(self) -> Floats:
        """Of the onboard estimate."""
        return series.norms(series.turns_between(self.q_true, self.q_onboard))

    @classmethod
    def joined(cls, parts: Sequence["Recording"]) -> "Recording":
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))
