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
from telemetry.signals.readings import Readings, SensorKind, Signals
from telemetry.signals.screening import on_any_axis
from telemetry.stretches import in_words, runs, within
from telemetry.twin.noise import persistent_error, robust_sigma
from telemetry.twin.results import Cause, Finding, finding
from telemetry.twin.stuck import stale_readings, without_stuck_rates
from telemetry.twin.sustained import join_nearby, sustained_stretches
from telemetry.twin.timeline import Timeline
from telemetry.twin.tracks import Track

_LARGEST_MAGNITUDE_ERROR = 0.5
_BIAS_PER_MAGNITUDE_ERROR = 2.0
"""The magnitude shows one of a bias's three components; the others may well be this much larger."""
_SHADOW_MARGIN_S = 30.0
"""Refraction and a clock error of some seconds move the shadow's edge."""
_ORBIT_SPEED_KM_S = 7.5
_FEWEST_FALSE_SUNS = 3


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

    def drop(self, track: Track, rows: Flags, reason: str, detail: str) -> Track:
        self.dropped.append(Dropped(track.name, reason, detail, track.tai_s, rows))
        return track.only(~rows)


def note_unknown_orbit(timeline: Timeline, objections: Objections) -> None:
    detail = (
        f"no orbit at this time (elements reach {MAX_ELEMENT_AGE_DAYS:g} days, or to decay), or a reset clock"
    )
    objections.dropped.append(Dropped("orbit", "no_orbit", detail, timeline.tai_s, ~timeline.around.known))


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


def in_sunlight(track: Track, timeline: Timeline, objections: Objections) -> Track:
    """Without the Sun readings that were taken in the Earth's shadow."""
    if track.kind is SensorKind.MAGNETOMETER or not len(track):
        return track
    sunlight = timeline.around.sunlight[track.steps]
    # Many sensors hold their last reading through the night, which is no fault.
    fresh = np.append(True, on_any_axis(track.values[1:] != track.values[:-1]))
    in_the_dark = _deep_in_shadow(timeline)[track.steps] & fresh
    sightings = np.flatnonzero(in_the_dark)
    for first, last in join_nearby(track.tai_s, np.column_stack([sightings, sightings])):
        if in_the_dark[first : last + 1].sum() < _FEWEST_FALSE_SUNS:
            continue
        evidence = (
            f"{track.name} saw the Sun {in_the_dark[first : last + 1].sum()} times in "
            f"{in_words(track.tai_s[last] - track.tai_s[first])} while the orbit was in the Earth's shadow."
        )
        advice = "Have the onboard filter ignore this sensor in eclipse, or gate it on intensity."
        objections.findings.append(
            finding(
                Cause.FALSE_SUN, track.tai_s[first], track.tai_s[last], evidence, advice, sensor=track.name
            )
        )
    # A dimmed Sun has the same direction, but not the same reading on a photodiode.
    dark = sunlight < (0.9 if track.is_direction else 1.0)
    return objections.drop(track, dark, "sun_in_eclipse", "a Sun reading in the Earth's shadow")


def fresh_only(track: Track, q_downlinked: Floats, rate_rad_s: Floats, objections: Objections) -> Track:
    stale, findings = stale_readings(track, q_downlinked, rate_rad_s)
    objections.findings += findings
    return objections.drop(
        track, stale, "stale_reading", "the same reading again, although the scene had moved"
    )


def cross_check(
    tracks: Sequence[Track], signals: Signals, tolerance_rad: float, objections: Objections
) -> list[Track]:
    """Test each magnetometer's magnitude, and each whole direction against the first magnetometer."""
    fields = [
        _check_magnitude(track, signals.sensors[track.name].noise, tolerance_rad, objections)
        for track in tracks
        if track.kind is SensorKind.MAGNETOMETER
    ]
    others = [*fields[1:], *(track for track in tracks if track.kind is SensorKind.SUN_SENSOR)]
    diodes = [track for track in tracks if not track.is_direction]
    return [*fields[:1], *(_check_angle(track, fields[0]) if fields else track for track in others), *diodes]


def _check_magnitude(
    track: Track, stated_noise_nt: float | None, tolerance_rad: float, objections: Objections
) -> Track:
    """The field's strength is known whatever the attitude. An error of 1 % in it is 0.6 deg of direction."""
    if not len(track):
        return track
    excess = series.norms(track.values) * track.rad_per_unit - 1
    error_rad = persistent_error(track.tai_s, excess.clip(-1, 1)[:, None])
    impossible = np.abs(excess) > _LARGEST_MAGNITUDE_ERROR
    excess_nt = excess / track.rad_per_unit
    for first, last in sustained_stretches(track.tai_s, (error_rad > tolerance_rad) | impossible):
        rms_nt = math.sqrt(np.mean(excess_nt[first : last + 1] ** 2))
        evidence = (
            f"The field strength that {track.name} reads is {rms_nt:,.0f} nT RMS from the model's, which is "
            f"{np.mean(1 / track.rad_per_unit[first : last + 1]):,.0f} nT on average."
        )
        advice = (
            "Check the magnetometer's unit and calibration, interference from the coils, the time tags "
            "and the elements. Until then it can confirm no attitude."
        )
        objections.findings.append(
            finding(
                Cause.UNEXPLAINED, track.tai_s[first], track.tai_s[last], evidence, advice, sensor=track.name
            )
        )
    # Under a bias this large, a reading has the right strength only by chance.
    impossible |= error_rad > _LARGEST_MAGNITUDE_ERROR
    noise_nt = max(_white_noise_nt(excess_nt[~impossible], track.noise), stated_noise_nt or 0.0)
    explained_rad = np.maximum(track.explained_rad, _BIAS_PER_MAGNITUDE_ERROR * error_rad)
    track = replace(track.doubted(error_rad), noise=noise_nt, explained_rad=explained_rad)
    return objections.drop(
        track, impossible, "implausible_field", "the field's strength is off by more than half"
    )


def _check_angle(track: Track, other: Track) -> Track:
    """The angle between two directions that were read at the same instant is known whatever the attitude."""
    if not len(other):
        return track
    theirs = np.searchsorted(other.steps, track.steps).clip(max=len(other) - 1)
    ours = np.flatnonzero(other.steps[theirs] == track.steps)
    theirs = theirs[ours]
    measured_rad = series.angles_between(track.body.take(ours, axis=0), other.body.take(theirs, axis=0))
    model_rad = series.angles_between(
        track.reference.take(ours, axis=0), other.reference.take(theirs, axis=0)
    )
    error_rad = persistent_error(track.tai_s[ours], (measured_rad - model_rad)[:, None])
    unexplained_rad = np.zeros(len(track))
    unexplained_rad[ours] = np.sqrt(np.maximum(error_rad**2 - other.explained_rad[theirs] ** 2, 0.0))
    return track.doubted(unexplained_rad)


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
