"""A one-dimensional Kalman filter on each axis of each sensor (TTU100 thesis, 3.3 and 5.2.2)."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated

from onboard_models.arrays import Floats
from onboard_models.attitude.vector import Vector, add, scale, subtract
from onboard_models.compiled import leaf_kernel
from onboard_models.estimation.sensor_processing import sensors_of
from onboard_models.hardware.sensor_models import MAX_OF_A_KIND, Output, Outputs
from onboard_models.hardware.sensors import EarthSensor, Gyro, Magnetometer, SunSensor, ThreeAxisSensor
from onboard_models.records import Record
from onboard_models.spacecraft import Spacecraft

_MAGNETOMETERS, _GYROS, _SUN_SENSORS, _EARTH_SENSORS = range(4)


class ReadingFilters(Record):
    in_use: bool
    walks: Annotated[Floats, (4, MAX_OF_A_KIND)]
    """By kind and sensor: the variance that the truth gains in a second, over a reading's. Zero for none."""


class Smoothed(Record):
    value: Vector
    variance: float
    """Of each axis, over a reading's. Zero until the filter has started."""


class FilterMemory(Record):
    sensors: Annotated[Sequence[Smoothed], (4 * MAX_OF_A_KIND,)]
    outputs: Outputs
    """The last readings, filtered."""


def reading_filters(spacecraft: Spacecraft) -> ReadingFilters:
    filters = ReadingFilters()
    banks: tuple[Mapping[str, ThreeAxisSensor], ...] = (
        sensors_of(spacecraft, Magnetometer),
        sensors_of(spacecraft, Gyro),
        sensors_of(spacecraft, SunSensor),
        sensors_of(spacecraft, EarthSensor),
    )
    for kind, bank in enumerate(banks):
        for k, sensor in enumerate(bank.values()):
            filters.walks[kind, k] = sensor.filter.walk_over_noise**2 if sensor.filter else 0.0
    filters.in_use = bool(filters.walks.any())
    return filters


@leaf_kernel
def filter_readings(
    filters: ReadingFilters,
    memory: FilterMemory,
    outputs: Outputs,
    step_s: float,
    running: bool,
    field_is_clean: bool,
) -> None:
    """Leaves them in `memory.outputs`. One that is not running passes its reading on, and starts afresh."""
    memory.outputs = outputs
    for kind, bank in (
        (_MAGNETOMETERS, memory.outputs.magnetometers),
        (_GYROS, memory.outputs.gyros),
        (_SUN_SENSORS, memory.outputs.sun_sensors),
        (_EARTH_SENSORS, memory.outputs.earth_sensors),
    ):
        for k in range(MAX_OF_A_KIND):
            smoothed, walk = memory.sensors[kind * MAX_OF_A_KIND + k], filters.walks[kind, k]
            if walk > 0.0 and running and (field_is_clean or kind != _MAGNETOMETERS):
                smooth(smoothed, bank[k], walk * step_s)
            else:
                smoothed.variance = 0.0


@leaf_kernel
def smooth(smoothed: Smoothed, output: Output, process_variance: float) -> None:
    """P- = P + Q; K = P- / (P- + R); x += K (z - x); P = (1 - K) P-, with R = 1. A gap restarts it."""
    reading = output.vector
    if not math.isfinite(reading[0]):
        smoothed.variance = 0.0
    elif smoothed.variance == 0.0:
        smoothed.value, smoothed.variance = reading, 1.0
    else:
        predicted = smoothed.variance + process_variance
        gain = predicted / (predicted + 1.0)
        smoothed.value = add(smoothed.value, scale(subtract(reading, smoothed.value), gain))
        smoothed.variance = (1.0 - gain) * predicted
        output.vector = smoothed.value
