"""When a station sees a spacecraft, and where to look.

The search visits the half seconds of absolute time, so its result does not depend on where it starts. It
skips those in which the spacecraft, at its top speed, could not reach the skyline. No shape of pass is
assumed, and only a pass or a gap of under half a second can be missed.
"""

import math
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.attitude.series import norms
from onboard_models.attitude.vector import Vector, norm
from onboard_models.compiled import kernel, leaf_kernel
from onboard_models.visibility.local_sky import (
    LocalSky,
    azimuth_rad,
    east_north_up_km,
    elevation_rad,
    local_sky,
    view,
)
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from onboard_models.visibility.track import Nodes, Track, position_km

LIGHT_KM_S = 299_792.458

_TICK_S = 0.5
_RESOLUTION_S = 1e-3
_PEAK_SCAN_S = 60.0


@dataclass(frozen=True, slots=True)
class Contact:
    aos_tai_s: float
    tca_tai_s: float
    """When the elevation is greatest."""
    los_tai_s: float
    max_elevation_deg: float
    aos_azimuth_deg: float
    tca_azimuth_deg: float
    los_azimuth_deg: float
    tca_range_km: float
    aos_clipped: bool
    """The spacecraft was already up when the search began."""
    los_clipped: bool

    @property
    def span(self) -> TimeSpan:
        return TimeSpan(self.aos_tai_s, self.los_tai_s)


@dataclass(frozen=True)
class Looks:
    """Geometric: with no refraction or light time."""

    azimuth_deg: Floats
    elevation_deg: Floats
    range_km: Floats
    range_rate_km_s: Floats

    def doppler_hz(self, frequency_hz: float) -> Floats:
        """Received less sent frequency. To be heard on frequency, an uplink shifts by the opposite."""
        return -frequency_hz * self.range_rate_km_s / LIGHT_KM_S


def find_contacts(track: Track, station: Station) -> list[Contact]:
    start_s, end_s = map(float, track.span)
    rows = _search(track.nodes, local_sky(station), start_s, end_s).tolist()
    return [Contact(*(*row, row[0] == start_s, row[2] == end_s)) for row in rows]


def look_angles(track: Track, station: Station, tai_s: Floats) -> Looks:
    sky = local_sky(station)
    before_km, now_km, after_km = (track.positions_km(tai_s + dt_s) - sky.site_km for dt_s in (-0.1, 0, 0.1))
    east, north, up = np.array([sky.east, sky.north, sky.up]) @ now_km.T
    return Looks(
        azimuth_deg=np.degrees(np.arctan2(east, north)) % 360,
        elevation_deg=np.degrees(np.arctan2(up, np.hypot(east, north))),
        range_km=norms(now_km),
        range_rate_km_s=(norms(after_km) - norms(before_km)) / 0.2,
    )


@kernel
def _search(nodes: Nodes, sky: LocalSky, start_s: float, end_s: float) -> Floats:
    """One row a contact, holding the numbers of `Contact`."""
    numbers = [0.0 for _ in range(0)]
    now_s, is_up = start_s, view(sky, position_km(nodes, start_s))[0]
    while now_s < end_s:
        until_s = _next_change_s(nodes, sky, now_s, end_s, is_up)
        if is_up:
            numbers.extend(_describe(nodes, sky, now_s, until_s))
        now_s, is_up = until_s, not is_up
    return np.array(numbers).reshape(-1, 8)


@leaf_kernel
def _next_change_s(nodes: Nodes, sky: LocalSky, now_s: float, end_s: float, is_up: bool) -> float:
    safe_until_s = now_s
    while now_s < end_s:
        tick_s = math.floor(safe_until_s / _TICK_S) * _TICK_S
        now_s = min(tick_s + _TICK_S, end_s)
        seen, clearance_km = view(sky, position_km(nodes, now_s))
        if seen != is_up:
            return _bisect_s(nodes, sky, safe_until_s, now_s, is_up)
        safe_until_s = now_s + clearance_km / nodes.max_speed_km_s
    return end_s


@leaf_kernel
def _bisect_s(nodes: Nodes, sky: LocalSky, before_s: float, after_s: float, was_up: bool) -> float:
    while after_s - before_s > _RESOLUTION_S:
        middle_s = (before_s + after_s) / 2
        if view(sky, position_km(nodes, middle_s))[0] == was_up:
            before_s = middle_s
        else:
            after_s = middle_s
    return after_s


@leaf_kernel
def _describe(nodes: Nodes, sky: LocalSky, aos_s: float, los_s: float) -> tuple[float, ...]:
    tca_s = _culmination_s(nodes, sky, aos_s, los_s)
    peak_km = _sight_km(nodes, sky, tca_s)
    return (
        aos_s,
        tca_s,
        los_s,
        math.degrees(elevation_rad(peak_km)),
        math.degrees(azimuth_rad(_sight_km(nodes, sky, aos_s))),
        math.degrees(azimuth_rad(peak_km)),
        math.degrees(azimuth_rad(_sight_km(nodes, sky, los_s))),
        norm(peak_km),
    )


@leaf_kernel
def _culmination_s(nodes: Nodes, sky: LocalSky, aos_s: float, los_s: float) -> float:
    """A scan picks the highest of the pass's peaks, and halving steps climb it."""
    best_s, best = aos_s, -1.0
    for k in range(math.ceil((los_s - aos_s) / _PEAK_SCAN_S) + 1):
        best, best_s = _higher(nodes, sky, best, best_s, min(aos_s + k * _PEAK_SCAN_S, los_s))
    step_s = _PEAK_SCAN_S / 2
    while step_s > _RESOLUTION_S:
        for tai_s in (max(best_s - step_s, aos_s), min(best_s + step_s, los_s)):
            best, best_s = _higher(nodes, sky, best, best_s, tai_s)
        step_s /= 2
    return best_s


@leaf_kernel
def _higher(nodes: Nodes, sky: LocalSky, best: float, best_s: float, tai_s: float) -> tuple[float, float]:
    """The greater sine of elevation and its time: the best so far, or that at a new time."""
    sight_km = _sight_km(nodes, sky, tai_s)
    sine = sight_km[2] / norm(sight_km)
    return (sine, tai_s) if sine > best else (best, best_s)


@leaf_kernel
def _sight_km(nodes: Nodes, sky: LocalSky, tai_s: float) -> Vector:
    return east_north_up_km(sky, position_km(nodes, tai_s))
