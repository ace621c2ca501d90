"""Builds the true hardware from a mission file, the errors that a seed draws, and the faults in force."""

from collections.abc import Mapping, Sequence

from numpy.random import Generator

from onboard_models.environment.disturbances import Box
from onboard_models.errors import InputError
from onboard_models.estimation.sensor_processing import sensors_of
from onboard_models.hardware.actuator_models import coil_model, wheel_model
from onboard_models.hardware.sensors import (
    EarthSensor,
    Gyro,
    Magnetometer,
    Photodiode,
    Sensor,
    StarTracker,
    SunSensor,
)
from onboard_models.simulation import faults as kinds
from onboard_models.simulation.dynamics import inertia_of
from onboard_models.simulation.faults import HardwareFault, SensorFault
from onboard_models.simulation.history import HISTORY_CYCLES
from onboard_models.simulation.power import power_system
from onboard_models.simulation.software_settings import flyable_sections
from onboard_models.simulation.true_sensors import ThreeAxis, age_s, photodiode, star_tracker, vector_sensor
from onboard_models.simulation.world import SensorBank, Vehicle
from onboard_models.spacecraft import Spacecraft


def build_vehicle(
    spacecraft: Spacecraft, faults: Sequence[HardwareFault], disturbed: bool, rng: Generator
) -> Vehicle:
    """Faults draw nothing from `rng`, so the same seed gives the same hardware with and without them."""
    body, software = flyable_sections(spacecraft)
    ages_s = [
        _checked_age_s(name, sensor, software.cycle_s) for name, sensor in spacecraft.all_sensors.items()
    ]
    x_m, y_m, z_m = body.size_m

    def bank(sensors: Mapping[str, ThreeAxis]) -> SensorBank:
        built = [
            vector_sensor(sensor, _faults_of(spacecraft, name, faults), rng)
            for name, sensor in sensors.items()
        ]
        return SensorBank(count=len(built), sensors=built)

    diodes = sensors_of(spacecraft, Photodiode)
    vehicle = Vehicle(
        inertia=inertia_of(body, spacecraft.actuators.wheels),
        locked_inertia_kg_m2=body.inertia_kg_m2,
        disturbed=disturbed,
        box=Box.of(body, face_area_m2=(y_m * z_m, x_m * z_m, x_m * y_m)),
        residual_dipole_am2=body.residual_dipole_am2,
        random_dipole_am2=body.random_dipole_am2,
        coils=coil_model(spacecraft.actuators.coils),
        wheels=wheel_model(spacecraft.actuators.wheels),
        magnetometers=bank(sensors_of(spacecraft, Magnetometer)),
        gyros=bank(sensors_of(spacecraft, Gyro)),
        sun_sensors=bank(sensors_of(spacecraft, SunSensor)),
        earth_sensors=bank(sensors_of(spacecraft, EarthSensor)),
        diode_count=len(diodes),
        diodes=[
            photodiode(diode, _faults_of(spacecraft, name, faults), rng) for name, diode in diodes.items()
        ],
        power=power_system(spacecraft),
        reads_late=any(ages_s),
        corrects_on_board=any(
            isinstance(sensor, ThreeAxis) and sensor.errors.corrected_on_board
            for sensor in spacecraft.all_sensors.values()
        ),
    )
    if first := next(iter(sensors_of(spacecraft, StarTracker).items()), None):
        vehicle.tracker = star_tracker(first[1], _faults_of(spacecraft, first[0], faults))
    dead_axes = [fault.axis for fault in faults if isinstance(fault, kinds.DeadCoil)]
    x, y, z = (float(axis not in dead_axes) for axis in "xyz")
    vehicle.coils.working = (x, y, z)
    vehicle.wheels.working[[fault.wheel for fault in faults if isinstance(fault, kinds.DeadWheel)]] = 0.0
    return vehicle


def check_fault(spacecraft: Spacecraft, fault: HardwareFault) -> None:
    """A fault in hardware that the spacecraft lacks would do nothing, in silence."""
    wheels = spacecraft.actuators.wheels
    if isinstance(fault, kinds.DeadWheel) and fault.wheel >= (len(wheels.axes) if wheels else 0):
        raise InputError(f"dead_wheel: this spacecraft has no wheel {fault.wheel}; they are counted from 0")
    if isinstance(fault, kinds.DeadCoil) and spacecraft.actuators.coils is None:
        raise InputError("dead_coil: this spacecraft has no coils")
    if isinstance(fault, SensorFault):
        suitable = [name for name, sensor in spacecraft.all_sensors.items() if fault.can_strike(sensor.kind)]
        if not any(_faults_of(spacecraft, name, [fault]) for name in suitable):
            choices = ", ".join(name or "earth_sensor" for name in suitable) or "none"
            raise InputError(
                f"{fault.kind}: {fault.sensor!r} is no sensor that can have it; those are: {choices}"
            )


def _faults_of(spacecraft: Spacecraft, name: str, faults: Sequence[HardwareFault]) -> list[HardwareFault]:
    known_as = (name, spacecraft.all_sensors[name].kind)
    return [fault for fault in faults if isinstance(fault, SensorFault) and fault.sensor in known_as]


def _checked_age_s(name: str, sensor: Sensor, cycle_s: float) -> float:
    most_s = (HISTORY_CYCLES - 2) * cycle_s
    if not 0.0 <= age_s(sensor) <= most_s:
        raise InputError(
            f"latency_s and errors.skew_s of {name or sensor.kind} add up to {age_s(sensor):g} s; "
            f"at this cycle the simulator can make a reading from 0 to {most_s:g} s old"
        )
    return age_s(sensor)
