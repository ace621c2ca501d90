"""The `software`, `guidance` and `modes` sections of a mission file."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from onboard_models.control.soar.limits import SlewLimits
from onboard_models.hardware.mounting import Direction
from onboard_models.spec import Spec

MAX_MODES = 16
MAX_TRIGGERS = 6


class Software(Spec):
    cycle_s: float = Field(ge=0.01, le=2.0)
    """The control step, unless a mode has a longer one. The simulator also integrates at this step."""
    initial_mode: str
    field_model_degree: int = Field(default=13, ge=1, le=13)
    """Of the IGRF on board."""
    rate_smoothing_s: NonNegativeFloat = 0.0
    """The time constant with which the gyro is smoothed for the modes' triggers."""
    attitude_resolution: float | None = Field(default=None, gt=0.0, le=0.05)
    """The step to which each part of the downlinked quaternion is rounded."""


class Site(Spec):
    """A place on the WGS 84 ellipsoid."""

    latitude_deg: float = Field(ge=-90.0, le=90.0)
    longitude_deg: float = Field(ge=-180.0, le=360.0)
    altitude_m: float = Field(default=0.0, ge=-500.0, le=10_000.0)
    min_elevation_deg: float = Field(default=0.0, ge=0.0, lt=90.0)
    """Higher than this, the spacecraft counts the place as in view."""


class Guidance(Spec):
    """What the modes can point at, until a command changes it."""

    target: Site | None = None
    station: Site | None = None
    inertial: Direction | None = None
    """In GCRS."""
    optimal_slew: SlewLimits | None = None


class Aim(Spec):
    axis: Direction
    """In the body frame."""
    at: Literal["sun", "nadir", "target", "station", "inertial", "velocity", "orbit_normal"]


class Pointing(Spec):
    primary: Aim
    secondary: Aim | None = None
    """Met as nearly as a roll about the primary axis allows."""
    max_roll_dps: PositiveFloat = 2.0


class Bursts(Spec):
    """Coils that run for some control steps in each round. The magnetometer is ignored until they settle."""

    steps: PositiveInt
    on: PositiveInt
    settle: NonNegativeInt = 1

    @model_validator(mode="after")
    def _leaves_a_reading(self) -> Self:
        if self.on + self.settle > self.steps or not self.settle:
            raise ValueError(
                "settle must be at least 1, and on + settle at most steps, to leave time for a reading"
            )
        return self


class Bounds(Spec):
    above: float | None = None
    below: float | None = None

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("give above, below or both")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError("above must be less than below; for either one or the other, write two triggers")
        return self


class Trigger(Spec):
    """A change of mode that the spacecraft makes by itself, once all the given conditions hold."""

    to: str
    for_s: NonNegativeFloat = 0.0
    """How long they must have held."""
    rate_dps: Bounds | None = None
    wheel_momentum_nms: Bounds | None = None
    """The size of the wheels' summed momentum, less their bias."""
    time_in_mode_s: Bounds | None = None
    attitude_known: bool | None = None
    sunlit: bool | None = None
    """By the onboard orbit."""
    sun_seen: bool | None = None
    target_in_view: bool | None = None
    station_in_view: bool | None = None
    slew_finished: bool | None = None
    battery_charge: Bounds | None = None
    """From 0 to 1."""
    entered_by_trigger: bool | None = None
    """Whether the spacecraft came to this mode by itself. True keeps it in a mode that the ground chose."""

    @model_validator(mode="after")
    def _charge_is_a_fraction(self) -> Self:
        bounds = (self.battery_charge.above, self.battery_charge.below) if self.battery_charge else ()
        if any(bound is not None and not 0.0 < bound < 1.0 for bound in bounds):
            raise ValueError("battery_charge is a fraction, so its bounds must lie between 0 and 1")
        return self


class Mode(Spec):
    description: str = ""
    estimator: bool = True
    """Whether the attitude filter runs. It starts afresh after a mode in which it does not."""
    controllers: tuple[str, ...] = ()
    """Names from `control`: at most one for the coils, and one for the wheels."""
    pointing: Pointing | None = None
    optimal_slew: bool = False
    """Follow the slew that was last commanded, in place of `pointing`."""
    period_s: PositiveFloat | None = None
    """The control step in this mode: a whole number of cycles."""
    bursts: Bursts | None = None
    load_w: NonNegativeFloat | None = None
    """What all but the actuators draw in this mode, if not the battery's `load_w`."""
    commands: tuple[str, ...] = ()
    """The modes that the ground may command from this one."""
    triggers: tuple[Trigger, ...] = Field(default=(), max_length=MAX_TRIGGERS)
    """The first that is met is taken."""
