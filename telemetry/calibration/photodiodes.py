"""The photodiodes' dark readings, from eclipse, and their gains, from where the other sensors put the Sun.

The highest reading is no guide to a gain: on a spinning spacecraft a diode may never face the Sun.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.hardware.sensors import Photodiode
from telemetry.calibration.choice import UNCHANGED, RefusedError, choose
from telemetry.calibration.fitting import Model
from telemetry.calibration.flight import FlightTelemetry
from telemetry.calibration.references import (
    agreement_task,
    downlinked_reference,
    less_bias,
    long_tailed,
    measurements_of,
    reference_sensors,
    require_a_direction,
    rough_gyro_bias,
)
from telemetry.calibration.results import DiodeResponse, FittedPhotodiodes
from telemetry.calibration.windows import Measurements
from telemetry.signals.calibrations import in_force
from telemetry.signals.readings import Readings, SensorKind

_SUBJECT = "the photodiodes"
_WINDOW_S = 120.0
_FEWEST_READINGS = 20
_LEAST_PEAK = 0.4
"""Of the brightest diode's. One that never reads more may have seen only the Earth."""
_BETTER_DATA = (
    "give a sunlit half hour or more in which the Sun crosses each diode's face, beside a Sun sensor, "
    "or a magnetometer and a gyro"
)


@dataclass(frozen=True)
class _Diode:
    readings: Readings
    """As they were read."""
    dark: float
    present_span: float
    """The mission's full scale, less the dark reading."""
    peak: float
    """About the most that it read, less the dark reading."""


def calibrate_photodiodes(flight: FlightTelemetry, *, trust_attitude: bool = False) -> FittedPhotodiodes:
    """All those that read a current or a count, together, from their raw readings."""
    diodes, unlit = _lit_diodes(flight)
    own = {
        name: measurements_of(
            flight, replace(one.readings, values=(one.readings.values - one.dark) / one.peak)
        )
        for name, one in diodes.items()
    }
    if trust_attitude:
        references = downlinked_reference(
            flight, np.unique(np.concatenate([measured.tai_s for measured in own.values()]))
        )
    else:
        references = reference_sensors(flight, flight.names_of(SensorKind.PHOTODIODE))
    require_a_direction(_SUBJECT, references)
    gyro_bias = rough_gyro_bias(references, {})
    references.measurements = {
        name: _while_lit(measured, own) for name, measured in references.measurements.items()
    }
    references.notes += [f"{name} hardly saw the Sun, and was left as it is." for name in unlit]
    windows = references.windows(_SUBJECT, own, references.one_turn_s(_WINDOW_S), _BETTER_DATA)
    membership = np.column_stack([windows.rows_of(name) for name in diodes])
    peaks = np.array([one.peak for one in diodes.values()])
    present = np.array([one.present_span for one in diodes.values()]) / peaks

    def gains(x: Floats) -> Floats:
        """Each full scale, as a multiple of the peak."""
        return 1 + x[len(gyro_bias) :] if len(x) > len(gyro_bias) else present

    def errors(x: Floats) -> Floats:
        body = windows.measurements.body * (1 + membership @ (gains(x) - 1))[:, None]
        return windows.errors(body, less_bias(windows, x[: len(gyro_bias)]))

    guesses = (np.zeros(len(diodes)), present.clip(1, 1 / _LEAST_PEAK) - 1)
    starts = {UNCHANGED: [gyro_bias], "gain": [np.append(gyro_bias, guess) for guess in guesses]}
    task = agreement_task(_SUBJECT, windows, references, _BETTER_DATA)
    weights = long_tailed(task.budget)
    models = [Model(name, x, errors, lambda x: gains(x)[:, None], weights) for name, x in starts.items()]
    fit, check = choose(task, models)
    responses = {
        name: DiodeResponse(
            full_scale=_figure(one.dark + span), full_scale_sigma=_figure(sigma), dark=_figure(one.dark)
        )
        for (name, one), span, sigma in zip(
            diodes.items(), gains(fit.x) * peaks, fit.sigmas_of(gains) * np.abs(peaks), strict=True
        )
    }
    return FittedPhotodiodes(check=check, photodiodes=responses)


def _lit_diodes(flight: FlightTelemetry) -> tuple[dict[str, _Diode], list[str]]:
    sections = {name: flight.channels[name].section for name in flight.names_of(SensorKind.PHOTODIODE)}
    diodes = {
        name: _diode(flight, name, section)
        for name, section in sections.items()
        if isinstance(section, Photodiode) and section.reading == "cosine"
    }
    if not diodes:
        raise RefusedError(
            "holds no photodiode that reads a current or a count; name them in a mission file (--mission)",
            source=flight.source,
        )
    brightness = {name: one.peak / one.present_span for name, one in diodes.items()}
    lit = {
        name: one for name, one in diodes.items() if brightness[name] > _LEAST_PEAK * max(brightness.values())
    }
    if not lit:
        raise RefusedError(f"{_SUBJECT} cannot be calibrated: none of them sees the Sun; {_BETTER_DATA}")
    return lit, [name for name in diodes if name not in lit]


def _diode(flight: FlightTelemetry, name: str, section: Photodiode) -> _Diode:
    readings = flight.read_as(
        name, Photodiode(normal=section.normal, min_elevation_deg=section.min_elevation_deg)
    )
    present = in_force(section, section.calibrations, readings.tai_s[-1])
    sunlight, raw = flight.around(readings.tai_s).sunlight, readings.values[:, 0]
    eclipsed, sunlit = raw[sunlight == 0], raw[sunlight == 1]
    dark = float(np.median(eclipsed)) if len(eclipsed) >= _FEWEST_READINGS else present.dark
    sign = math.copysign(1.0, present.full_scale - present.dark)  # Some read lower as the light grows.
    peak = sign * float(np.percentile(sign * (sunlit - dark), 99)) if len(sunlit) >= _FEWEST_READINGS else 0.0
    return _Diode(readings, dark, present.full_scale - present.dark, peak)


def _while_lit(measured: Measurements, own: dict[str, Measurements]) -> Measurements:
    """Eclipse says nothing of a gain, and would only dilute the errors."""
    lit = np.concatenate([diode.tai_s for diode in own.values()]) // _WINDOW_S
    return measured[np.isin(measured.tai_s // _WINDOW_S, lit)]


def _figure(value: float) -> float:
    return float(f"{value:.5g}")
