"""The loop that joins the true spacecraft to its software. One compiled loop serves every mission."""

import math
from typing import Annotated

from numpy.random import Generator

from onboard_models.arrays import Floats
from onboard_models.attitude.quaternion import Quaternion, rotate, rotate_back, turn_between
from onboard_models.attitude.vector import Vector, angle_between, norm, scale
from onboard_models.compiled import kernel, leaf_kernel
from onboard_models.control.aiming import sight_from
from onboard_models.estimation.measurement import Measurement, Place
from onboard_models.estimation.sensor_processing import measure
from onboard_models.hardware.actuator_models import RAD_S_PER_RPM
from onboard_models.hardware.actuators import MAX_WHEELS
from onboard_models.hardware.tracker_model import TrackerOutput
from onboard_models.records import Record, Rows
from onboard_models.simulation.history import remember
from onboard_models.simulation.power import charge_after
from onboard_models.simulation.sensing import present_moment, read_sensors
from onboard_models.simulation.software_settings import SoftwareSettings
from onboard_models.simulation.software_step import SlewPoint, SoftwareState, step_software
from onboard_models.simulation.world import Truth, Vehicle, draw_stray_dipole, step_world

_UNKNOWN: Quaternion = (math.nan, math.nan, math.nan, math.nan)


class Schedule(Record):
    """Counted in cycles from the start."""

    cycle_s: float
    now: int
    next_step: int
    next_sample: int
    sample_every: int
    peak_rate_rad_s: float
    """Since the last sample."""


class Sample(Record):
    """One control step, as `Recording` describes it."""

    cycle: int
    mode: int
    place: Place
    measured: Measurement
    q_true: Quaternion
    q_onboard: Quaternion
    rate_rad_s: Vector
    peak_rate_rad_s: float
    pointing_error_rad: float
    control_error_rad: float
    wheels_rpm: Annotated[Floats, (MAX_WHEELS,)]
    excess_momentum_nms: Vector
    energy_j: float
    tracker: TrackerOutput
    magnetometer_warmth_c: float
    gyro_warmth_c: float
    battery_charge: float


@kernel
def run_cycles(
    vehicle: Vehicle,
    truth: Truth,
    settings: SoftwareSettings,
    software: SoftwareState,
    slew: Rows[SlewPoint],
    places: Rows[Place],
    believed: Rows[Place],
    schedule: Schedule,
    count: int,
    samples: Rows[Sample],
    rng: Generator,
) -> int:
    """Run `count` cycles, and return how many samples were taken.

    `places` and `believed` are the true and the onboard surroundings through the block of cycles that
    these lie in.
    """
    taken = 0
    for _ in range(count):
        k = schedule.now % len(places)
        now = present_moment(vehicle, truth, software.commands, places[k])
        if vehicle.reads_late:
            remember(truth.history, now)
        if schedule.now >= schedule.next_step:
            read_sensors(vehicle, truth, now, places[k], settings.modes[software.mode].period_s, rng)
            step_software(settings, software, truth.outputs, believed[k], slew)
            draw_stray_dipole(vehicle, truth, rng)
            schedule.next_step = schedule.now + settings.modes[software.mode].cycles
            if schedule.now >= schedule.next_sample:
                _sample_truth(samples[taken], vehicle, truth, places[k], schedule)
                _sample_software(samples[taken], settings, software, slew)
                if vehicle.corrects_on_board:
                    _sample_uncorrected(samples[taken], settings, truth)
                taken += 1
        used_before_j = truth.energy_j
        step_world(vehicle, truth, software.commands, places[k], schedule.cycle_s)
        if vehicle.power.capacity_j > 0.0:
            sunshine = scale(rotate_back(truth.q, places[k].sun_gcrs), places[k].sunlight)
            charge, used_j = truth.outputs.battery_charge, truth.energy_j - used_before_j
            truth.outputs.battery_charge = charge_after(
                vehicle.power, charge, software.mode, sunshine, used_j, schedule.cycle_s
            )
        schedule.peak_rate_rad_s = max(schedule.peak_rate_rad_s, norm(truth.rate_rad_s))
        schedule.now += 1
    return taken


@leaf_kernel
def _sample_truth(sample: Sample, vehicle: Vehicle, truth: Truth, place: Place, schedule: Schedule) -> None:
    sample.cycle, sample.place = schedule.now, place
    sample.q_true, sample.rate_rad_s, sample.energy_j = truth.q, truth.rate_rad_s, truth.energy_j
    sample.peak_rate_rad_s = max(schedule.peak_rate_rad_s, norm(truth.rate_rad_s))
    sample.tracker, sample.battery_charge = truth.tracker, truth.outputs.battery_charge
    sample.magnetometer_warmth_c = truth.outputs.magnetometers[0].warmth_c
    sample.gyro_warmth_c = truth.outputs.gyros[0].warmth_c
    for k in range(vehicle.wheels.count):
        sample.wheels_rpm[k] = (
            truth.outputs.wheel_momenta_nms[k] / vehicle.wheels.inertia_kg_m2 / RAD_S_PER_RPM
        )
    schedule.next_sample, schedule.peak_rate_rad_s = schedule.now + schedule.sample_every, 0.0


@leaf_kernel
def _sample_software(
    sample: Sample, settings: SoftwareSettings, software: SoftwareState, slew: Rows[SlewPoint]
) -> None:
    mode, now = settings.modes[software.mode], software.inputs
    sample.mode, sample.measured, sample.excess_momentum_nms = (
        software.mode,
        software.measured,
        now.excess_momentum_nms,
    )
    sample.q_onboard = software.estimator.estimate.q if software.estimator.started else _UNKNOWN
    sample.control_error_rad = norm(now.error_rad) if now.guided and mode.wheels.needs_pointing else math.nan
    if mode.optimal_slew:
        sample.pointing_error_rad = norm(turn_between(sample.q_true, slew[len(slew) - 1].q))
    elif mode.pointing:
        toward = sight_from(sample.place, mode.primary).toward
        sample.pointing_error_rad = angle_between(rotate(sample.q_true, mode.primary.axis), toward)
    else:
        sample.pointing_error_rad = math.nan


@leaf_kernel
def _sample_uncorrected(sample: Sample, settings: SoftwareSettings, truth: Truth) -> None:
    """Telemetry is voted as the software's readings are, and also lacks the field while the coils settle."""
    software_field_nt = sample.measured.field_nt
    measure(settings.sensors, truth.uncorrected, sample.measured)
    if math.isnan(software_field_nt[0]):
        sample.measured.field_nt = software_field_nt
