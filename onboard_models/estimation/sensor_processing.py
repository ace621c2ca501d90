"""From each sensor's raw output to one measurement: calibration, mounting, voting and the Sun vector."""

import math
from collections.abc import Sequence
from typing import Annotated, TypeVar

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.attitude.vector import (
    ZERO,
    Matrix,
    Vector,
    add,
    put_vector,
    scale,
    subtract,
    transform,
    unit,
    vector_at,
)
from onboard_models.compiled import leaf_kernel
from onboard_models.errors import InputError
from onboard_models.estimation.measurement import Measurement
from onboard_models.estimation.sun_vector import sun_from_brightest_panel, sun_from_photodiodes
from onboard_models.estimation.voting import vote
from onboard_models.hardware.sensor_models import MAX_OF_A_KIND, MAX_PHOTODIODES, NO_READING, Output, Outputs
from onboard_models.hardware.sensors import (
    EarthSensor,
    Gyro,
    Magnetometer,
    Photodiode,
    StarTracker,
    SunSensor,
)
from onboard_models.records import Record
from onboard_models.spacecraft import Spacecraft

Kind = TypeVar("Kind", Magnetometer, Gyro, SunSensor, Photodiode, EarthSensor, StarTracker)


class Calibration(Record):
    """body = matrix x (raw - bias), mounting included."""

    matrix: Matrix
    bias: Vector


class _Bank(Record):
    """The sensors of one kind."""

    count: int
    calibrations: Annotated[Sequence[Calibration], (MAX_OF_A_KIND,)]
    calibrated: Annotated[Floats, (MAX_OF_A_KIND, 3)]


class SensorProcessing(Record):
    magnetometers: _Bank
    gyros: _Bank
    sun_sensors: _Bank
    has_earth_sensor: bool
    diode_count: int
    normals: Annotated[Floats, (MAX_PHOTODIODES, 3)]
    min_cosines: Annotated[Floats, (MAX_PHOTODIODES,)]
    brightness: Annotated[Floats, (MAX_PHOTODIODES,)]


def sensors_of(spacecraft: Spacecraft, kind: type[Kind]) -> dict[str, Kind]:
    found = {name: sensor for name, sensor in spacecraft.all_sensors.items() if isinstance(sensor, kind)}
    most = MAX_PHOTODIODES if kind is Photodiode else MAX_OF_A_KIND
    if len(found) > most:
        raise InputError(f"the onboard software takes at most {most} sensors of a kind: {', '.join(found)}")
    return found


def calibration_of(sensor: Magnetometer | Gyro | SunSensor) -> Calibration:
    mounting = np.array(sensor.mounting)
    if isinstance(sensor, SunSensor):
        return Calibration(matrix=mounting)
    bias = np.radians(sensor.calibration.bias_dps) if isinstance(sensor, Gyro) else sensor.calibration.bias_nt
    return Calibration(matrix=mounting @ np.array(sensor.calibration.matrix), bias=bias)


def sensor_processing(spacecraft: Spacecraft) -> SensorProcessing:
    def bank(sensors: dict[str, Magnetometer] | dict[str, Gyro] | dict[str, SunSensor]) -> _Bank:
        return _Bank(count=len(sensors), calibrations=[calibration_of(sensor) for sensor in sensors.values()])

    diodes = sensors_of(spacecraft, Photodiode).values()
    return SensorProcessing(
        magnetometers=bank(sensors_of(spacecraft, Magnetometer)),
        gyros=bank(sensors_of(spacecraft, Gyro)),
        sun_sensors=bank(sensors_of(spacecraft, SunSensor)),
        has_earth_sensor=bool(sensors_of(spacecraft, EarthSensor)),
        diode_count=len(diodes),
        normals=[diode.normal for diode in diodes],
        min_cosines=[math.sin(math.radians(diode.min_elevation_deg)) for diode in diodes],
    )


@leaf_kernel
def measure(processing: SensorProcessing, outputs: Outputs, measured: Measurement) -> None:
    """Redundant sensors vote. Photodiodes give the Sun only on a spacecraft that has no Sun sensor."""
    magnetometers, gyros, suns = processing.magnetometers, processing.gyros, processing.sun_sensors
    _calibrate(magnetometers, outputs.magnetometers)
    _calibrate(gyros, outputs.gyros)
    _calibrate(suns, outputs.sun_sensors)
    measured.field_nt = vote(magnetometers.calibrated[: magnetometers.count])
    measured.rate_rad_s = vote(gyros.calibrated[: gyros.count])
    measured.nadir = outputs.earth_sensors[0].vector if processing.has_earth_sensor else NO_READING
    count = suns.count or processing.diode_count
    for k in range(count):
        processing.brightness[k] = (
            outputs.sun_sensors[k] if suns.count else outputs.photodiodes[k]
        ).brightness
    if suns.count:
        measured.sun = sun_from_brightest_panel(suns.calibrated, processing.brightness[:count], 0.0)
    else:
        measured.sun = sun_from_photodiodes(
            processing.normals, processing.brightness[:count], processing.min_cosines
        )


@leaf_kernel
def rough_sun(processing: SensorProcessing, outputs: Outputs) -> Vector:
    """The lit photodiodes' normals, weighted by their light: enough to seek the Sun. NaN if none is."""
    total = ZERO
    for k in range(processing.diode_count):
        if outputs.photodiodes[k].brightness >= processing.min_cosines[k]:
            total = add(total, scale(vector_at(processing.normals, k), outputs.photodiodes[k].brightness))
    return unit(total)


@leaf_kernel
def _calibrate(bank: _Bank, outputs: Sequence[Output]) -> None:
    for k in range(bank.count):
        calibration = bank.calibrations[k]
        put_vector(
            bank.calibrated, k, transform(calibration.matrix, subtract(outputs[k].vector, calibration.bias))
        )
