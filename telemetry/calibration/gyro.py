"""A gyro's bias and scale, from how the directions that other sensors read move through the body."""

import math

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.attitude import series
from onboard_models.hardware.sensors import Gyro
from telemetry.calibration.choice import UNCHANGED, choose, require_enough
from telemetry.calibration.fitting import Model
from telemetry.calibration.flight import FlightTelemetry
from telemetry.calibration.references import (
    BIAS_UNIT_RAD_S,
    agreement_task,
    downlinked_reference,
    long_tailed,
    reference_sensors,
    require_a_direction,
    rough_gyro_bias,
)
from telemetry.calibration.results import FittedGyro, matrix3, triple
from telemetry.sensor_errors.rounding import resolution
from telemetry.signals.readings import Readings, SensorKind
from telemetry.twin.noise import robust_sigma

_WINDOW_S = 60.0
_LEAST_VARIATION_RAD_S = math.radians(0.2)
_LEAST_VARIATION_IN_NOISES = 5.0
_BETTER_DATA = (
    "give an hour or more of it beside a magnetometer or a Sun sensor, with the rate changing on every axis"
)


def calibrate_gyro(
    flight: FlightTelemetry, sensor: str | None = None, *, trust_attitude: bool = False
) -> FittedGyro:
    """From the raw readings, whatever calibration the mission has."""
    name = flight.pick(sensor, SensorKind.GYRO)
    section = flight.channels[name].section
    assert isinstance(section, Gyro)
    references = (
        downlinked_reference(flight)
        if trust_attitude
        else reference_sensors(flight, [name, *flight.names_of(SensorKind.PHOTODIODE)])
    )
    require_a_direction(name, references)
    references.gyro = flight.read_as(name, Gyro(mounting=section.mounting, noise_dps=section.noise_dps))
    require_enough(name, references.gyro.tai_s, _BETTER_DATA)
    speed_rad_s = float(np.median(series.norms(references.gyro.values)))
    harm_s = references.one_turn_s(_WINDOW_S) / math.tau
    windows = references.windows(name, {}, _WINDOW_S, _BETTER_DATA)

    mounting: Floats = np.array(section.mounting)
    to_sensor = np.linalg.inv(mounting)
    raw_rad_s = windows.rate_rad_s @ to_sensor.T
    varied = _varied_axes(raw_rad_s, references.gyro)
    if len(varied) < 3:
        steady = ", ".join(np.delete(list("XYZ"), varied))
        references.notes.append(
            f"The rate hardly changes on {steady}, where a scale error looks like a bias. "
            "The bias there holds at this rate only, and each degree of misalignment from the other sensors "
            f"adds up to {speed_rad_s:.2g} deg/s to its error."
        )

    def bias_rad_s(x: Floats) -> Floats:
        return BIAS_UNIT_RAD_S * x[:3] if len(x) else np.zeros(3)

    def matrix(x: Floats) -> Floats:
        scales = np.ones(3)
        scales[varied[: len(x[3:])]] += x[3:]
        return np.diag(scales)

    def rate_rad_s(x: Floats) -> Floats:
        return (raw_rad_s - bias_rad_s(x)) @ (mounting @ matrix(x)).T

    rough = to_sensor @ rough_gyro_bias(references, {})
    starts = {UNCHANGED: np.empty(0), "bias": rough}
    if varied:
        starts["scale"] = np.append(rough, np.zeros(len(varied)))
    task = agreement_task(name, windows, references, _BETTER_DATA)
    models = [
        Model(
            model,
            [start],
            lambda x: windows.errors(rate_rad_s=rate_rad_s(x)),
            lambda x: rate_rad_s(x) * harm_s,
            long_tailed(task.budget),
        )
        for model, start in starts.items()
    ]
    fit, check = choose(task, models)
    return FittedGyro(
        check=check,
        sensor=name,
        bias_dps=triple(np.degrees(bias_rad_s(fit.x)), 5),
        bias_sigma_dps=triple(np.degrees(fit.sigmas_of(bias_rad_s)), 5),
        matrix=matrix3(matrix(fit.x), 6),
        matrix_sigma=matrix3(fit.sigmas_of(matrix), 6),
    )


def _varied_axes(raw_rad_s: Floats, gyro: Readings) -> list[int]:
    """Where only the noise varies, a fit would scale the axis down to be rid of it."""
    changes = np.diff(gyro.values, n=2, axis=0)
    noise_rad_s = robust_sigma(changes) / math.sqrt(6) or resolution(changes)
    low, high = np.percentile(raw_rad_s, [5, 95], axis=0)
    least_rad_s = max(_LEAST_VARIATION_RAD_S, _LEAST_VARIATION_IN_NOISES * noise_rad_s)
    return [axis for axis in range(3) if (high - low)[axis] / 2 > least_rad_s]
