"""Tests of the sensors that need no attitude.

They come first, because a bad sensor fools the onboard filter and the ground's alike. A reading that
cannot be right is set aside; one that is merely off carries that much systematic error from here on.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from onboard_models.arrays import Flags, Floats
from onboard_models.attitude import series
from onboard_models.orbit import MAX_ELEMENT_AGE_DAYS
from telemetry import significance
from telemetry.sensor_errors.model import Target
from telemetry.signals.readings import Readings, SensorKind, Signals
from telemetry.signals.screening import on_any_axis
from telemetry.stretches import in_words, runs, within
from telemetry.twin.noise import persistent_error, robust_sigma
from telemetry.twin.results import Cause, CauseTest, Finding, finding
from telemetry.twin.sensor_series import SensorSeries
from telemetry.twin.stuck import stale_readings, without_stuck_rates
from telemetry.twin.sustained import join_nearby, sustained_stretches
from telemetry.twin.timeline import Timeline

IMPOSSIBLE_FIELD = ("implausible_field", "the field's strength is off by more than half")
_LARGEST_MAGNITUDE_ERROR = 0.5
_BIAS_PER_MAGNITUDE_ERROR = 2.0
"""The magnitude shows one of a bias's three components; the others may well be this much larger."""
_SHADOW_MARGIN_S = 30.0
"""Refraction and a clock error of some seconds move the shadow's edge."""
_ORBIT_SPEED_KM_S = 7.5
_STRAY_READING_COST = -2 * math.log(0.01)
"""About one reading in a hundred is a glint or a corrupt packet."""
_ORDINARY_RAD = math.radians(4)
"""A coarse sensor that is within this of a star tracker is no reason to doubt the tracker."""


class Dropped(NamedTuple):
    source: str
    reason: str
    detail: str
    tai_s: Floats
    flags: Flags
    """Which of those times were set aside, if any."""


@dataclass
class Objections:
    """What screening has to report."""

    dropped: list[Dropped] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def copy(self) -> "Objections":
        return Objections([*self.dropped], [*self.findings])

    def note(self, source: str, tai_s: Floats, rows: Flags, reason: str, detail: str) -> None:
        self.dropped.append(Dropped(source, reason, detail, tai_s, rows))

    def drop(self, sensor: SensorSeries, rows: Flags, reason: str, detail: str) -> SensorSeries:
        if not sensor.is_roll:
            self.note(sensor.name, sensor.tai_s, rows, reason, detail)
        return sensor.only(~rows)


def note_unknown_orbit(timeline: Timeline, objections: Objections) -> None:
    detail = (
        f"no orbit at this time (elements reach {MAX_ELEMENT_AGE_DAYS:g} days, or to decay), or a reset clock"
    )
    objections.dropped.append(Dropped("orbit", "no_orbit", detail, timeline.tai_s, ~timeline.usable))


def screen_gyros(signals: Signals, objections: Objections) -> tuple[str, Readings] | None:
    """The gyro with the most fresh readings, and its name."""
    gyros = []
    for name, readings in signals.sensors.items():
        if readings.kind is SensorKind.GYRO:
            fresh, stuck, findings = without_stuck_rates(name, readings)
            objections.dropped.append(
                Dropped(name, "stale_reading", "the gyro is stuck", readings.tai_s, stuck)
            )
            objections.findings += findings
            gyros.append((name, fresh))
    return max(gyros, key=lambda named: len(named[1].tai_s), default=None)


def in_sunlight(sensor: SensorSeries, timeline: Timeline, objections: Objections) -> SensorSeries:
    """Without the Sun readings that were taken in the Earth's shadow."""
    if sensor.target is not Target.SUN or not len(sensor):
        return sensor
    sunlight = timeline.around.sunlight[sensor.steps]
    # Many sensors hold their last reading through the night, which is no fault.
    fresh = np.append(True, on_any_axis(sensor.values[1:] != sensor.values[:-1]))
    in_the_dark = _deep_in_shadow(timeline)[sensor.steps] & fresh
    measurements = np.flatnonzero(in_the_dark)
    price = significance.price(trials=max(np.sum(timeline.around.sunlight == 0), 1))
    for first, last in join_nearby(sensor.tai_s, np.column_stack([measurements, measurements])):
        gain = _STRAY_READING_COST * in_the_dark[first : last + 1].sum()
        if gain <= price:
            continue
        evidence = (
            f"{sensor.name} saw the Sun {in_the_dark[first : last + 1].sum()} times in "
            f"{in_words(sensor.tai_s[last] - sensor.tai_s[first])} while the orbit was in the Earth's shadow."
        )
        advice = "Have the onboard filter ignore this sensor in eclipse, or gate it on intensity."
        found = finding(
            Cause.FALSE_SUN, sensor.tai_s[first], sensor.tai_s[last], evidence, advice, sensor=sensor.name
        )
        objections.findings.append(found.tested(CauseTest.of(gain, price)))
    # A dimmed Sun has the same direction, but not the same reading on a photodiode.
    dark = sunlight < (0.9 if sensor.is_direction else 1.0)
    return objections.drop(sensor, dark, "sun_in_eclipse", "a Sun reading in the Earth's shadow")


def fresh_only(
    sensor: SensorSeries, q_downlinked: Floats, rate_rad_s: Floats, objections: Objections
) -> SensorSeries:
    stale, findings = stale_readings(sensor, q_downlinked, rate_rad_s)
    objections.findings += [] if sensor.is_roll else findings
    return objections.drop(
        sensor, stale, "stale_reading", "the same reading again, although the scene had moved"
    )


def cross_check(
    sensors: Sequence[SensorSeries], signals: Signals, fault_rad: float, objections: Objections
) -> list[SensorSeries]:
    """Test each magnetometer's magnitude, and each coarse direction against the first magnetometer."""
    fields = [
        _check_magnitude(sensor, signals.sensors[sensor.name].noise, fault_rad, objections)
        for sensor in sensors
        if sensor.target is Target.FIELD
    ]
    others = [
        *fields[1:],
        *(sensor for sensor in sensors if sensor.target not in (Target.FIELD, Target.STARS)),
    ]
    coarse = [*fields[:1], *(_check_angle(t, fields[0]) if fields and t.is_direction else t for t in others)]
    stars = [
        _with_tracker_noise(sensor, signals.sensors[sensor.name].noise is not None)
        for sensor in sensors
        if sensor.target is Target.STARS
    ]
    if any(map(len, stars)):
        coarse = [replace(t, explained_rad=np.hypot(t.explained_rad, _ORDINARY_RAD)) for t in coarse]
    return [*stars, *coarse]


def _with_tracker_noise(sensor: SensorSeries, is_stated: bool) -> SensorSeries:
    """From third differences of where the tracker points, which a smooth turn hardly enters."""
    if is_stated or len(sensor) < 4:
        return sensor
    median_per_sigma = math.sqrt(20) * (0.7 if sensor.is_roll else 1.18)
    rough_rad = float(np.median(series.norms(np.diff(sensor.reference, 3, axis=0)))) / median_per_sigma
    return replace(sensor, noise=float(np.clip(rough_rad, sensor.noise / 32, sensor.noise)))


def is_impossible_field(sensor: SensorSeries) -> Flags:
    return np.abs(series.norms(sensor.read) * sensor.rad_per_unit - 1) > _LARGEST_MAGNITUDE_ERROR


def _check_magnitude(
    sensor: SensorSeries, stated_noise_nt: float | None, fault_rad: float, objections: Objections
) -> SensorSeries:
    """The field's strength is known whatever the attitude. An error of 1 % in it is 0.6 deg of direction."""
    if not len(sensor):
        return sensor
    excess = series.norms(sensor.values) * sensor.rad_per_unit - 1
    error_rad = persistent_error(sensor.tai_s, excess.clip(-1, 1)[:, None])
    impossible = np.abs(excess) > _LARGEST_MAGNITUDE_ERROR
    excess_nt = excess / sensor.rad_per_unit
    for first, last in sustained_stretches(sensor.tai_s, (error_rad > fault_rad) | impossible):
        rms_nt = math.sqrt(np.mean(excess_nt[first : last + 1] ** 2))
        evidence = (
            f"The field strength that {sensor.name} reads is {rms_nt:,.0f} nT RMS from the model's, which is "
            f"{np.mean(1 / sensor.rad_per_unit[first : last + 1]):,.0f} nT on average."
        )
        advice = (
            "Check the magnetometer's unit and calibration, interference from the coils, the time tags "
            "and the elements. Until then it can confirm no attitude."
        )
        objections.findings.append(
            finding(
                Cause.UNEXPLAINED,
                sensor.tai_s[first],
                sensor.tai_s[last],
                evidence,
                advice,
                sensor=sensor.name,
            )
        )
    # Under a bias this large, a reading has the right strength only by chance.
    impossible |= error_rad > _LARGEST_MAGNITUDE_ERROR
    noise_nt = max(_white_noise_nt(excess_nt[~impossible], sensor.noise), stated_noise_nt or 0.0)
    explained_rad = np.maximum(sensor.explained_rad, _BIAS_PER_MAGNITUDE_ERROR * error_rad)
    sensor = replace(sensor.doubted(error_rad), noise=noise_nt, explained_rad=explained_rad)
    return objections.drop(sensor, impossible, *IMPOSSIBLE_FIELD)


def _check_angle(sensor: SensorSeries, other: SensorSeries) -> SensorSeries:
    """The angle between two directions that were read at the same instant is known whatever the attitude."""
    if not len(other):
        return sensor
    theirs = np.searchsorted(other.steps, sensor.steps).clip(max=len(other) - 1)
    ours = np.flatnonzero(other.steps[theirs] == sensor.steps)
    theirs = theirs[ours]
    measured_rad = series.angles_between(sensor.body.take(ours, axis=0), other.body.take(theirs, axis=0))
    model_rad = series.angles_between(
        sensor.reference.take(ours, axis=0), other.reference.take(theirs, axis=0)
    )
    error_rad = persistent_error(sensor.tai_s[ours], (measured_rad - model_rad)[:, None])
    unexplained_rad = np.zeros(len(sensor))
    unexplained_rad[ours] = np.sqrt(np.maximum(error_rad**2 - other.explained_rad[theirs] ** 2, 0.0))
    return sensor.doubted(unexplained_rad)


def _white_noise_nt(excess_nt: Floats, guess_nt: float) -> float:
    """From the scatter between neighbours. The guess counts as two readings, for the sake of short passes."""
    changes = np.diff(excess_nt)
    variance = robust_sigma(changes) ** 2 / 2
    return math.sqrt((len(changes) * variance + 2 * guess_nt**2) / (len(changes) + 2))


def _deep_in_shadow(timeline: Timeline) -> Flags:
    """Steps so far from any sunlit one that no error in the orbit could light them."""
    tai_s, around = timeline.tai_s, timeline.around
    shadows = runs(around.sunlight == 0)
    margin_s = _SHADOW_MARGIN_S + 3 * around.position_sigma_km[shadows[:, 0]] / _ORBIT_SPEED_KM_S
    first = np.searchsorted(tai_s, tai_s[shadows[:, 0]] + margin_s)
    last = np.searchsorted(tai_s, tai_s[shadows[:, 1]] - margin_s) - 1
    return within(np.column_stack([first, last])[first <= last], len(tai_s))
