"""A Sun sensor: the unit vector to the Sun, in the body frame."""

import math

from onboard_models.hardware.sensors import SunSensor
from telemetry.sensor_errors import flaws
from telemetry.sensor_errors.model import ErrorModel, Target
from telemetry.sensors.kind import Kind, PlainColumns, directions, radians
from telemetry.signals.readings import Dipole, Readings, SensorKind
from telemetry.signals.screening import Reason, Screen


def _read(sensor: SunSensor, screen: Screen, _: Dipole | None) -> Readings:
    tai_s, sun = directions(screen, sensor.mounting, Reason.OFF_UNIT_SUN_VECTOR)
    return Readings(SensorKind.SUN_SENSOR, tai_s, sun, radians(sensor.noise_deg))


SUN_SENSOR = Kind(
    name=SensorKind.SUN_SENSOR,
    label="Sun sensor",
    section=SunSensor,
    read=_read,
    errors=ErrorModel(
        Target.SUN,
        noise=math.radians(1.5),
        flaws=(flaws.scale(0.015), flaws.misalignment(0.6), flaws.SKEW, flaws.ALBEDO),
        wander=lambda around: flaws.sun_wander_rad(around, least_deg=0.4),
        least_systematic_rad=math.radians(0.2),
    ),
    plain=PlainColumns("sun", "sun.*[xyz]"),
    residual="sun",
    calibrated_alone=True,
)
