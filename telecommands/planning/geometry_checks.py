"""The checker's view of one activity: the orbit sampled each second, with none of the planner's searches."""

from collections.abc import Iterator, Mapping

import numpy as np

from onboard_models.arrays import Flags, Floats
from onboard_models.attitude.series import angles_between, rotate, rotate_back
from onboard_models.control.mode_spec import Site
from onboard_models.environment.sun import sun_gcrs_km
from onboard_models.environment.surroundings import surroundings_along
from onboard_models.frames import earth_fixed_to_gcrs, earth_fixed_to_teme, geodetic_to_earth_fixed_km
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from telecommands.planning.attitude import fill_attitude, scene_along
from telecommands.planning.plan import Activity, SetMode, UnplannableError
from telecommands.planning.pointing import pointing_errors_deg
from telecommands.planning.problem import Craft
from telecommands.planning.requests import Detumble, Image, PointAtStation, SunPoint

_SLACK_DEG = 0.5
"""Lets an activity at the very edge of its opportunity stand a small change of elements."""
_MAX_ERROR_DEG = 2.0


def geometry_faults(craft: Craft, stations: Mapping[str, Station], activity: Activity) -> Iterator[str]:
    if not craft.orbit.states(np.array(activity.busy)).known.all():
        yield "is at a time when the orbit is not known"
        return
    if uplink := activity.uplink:
        station = stations.get(uplink.station)
        seconds = _in_view(craft, station, _seconds(uplink.span)).sum() if station and station.uplink else 0
        if seconds < craft.planning.min_uplink_s - 2:
            yield f"has too short an uplink contact with {uplink.station!r}"
    yield from _request_faults(craft, stations, activity)
    if activity.mode:
        yield from _attitude_faults(craft, activity)


def _request_faults(craft: Craft, stations: Mapping[str, Station], activity: Activity) -> Iterator[str]:
    request, tai_s = activity.request, _seconds(activity.span)
    match request:
        case Image():
            yield from _image_faults(craft, activity, request, tai_s)
        case PointAtStation():
            station = stations.get(request.station)
            # The search may step over a sliver of skyline that one sample falls on.
            if station is None or (~_in_view(craft, station, tai_s)).sum() > 2:
                yield f"does not keep {request.station!r} in view"
        case Detumble():
            from_north_deg = np.degrees(angles_between(_earth_fixed_km(craft, tai_s), np.array([0, 0, 1.0])))
            if np.abs(90 - from_north_deg).min() < request.min_latitude_deg - _SLACK_DEG:
                yield "is not over a pole"
        case SunPoint():
            entry_s = next(
                i.tai_s for i in activity.intents if isinstance(i, SetMode) and i.mode == activity.mode
            )
            sunlight = surroundings_along(craft.orbit, entry_s + np.arange(-10.0, 10.0, 0.25)).sunlight
            if not (np.diff(np.sign(sunlight - 0.5)) > 0).any():
                yield "does not begin as an eclipse ends"


def _image_faults(craft: Craft, activity: Activity, request: Image, tai_s: Floats) -> Iterator[str]:
    camera, pointing = craft.planning.camera, craft.vehicle.modes[str(activity.mode)].pointing
    if camera is None or pointing is None:
        yield "needs a camera, and a mode that points it"
        return
    r_km, (site_km, up) = _earth_fixed_km(craft, tai_s), _place(request.target)
    limit_deg = camera.field_of_view_deg / 2 if pointing.primary.at == "nadir" else camera.max_off_nadir_deg
    off_nadir_deg = np.degrees(angles_between(-r_km, site_km - r_km)).max()
    if off_nadir_deg > min(limit_deg, request.max_off_nadir_deg or 90.0) + _SLACK_DEG:
        yield f"is {off_nadir_deg:.1f} deg off nadir"
    if _elevation_deg(up, r_km - site_km).min() < request.target.min_elevation_deg - _SLACK_DEG:
        yield "is too low in the target's sky"
    sun_deg = _elevation_deg(rotate(earth_fixed_to_gcrs(tai_s), up), sun_gcrs_km(tai_s)).min()
    wanted_deg = request.min_sun_elevation_deg
    if sun_deg < (camera.min_sun_elevation_deg if wanted_deg is None else wanted_deg) - _SLACK_DEG:
        yield f"has the Sun at only {sun_deg:.1f} deg"


def _attitude_faults(craft: Craft, activity: Activity) -> Iterator[str]:
    tai_s = _seconds(activity.busy)
    scene, q = scene_along(craft, tai_s), np.empty((len(tai_s), 4))
    try:
        fill_attitude(craft, [activity], scene, slice(0, len(q)), q)
    except UnplannableError:
        yield "has no optimal slew"
        return
    due = (tai_s >= activity.span.start_tai_s) & (tai_s <= activity.span.end_tai_s)
    error_deg = np.nan_to_num(pointing_errors_deg(craft, activity, scene, q)[due]).max()
    if error_deg > _MAX_ERROR_DEG:
        yield f"is {error_deg:.1f} deg from its target, for want of time to slew"
    sun_body = rotate_back(q, scene.around.sun_gcrs)[scene.around.sunlight > 0.5]
    for cone in craft.keep_out:
        if (sun_body @ cone.axis > np.cos(np.radians(cone.half_angle_deg - _SLACK_DEG))).any():
            yield "lets the Sun into a keep-out cone"


def _in_view(craft: Craft, station: Station, tai_s: Floats) -> Flags:
    site_km, up = _place(station)
    sight_km = _earth_fixed_km(craft, tai_s) - site_km
    skyline_deg = np.full(len(tai_s), station.min_elevation_deg)
    if station.mask:
        longitude = np.radians(station.longitude_deg)
        east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
        azimuth_deg = np.degrees(np.arctan2(sight_km @ east, sight_km @ np.cross(up, east))) % 360
        circle = [(azimuth + turn, height) for turn in (-360, 0, 360) for azimuth, height in station.mask]
        skyline_deg = np.maximum(skyline_deg, np.interp(azimuth_deg, *np.transpose(circle)))
    in_view: Flags = _elevation_deg(up, sight_km) > skyline_deg - _SLACK_DEG
    return in_view


def _place(site: Site | Station) -> tuple[Floats, Floats]:
    """Earth-fixed position in km, and the vertical."""
    here_km, above_km = (
        geodetic_to_earth_fixed_km(site.latitude_deg, site.longitude_deg, site.altitude_m + higher_m)
        for higher_m in (0.0, 1000.0)
    )
    return here_km, above_km - here_km


def _elevation_deg(up: Floats, sight: Floats) -> Floats:
    return 90 - np.degrees(angles_between(up, sight))


def _earth_fixed_km(craft: Craft, tai_s: Floats) -> Floats:
    return rotate_back(earth_fixed_to_teme(tai_s), craft.orbit.states(tai_s).r_teme_km)


def _seconds(span: TimeSpan) -> Floats:
    return np.append(np.arange(span.start_tai_s, span.end_tai_s), span.end_tai_s)
