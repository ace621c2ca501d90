"""When a camera can see a place on the ground, in good enough light."""

import math
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Flags, Floats
from onboard_models.attitude.series import angles_between, norms
from onboard_models.visibility.contacts import Contact, find_contacts
from onboard_models.visibility.local_sky import LocalSky, local_sky
from onboard_models.visibility.orbit_events import sun_earth_fixed_km
from onboard_models.visibility.spans import TimeSpan, spans_where
from onboard_models.visibility.station import Station
from onboard_models.visibility.track import Track

_STEP_S = 2.0
_VERTICAL_OFF_RADIUS_DEG = 0.2
"""The most that the ellipsoid's vertical leans from the line to the Earth's centre."""


@dataclass(frozen=True)
class Opportunity:
    span: TimeSpan
    best_tai_s: float
    """When the target is nearest nadir, to about a second. The angles are for then."""
    off_nadir_deg: float
    sun_elevation_deg: float


def find_imaging_opportunities(
    track: Track,
    target: Station,
    max_off_nadir_deg: float,
    field_of_view_deg: float = 0.0,
    min_sun_elevation_deg: float = -90.0,
) -> list[Opportunity]:
    """While the target is in the frame of a camera that tilts by up to `max_off_nadir_deg`.

    Nadir is the Earth's centre. With no field of view, the camera's axis is on the target itself.
    """
    sky, reach_deg = local_sky(target), max_off_nadir_deg + field_of_view_deg / 2

    def is_in_reach(tai_s: Floats) -> Flags:
        return _off_nadir_deg(track, sky, tai_s) <= reach_deg

    def is_lit(tai_s: Floats) -> Flags:
        return _sun_elevation_deg(sky, tai_s) >= min_sun_elevation_deg

    floor_deg = max(target.min_elevation_deg, _lowest_elevation_deg(track, sky, reach_deg))
    contacts = find_contacts(track, target.model_copy(update={"min_elevation_deg": floor_deg}))
    in_reach = spans_where(is_in_reach, [contact.span for contact in contacts], _STEP_S)
    spans = spans_where(is_lit, in_reach, 10 * _STEP_S)
    best_tai_s = np.array([_nearest_peak_s(span, contacts) for span in spans])
    angles_deg = _off_nadir_deg(track, sky, best_tai_s), _sun_elevation_deg(sky, best_tai_s)
    rows = np.column_stack([best_tai_s, *angles_deg]).tolist()
    return [Opportunity(span, *row) for span, row in zip(spans, rows, strict=True)]


def _nearest_peak_s(span: TimeSpan, contacts: list[Contact]) -> float:
    peak_s = next(contact.tca_tai_s for contact in contacts if contact.los_tai_s >= span.end_tai_s)
    return min(max(peak_s, span.start_tai_s), span.end_tai_s)


def _lowest_elevation_deg(track: Track, sky: LocalSky, reach_deg: float) -> float:
    """By the law of sines, cos(elevation) = r / R sin(off nadir)."""
    ratio = norms(track.nodes.r_km).max() * 1.001 / math.hypot(*sky.site_km)
    cosine = ratio * math.sin(math.radians(min(reach_deg, 90.0)))
    return math.degrees(math.acos(min(cosine, 1.0))) - _VERTICAL_OFF_RADIUS_DEG


def _off_nadir_deg(track: Track, sky: LocalSky, tai_s: Floats) -> Floats:
    r_km = track.positions_km(tai_s)
    return np.degrees(angles_between(r_km, r_km - sky.site_km))


def _sun_elevation_deg(sky: LocalSky, tai_s: Floats) -> Floats:
    return 90.0 - np.degrees(angles_between(sun_earth_fixed_km(tai_s), np.array(sky.up)))
