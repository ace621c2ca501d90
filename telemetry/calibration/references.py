"""What a sensor is calibrated against: the other sensors, or the downlinked attitude if it is vouched for."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import least_squares

from onboard_models.arrays import Floats
from onboard_models.attitude import series
from onboard_models.errors import InputError
from telemetry.calibration.choice import RefusedError, Task, require_enough
from telemetry.calibration.fitting import ErrorBudget, rms
from telemetry.calibration.flight import FlightTelemetry
from telemetry.calibration.magnetometer import LARGEST_STRENGTH_ERROR
from telemetry.calibration.windows import Measurements, Windows, lay_windows
from telemetry.sensor_errors.model import Target
from telemetry.sensors.gyro import GYRO
from telemetry.sensors.sun_sensor import SUN_SENSOR
from telemetry.signals.readings import Readings, SensorKind
from telemetry.signals.signal_map import ATTITUDE
from telemetry.stretches import cadence_s
from telemetry.twin.downlinked import attitude_between
from telemetry.twin.sensor_series import SensorSeries, series_of

BIAS_UNIT_RAD_S = math.radians(5.0)
"""A gyro bias of 1, as a parameter."""

_LARGEST_ERROR_RAD = math.radians(8.0)
_NOTEWORTHY_STRENGTH_ERROR = 0.03
_LARGEST_SINE = 1.25


@dataclass
class References:
    measurements: dict[str, Measurements] = field(default_factory=dict)
    gyro: Readings | None = None
    notes: list[str] = field(default_factory=list)

    def one_turn_s(self, at_most_s: float) -> float:
        """The time in which an error across the spin axis undoes itself."""
        speed_rad_s = float(np.median(series.norms(self.gyro.values))) if self.gyro else 0.0
        return math.tau / max(speed_rad_s, math.tau / at_most_s)

    def windows(
        self, sensor: str, own: Mapping[str, Measurements], span_s: float, better_data: str
    ) -> Windows:
        """Of these and the `own` measurements of the sensor that is being calibrated."""
        windows = lay_windows(self.measurements | dict(own), self.gyro, span_s)
        require_enough(sensor, windows.start_tai_s, better_data)
        return windows

    def budget_rad(self, windows: Windows) -> ErrorBudget:
        """The noise of all that is compared and of a step of the gyro, and the best sensor's slow error.

        A poorer sensor's slow errors show against that one, and so in the spread of the blocks.
        """
        measured, gyro = windows.measurements, self.gyro
        step_rad = (gyro.noise or GYRO.errors.noise) * cadence_s(gyro.tai_s) if gyro else 0.0
        return ErrorBudget(
            math.hypot(rms(measured.noise_rad), step_rad), float(measured.systematic_rad.min())
        )


def reference_sensors(flight: FlightTelemetry, left_out: Collection[str]) -> References:
    """The other sensors, less any that is plainly far off. Photodiodes stand in only for a Sun sensor."""
    references = References()
    if set(flight.names_of(SensorKind.SUN_SENSOR)) - set(left_out):
        left_out = [*left_out, *flight.names_of(SensorKind.PHOTODIODE)]
    for name, readings in flight.signals.sensors.items():
        if name in left_out:
            continue
        if readings.kind is SensorKind.GYRO:
            references.gyro = references.gyro or (readings if len(readings.tai_s) > 1 else None)
        elif len((measured := measurements_of(flight, readings)).tai_s) and is_fit_to_use(
            flight, name, references.notes
        ):
            references.measurements[name] = measured
    return references


def is_fit_to_use(flight: FlightTelemetry, name: str, notes: list[str]) -> bool:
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


def downlinked_reference(flight: FlightTelemetry, tai_s: Floats | None = None) -> References:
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
    # Nothing states its accuracy. It is taken to be that of a Sun sensor, which most such attitudes rest on.
    model = SUN_SENSOR.errors
    constants = (np.full(len(body), value) for value in (np.nan, model.noise, model.least_systematic_rad))
    measured = Measurements(np.repeat(tai_s[known], 3), body, reference, *constants)
    note = "The downlinked attitude was taken as true, so the result cannot be used to validate it."
    return References({ATTITUDE: measured}, notes=[note])


def measurements_of(flight: FlightTelemetry, readings: Readings) -> Measurements:
    """The Sun's only in full sunlight. A star tracker's are the directions of two of its axes."""
    return Measurements.joined([_in_view(flight, one) for one in series_of("", readings, flight.timeline)])


def _in_view(flight: FlightTelemetry, sensor: SensorSeries) -> Measurements:
    sine = np.full(len(sensor), np.nan) if sensor.is_direction else sensor.values[:, 0]
    visible = (flight.timeline.around.sunlight[sensor.steps] == 1) | (sensor.target is not Target.SUN)
    noise_rad, systematic_rad = (
        sensor.noise * sensor.rad_per_unit,
        np.full(len(sensor), sensor.errors.least_systematic_rad),
    )
    measured = Measurements(sensor.tai_s, sensor.body, sensor.reference, sine, noise_rad, systematic_rad)
    return measured[visible & np.isfinite(sensor.body[:, 0])]


def require_a_direction(sensor: str, references: References) -> None:
    if not any(np.isnan(measured.sine).any() for measured in references.measurements.values()):
        raise RefusedError(
            f"{sensor} cannot be calibrated: there is no magnetometer, Sun sensor, Earth sensor or star "
            "tracker to check it against; add one, or fit to the downlinked attitude (--trust-attitude)."
            + "".join(f" {note}" for note in references.notes)
        )


def rough_gyro_bias(references: References, own: Mapping[str, Measurements]) -> Floats:
    """As parameters, of which there are none with no gyro. It uses windows too short to lose a turn in."""
    if references.gyro is None:
        return np.empty(0)
    windows = lay_windows(references.measurements | dict(own), references.gyro, 0.0)
    if not len(windows.window):
        return np.zeros(3)
    usual_rad = references.budget_rad(windows).usual

    def residuals(x: Floats) -> Floats:
        return np.append(windows.errors(rate_rad_s=less_bias(windows, x)) / usual_rad, x)

    bias: Floats = least_squares(residuals, np.zeros(3), loss="soft_l1", ftol=1e-3, max_nfev=15).x
    return bias


def less_bias(windows: Windows, bias: Floats) -> Floats:
    return windows.rate_rad_s - BIAS_UNIT_RAD_S * bias if len(bias) else windows.rate_rad_s


def long_tailed(budget_rad: ErrorBudget) -> Callable[[Floats, Floats], Floats]:
    """Weights under which a large error counts by its size, not its square.

    Albedo and heating make the sensors much worse for a part of each orbit, which should not decide a fit.
    """
    return lambda _, errors_rad: np.sqrt(2 / (1 + np.hypot(1, series.norms(errors_rad) / budget_rad.usual)))


def agreement_task(sensor: str, windows: Windows, references: References, better_data: str) -> Task:
    others = ", ".join(references.measurements) or "the gyro"
    other_causes = f"check the elements, the clock, and the calibration and mounting of {others}"
    return Task(
        sensor,
        windows.start_tai_s,
        references.budget_rad(windows),
        _LARGEST_ERROR_RAD,
        "deg",
        math.radians(1),
        better_data,
        other_causes,
        tuple(references.notes),
    )
