"""An Earth sensor: the unit vector to nadir, in the body frame."""

import math

from onboard_models.hardware.sensors import EarthSensor
from telemetry.sensor_errors import flaws
from telemetry.sensor_errors.model import ErrorModel, Target
from telemetry.sensors.kind import Kind, PlainColumns, directions, radians
from telemetry.signals.readings import Dipole, Readings, SensorKind
from telemetry.signals.screening import Reason, Screen


def _read(sensor: EarthSensor, screen: Screen, _: Dipole | None) -> Readings:
    tai_s, nadir = directions(screen, sensor.mounting, Reason.OFF_UNIT_NADIR)
    return Readings(SensorKind.EARTH_SENSOR, tai_s, nadir, radians(sensor.noise_deg))


EARTH_SENSOR = Kind(
    name=SensorKind.EARTH_SENSOR,
    label="Earth sensor",
    section=EarthSensor,
    read=_read,
    errors=ErrorModel(
        Target.NADIR,
        noise=math.radians(1.0),
        flaws=(flaws.misalignment(0.6), flaws.SKEW),
        # The horizon's height in the infrared changes with the season and the weather, and the Earth is flat
        # by a fifth of a degree.
        wander=lambda _: math.radians(0.5),
        least_systematic_rad=math.radians(0.3),
    ),
    plain=PlainColumns("nadir", "nadir.*[xyz]$", flag="nadir_valid"),
    plain_keys=lambda sensor: {"noise_deg": sensor.noise_deg},
    residual="nadir",
)
