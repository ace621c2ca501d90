"""How a simulated sensor departs from the truth, once the mission's calibration has been applied."""

import math
from typing import Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from onboard_models.hardware.mounting import IDENTITY_MATRIX, Direction, Matrix3, Triple
from onboard_models.spec import Spec

MAX_PANELS = 8
MAX_HEADS = 6


class Thermal(Spec):
    """The sensor's temperature follows day and night with a first-order lag, from halfway between them."""

    day_c: float = Field(default=30.0, ge=-100.0, le=150.0)
    """Where it would settle in sunlight."""
    night_c: float = Field(default=-5.0, ge=-100.0, le=150.0)
    """Where it would settle in eclipse."""
    lag_s: PositiveFloat = 900.0
    downlinked: bool = False
    """Whether the temperature is in the telemetry."""


class MagnetometerThermal(Thermal):
    bias_nt_per_c: Triple
    """In the body frame. The bias is zero halfway between day and night."""


class GyroThermal(Thermal):
    bias_dps_per_c: Triple
    """In the body frame. The bias is zero halfway between day and night."""


class Panel(Spec):
    """A solar panel's wiring, as a small loop of current that follows the cosine law."""

    normal: Direction
    current_a: float
    """With the Sun overhead. Positive is anticlockwise as the Sun sees it."""
    loop_area_m2: PositiveFloat
    position_m: Triple
    """Of the loop's centre, from the magnetometer."""

    @model_validator(mode="after")
    def _is_apart(self) -> Self:
        if math.hypot(*self.position_m) < 0.005:
            raise ValueError("position_m must be 5 mm or more from the magnetometer")
        return self


class Storm(Spec):
    """A steady geomagnetic storm, which no onboard model knows of."""

    dst_nt: float = Field(default=0.0, ge=-2000.0, le=200.0)
    """The ring current's change of the field at the equator: -50 is a moderate storm, -400 a great one."""
    auroral_nt: float = Field(default=0.0, ge=0.0, le=5000.0)
    """The greatest field between the sheets of field-aligned current."""


class FieldOfView(Spec):
    boresights: tuple[Direction, ...] = Field(min_length=1, max_length=MAX_HEADS)
    """Of its heads, in the body frame."""
    half_angle_deg: float = Field(gt=0.0, le=180.0)


class SensorErrors(Spec):
    skew_s: float = Field(default=0.0, ge=-60.0, le=60.0)
    """How much older a reading is than its `latency_s` says."""
    mounting_error_deg: Triple = (0.0, 0.0, 0.0)
    """The rotation vector, in the body frame, from its stated mounting to its true one."""


class ThreeAxisErrors(SensorErrors):
    scale: Triple = (0.0, 0.0, 0.0)
    """The error of its scale on each body axis, as a fraction."""
    corrected_on_board: bool = False
    """Whether only telemetry has its age, rounding, scale, misalignment, thermal bias, panels and albedo."""
    misalignment: float = Field(default=0.0, ge=0.0, le=0.2)
    """One sigma of each element of S, where reading = (I + S) x truth. S is drawn from the seed."""
    noise_period_s: PositiveFloat | None = None
    """Makes the noise a density: it is as stated at this period, and grows as the root of the rate."""


class MagnetometerErrors(ThreeAxisErrors):
    hard_iron_nt: Triple = (0.0, 0.0, 0.0)
    """In the body frame."""
    soft_iron: Matrix3 = IDENTITY_MATRIX
    """In the body frame."""
    resolution_nt: PositiveFloat | None = None
    range_nt: PositiveFloat | None = None
    thermal: MagnetometerThermal | None = None
    panels: tuple[Panel, ...] = Field(default=(), max_length=MAX_PANELS)
    storm: Storm = Storm()


class GyroErrors(ThreeAxisErrors):
    bias_dps: Triple = (0.0, 0.0, 0.0)
    """In the body frame."""
    drift_dps: NonNegativeFloat = 0.0
    """The bias's random walk: one sigma after one second."""
    resolution_dps: PositiveFloat | None = None
    range_dps: PositiveFloat | None = None
    thermal: GyroThermal | None = None


class DirectionErrors(ThreeAxisErrors):
    resolution: float | None = Field(default=None, gt=0.0, le=0.25)
    """The step of each part of the unit vector."""
    field_of_view: FieldOfView | None = None
    """Outside it there is no reading."""


class SunErrors(DirectionErrors):
    bias: Triple = (0.0, 0.0, 0.0)
    """Added to the unit vector, in the body frame."""
    albedo: float = Field(default=0.0, ge=0.0, le=1.0)
    """The Earth's reflectivity, times the share of that light which the sensor takes for the Sun's."""


class PhotodiodeErrors(SensorErrors):
    gain: float = Field(default=0.0, ge=0.0, le=0.2)
    """One sigma of the relative error of the full scale, which is drawn from the seed."""
    albedo: float = Field(default=0.0, ge=0.0, le=1.0)
    """The Earth's reflectivity in the diode's band: 0.3 for white light."""
    resolution: float | None = Field(default=None, gt=0.0, le=0.25)
    """The step of its reading, as a fraction of the full scale."""


class StarTrackerErrors(SensorErrors):
    resolution: float | None = Field(default=None, gt=0.0, le=0.05)
    """The step of each part of its quaternion."""
    sun_exclusion_deg: float = Field(default=35.0, ge=0.0, le=180.0)
    """It is blind with the Sun in sight nearer than this to its boresight."""
    earth_exclusion_deg: float = Field(default=20.0, ge=0.0, le=90.0)
    """It is blind with the Earth's limb nearer than this."""
    max_rate_dps: PositiveFloat = 2.0
    """Faster than this the stars smear, and it loses them."""
    recovery_s: NonNegativeFloat = 5.0
    """How long it then needs to find them again."""
