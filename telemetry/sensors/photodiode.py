"""A lone photodiode: the sine of the Sun's elevation above its face."""

import math

import numpy as np

from onboard_models.hardware.sensors import Photodiode
from telemetry.sensor_errors import flaws
from telemetry.sensor_errors.model import ErrorModel, Target
from telemetry.sensors.kind import Kind, radians
from telemetry.signals.calibrations import spells
from telemetry.signals.readings import Dipole, Readings, SensorKind
from telemetry.signals.screening import Screen
from telemetry.signals.units import Quantity


def _read(sensor: Photodiode, screen: Screen, _: Dipole | None) -> Readings:
    """Zero is a real reading: the diode is in the dark."""
    tai_s, reading = screen.finish()
    if sensor.reading == "cosine":
        sine = np.empty_like(reading)
        for rows, response in spells(sensor, sensor.calibrations, tai_s):
            sine[rows] = (reading[rows] - response.dark) / (response.full_scale - response.dark)
    else:
        sine = np.sin(reading)
    min_sine = math.sin(math.radians(sensor.min_elevation_deg))
    return Readings(SensorKind.PHOTODIODE, tai_s, sine, radians(sensor.noise_deg), sensor.normal, min_sine)


def _measure(sensor: Photodiode) -> tuple[Quantity | None, str | None]:
    return (
        (None, None)
        if sensor.reading == "cosine"
        else (Quantity.ANGLE, sensor.reading.removeprefix("elevation_"))
    )


PHOTODIODE = Kind(
    name=SensorKind.PHOTODIODE,
    label="photodiode",
    section=Photodiode,
    read=_read,
    errors=ErrorModel(
        Target.SUN,
        noise=math.radians(2.0),
        flaws=(flaws.ALBEDO,),
        wander=lambda around: flaws.sun_wander_rad(around, least_deg=3.0),
        least_systematic_rad=math.radians(1.5),
        reads_elevation=True,
    ),
    measure=_measure,
    makes=SensorKind.SUN_SENSOR,
    residual="sun",
)
