"""The attitude sensors that a mission file can declare."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from onboard_models.hardware.calibrations import (
    DatedGyroCalibration,
    DatedMagnetometerCalibration,
    DatedPhotodiodeCalibration,
    GyroCalibration,
    InDateOrder,
    MagnetometerCalibration,
)
from onboard_models.hardware.mounting import IDENTITY_MATRIX, Direction, Mounting, Rotation, Triple
from onboard_models.hardware.sensor_accuracy import (
    GyroAccuracy,
    MagnetometerAccuracy,
    PhotodiodeAccuracy,
    SensorAccuracy,
    SunAccuracy,
)
from onboard_models.hardware.sensor_errors import (
    DirectionErrors,
    GyroErrors,
    MagnetometerErrors,
    PhotodiodeErrors,
    StarTrackerErrors,
    SunErrors,
)
from onboard_models.reference_frame import QuaternionDirection, QuaternionOrder
from onboard_models.spec import Spec


class ValidityFlag(Spec):
    column: str
    """The table column or packet parameter by which the sensor says whether a reading is good."""
    good: tuple[float, ...] = Field(default=(1.0,), min_length=1)
    """The values that say so. A reading with any other, or with none, is set aside."""


class SensorSection(Spec):
    """What any kind of sensor may state."""

    latency_s: float = Field(default=0.0, ge=-60.0, le=60.0)
    """How much older a reading is than the time of its row; negative if it is newer."""
    valid: ValidityFlag | None = None
    """Its validity flag."""
    temperature: str | None = None
    """The table column or packet parameter of its temperature, in deg C unless that states a unit."""
    accuracy: SensorAccuracy = SensorAccuracy()
    """What is known of its errors, for the twin."""

    @property
    def housekeeping_columns(self) -> tuple[str, ...]:
        """Those of its validity flag and its temperature."""
        return tuple(filter(None, (self.valid.column if self.valid else None, self.temperature)))


class ReadingFilter(Spec):
    """A one-dimensional Kalman filter on each axis, which takes the true value for a random walk."""

    walk_over_noise: PositiveFloat
    """The walk's sigma after one second, over that of one reading. Less is smoother, and lags more."""


class ThreeAxisSensor(SensorSection):
    columns: tuple[str, str, str] | None = None
    """The table columns or packet parameters of its X, Y and Z readings; none if it is not downlinked."""
    mounting: Mounting = IDENTITY_MATRIX
    filter: ReadingFilter | None = None
    """What the onboard software does to its readings before they are calibrated and voted."""


class Magnetometer(ThreeAxisSensor):
    kind: Literal["magnetometer"] = "magnetometer"
    unit: Literal["nT", "uT", "mG", "G", "T"] | None = None
    """Needed unless the table itself states the unit."""
    calibration: MagnetometerCalibration = MagnetometerCalibration()
    calibrations: Annotated[tuple[DatedMagnetometerCalibration, ...], InDateOrder] = ()
    """Each replaces the one before from its date on, for the ground's reading of telemetry."""
    noise_nt: PositiveFloat | None = None
    """One sigma on each axis of one reading. The twin estimates it from the data if it is not given."""
    accuracy: MagnetometerAccuracy = MagnetometerAccuracy()
    """What is known of its errors, for the twin."""
    errors: MagnetometerErrors = MagnetometerErrors()
    """What the simulator adds to the noise."""


class Gyro(ThreeAxisSensor):
    kind: Literal["gyro"] = "gyro"
    unit: Literal["deg/s", "rad/s"] | None = None
    """Needed unless the table itself states the unit."""
    calibration: GyroCalibration = GyroCalibration()
    calibrations: Annotated[tuple[DatedGyroCalibration, ...], InDateOrder] = ()
    """Each replaces the one before from its date on, for the ground's reading of telemetry."""
    noise_dps: PositiveFloat | None = None
    """One sigma on each axis of one reading. The twin estimates it from the data if it is not given."""
    accuracy: GyroAccuracy = GyroAccuracy()
    """What is known of its errors, for the twin."""
    errors: GyroErrors = GyroErrors()
    """What the simulator adds to the noise."""


class SunSensor(ThreeAxisSensor):
    """Gives a whole direction to the Sun."""

    kind: Literal["sun_sensor"] = "sun_sensor"
    noise_deg: PositiveFloat | None = None
    """One sigma on each axis of one reading. The twin estimates it from the data if it is not given."""
    half_angle_deg: float | None = Field(default=None, gt=0.0, lt=90.0)
    """Makes it a two-angle sensor that sees this far from its own +Z. Otherwise it sees the whole sky."""
    accuracy: SunAccuracy = SunAccuracy()
    """What is known of its errors, for the twin."""
    errors: SunErrors = SunErrors()
    """What the simulator adds to the noise."""


class Photodiode(SensorSection):
    """Gives one angle: the Sun's elevation above the diode's face."""

    kind: Literal["photodiode"] = "photodiode"
    column: str | None = None
    """The table column or packet parameter of its reading; none if it is not downlinked."""
    normal: Direction
    """Where it faces, in the body frame."""
    reading: Literal["cosine", "elevation_rad", "elevation_deg"] = "cosine"
    """`cosine` is a current or a count: dark + (full_scale - dark) x sin(elevation)."""
    full_scale: float = 1.0
    """A cosine reading with the Sun overhead."""
    dark: float = 0.0
    """A cosine reading in the dark."""
    calibrations: Annotated[tuple[DatedPhotodiodeCalibration, ...], InDateOrder] = ()
    """Each replaces the one before from its date on, for the ground's reading of telemetry."""
    min_elevation_deg: float = Field(default=20.0, ge=0.0, lt=90.0)
    """Lower readings are not used: the Earth's albedo alone can give as much."""
    noise_deg: PositiveFloat | None = None
    """One sigma of one reading, with the Sun low. The twin estimates it if it is not given."""
    accuracy: PhotodiodeAccuracy = PhotodiodeAccuracy()
    """What is known of its errors, for the twin."""
    errors: PhotodiodeErrors = PhotodiodeErrors()
    """What the simulator adds to the noise."""

    @property
    def columns(self) -> tuple[str] | None:
        return None if self.column is None else (self.column,)

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.full_scale == self.dark:
            raise ValueError("full_scale and dark must differ")
        if self.calibrations and self.reading != "cosine":
            raise ValueError("'calibrations' apply to a cosine reading, and this one is an angle")
        return self


class EarthSensor(ThreeAxisSensor):
    """Gives the direction of nadir, as a set of infrared horizon sensors does."""

    kind: Literal["earth_sensor"] = "earth_sensor"
    noise_deg: PositiveFloat | None = None
    """One sigma on each axis of one reading. The twin estimates it from the data if it is not given."""
    errors: DirectionErrors = DirectionErrors()
    """What the simulator adds to the noise."""


class StarTracker(SensorSection):
    """Gives the whole attitude of its own frame, as a quaternion."""

    kind: Literal["star_tracker"] = "star_tracker"
    columns: tuple[str, str, str, str] | None = None
    """The table columns or packet parameters of the quaternion's parts; none if it is not downlinked."""
    order: QuaternionOrder = "scalar_first"
    """Where the scalar part stands in `columns`."""
    direction: QuaternionDirection = "body_to_reference"
    """Which way its Hamilton matrix turns vectors. The body here is the tracker's own frame."""
    frame: Literal["gcrs", "teme", "earth_fixed"] = "gcrs"
    """The reference frame. J2000 and ICRF are `gcrs`, to 0.03 arcseconds."""
    full_scale: PositiveFloat = 1.0
    """What stands for 1, where the parts are counts."""
    identity_is_fill: bool = True
    """Whether exactly (1, 0, 0, 0) means that it has no solution."""
    mounting: Rotation = IDENTITY_MATRIX
    boresight: Direction = (0.0, 0.0, 1.0)
    """Where it looks, in its own frame."""
    noise_deg: PositiveFloat | None = None
    """One sigma about each axis across the boresight. The twin estimates it if it is not given."""
    roll_noise_deg: PositiveFloat | None = None
    """One sigma about the boresight, which is usually five to ten times as much."""
    errors: StarTrackerErrors = StarTrackerErrors()
    """What the simulator adds to the noise."""

    @property
    def boresight_body(self) -> Triple:
        x, y, z = (np.array(self.mounting) @ self.boresight).tolist()
        return x, y, z


Sensor = Annotated[
    Magnetometer | Gyro | SunSensor | Photodiode | EarthSensor | StarTracker, Field(discriminator="kind")
]
