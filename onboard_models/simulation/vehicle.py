"""Builds the true hardware from a mission file, the errors that a seed draws, and the faults in force."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.random import Generator

from onboard_models.environment.disturbances import Box
from onboard_models.errors import InputError
from onboard_models.estimation.sensor_processing import Calibration, calibration_of, sensors_of
from onboard_models.hardware.actuator_models import coil_model, wheel_model
from onboard_models.hardware.sensor_models import Diode, VectorSensor
from onboard_models.hardware.sensors import EarthSensor, Gyro, Magnetometer, Photodiode, SunSensor
from onboard_models.simulation import faults as kinds
from onboard_models.simulation.dynamics import inertia_of
from onboard_models.simulation.faults import HardwareFault, SensorFault
from onboard_models.simulation.software_settings import flyable_sections
from onboard_models.simulation.world import SensorBank, Vehicle
from onboard_models.spacecraft import Spacecraft

_ThreeAxis = Magnetometer | Gyro | SunSensor | EarthSensor


def build_vehicle(
    spacecraft: Spacecraft, faults: Sequence[HardwareFault], disturbed: bool, rng: Generator
) -> Vehicle:
    """Faults draw nothing from `rng`, so the same seed gives the same hardware with and without them."""
    body, _ = flyable_sections(spacecraft)
    x_m, y_m, z_m = body.size_m

    def bank(sensors: Mapping[str, _ThreeAxis]) -> SensorBank:
        built = [
            _vector_sensor(sensor, _faults_of(spacecraft, name, faults), rng)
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
        earth_sensors=bank({"": spacecraft.earth_sensor} if spacecraft.earth_sensor else {}),
        diode_count=len(diodes),
        diodes=[_diode(diode, _faults_of(spacecraft, name, faults), rng) for name, diode in diodes.items()],
    )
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
        suitable = [name for name, sensor in spacecraft.sensors.items() if sensor.kind in fault.suits]
        if not any(_faults_of(spacecraft, name, [fault]) for name in suitable):
            choices = ", ".join(suitable) or "none"
            raise InputError(
                f"{fault.kind}: {fault.sensor!r} is no sensor that can have it; those are: {choices}"
            )


def _faults_of(spacecraft: Spacecraft, name: str, faults: Sequence[HardwareFault]) -> list[HardwareFault]:
    known_as = (name, spacecraft.sensors[name].kind) if name in spacecraft.sensors else ()
    return [fault for fault in faults if isinstance(fault, SensorFault) and fault.sensor in known_as]


def _vector_sensor(spec: _ThreeAxis, faults: Sequence[HardwareFault], rng: Generator) -> VectorSensor:
    """The errors are laid on in the body frame, and then the mounting and the calibration are undone."""
    sensor = _healthy(spec)
    matrix = (np.eye(3) + rng.normal(0.0, spec.errors.misalignment, (3, 3))) @ np.array(sensor.matrix)
    bias, coupling, axes = np.array(sensor.bias), np.zeros((3, 3)), np.eye(3)
    for fault in faults:
        match fault:
            case kinds.MagnetometerBias():
                bias += fault.bias_nt
            case kinds.GyroBias():
                bias += np.radians(fault.bias_dps)
            case kinds.CoilInterference():
                coupling += fault.coupling_nt_per_am2
            case kinds.SensorAxes():
                axes = np.array(fault.axes) @ axes
            case kinds.FalseSun():
                sensor.false_sun_gcrs = fault.toward_gcrs
    calibration = Calibration(matrix=np.eye(3)) if isinstance(spec, EarthSensor) else calibration_of(spec)
    to_raw = np.linalg.pinv(np.array(calibration.matrix)) @ axes
    return VectorSensor.of(
        sensor,
        matrix=to_raw @ matrix,
        bias=to_raw @ bias + calibration.bias,
        coupling=to_raw @ coupling,
        noise_period_s=spec.errors.noise_period_s or math.nan,
        **_outages(faults),
    )


def _healthy(spec: _ThreeAxis) -> VectorSensor:
    """In the body frame. A sensor whose noise is not given has none."""
    match spec:
        case Magnetometer():
            return VectorSensor(
                matrix=spec.errors.soft_iron,
                bias=spec.errors.hard_iron_nt,
                noise=spec.noise_nt or 0.0,
                resolution=spec.errors.resolution_nt or 0.0,
                limit=spec.errors.range_nt or math.inf,
            )
        case Gyro():
            return VectorSensor(
                matrix=np.eye(3),
                bias=np.radians(spec.errors.bias_dps),
                noise=math.radians(spec.noise_dps or 0.0),
                drift=math.radians(spec.errors.drift_dps),
                resolution=math.radians(spec.errors.resolution_dps or 0.0),
                limit=math.radians(spec.errors.range_dps or math.inf),
            )
        case SunSensor():
            return VectorSensor(
                matrix=np.eye(3),
                bias=spec.errors.bias,
                noise=math.radians(spec.noise_deg or 0.0),
                boresight=np.array(spec.mounting)[:, 2],
                half_angle_rad=math.radians(spec.half_angle_deg or math.nan),
                albedo=spec.errors.albedo,
            )
    return VectorSensor(matrix=np.eye(3), noise=math.radians(spec.noise_deg or 0.0), limit=math.inf)


def _diode(spec: Photodiode, faults: Sequence[HardwareFault], rng: Generator) -> Diode:
    return Diode(
        normal=spec.normal,
        gain=rng.normal(1.0, spec.errors.gain),
        albedo=spec.errors.albedo,
        noise=math.radians(spec.noise_deg or 0.0),
        **_outages(faults),
    )


def _outages(faults: Sequence[HardwareFault]) -> dict[str, bool]:
    present = {fault.kind for fault in faults}
    return {"stuck": "stuck_sensor" in present, "dead": "dead_sensor" in present}
