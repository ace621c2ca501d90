"""One control step of the onboard software. It sees sensor outputs and its own models, never the truth."""

import math

from onboard_models.attitude.quaternion import (
    Quaternion,
    from_rotation_vector,
    rotate,
    rotate_back,
    turn_between,
)
from onboard_models.attitude.vector import ZERO, Vector, add, cross, dot, norm, scale, subtract, unit
from onboard_models.compiled import leaf_kernel
from onboard_models.control.aiming import is_in_view, sight_from
from onboard_models.control.controllers import ControlMemory, command_coils, command_wheels, forget
from onboard_models.control.guidance import Setpoint, point
from onboard_models.control.inputs import ControlInputs
from onboard_models.control.triggers import STAY, Condition, Watch, triggered_mode
from onboard_models.estimation.measurement import Measurement, Place
from onboard_models.estimation.onboard import EstimatorState, read_gyro, step_estimator
from onboard_models.estimation.reading_filters import FilterMemory, filter_readings
from onboard_models.estimation.sensor_processing import measure, rough_sun
from onboard_models.hardware.actuator_models import Commands, wheel_sum
from onboard_models.hardware.sensor_models import NO_READING, Outputs
from onboard_models.records import Record, Rows
from onboard_models.simulation.software_settings import ModeSettings, SoftwareSettings


class SlewPoint(Record):
    """An optimal slew at one control step."""

    q: Quaternion
    rate_rad_s: Vector
    torque_nm: Vector


class SoftwareState(Record):
    mode: int
    autonomous: bool
    steps_in_mode: int
    step_s: float
    """From the last step to the next; zero before the first."""
    quiet_steps: int
    """Since the coils last ran."""
    smoothed_rate_rad_s: Vector
    measured: Measurement
    estimator: EstimatorState
    watch: Watch
    setpoint: Setpoint
    inputs: ControlInputs
    memory: ControlMemory
    commands: Commands
    filters: FilterMemory
    entered_by_trigger: bool


@leaf_kernel
def step_software(
    settings: SoftwareSettings, state: SoftwareState, outputs: Outputs, place: Place, slew: Rows[SlewPoint]
) -> None:
    """Measure, estimate, choose the mode, guide and control; the result is `state.commands`."""
    _estimate(settings, state, outputs, place)
    _take_stock(settings, state, outputs, place)
    if state.autonomous:
        _choose_mode(settings, state, place, len(slew), outputs.battery_charge)
    mode = settings.modes[state.mode]
    state.step_s = state.inputs.step_s = mode.period_s
    _guide(mode, state, place, slew)

    coils_may_run = state.steps_in_mode % mode.bursts.steps < mode.bursts.on
    dipole_am2 = command_coils(mode.coils, settings.coils, state.memory, state.inputs)
    state.commands.dipole_am2 = dipole_am2 if coils_may_run else ZERO
    command_wheels(
        mode.wheels,
        settings.allocation,
        state.memory,
        state.inputs,
        outputs.wheel_momenta_nms,
        state.commands,
    )
    state.steps_in_mode += 1


@leaf_kernel
def enter_mode(state: SoftwareState, mode: int) -> None:
    state.mode, state.steps_in_mode, state.entered_by_trigger = mode, 0, False
    state.inputs.guided = False
    forget(state.memory)
    for k in range(len(state.watch.held_s)):
        state.watch.held_s[k] = 0.0


@leaf_kernel
def _estimate(settings: SoftwareSettings, state: SoftwareState, outputs: Outputs, place: Place) -> None:
    mode, measured = settings.modes[state.mode], state.measured
    measured.dipole_am2 = state.commands.dipole_am2
    state.quiet_steps = 0 if dot(measured.dipole_am2, measured.dipole_am2) > 0.0 else state.quiet_steps + 1
    field_is_clean = state.quiet_steps >= mode.bursts.settle
    if settings.filters.in_use:
        filter_readings(
            settings.filters, state.filters, outputs, state.step_s, mode.estimator, field_is_clean
        )
    measure(settings.sensors, state.filters.outputs if settings.filters.in_use else outputs, measured)
    if not field_is_clean:
        measured.field_nt = NO_READING
    if mode.estimator:
        step_estimator(settings.estimator, state.estimator, measured, place, state.step_s)
    else:
        state.estimator.started = False
        read_gyro(state.estimator, measured)


@leaf_kernel
def _take_stock(settings: SoftwareSettings, state: SoftwareState, outputs: Outputs, place: Place) -> None:
    """The control inputs that need no setpoint. Through a burst, the gyro carries the last field reading."""
    now, measured = state.inputs, state.measured
    now.inertia_kg_m2, now.rate_rad_s = settings.inertia_kg_m2, state.estimator.rate_rad_s
    if math.isfinite(measured.field_nt[0]):
        now.field_t = scale(measured.field_nt, 1e-9)
    elif state.quiet_steps < settings.modes[state.mode].bursts.settle:
        now.field_t = rotate_back(from_rotation_vector(scale(now.rate_rad_s, state.step_s)), now.field_t)
    else:
        now.field_t = NO_READING
    now.sensed_sun = measured.sun if math.isfinite(measured.sun[0]) else rough_sun(settings.sensors, outputs)
    now.sunlit = place.sunlight > 0.5
    now.wheel_momentum_nms = wheel_sum(settings.allocation.wheels, outputs.wheel_momenta_nms)
    now.excess_momentum_nms = subtract(now.wheel_momentum_nms, settings.allocation.bias_nms)
    share = state.step_s / (state.step_s + settings.rate_smoothing_s) if state.step_s > 0.0 else 1.0
    change_rad_s = subtract(now.rate_rad_s, state.smoothed_rate_rad_s)
    state.smoothed_rate_rad_s = add(state.smoothed_rate_rad_s, scale(change_rad_s, share))


@leaf_kernel
def _choose_mode(
    settings: SoftwareSettings, state: SoftwareState, place: Place, slew_steps: int, charge: float
) -> None:
    mode, situation = settings.modes[state.mode], state.watch.situation
    situation[Condition.RATE_DPS.value] = math.degrees(norm(state.smoothed_rate_rad_s))
    situation[Condition.WHEEL_MOMENTUM_NMS.value] = norm(state.inputs.excess_momentum_nms)
    situation[Condition.TIME_IN_MODE_S.value] = state.steps_in_mode * mode.period_s
    situation[Condition.ATTITUDE_KNOWN.value] = state.estimator.started
    situation[Condition.SUNLIT.value] = state.inputs.sunlit
    situation[Condition.SUN_SEEN.value] = math.isfinite(state.measured.sun[0])
    situation[Condition.TARGET_IN_VIEW.value] = is_in_view(place, settings.target)
    situation[Condition.STATION_IN_VIEW.value] = is_in_view(place, settings.station)
    situation[Condition.SLEW_FINISHED.value] = mode.optimal_slew and state.steps_in_mode >= slew_steps
    situation[Condition.BATTERY_CHARGE.value] = charge
    situation[Condition.ENTERED_BY_TRIGGER.value] = state.entered_by_trigger
    chosen = triggered_mode(mode.triggers, state.watch, mode.period_s)
    if chosen != STAY:
        enter_mode(state, chosen)
        state.entered_by_trigger = True


@leaf_kernel
def _guide(mode: ModeSettings, state: SoftwareState, place: Place, slew: Rows[SlewPoint]) -> None:
    """The setpoint, and the control inputs that follow from it."""
    now, q = state.inputs, state.estimator.estimate.q
    was_guided = now.guided
    now.guided = state.estimator.started and (
        mode.optimal_slew or (mode.pointing and math.isfinite(place.r_gcrs_km[0]))
    )
    if not now.guided:
        return
    if mode.optimal_slew:
        planned = slew[min(state.steps_in_mode, len(slew) - 1)]
        state.setpoint, now.planned_torque_nm = Setpoint(planned.q, planned.rate_rad_s), planned.torque_nm
    else:
        primary, secondary = sight_from(place, mode.primary), sight_from(place, mode.secondary)
        q_before, since_s = (state.setpoint.q, mode.period_s) if was_guided else (q, math.inf)
        state.setpoint = point(
            mode.primary.axis, primary, mode.secondary.axis, secondary, q_before, since_s, mode.max_roll_rad_s
        )
        now.axis, now.toward = mode.primary.axis, rotate_back(q, unit(primary.toward))
        now.orbit_rate_rad_s = norm(cross(place.r_gcrs_km, place.v_gcrs_km_s)) / dot(
            place.r_gcrs_km, place.r_gcrs_km
        )
        now.planned_torque_nm = cross(state.setpoint.rate_rad_s, now.wheel_momentum_nms)
    now.error_rad = turn_between(state.setpoint.q, q)
    now.target_rate_rad_s = rotate_back(q, rotate(state.setpoint.q, state.setpoint.rate_rad_s))
