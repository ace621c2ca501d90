"""The place on the ground that lies under a spacecraft."""

from typing import NamedTuple

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.frames import EARTH_FLATTENING, EARTH_RADIUS_KM
from onboard_models.visibility.track import Track

_ECCENTRICITY_SQUARED = EARTH_FLATTENING * (2 - EARTH_FLATTENING)


class Places(NamedTuple):
    latitude_deg: Floats
    longitude_deg: Floats
    altitude_km: Floats


def places_under(r_earth_fixed_km: Floats) -> Places:
    """On WGS 84. One step of the usual iteration for the latitude is within a thousandth of a degree."""
    x_km, y_km, z_km = r_earth_fixed_km.T
    from_axis_km = np.hypot(x_km, y_km)
    squeeze = 1 - _ECCENTRICITY_SQUARED * EARTH_RADIUS_KM / np.hypot(from_axis_km, z_km)
    latitude = np.arctan2(z_km, from_axis_km * squeeze)
    surface_km = EARTH_RADIUS_KM * np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    altitude_km = from_axis_km * np.cos(latitude) + z_km * np.sin(latitude) - surface_km
    return Places(np.degrees(latitude), np.degrees(np.arctan2(y_km, x_km)), altitude_km)


def position(track: Track, tai_s: float) -> tuple[float, float, float]:
    """Latitude and longitude in degrees, and altitude in km, at a time in the track's span."""
    (latitude_deg,), (longitude_deg,), (altitude_km,) = places_under(track.positions_km(np.array([tai_s])))
    return float(latitude_deg), float(longitude_deg), float(altitude_km)
