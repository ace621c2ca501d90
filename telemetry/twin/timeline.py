"""The instants of an arc, and what surrounds the spacecraft at each.

A *step* is any instant at which something was read. A *sample* is a step that gets a status.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.attitude import series
from onboard_models.environment.igrf import FieldModel
from onboard_models.environment.surroundings import Surroundings, surroundings_along
from onboard_models.frames import frame_to_gcrs
from onboard_models.orbit import NoOrbit, Orbit
from onboard_models.reference_frame import Frame
from telemetry.signals.readings import Signals
from telemetry.stretches import cadence_s, nearest, rows_at


class ClockError(NamedTuple):
    """The time tags from start to end are ahead of the true time by the offset."""

    offset_s: float
    start_tai_s: float
    end_tai_s: float


@dataclass(frozen=True)
class Timeline:
    tai_s: Floats
    """Of each step, as it was tagged."""
    around: Surroundings
    """At the true time of each step."""
    samples: Integers
    """Which steps are samples."""
    q_reported: Floats
    """The downlinked attitude at each sample, relative to the mission's frame; NaN where there is none."""
    q_downlinked: Floats
    """The same, relative to GCRS."""
    usable: Flags
    """The steps at which the orbit is known. With no orbit at all, nothing speaks against any step's time."""

    @property
    def sample_tai_s(self) -> Floats:
        return self.tai_s if len(self.samples) == len(self.tai_s) else self.tai_s[self.samples]

    def steps_at(self, tai_s: Floats) -> Integers:
        return rows_at(self.tai_s, tai_s)


def lay_out(
    signals: Signals,
    orbit: Orbit,
    field_model: FieldModel,
    clock_error: ClockError | None = None,
    samples: Integers | None = None,
) -> Timeline:
    tai_s = signals.tai_s
    around = surroundings_along(orbit, true_times(tai_s, clock_error), field_model)
    usable = around.known | isinstance(orbit, NoOrbit)
    samples = np.flatnonzero(sample_flags(signals)) if samples is None else samples
    attitude = signals.attitude
    if attitude is None or not len(attitude.tai_s):
        nothing = np.full((len(samples), 4), np.nan)
        return Timeline(tai_s, around, samples, nothing, nothing, usable)
    q_reported = attitude.q
    if len(samples) > len(attitude.tai_s):
        q_reported = np.full((len(samples), 4), np.nan)
        q_reported[np.searchsorted(signals.tai_s[samples], attitude.tai_s)] = attitude.q
    if attitude.frame is Frame.GCRS:
        return Timeline(tai_s, around, samples, q_reported, q_reported, usable)
    there = around[samples]
    to_gcrs = frame_to_gcrs(attitude.frame, there.tai_s, there.r_gcrs_km, there.v_gcrs_km_s)
    return Timeline(tai_s, around, samples, q_reported, series.multiply(to_gcrs, q_reported), usable)


def true_times(tai_s: Floats, error: ClockError | None) -> Floats:
    if error is None:
        return tai_s
    return tai_s - error.offset_s * ((tai_s >= error.start_tai_s) & (tai_s <= error.end_tai_s))


def sample_flags(signals: Signals) -> Flags:
    """Every reported attitude, and every step at which one was due and is missing.

    Readings between two attitudes are not samples, so a fast sensor does not outvote a slow attitude.
    """
    tai_s, attitude = signals.tai_s, signals.attitude
    if attitude is None or len(attitude.tai_s) in (0, len(tai_s)):
        return np.ones(len(tai_s), dtype=np.bool_)
    away_s = np.abs(attitude.tai_s[nearest(attitude.tai_s, tai_s)] - tai_s)
    flags: Flags = (away_s == 0) | (away_s > 0.75 * cadence_s(attitude.tai_s))
    return flags


def at_reading_times(signals: Signals) -> tuple[Signals, Flags]:
    """With each reading at the time at which it was taken, and flags for the steps that are samples."""
    is_sample = sample_flags(signals)
    late = {
        name: replace(one, tai_s=one.tai_s - one.latency_s, latency_s=0.0)
        for name, one in signals.sensors.items()
        if one.latency_s
    }
    if not late:
        return signals, is_sample
    tai_s = np.unique(np.concatenate([signals.tai_s, *(one.tai_s for one in late.values())]))
    moved = replace(signals, tai_s=tai_s, sensors={**signals.sensors, **late})
    return moved, np.isin(tai_s, signals.tai_s[is_sample])
