"""A three-axis gyro: the body's rate, in rad/s."""

import math

import numpy as np

from onboard_models.arrays import Flags, Floats
from onboard_models.hardware.sensors import Gyro
from telemetry.sensor_errors import flaws
from telemetry.sensor_errors.model import ErrorModel, Target
from telemetry.sensors.kind import Kind, PlainColumns, radians, turned
from telemetry.signals.calibrations import spells
from telemetry.signals.readings import Dipole, Readings, SensorKind
from telemetry.signals.screening import Reason, Screen, all_zero
from telemetry.signals.units import Quantity

_COARSEST_GYRO_STEP_RAD_S = math.radians(0.5)
_STEPS_NEAR_ZERO = 2.5


def _read(sensor: Gyro, screen: Screen, _: Dipole | None) -> Readings:
    screen.reject(_false_standstills(screen.values, screen.usable), Reason.ZERO_VECTOR)
    tai_s, rate_rad_s = screen.finish()
    for rows, calibration in spells(sensor.calibration, sensor.calibrations, tai_s):
        rate_rad_s[rows] -= np.radians(calibration.bias_dps)
        rate_rad_s[rows] = turned(rate_rad_s[rows], calibration.matrix, sensor.mounting)
    return Readings(SensorKind.GYRO, tai_s, rate_rad_s, radians(sensor.noise_dps))


def _false_standstills(rate_rad_s: Floats, usable: Flags) -> Flags:
    """The gyro rows of zeros that are fill and not rest.

    A quantised gyro at rest does read zero, but it comes to zero and leaves it by a step or two. Zeros
    next to a larger rate are fill, and so are those of a gyro that never reads anything else.
    """
    zero = all_zero(rate_rad_s) & usable
    moving = np.flatnonzero(usable & ~zero)
    if not zero.any() or len(moving) == 0:
        return zero
    steps_rad_s = np.diff(np.unique(rate_rad_s[moving]))
    step_rad_s = steps_rad_s.min(initial=_COARSEST_GYRO_STEP_RAD_S)
    near_zero = np.abs(rate_rad_s[moving]).max(axis=1) <= _STEPS_NEAR_ZERO * step_rad_s
    after = np.searchsorted(moving, np.flatnonzero(zero))
    at_rest = near_zero[np.maximum(after - 1, 0)] & near_zero[np.minimum(after, len(moving) - 1)]
    zero[zero] = ~at_rest
    return zero


GYRO = Kind(
    name=SensorKind.GYRO,
    label="gyro",
    section=Gyro,
    read=_read,
    errors=ErrorModel(
        Target.RATE,
        noise=math.radians(0.05),
        flaws=(
            flaws.bias(math.radians(0.05)),
            flaws.thermal_drift(math.radians(0.04)),
            flaws.scale(0.015),
            flaws.misalignment(0.6),
            flaws.SKEW,
        ),
        wander=lambda _: math.radians(0.005),
    ),
    measure=lambda sensor: (Quantity.RATE, sensor.unit),
    plain=PlainColumns(
        "gyro",
        "gyr.*[xyz]",
        {"_dps": "deg/s", "_rad_s": "rad/s"},
        Quantity.RATE,
        temperature="gyro_temperature_C",
    ),
    noise_unit="deg/s",
    calibrated_alone=True,
)
