"""What a simulated star tracker reads, and when it has no stars."""

import math

from numpy.random import Generator

from onboard_models.attitude.quaternion import Quaternion, multiply, turned
from onboard_models.attitude.vector import Vector, add, angle_between, cross, norm, perpendicular, scale
from onboard_models.compiled import leaf_kernel
from onboard_models.frames import EARTH_RADIUS_KM
from onboard_models.hardware.sensor_models import rounded
from onboard_models.records import Record


class Tracker(Record):
    fitted: bool
    """Whether the spacecraft has one."""
    boresight: Vector
    mounting_error: Quaternion
    noise_rad: float
    roll_noise_rad: float
    resolution: float
    age_s: float
    sun_exclusion_rad: float
    earth_exclusion_rad: float
    max_rate_rad_s: float
    recovery_s: float
    stuck: bool
    dead: bool


class TrackerOutput(Record):
    q: Quaternion
    """Its last solution, as the body's attitude; zeros before the first."""
    valid: bool
    searching_s: float
    """How long it still needs a clear view before it has the stars again."""


@leaf_kernel
def has_stars(tracker: Tracker, sun: Vector, sunlight: float, r_km: Vector, rate_rad_s: Vector) -> bool:
    """The vectors are in the body frame."""
    limb_rad = math.asin(EARTH_RADIUS_KM / norm(r_km))
    return (
        (sunlight == 0.0 or angle_between(tracker.boresight, sun) >= tracker.sun_exclusion_rad)
        and angle_between(tracker.boresight, scale(r_km, -1.0)) >= limb_rad + tracker.earth_exclusion_rad
        and norm(rate_rad_s) <= tracker.max_rate_rad_s
    )


@leaf_kernel
def read_tracker(
    tracker: Tracker, output: TrackerOutput, q: Quaternion, is_clear: bool, period_s: float, rng: Generator
) -> None:
    """With no solution it lowers its flag, and goes on sending its last quaternion, as real ones do."""
    if tracker.stuck:
        return
    output.valid = is_clear and output.searching_s <= 0.0 and not tracker.dead
    output.searching_s = output.searching_s - period_s if is_clear else tracker.recovery_s
    if output.valid:
        w, x, y, z = turned(multiply(q, tracker.mounting_error), _noise_rad(tracker, rng))
        step = tracker.resolution
        output.q = (rounded(w, step), rounded(x, step), rounded(y, step), rounded(z, step))


@leaf_kernel
def _noise_rad(tracker: Tracker, rng: Generator) -> Vector:
    """The stars lie close around the boresight, so they fix the roll about it less well."""
    one = perpendicular(tracker.boresight)
    other = cross(tracker.boresight, one)
    across = add(scale(one, rng.standard_normal()), scale(other, rng.standard_normal()))
    roll = scale(tracker.boresight, tracker.roll_noise_rad * rng.standard_normal())
    return add(scale(across, tracker.noise_rad), roll)
