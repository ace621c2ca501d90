"""Arcs with a known attitude. The motion is SciPy's, so that none of the filter's own kinematics is in it."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from onboard_models.environment.surroundings import Surroundings, surroundings_along
from onboard_models.orbit import ElementSet
from telemetry.signals.readings import DownlinkedAttitude, Readings, SensorKind, Signals
from telemetry.twin.results import Status
from telemetry.twin.settings import TwinSettings
from telemetry.twin.validation import validate

POLAR = ElementSet(99001, datetime(2026, 3, 10, tzinfo=UTC), 15.05, 0.001, 97.5, 350.0, 0.0, 300.0, 1e-4)
"""From its epoch: sunlit for 45 minutes, and then in eclipse for 35."""

INERTIA = np.array([0.012, 0.011, 0.006])
FACES = dict(zip(("+x", "+y", "+z", "-x", "-y", "-z"), np.vstack([np.eye(3), -np.eye(3)]), strict=True))


@dataclass(frozen=True)
class Arc:
    orbit: ElementSet
    around: Surroundings
    truth: Rotation
    signals: Signals

    @property
    def seconds(self):
        return self.around.tai_s - self.around.tai_s[0]

    def reporting(self, attitude, rows=slice(None)):
        q = attitude.as_quat(scalar_first=True) if isinstance(attitude, Rotation) else attitude
        return self.changed(attitude=DownlinkedAttitude(self.around.tai_s[rows], q[rows]))

    def changed(self, **changes):
        return replace(self, signals=replace(self.signals, **changes))

    def reading(self, name, change):
        """With one sensor's values passed through `change(seconds, values)`."""
        old = self.signals.sensors[name]
        new = replace(old, values=change(old.tai_s - self.around.tai_s[0], old.values.copy()))
        return self.changed(sensors={**self.signals.sensors, name: new})

    def validated(self, tolerance_deg=5.0):
        return validate(self.signals, self.orbit, TwinSettings(tolerance_deg=tolerance_deg))

    def ground_error_deg(self, validation):
        """The true error of the ground attitude and its stated sigma, where there is one."""
        samples = validation.samples
        known = np.isfinite(samples.sigma_deg)
        if not known.any():
            return np.empty(0), np.empty(0)
        truth = self.truth[np.searchsorted(self.around.tai_s, samples.tai_s[known])]
        error = Rotation.from_quat(samples.q_ground[known], scalar_first=True) * truth.inv()
        return np.degrees(error.magnitude()), samples.sigma_deg[known]


def share(validation, status: Status):
    return np.mean(validation.samples.status == status)


def tumble(seconds, rate_dps, rng):
    """A free body. Fast ones spin near their axis of least inertia, with a few degrees of wobble."""
    axis = rng.normal(size=3) * ([1, 1, 1] if rate_dps < 10 else [0.05, 0.05, 0]) + [0, 0, rate_dps >= 10]

    def slope(_, state):
        (w, *v), rate = state[:4], state[4:]
        x, y, z = rate
        turning = [-v[0] * x - v[1] * y - v[2] * z, w * x + v[1] * z - v[2] * y]
        turning += [w * y + v[2] * x - v[0] * z, w * z + v[0] * y - v[1] * x]
        hx, hy, hz = INERTIA * rate
        return [
            *np.divide(turning, 2),
            *np.divide([hy * z - hz * y, hz * x - hx * z, hx * y - hy * x], INERTIA),
        ]

    start = [
        *Rotation.random(rng=rng).as_quat(scalar_first=True),
        *np.radians(rate_dps) * axis / np.linalg.norm(axis),
    ]
    states = solve_ivp(slope, seconds[[0, -1]], start, "DOP853", seconds, rtol=1e-8, atol=1e-10).y.T
    return Rotation.from_quat(states[:, :4], scalar_first=True), states[:, 4:]


def make_arc(
    sensors="magnetometer sun gyro",
    *,
    seconds=None,
    minutes=95,
    cadence_s=2.0,
    start_min=0,
    rate_dps=1.0,
    gyro_bias_dps=0.02,
    misalignment_deg=0.0,
    every=None,
    orbit=POLAR,
    seed=0,
):
    """A healthy arc. `every` gives, by sensor, the slice of the rows at which it is read."""
    rng = np.random.default_rng(seed)
    seconds = np.arange(0, 60 * minutes, cadence_s) if seconds is None else seconds
    around = surroundings_along(orbit, orbit.epoch_tai_s + 60 * start_min + seconds)
    truth, rate_rad_s = tumble(seconds, rate_dps, rng)
    shape, always = (len(seconds), 3), np.ones(len(seconds), dtype=bool)

    def seen(reference):
        mounting = Rotation.from_rotvec(rng.normal(0, misalignment_deg / np.sqrt(3), 3), degrees=True)
        return mounting.apply(truth.inv().apply(reference))

    def read(name):
        if name == "magnetometer":
            return SensorKind.MAGNETOMETER, seen(around.field_gcrs_nt) + rng.normal(0, 250, shape), always, {}
        if name == "gyro":
            errors_dps = rng.normal(0, gyro_bias_dps, 3) + rng.normal(0, 0.02, shape)
            return SensorKind.GYRO, rate_rad_s + np.radians(errors_dps), always, {}
        if name == "sun":
            sun = Rotation.from_rotvec(rng.normal(0, 1.0, shape), degrees=True).apply(seen(around.sun_gcrs))
            return SensorKind.SUN_SENSOR, sun, around.sunlight > 0.5, {}
        if name == "nadir":
            down = -around.r_gcrs_km / np.linalg.norm(around.r_gcrs_km, axis=1, keepdims=True)
            nadir = Rotation.from_rotvec(rng.normal(0, 0.5, shape), degrees=True).apply(seen(down))
            return SensorKind.EARTH_SENSOR, nadir, always, {}
        if name == "tracker":
            noise = Rotation.from_rotvec(rng.normal(0, [0.002, 0.002, 0.012], shape), degrees=True)
            return (
                SensorKind.STAR_TRACKER,
                (truth * noise).as_quat(scalar_first=True),
                always,
                {"normal": (0, 0, 1)},
            )
        sine = (seen(around.sun_gcrs) @ FACES[name]).clip(0) * around.sunlight + rng.normal(
            0, 0.01, len(seconds)
        )
        return SensorKind.PHOTODIODE, sine[:, None], always, {"normal": tuple(FACES[name]), "min_sine": 0.34}

    readings = {}
    for name in sensors.split():
        kind, values, present, more = read(name)
        rows = np.arange(len(seconds))[(every or {}).get(name, slice(None))]
        rows = rows[present[rows]]
        readings[name] = Readings(kind, around.tai_s[rows], values[rows], **more)
    onboard = truth * Rotation.from_rotvec(rng.normal(0, 0.2, shape), degrees=True)
    return Arc(orbit, around, truth, Signals(around.tai_s, readings)).reporting(onboard)
