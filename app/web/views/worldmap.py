"""Shapes for `templates/worldmap.html`: an equirectangular map in tenths of a degree, x east and y south."""

import functools
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from app.overview.ground import places_under
from onboard_models.arrays import Floats
from onboard_models.attitude.series import rotate_back
from onboard_models.environment.sun import sun_gcrs_km
from onboard_models.frames import EARTH_RADIUS_KM, earth_fixed_to_gcrs
from onboard_models.visibility.local_sky import local_sky
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from onboard_models.visibility.track import Track

_STEP_S = 60.0
_MAX_STEPS = 2000
_AZIMUTHS_RAD = np.radians(np.arange(0.0, 361.0, 3.0))
_LONGITUDES_DEG = np.arange(-180.0, 181.0, 2.0)


@dataclass(frozen=True)
class Marker:
    latitude_deg: float
    longitude_deg: float
    label: str = ""
    kind: Literal["spacecraft", "station", "target", "sun"] = "target"
    href: str = ""
    tone: str = ""
    """`bad`, `idle`, or a line's colour. The label or the title must say the same in words."""
    title: str = ""
    """Shown on hover; by default, the label."""

    @property
    def x_percent(self) -> float:
        return round((self.longitude_deg + 180) % 360 / 3.6, 2)

    @property
    def y_percent(self) -> float:
        return round((90 - self.latitude_deg) / 1.8, 2)


@dataclass(frozen=True)
class Line:
    path: str
    kind: Literal["ahead", "behind"] = "ahead"
    colour: str = ""
    """From line-0 to line-3, which a marker can have as its tone."""


@dataclass(frozen=True)
class Site:
    marker: Marker
    area: str
    outline: str


@dataclass(frozen=True)
class Night:
    area: str
    sun: Marker


def ground_track(track: Track, span: TimeSpan, kind: Literal["ahead", "behind"] = "ahead") -> Line:
    """Over as much of the span as the track covers."""
    span = span.clipped(track.span)
    if span.duration_s <= 0:
        return Line("", kind)
    tai_s = np.linspace(*span, min(math.ceil(span.duration_s / _STEP_S), _MAX_STEPS) + 1)
    places = places_under(track.positions_km(tai_s))
    return Line(_split_at_date_line(places.latitude_deg, places.longitude_deg), kind)


@functools.lru_cache(maxsize=256)
def site(station: Station, altitude_km: float | None = None) -> Site:
    """With an altitude, also where a spacecraft that high is over the station's mask, on a round Earth."""
    marker = Marker(station.latitude_deg, station.longitude_deg, station.name, "station")
    if altitude_km is None:
        return Site(marker, "", "")
    skyline = np.interp(_AZIMUTHS_RAD, *local_sky(station).mask_rad.T)
    elevation = np.maximum(skyline, math.radians(max(station.min_elevation_deg, 0.0)))
    reach = np.arccos(np.cos(elevation) * EARTH_RADIUS_KM / (EARTH_RADIUS_KM + altitude_km)) - elevation
    up, level = np.cos(reach), np.sin(reach)
    north, east = level * np.cos(_AZIMUTHS_RAD), level * np.sin(_AZIMUTHS_RAD)
    sine, cosine = math.sin(math.radians(station.latitude_deg)), math.cos(math.radians(station.latitude_deg))
    latitude_deg = np.degrees(np.arcsin(np.clip(up * sine + north * cosine, -1, 1)))
    longitude_deg = station.longitude_deg + np.degrees(np.arctan2(east, up * cosine - north * sine))
    return Site(marker, _area(latitude_deg, longitude_deg), _split_at_date_line(latitude_deg, longitude_deg))


def night(tai_s: float) -> Night:
    """Where the Sun's centre is under the horizon."""
    at = np.array([tai_s])
    (sun_latitude_deg,), (sun_longitude_deg,), _ = places_under(
        rotate_back(earth_fixed_to_gcrs(at), sun_gcrs_km(at))
    )
    dark_pole_deg = -math.copysign(90.0, sun_latitude_deg)
    towards_sun = np.cos(np.radians(_LONGITUDES_DEG - sun_longitude_deg))
    edge = np.arctan2(towards_sun, abs(math.tan(math.radians(sun_latitude_deg))))
    latitude_deg = np.append(np.degrees(edge) * np.sign(dark_pole_deg), [dark_pole_deg] * 2)
    sun = Marker(float(sun_latitude_deg), float(sun_longitude_deg), kind="sun", title="The Sun is overhead")
    return Night(_path(latitude_deg, np.append(_LONGITUDES_DEG, [180, -180])) + "z", sun)


def _split_at_date_line(latitude_deg: Floats, longitude_deg: Floats) -> str:
    """Each piece runs one step past the edge of the map, which clips it."""
    unwrapped_deg = np.unwrap(longitude_deg, period=360)
    laps = (unwrapped_deg + 180) // 360
    bounds = [0, *(np.flatnonzero(np.diff(laps)) + 1).tolist(), len(laps)]
    return "".join(
        _path(latitude_deg[piece], unwrapped_deg[piece] - 360 * laps[first])
        for first, stop in pairwise(bounds)
        for piece in [slice(max(first - 1, 0), stop + 1)]
    )


def _area(latitude_deg: Floats, longitude_deg: Floats) -> str:
    """The inside of a ring, on both sides of the date line. One that goes round a pole is closed there."""
    longitude_deg = np.unwrap(longitude_deg, period=360)
    if abs(longitude_deg[-1] - longitude_deg[0]) > 180:
        latitude_deg = np.append(latitude_deg, [math.copysign(90.0, latitude_deg.mean())] * 2)
        longitude_deg = np.append(longitude_deg, longitude_deg[[-1, 0]])
    first, last = (int((edge + 180) // 360) for edge in (longitude_deg.min(), longitude_deg.max()))
    return "".join(_path(latitude_deg, longitude_deg - 360 * lap) + "z" for lap in range(first, last + 1))


def _path(latitude_deg: Floats, longitude_deg: Floats) -> str:
    tenths = np.rint(np.column_stack([longitude_deg, -latitude_deg]) * 10).astype(int)
    return "M" + " ".join(map(str, tenths.ravel().tolist()))
