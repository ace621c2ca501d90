"""What a spacecraft's software is configured with: its mission file, in the form that kernels take."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated

from onboard_models.attitude.vector import Matrix
from onboard_models.control.aiming import Aiming, Horizon, aiming_of, horizon_of
from onboard_models.control.controllers import Allocation, Gains, allocation_of, gains_of
from onboard_models.control.law_spec import LqrSunPointing
from onboard_models.control.lqr import SunPointingGain
from onboard_models.control.mode_spec import MAX_MODES, Mode, Software
from onboard_models.control.triggers import Triggers, triggers_of
from onboard_models.errors import InputError
from onboard_models.estimation.onboard import EstimatorSettings, estimator_settings
from onboard_models.estimation.reading_filters import ReadingFilters, reading_filters
from onboard_models.estimation.sensor_processing import SensorProcessing, sensor_processing
from onboard_models.hardware.actuator_models import CoilModel, coil_model
from onboard_models.hardware.body import Body
from onboard_models.records import Record
from onboard_models.spacecraft import Spacecraft

GainDesign = Callable[[LqrSunPointing], SunPointingGain]


class BurstSettings(Record):
    steps: int
    on: int
    settle: int


class ModeSettings(Record):
    cycles: int
    """In one control step."""
    period_s: float
    estimator: bool
    coils: Gains
    wheels: Gains
    bursts: BurstSettings
    pointing: bool
    primary: Aiming
    secondary: Aiming
    max_roll_rad_s: float
    optimal_slew: bool
    triggers: Triggers


class SoftwareSettings(Record):
    sensors: SensorProcessing
    filters: ReadingFilters
    estimator: EstimatorSettings
    inertia_kg_m2: Matrix
    coils: CoilModel
    allocation: Allocation
    target: Horizon
    station: Horizon
    rate_smoothing_s: float
    modes: Annotated[Sequence[ModeSettings], (MAX_MODES,)]


def flyable_sections(spacecraft: Spacecraft) -> tuple[Body, Software]:
    if spacecraft.body is None or spacecraft.software is None:
        raise InputError("to be simulated, a mission needs the sections 'body', 'software' and 'modes'")
    return spacecraft.body, spacecraft.software


def software_settings(spacecraft: Spacecraft, design: GainDesign) -> SoftwareSettings:
    body, software = flyable_sections(spacecraft)
    _check_sensors(spacecraft)
    return SoftwareSettings(
        sensors=sensor_processing(spacecraft),
        filters=reading_filters(spacecraft),
        estimator=estimator_settings(spacecraft),
        inertia_kg_m2=body.inertia_kg_m2,
        coils=coil_model(spacecraft.actuators.coils),
        allocation=allocation_of(spacecraft.actuators.wheels),
        target=horizon_of(spacecraft.guidance.target),
        station=horizon_of(spacecraft.guidance.station),
        rate_smoothing_s=software.rate_smoothing_s,
        modes=[
            _mode_settings(mode, spacecraft, software.cycle_s, design) for mode in spacecraft.modes.values()
        ],
    )


def _check_sensors(spacecraft: Spacecraft) -> None:
    """Without one that it needs, the software would fly on zeros. The twin alone needs none declared."""
    modes = spacecraft.modes.values()
    actuators = {spacecraft.control[name].actuator for mode in modes for name in mode.controllers}
    watches_rate = any(trigger.rate_dps for mode in modes for trigger in mode.triggers)
    needs = {
        "magnetometer": spacecraft.estimator or "coils" in actuators,
        "gyro": spacecraft.estimator or "wheels" in actuators or watches_rate,
    }
    for kind, needed in needs.items():
        if needed and all(sensor.kind != kind for sensor in spacecraft.sensors.values()):
            raise InputError(f"the onboard software needs a {kind}; add one under 'sensors'")


def _mode_settings(mode: Mode, spacecraft: Spacecraft, cycle_s: float, design: GainDesign) -> ModeSettings:
    cycles = round((mode.period_s or cycle_s) / cycle_s)
    settings = ModeSettings(
        cycles=cycles,
        period_s=cycles * cycle_s,
        estimator=mode.estimator,
        bursts=BurstSettings.of(mode.bursts) if mode.bursts else BurstSettings(steps=1, on=1),
        optimal_slew=mode.optimal_slew,
        triggers=triggers_of(mode.triggers, list(spacecraft.modes)),
    )
    for controller in (spacecraft.control[name] for name in mode.controllers):
        designed = design(controller) if isinstance(controller, LqrSunPointing) else None
        setattr(settings, controller.actuator, gains_of(controller, designed))
    if mode.pointing:
        settings.pointing = True
        settings.primary = aiming_of(mode.pointing.primary, spacecraft.guidance)
        settings.secondary = aiming_of(mode.pointing.secondary, spacecraft.guidance)
        settings.max_roll_rad_s = math.radians(mode.pointing.max_roll_dps)
    return settings
