"""Every kind of sensor. Code that handles sensors loops over these, and does not name one."""

from collections.abc import Mapping
from typing import Any

from onboard_models.hardware.sensors import Sensor
from telemetry.sensors.earth_sensor import EARTH_SENSOR
from telemetry.sensors.gyro import GYRO
from telemetry.sensors.kind import Kind
from telemetry.sensors.magnetometer import MAGNETOMETER
from telemetry.sensors.photodiode import PHOTODIODE
from telemetry.sensors.star_tracker import STAR_TRACKER
from telemetry.sensors.sun_sensor import SUN_SENSOR
from telemetry.signals.readings import SensorKind

_ALL: tuple[Kind[Any], ...] = (MAGNETOMETER, SUN_SENSOR, GYRO, PHOTODIODE, STAR_TRACKER, EARTH_SENSOR)
KINDS: Mapping[SensorKind, Kind[Any]] = {kind.name: kind for kind in _ALL}


def kind_of(sensor: Sensor) -> Kind[Any]:
    return KINDS[SensorKind(sensor.kind)]
