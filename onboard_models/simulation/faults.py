"""The faults that can be planted in a simulation. Those that the twin can name bear the name of its cause."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from onboard_models.hardware.actuators import AxisName
from onboard_models.hardware.mounting import Direction, Matrix3, Mounting, Triple
from onboard_models.reference_frame import Frame
from onboard_models.spec import Spec

MAX_LAG_S = 600.0


class _Fault(Spec):
    from_s: NonNegativeFloat = 0.0
    """After the start of the simulation."""


class _Passing(_Fault):
    until_s: PositiveFloat | None = None

    @model_validator(mode="after")
    def _lasts(self) -> Self:
        if self.until_s is not None and self.until_s <= self.from_s:
            raise ValueError("until_s must be later than from_s")
        return self


class SensorFault(_Passing):
    suits: ClassVar[tuple[str, ...]] = (
        "magnetometer",
        "gyro",
        "sun_sensor",
        "photodiode",
        "earth_sensor",
        "star_tracker",
    )
    sensor: str
    """A sensor's name, or a kind of sensor to fail them all. Vectors and matrices are in the body frame."""

    def can_strike(self, kind: str) -> bool:
        return kind in self.suits


class MagnetometerBias(SensorFault):
    suits = ("magnetometer",)
    kind: Literal["magnetometer_bias"] = "magnetometer_bias"
    sensor: str = "magnetometer"
    bias_nt: Triple


class CoilInterference(SensorFault):
    suits = ("magnetometer",)
    kind: Literal["coil_interference"] = "coil_interference"
    sensor: str = "magnetometer"
    coupling_nt_per_am2: Matrix3


class GyroBias(SensorFault):
    suits = ("gyro",)
    kind: Literal["gyro_bias"] = "gyro_bias"
    sensor: str = "gyro"
    bias_dps: Triple


class GyroScale(SensorFault):
    suits = ("gyro",)
    kind: Literal["gyro_scale"] = "gyro_scale"
    sensor: str = "gyro"
    scale: float | Triple
    """The reading over the true rate. Rad/s under a heading of deg/s is 0.01745."""
    telemetry_only: bool = False
    """Whether the software still has the right rate, as it does when telemetry is in a wrong unit."""

    @model_validator(mode="after")
    def _telemetry_has_one_rate(self) -> Self:
        if self.telemetry_only and self.sensor != "gyro":
            raise ValueError("telemetry has only the voted rate, so with telemetry_only leave out 'sensor'")
        return self


class SensorSaturated(SensorFault):
    """Its range is less than the mission says, so that each of its own axes is clipped."""

    kind: Literal["sensor_saturated"] = "sensor_saturated"
    limit_nt: PositiveFloat | None = None
    limit_dps: PositiveFloat | None = None

    def can_strike(self, kind: str) -> bool:
        return kind == ("magnetometer" if self.limit_nt else "gyro")

    @model_validator(mode="after")
    def _has_one_limit(self) -> Self:
        if (self.limit_nt is None) == (self.limit_dps is None):
            raise ValueError("give limit_nt for a magnetometer, or limit_dps for a gyro")
        return self


class FalseSun(SensorFault):
    """In eclipse the sensor takes another light for the Sun."""

    suits = ("sun_sensor",)
    kind: Literal["false_sun"] = "false_sun"
    sensor: str = "sun_sensor"
    toward_gcrs: Direction


class SensorAxes(SensorFault):
    suits = ("magnetometer", "gyro", "sun_sensor", "earth_sensor")
    kind: Literal["sensor_axes"] = "sensor_axes"
    axes: Mounting
    """What is read in place of X, Y and Z: `[x, -y, z]` reverses Y."""


class SensorOutage(SensorFault):
    """The sensor repeats its last reading, or gives none."""

    kind: Literal["stuck_sensor", "dead_sensor"]


class DeadCoil(_Passing):
    """Unknown to the software; `actuators.coils.switched_off` is for one that it knows of."""

    kind: Literal["dead_coil"] = "dead_coil"
    axis: AxisName


class DeadWheel(_Passing):
    kind: Literal["dead_wheel"] = "dead_wheel"
    wheel: NonNegativeInt
    """Counted from 0."""


class ClockOffset(_Fault):
    """The onboard clock jumps, in time tags and onboard models alike."""

    kind: Literal["clock_offset"] = "clock_offset"
    offset_s: float


class StaleTle(_Fault):
    """The onboard orbit runs this far ahead."""

    kind: Literal["stale_tle"] = "stale_tle"
    along_track_s: float


class InertiaError(_Fault):
    """The software's inertia is multiplied by this."""

    kind: Literal["inertia_error"] = "inertia_error"
    factor: float = Field(ge=0.5, le=2.0)


class DownlinkFault(_Passing):
    """Spoils the attitude in telemetry, and not the one that the spacecraft steers by."""


class QuaternionConvention(DownlinkFault):
    kind: Literal["quaternion_convention"] = "quaternion_convention"
    written: Literal["conjugate", "scalar_last"]


class WrongFrame(DownlinkFault):
    kind: Literal["wrong_frame"] = "wrong_frame"
    frame: Frame


class FrozenAttitude(DownlinkFault):
    kind: Literal["frozen_attitude"] = "frozen_attitude"


class FilterDivergence(DownlinkFault):
    kind: Literal["filter_divergence"] = "filter_divergence"
    drift_gcrs_dps: Triple


class AttitudeLag(DownlinkFault):
    kind: Literal["attitude_lag"] = "attitude_lag"
    lag_s: float = Field(gt=0.0, le=MAX_LAG_S)


class AttitudeOffset(DownlinkFault):
    """The attitude is that of a frame which is turned from the body's."""

    kind: Literal["attitude_offset"] = "attitude_offset"
    rotation_deg: Triple
    """A rotation vector in the body frame, from the onboard attitude to the downlinked one."""


class AttitudeJump(DownlinkFault):
    """The attitude takes a step, and the gyro carries that error on, fixed among the stars."""

    kind: Literal["attitude_jump"] = "attitude_jump"
    turn_gcrs_deg: Triple
    recovery_s: PositiveFloat | None = None
    """The time constant with which the error dies away; by default it stays."""


class WrongElements(Spec):
    """The ground has another satellite's elements, which differ from the true ones by these."""

    kind: Literal["wrong_elements"] = "wrong_elements"
    inclination_deg: float = Field(default=0.0, ge=-180.0, le=180.0)
    raan_deg: float = 0.0
    mean_anomaly_deg: float = 0.0

    @property
    def from_s(self) -> float:
        return 0.0


HardwareFault = (
    MagnetometerBias
    | CoilInterference
    | GyroBias
    | GyroScale
    | SensorSaturated
    | FalseSun
    | SensorAxes
    | SensorOutage
    | DeadCoil
    | DeadWheel
)
SoftwareFault = ClockOffset | StaleTle | InertiaError
TelemetryFault = (
    QuaternionConvention
    | WrongFrame
    | FrozenAttitude
    | FilterDivergence
    | AttitudeLag
    | AttitudeOffset
    | AttitudeJump
)
Fault = Annotated[HardwareFault | SoftwareFault | TelemetryFault | WrongElements, Field(discriminator="kind")]
