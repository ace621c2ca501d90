"""The other sensors that one is calibrated against, or the downlinked attitude if the user vouches for it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import least_squares

from onboard_models.arrays import Floats
from onboard_models.attitude import series
from onboard_models.errors import InputError
from telemetry.calibration.choice import RefusedError, Task, require_enough
from telemetry.calibration.fitting import ErrorBudget
from telemetry.calibration.flight import Flight
from telemetry.calibration.magnetometer import LARGEST_STRENGTH_ERROR
from telemetry.calibration.windows import Sightings, Windows, lay_windows
from telemetry.signals.readings import Readings, SensorKind
from telemetry.signals.signal_map import ATTITUDE
from telemetry.twin.downlinked import attitude_between
from telemetry.twin.sensor_series import series_of

BIAS_UNIT_RAD_S = math.radians(5.0)
"""A gyro bias of 1, as a parameter."""

_BUDGET_RAD = ErrorBudget(usual=math.radians(1.0), shared=math.radians(0.1))
_LARGEST_ERROR_RAD = math.radians(8.0)
_NOTEWORTHY_STRENGTH_ERROR = 0.03
_LARGEST_SINE = 1.25


@dataclass
class Witnesses:
    sightings: dict[str, Sightings] = field(default_factory=dict)
    gyro: Readings | None = None
    notes: list[str] = field(default_factory=list)

    def one_turn_s(self, at_most_s: float) -> float:
        """The time in which an error across the spin axis undoes itself."""
        speed_rad_s = float(np.median(series.norms(self.gyro.values))) if self.gyro else 0.0
        return math.tau / max(speed_rad_s, math.tau / at_most_s)

    def windows(self, sensor: str, own: Mapping[str, Sightings], span_s: float, better_data: str) -> Windows:
        """Of these and the `own` sightings of the sensor that is being calibrated."""
        windows = lay_windows(self.sightings | dict(own), self.gyro, span_s)
        require_enough(sensor, windows.start_tai_s, better_data)
        return windows


def call_witnesses(flight: Flight, excused: Collection[str]) -> Witnesses:
    """The other sensors, less any that is plainly far off. Photodiodes stand in only for a Sun sensor."""
    witnesses = Witnesses()
    if set(flight.names_of(SensorKind.SUN_SENSOR)) - set(excused):
        excused = [*excused, *flight.names_of(SensorKind.PHOTODIODE)]
    for name, readings in flight.signals.sensors.items():
        if name in excused or readings.kind in (SensorKind.STAR_TRACKER, SensorKind.EARTH_SENSOR):
            continue
        if readings.kind is SensorKind.GYRO:
            witnesses.gyro = witnesses.gyro or (readings if len(readings.tai_s) > 1 else None)
        elif len((seen := sightings_of(flight, readings)).tai_s) and is_fit_to_use(
            flight, name, witnesses.notes
        ):
            witnesses.sightings[name] = seen
    return witnesses


def is_fit_to_use(flight: Flight, name: str, notes: list[str]) -> bool:
    """Whether a sensor's readings are of about the right size. Any doubt goes to `notes`."""
    readings = flight.signals.sensors[name]
    if readings.kind is SensorKind.PHOTODIODE and np.percentile(readings.values, 98) > _LARGEST_SINE:
        notes.append(
            f"{name} reads far over its full scale, so it was not used: run `calibrate photodiodes` first."
        )
        return False
    if readings.kind is not SensorKind.MAGNETOMETER:
        return True
    ratios = series.norms(readings.values) / series.norms(flight.around(readings.tai_s).field_gcrs_nt)
    error = float(np.nanmedian(np.abs(ratios - 1)))
    if error > _NOTEWORTHY_STRENGTH_ERROR:
        notes.append(
            f"The field strength that {name} reads is a median {error:.0%} off, so it "
            + (
                "cannot be used: run `calibrate magnetometer` first."
                if error > LARGEST_STRENGTH_ERROR
                else "may pass an error of its own to this fit."
            )
        )
    return error <= LARGEST_STRENGTH_ERROR


def downlinked_witness(flight: Flight, tai_s: Floats | None = None) -> Witnesses:
    """The body's axes where the downlinked attitude has them, at its own times unless others are given."""
    timeline = flight.timeline
    if flight.signals.attitude is None or len(timeline.samples) < 2:
        cause = "holds no downlinked attitude to trust; leave out that option (--trust-attitude)"
        raise InputError(cause, source=flight.source)
    if tai_s is None:
        tai_s, q = timeline.sample_tai_s, timeline.q_downlinked
    else:
        q = attitude_between(timeline, tai_s).q
    known = np.isfinite(q[:, 0])
    body = np.tile(np.eye(3), (known.sum(), 1))
    reference = series.rotate(np.repeat(q[known], 3, axis=0), body)
    seen = Sightings(np.repeat(tai_s[known], 3), body, reference, np.full(len(body), np.nan))
    note = "The downlinked attitude was taken as true, so the result cannot be used to validate it."
    return Witnesses({ATTITUDE: seen}, notes=[note])


def sightings_of(flight: Flight, readings: Readings) -> Sightings:
    """The Sun's only in full sunlight."""
    track = series_of("", readings, flight.timeline)[0]
    sine = np.full(len(track), np.nan) if track.is_direction else track.values[:, 0]
    visible = (flight.timeline.around.sunlight[track.steps] == 1) | (readings.kind is SensorKind.MAGNETOMETER)
    return Sightings(track.tai_s, track.body, track.reference, sine)[visible & np.isfinite(track.body[:, 0])]


def require_a_direction(sensor: str, witnesses: Witnesses) -> None:
    if not any(np.isnan(seen.sine).any() for seen in witnesses.sightings.values()):
        raise RefusedError(
            f"{sensor} cannot be calibrated: there is no magnetometer or Sun sensor to check it against; "
            f"add one, or fit to the downlinked attitude (--trust-attitude)."
            + "".join(f" {note}" for note in witnesses.notes)
        )


def rough_gyro_bias(witnesses: Witnesses, own: Mapping[str, Sightings]) -> Floats:
    """As parameters, of which there are none with no gyro. It uses windows too short to lose a turn in."""
    if witnesses.gyro is None:
        return np.empty(0)
    windows = lay_windows(witnesses.sightings | dict(own), witnesses.gyro, 0.0)
    if not len(windows.window):
        return np.zeros(3)

    def residuals(x: Floats) -> Floats:
        return np.append(windows.errors(rate_rad_s=less_bias(windows, x)) / _BUDGET_RAD.usual, x)

    bias: Floats = least_squares(residuals, np.zeros(3), loss="soft_l1", ftol=1e-3, max_nfev=15).x
    return bias


def less_bias(windows: Windows, bias: Floats) -> Floats:
    return windows.rate_rad_s - BIAS_UNIT_RAD_S * bias if len(bias) else windows.rate_rad_s


def long_tailed(_x: Floats, errors_rad: Floats) -> Floats:
    """Weights under which a large error counts by its size, not its square.

    Albedo and heating make the sensors much worse for a part of each orbit, which should not decide a fit.
    """
    weights: Floats = np.sqrt(2 / (1 + np.hypot(1, series.norms(errors_rad) / _BUDGET_RAD.usual)))
    return weights


def agreement_task(sensor: str, windows: Windows, witnesses: Witnesses, better_data: str) -> Task:
    others = ", ".join(witnesses.sightings) or "the gyro"
    other_causes = f"check the elements, the clock, and the calibration and mounting of {others}"
    return Task(
        sensor,
        windows.start_tai_s,
        _BUDGET_RAD,
        _LARGEST_ERROR_RAD,
        "deg",
        math.radians(1),
        better_data,
        other_causes,
        tuple(witnesses.notes),
    )
