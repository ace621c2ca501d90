"""A pass as its station sees it: the zenith in the middle, north up and east to the right, as on a map."""

import functools
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.visibility.contacts import look_angles
from onboard_models.visibility.local_sky import local_sky
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from onboard_models.visibility.track import Track

_STEPS = 60
_AZIMUTHS_DEG = np.arange(0.0, 361.0, 2.0)
_LOWEST_DEG = -10.0
"""A station on a height sees under the horizon, and the drawing has this much room for it."""

Point = tuple[float, float]
"""In degrees from the zenith, so the horizon has a radius of 90; x is east and y is south."""


@dataclass(frozen=True)
class SkyPlot:
    skyline: str
    path: str
    rise: Point
    setting: Point
    present: Point | None
    """While the pass is under way."""


def sky_plot(track: Track, station: Station, span: TimeSpan, now_tai_s: float) -> SkyPlot:
    tai_s = np.append(np.linspace(*span, _STEPS + 1), np.clip(now_tai_s, *span))
    looks = look_angles(track, station, tai_s)
    *path, present = _points(looks.azimuth_deg, looks.elevation_deg)
    is_up = span.start_tai_s <= now_tai_s <= span.end_tai_s
    return SkyPlot(_skyline(station), _line(path), path[0], path[-1], present if is_up else None)


@functools.lru_cache(maxsize=256)
def _skyline(station: Station) -> str:
    mask_deg = np.interp(_AZIMUTHS_DEG, *np.degrees(local_sky(station).mask_rad).T)
    return _line(_points(_AZIMUTHS_DEG, np.maximum(mask_deg, station.min_elevation_deg))) + "z"


def _points(azimuth_deg: Floats, elevation_deg: Floats) -> list[Point]:
    radius, azimuth = 90 - np.maximum(elevation_deg, _LOWEST_DEG), np.radians(azimuth_deg)
    x, y = np.round([radius * np.sin(azimuth), -radius * np.cos(azimuth)], 1).tolist()
    return list(zip(x, y, strict=True))


def _line(points: list[Point]) -> str:
    return "M" + " ".join(f"{x:g},{y:g}" for x, y in points)
