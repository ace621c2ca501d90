"""A star tracker: the body's whole attitude, relative to GCRS."""

import math

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.hardware.sensors import StarTracker
from telemetry.sensor_errors.model import ErrorModel, Target
from telemetry.sensors.kind import Kind, PlainColumns, radians
from telemetry.signals.convention import Convention
from telemetry.signals.readings import Dipole, Readings, SensorKind
from telemetry.signals.screening import Screen, all_zero, screen_quaternions


def _read(sensor: StarTracker, screen: Screen, _: Dipole | None) -> Readings:
    screen.skip(all_zero(screen.values))  # It has no solution.
    convention = Convention(sensor.order, sensor.direction)
    screen_quaternions(screen, convention, sensor.full_scale, sensor.identity_is_fill)
    tai_s, q = screen.finish()
    return Readings(
        SensorKind.STAR_TRACKER,
        tai_s,
        _body_to_gcrs(sensor, tai_s - sensor.latency_s, q) if len(q) else q,
        radians(sensor.noise_deg),
        sensor.boresight_body,
        roll_noise=radians(sensor.roll_noise_deg),
    )


def _body_to_gcrs(sensor: StarTracker, taken_tai_s: Floats, sensor_to_frame: Floats) -> Floats:
    # These load Numba, which reading a table's header should not wait for.
    from onboard_models import frames
    from onboard_models.attitude import series

    q = series.multiply(sensor_to_frame, series.from_matrices(np.array(sensor.mounting).T))
    to_gcrs = {"teme": frames.teme_to_gcrs, "earth_fixed": frames.earth_fixed_to_gcrs}.get(sensor.frame)
    return series.multiply(to_gcrs(taken_tai_s), q) if to_gcrs else q


def _plain_keys(sensor: StarTracker) -> dict[str, object]:
    return {"boresight": sensor.boresight_body, **sensor.model_dump(include={"noise_deg", "roll_noise_deg"})}


STAR_TRACKER = Kind(
    name=SensorKind.STAR_TRACKER,
    label="star tracker",
    section=StarTracker,
    read=_read,
    errors=ErrorModel(
        Target.STARS,
        noise=math.radians(0.005),
        # The body's axes are in practice the tracker's, and its readings carry their own time.
        flaws=(),
        wander=lambda _: math.radians(0.005),
        least_systematic_rad=math.radians(0.003),
    ),
    plain=PlainColumns(
        "st_q", "^(st|str|nst|star.*|.*tracker.*)q(uat)?[wxyz0-4]$", parts="wxyz", flag="st_valid"
    ),
    plain_keys=_plain_keys,
    residual="tracker",
)
