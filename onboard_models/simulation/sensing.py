"""What each of the true spacecraft's sensors reads at a control step."""

from collections.abc import Sequence

from numpy.random import Generator

from onboard_models.attitude.quaternion import rotate, rotate_back
from onboard_models.attitude.vector import Vector, add, by_axis, scale, unit
from onboard_models.compiled import leaf_kernel
from onboard_models.environment import storm
from onboard_models.estimation.measurement import Place
from onboard_models.hardware import sensor_models
from onboard_models.hardware.actuator_models import Commands
from onboard_models.hardware.sensor_models import Output, VectorSensor
from onboard_models.hardware.tracker_model import has_stars, read_tracker
from onboard_models.simulation.history import Moment, recall
from onboard_models.simulation.world import SensorBank, Truth, Vehicle, relative_momentum_nms

_FIELD, _RATE, _NADIR = 0, 1, 2


@leaf_kernel
def present_moment(vehicle: Vehicle, truth: Truth, commands: Commands, place: Place) -> Moment:
    coils_am2 = by_axis(vehicle.coils.working, commands.dipole_am2)
    return Moment(truth.q, truth.rate_rad_s, place.r_gcrs_km, place.field_gcrs_nt, place.sunlight, coils_am2)


@leaf_kernel
def read_sensors(
    vehicle: Vehicle, truth: Truth, now: Moment, place: Place, period_s: float, rng: Generator
) -> None:
    outputs, uncorrected = truth.outputs, truth.uncorrected
    for quantity, bank, given, sent in (
        (_FIELD, vehicle.magnetometers, outputs.magnetometers, uncorrected.magnetometers),
        (_RATE, vehicle.gyros, outputs.gyros, uncorrected.gyros),
        (_NADIR, vehicle.earth_sensors, outputs.earth_sensors, uncorrected.earth_sensors),
    ):
        _read_bank(quantity, bank, given, sent, truth, now, place, period_s, rng)
    _read_sun_sensors(vehicle.sun_sensors, truth, now, place, period_s, rng)
    _read_diodes(vehicle, truth, now, place, rng)
    if vehicle.tracker.fitted:
        then = _sensed_moment(truth, now, vehicle.tracker.age_s)
        sun, r_km = rotate_back(then.q, place.sun_gcrs), rotate_back(then.q, then.r_gcrs_km)
        is_clear = has_stars(vehicle.tracker, sun, then.sunlight, r_km, then.rate_rad_s)
        read_tracker(vehicle.tracker, truth.tracker, then.q, is_clear, period_s, rng)
    for k in range(vehicle.wheels.count):
        outputs.wheel_momenta_nms[k] = relative_momentum_nms(vehicle.wheels, truth, k)


@leaf_kernel
def _read_bank(
    quantity: int,
    bank: SensorBank,
    given: Sequence[Output],
    sent: Sequence[Output],
    truth: Truth,
    now: Moment,
    place: Place,
    period_s: float,
    rng: Generator,
) -> None:
    for k in range(bank.count):
        sensor, output = bank.sensors[k], given[k]
        sensor_models.warm(sensor.thermal, output, now.sunlight, period_s)
        noise = sensor_models.draw_noise(sensor, output, period_s, rng)
        if sensor.stuck:
            continue
        then = _sensed_moment(truth, now, sensor.age_s)
        sunshine = scale(rotate_back(then.q, place.sun_gcrs), then.sunlight)
        value = _true_value(quantity, sensor, then, place)
        reading = sensor_models.vector_reading(sensor, output, value, then.coils_am2, sunshine, noise)
        sent[k].vector = reading
        if sensor.corrected_on_board:
            value = _true_value(quantity, sensor, now, place)
            reading = sensor_models.corrected_reading(sensor, output, value, now.coils_am2, noise)
        output.vector = reading


@leaf_kernel
def _true_value(quantity: int, sensor: VectorSensor, moment: Moment, place: Place) -> Vector:
    """In the body frame."""
    if quantity == _RATE:
        return moment.rate_rad_s
    if quantity == _NADIR:
        return scale(unit(rotate_back(moment.q, moment.r_gcrs_km)), -1.0)
    field_nt, r_km = moment.field_gcrs_nt, moment.r_gcrs_km
    if sensor.dst_nt != 0.0 or sensor.auroral_nt != 0.0:
        north = rotate(place.earth_fixed_to_gcrs, storm.GEOMAGNETIC_NORTH)
        sheets_nt = storm.field_aligned_currents_nt(
            sensor.auroral_nt, sensor.dst_nt, north, r_km, place.sun_gcrs
        )
        field_nt = add(field_nt, add(storm.ring_current_nt(sensor.dst_nt, north, r_km), sheets_nt))
    return rotate_back(moment.q, field_nt)


@leaf_kernel
def _read_sun_sensors(
    bank: SensorBank, truth: Truth, now: Moment, place: Place, period_s: float, rng: Generator
) -> None:
    for k in range(bank.count):
        sensor, given, sent = bank.sensors[k], truth.outputs.sun_sensors[k], truth.uncorrected.sun_sensors[k]
        if sensor.stuck:
            continue
        light = _light(sensor, _sensed_moment(truth, now, sensor.age_s), place, sensor.albedo)
        noise = sensor_models.draw_sun_noise(sensor, light, period_s, rng)
        sensor_models.read_sun(sensor, sent, light, noise, False)
        given.vector, given.brightness = sent.vector, sent.brightness
        if sensor.corrected_on_board:
            sensor_models.read_sun(sensor, given, _light(sensor, now, place, 0.0), noise, True)


@leaf_kernel
def _light(sensor: VectorSensor, moment: Moment, place: Place, albedo: float) -> Vector:
    if moment.sunlight == 0.0:
        return rotate_back(moment.q, sensor.false_sun_gcrs)
    sun, r_km = rotate_back(moment.q, place.sun_gcrs), rotate_back(moment.q, moment.r_gcrs_km)
    return sensor_models.light_on(sensor, sun, moment.sunlight, r_km, albedo)


@leaf_kernel
def _read_diodes(vehicle: Vehicle, truth: Truth, now: Moment, place: Place, rng: Generator) -> None:
    for k in range(vehicle.diode_count):
        diode, output = vehicle.diodes[k], truth.outputs.photodiodes[k]
        then = _sensed_moment(truth, now, diode.age_s)
        sun, r_km = rotate_back(then.q, place.sun_gcrs), rotate_back(then.q, then.r_gcrs_km)
        sensor_models.read_diode(diode, output, sun, then.sunlight, r_km, rng)
        truth.uncorrected.photodiodes[k].brightness = output.brightness


@leaf_kernel
def _sensed_moment(truth: Truth, now: Moment, age_s: float) -> Moment:
    return recall(truth.history, age_s) if age_s > 0.0 else now
