"""A Sun sensor: the unit vector to the Sun, in the body frame."""

from onboard_models.hardware.sensors import SunSensor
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
    plain=PlainColumns("sun", "sun.*[xyz]"),
    residual="sun",
    calibrated_alone=True,
)
