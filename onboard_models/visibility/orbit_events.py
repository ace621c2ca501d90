"""Eclipses and polar crossings, clipped to the track."""

import math

import numpy as np

from onboard_models.arrays import Flags, Floats
from onboard_models.attitude.series import norms, rotate_back
from onboard_models.attitude.vector import vector_at
from onboard_models.compiled import leaf_kernel
from onboard_models.environment.sun import sun_gcrs_km, sunlit_fraction
from onboard_models.frames import earth_fixed_to_gcrs
from onboard_models.visibility.spans import TimeSpan, spans_where
from onboard_models.visibility.track import Track

_STEP_S = 10.0


def find_eclipses(track: Track) -> list[TimeSpan]:
    """While the Earth hides more than half of the Sun."""
    return spans_where(
        lambda tai_s: ~is_sunlit(track.positions_km(tai_s), sun_earth_fixed_km(tai_s)), [track.span], _STEP_S
    )


def find_polar_crossings(track: Track, min_latitude_deg: float = 60.0) -> list[TimeSpan]:
    """While the spacecraft is beyond a geocentric latitude, north or south."""

    def is_polar(tai_s: Floats) -> Flags:
        r_km = track.positions_km(tai_s)
        return np.abs(r_km[:, 2]) > norms(r_km) * math.sin(math.radians(min_latitude_deg))

    return spans_where(is_polar, [track.span], _STEP_S)


def sun_earth_fixed_km(tai_s: Floats) -> Floats:
    return rotate_back(earth_fixed_to_gcrs(tai_s), sun_gcrs_km(tai_s))


def is_sunlit(r_km: Floats, sun_km: Floats) -> Flags:
    """Both in one frame whose Z is the Earth's pole."""
    sunlit = np.empty(len(r_km), dtype=np.bool_)
    _mark_sunlit(r_km, sun_km, sunlit)
    return sunlit


@leaf_kernel
def _mark_sunlit(r_km: Floats, sun_km: Floats, out: Flags) -> None:
    for k in range(len(out)):
        out[k] = sunlit_fraction(vector_at(r_km, k), vector_at(sun_km, k)) > 0.5
