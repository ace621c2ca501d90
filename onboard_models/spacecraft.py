"""The sections of a mission file that describe the vehicle itself."""

from collections.abc import Mapping
from itertools import chain
from typing import Self

from pydantic import Field, ValidationError, model_validator

from onboard_models.control import consistency
from onboard_models.control.law_spec import Controller
from onboard_models.control.mode_spec import MAX_MODES, Guidance, Mode, Software
from onboard_models.errors import InputError
from onboard_models.estimation.estimator_spec import Estimator, RateMekf
from onboard_models.hardware.actuators import Actuators
from onboard_models.hardware.battery import Battery
from onboard_models.hardware.body import Body
from onboard_models.hardware.sensor_errors import Thermal
from onboard_models.hardware.sensors import EarthSensor, Gyro, Magnetometer, Sensor
from onboard_models.merging import merged
from onboard_models.spec import Spec


class Spacecraft(Spec):
    body: Body | None = None
    sensors: dict[str, Sensor] = Field(default_factory=dict)
    """The attitude sensors, by name."""
    earth_sensor: EarthSensor | None = None
    """An Earth sensor with no name and no columns. Any other goes under `sensors`."""
    actuators: Actuators = Actuators()
    battery: Battery | None = None
    software: Software | None = None
    estimator: Estimator | None = None
    control: dict[str, Controller] = Field(default_factory=dict)
    """The controllers that the modes can use, by name."""
    guidance: Guidance = Guidance()
    modes: dict[str, Mode] = Field(default_factory=dict, max_length=MAX_MODES)

    @property
    def all_sensors(self) -> dict[str, Sensor]:
        """Those of `sensors`, and that of the `earth_sensor` section under an empty name."""
        return self.sensors | ({"": self.earth_sensor} if self.earth_sensor else {})

    def downlinked_thermal(self, kind: str) -> Thermal | None:
        """That of the first sensor of this kind, if the simulator is to downlink its temperature."""
        first = next((sensor for sensor in self.sensors.values() if sensor.kind == kind), None)
        thermal = first.errors.thermal if isinstance(first, Magnetometer | Gyro) else None
        return thermal if thermal and thermal.downlinked else None

    def changed(self, changes: Mapping[str, object]) -> "Spacecraft":
        """The vehicle with some keys replaced, written as in a mission file.

        Sections merge and lists do not. A sensor that is set to null is taken away.
        """
        sections = merged(self.model_dump(include=set(Spacecraft.model_fields) - {"assumed"}), changes)
        if isinstance(sensors := sections["sensors"], Mapping):
            sections["sensors"] = {name: sensor for name, sensor in sensors.items() if sensor is not None}
        try:
            return Spacecraft.model_validate(sections)
        except ValidationError as error:
            first = min(error.errors(), key=lambda details: details["type"] != "extra_forbidden")
            cause = (
                "unknown key"
                if first["type"] == "extra_forbidden"
                else first["msg"].removeprefix("Value error, ")
            )
            raise InputError(f"{'.'.join(map(str, ('changes', *first['loc'])))}: {cause}") from None

    @model_validator(mode="after")
    def _earth_sensor_is_in_one_place(self) -> Self:
        if self.earth_sensor and self.earth_sensor.columns:
            raise ValueError("an Earth sensor with columns goes under 'sensors', with 'kind: earth_sensor'")
        return self

    @model_validator(mode="after")
    def _filter_suits_the_body(self) -> Self:
        if isinstance(self.estimator, RateMekf) and (self.body is None or self.actuators.wheels):
            raise ValueError("the rate_mekf estimator models a rigid body: it needs 'body', and no wheels")
        return self

    @model_validator(mode="after")
    def _modes_can_be_flown(self) -> Self:
        if self.software is None:
            if self.modes:
                raise ValueError("'modes' needs a 'software' section, with cycle_s and initial_mode")
            return self
        if self.software.initial_mode not in self.modes:
            raise ValueError(
                f"software.initial_mode is {self.software.initial_mode!r}, which is not under 'modes'"
            )
        for name, mode in self.modes.items():
            for problem in chain(
                consistency.transition_problems(mode, self.modes, self.software),
                consistency.controller_problems(mode, self.control, self.actuators),
                consistency.guidance_problems(mode, self.guidance),
            ):
                raise ValueError(f"mode {name!r} {problem}")
            if self.battery is None and any(trigger.battery_charge for trigger in mode.triggers):
                raise ValueError(f"mode {name!r} watches battery_charge, which needs a 'battery' section")
            if self.estimator is None and any(self.control[law].needs_pointing for law in mode.controllers):
                raise ValueError(f"mode {name!r} steers by the attitude, which needs an 'estimator' section")
        return self
