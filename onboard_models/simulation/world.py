"""The true spacecraft: how it moves under its actuators and disturbances, and what its sensors then read."""

from collections.abc import Sequence
from typing import Annotated

from numpy.random import Generator

from onboard_models.arrays import Floats
from onboard_models.attitude.quaternion import Quaternion, rotate_back
from onboard_models.attitude.vector import ZERO, Matrix, Vector, add, by_axis, dot, scale, vector_at
from onboard_models.compiled import leaf_kernel
from onboard_models.environment import disturbances
from onboard_models.environment.disturbances import Box
from onboard_models.estimation.measurement import Place
from onboard_models.hardware.actuator_models import (
    CoilModel,
    Commands,
    WheelModel,
    coil_power_w,
    drive_wheel,
    wheel_sum,
)
from onboard_models.hardware.actuators import MAX_WHEELS
from onboard_models.hardware.sensor_models import MAX_OF_A_KIND, MAX_PHOTODIODES, Diode, Outputs, VectorSensor
from onboard_models.hardware.tracker_model import Tracker, TrackerOutput
from onboard_models.records import Record
from onboard_models.simulation.dynamics import Inertia, Loads, step_body
from onboard_models.simulation.history import History
from onboard_models.simulation.power import PowerSystem


class SensorBank(Record):
    count: int
    sensors: Annotated[Sequence[VectorSensor], (MAX_OF_A_KIND,)]


class Vehicle(Record):
    """The hardware as it truly is, faults included."""

    inertia: Inertia
    locked_inertia_kg_m2: Matrix
    disturbed: bool
    box: Box
    residual_dipole_am2: Vector
    random_dipole_am2: float
    coils: CoilModel
    wheels: WheelModel
    magnetometers: SensorBank
    gyros: SensorBank
    sun_sensors: SensorBank
    earth_sensors: SensorBank
    diode_count: int
    diodes: Annotated[Sequence[Diode], (MAX_PHOTODIODES,)]
    power: PowerSystem
    tracker: Tracker
    reads_late: bool
    """Whether any sensor's reading is older than the step that takes it."""
    corrects_on_board: bool
    """Whether the software is given any sensor's reading without its ordinary flaws."""


class Truth(Record):
    q: Quaternion
    rate_rad_s: Vector
    wheel_momenta_nms: Annotated[Floats, (MAX_WHEELS,)]
    """Each wheel's whole momentum about its axis, which only the torque on that wheel changes."""
    stray_dipole_am2: Vector
    energy_j: float
    """What the actuators have used."""
    outputs: Outputs
    """As the software is given them."""
    uncorrected: Outputs
    """As telemetry has them, where sensors are corrected on board."""
    tracker: TrackerOutput
    history: History


@leaf_kernel
def step_world(vehicle: Vehicle, truth: Truth, commands: Commands, place: Place, step_s: float) -> None:
    """The coils act with their mean dipole over the duty cycle."""
    wheels = vehicle.wheels
    momentum_nms, wheel_torque_nm = wheel_sum(wheels, truth.wheel_momenta_nms), ZERO
    for k in range(wheels.count):
        torque_nm, power_w = drive_wheel(wheels, commands, k, relative_momentum_nms(wheels, truth, k), step_s)
        wheel_torque_nm = add(wheel_torque_nm, scale(vector_at(wheels.axes, k), torque_nm))
        truth.wheel_momenta_nms[k] += torque_nm * step_s
        truth.energy_j += power_w * step_s
    coils_am2 = by_axis(vehicle.coils.working, commands.dipole_am2)
    truth.energy_j += coil_power_w(vehicle.coils, coils_am2) * step_s
    loads = Loads(
        _disturbance_nm(vehicle, truth.q, place) if vehicle.disturbed else ZERO,
        add(scale(coils_am2, vehicle.coils.duty), truth.stray_dipole_am2),
        scale(place.field_gcrs_nt, 1e-9),
        momentum_nms,
        wheel_torque_nm,
    )
    truth.q, truth.rate_rad_s = step_body(truth.q, truth.rate_rad_s, vehicle.inertia, loads, step_s)


@leaf_kernel
def relative_momentum_nms(wheels: WheelModel, truth: Truth, k: int) -> float:
    """A wheel's momentum as its tachometer has it."""
    return float(
        truth.wheel_momenta_nms[k] - wheels.inertia_kg_m2 * dot(vector_at(wheels.axes, k), truth.rate_rad_s)
    )


@leaf_kernel
def draw_stray_dipole(vehicle: Vehicle, truth: Truth, rng: Generator) -> None:
    """Uniform on each axis (PW-Sat2 review, 7.1.4)."""
    if vehicle.disturbed:
        draw = (rng.random() - 0.5, rng.random() - 0.5, rng.random() - 0.5)
        truth.stray_dipole_am2 = add(
            vehicle.residual_dipole_am2, scale(draw, 2.0 * vehicle.random_dipole_am2)
        )


@leaf_kernel
def _disturbance_nm(vehicle: Vehicle, q: Quaternion, place: Place) -> Vector:
    airspeed_m_s = rotate_back(q, disturbances.airspeed_gcrs_m_s(place.r_gcrs_km, place.v_gcrs_km_s))
    gravity_nm = disturbances.gravity_gradient_nm(
        vehicle.locked_inertia_kg_m2, rotate_back(q, place.r_gcrs_km)
    )
    drag_nm = disturbances.drag_nm(vehicle.box, airspeed_m_s, place.air_density_kg_m3)
    light_nm = disturbances.solar_pressure_nm(vehicle.box, rotate_back(q, place.sun_gcrs), place.sunlight)
    return add(gravity_nm, add(drag_nm, light_nm))
