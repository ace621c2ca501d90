from dataclasses import replace
from datetime import UTC, datetime, timedelta

import erfa
import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from onboard_models.orbit import ElementHistory, ElementSet
from onboard_models.timescales import DAY_S, skyfield_time, tai_from_datetime
from onboard_models.visibility.element_jump import element_jump
from onboard_models.visibility.imaging import find_imaging_opportunities
from onboard_models.visibility.orbit_events import find_eclipses, find_polar_crossings
from onboard_models.visibility.spans import TimeSpan, spans_where
from onboard_models.visibility.station import Station
from onboard_models.visibility.track import track_of

EPOCH = datetime(2024, 5, 9, tzinfo=UTC)
ELEMENTS = ElementSet(1, EPOCH, 15.2, 0.001, 97.4, 205.0, 0.0, 0.0, bstar=1e-4)
SATELLITE = EarthSatellite.from_satrec(ELEMENTS.satrec(), load.timescale(builtin=True))
TARGET = Station(latitude_deg=47.6, longitude_deg=-122.3)


def track(days, elements=ELEMENTS):
    return track_of(
        ElementHistory([elements]), TimeSpan(ELEMENTS.epoch_tai_s, tai_from_datetime(EPOCH) + days * DAY_S)
    )


def position_km(body, tai_s):
    return body.at(skyfield_time(np.ravel(tai_s))).position.km.T


def sun_km(tai_s):
    return -erfa.epv00(skyfield_time(np.ravel(tai_s)).tt, 0.0)[0]["p"] * erfa.DAU / 1000


def angle_deg(a, b):
    return np.degrees(erfa.sepp(a, b))


def test_spans_are_cut_at_each_window():
    found = spans_where(lambda t: np.sin(t) > 0, [TimeSpan(1, 8), TimeSpan(9, 10), TimeSpan(13, 14)], 0.5)
    expected = [(1, np.pi), (2 * np.pi, 8), (9, 3 * np.pi), (13, 14)]
    assert np.array(found) == pytest.approx(np.array(expected), abs=0.01)


def test_an_eclipse_begins_and_ends_with_the_suns_centre_on_the_limb():
    eclipses = find_eclipses(track(1))
    assert len(eclipses) in (15, 16)
    r_km = position_km(SATELLITE, eclipses[1:-1])
    grazing_km = np.linalg.norm(r_km, axis=1) * np.sin(np.radians(angle_deg(r_km, sun_km(eclipses[1:-1]))))
    assert ((grazing_km > 6356) & (grazing_km < 6379)).all()
    middles_s = np.mean(eclipses[1:-1], axis=1)
    assert (angle_deg(position_km(SATELLITE, middles_s), sun_km(middles_s)) > 120).all()


def test_polar_crossings_alternate_and_end_at_the_latitude():
    crossings = find_polar_crossings(track(1), 70.0)
    latitude_deg = SATELLITE.at(skyfield_time(np.ravel(crossings))).radec("date")[1].degrees
    assert latitude_deg == pytest.approx(np.resize([70, 70, -70, -70], 60), abs=0.01)
    assert find_polar_crossings(track(1, replace(ELEMENTS, inclination_deg=51.6)), 60.0) == []


def test_imaging_ends_at_the_edge_of_the_frame_and_keeps_to_daylight():
    week, place = track(7), wgs84.latlon(TARGET.latitude_deg, TARGET.longitude_deg)
    any_light = find_imaging_opportunities(week, TARGET, 30.0, field_of_view_deg=20.0)
    r_km, site_km = (position_km(body, [o.span for o in any_light]) for body in (SATELLITE, place))
    assert angle_deg(r_km, r_km - site_km) == pytest.approx(40.0, abs=0.01)

    grid_s = np.arange(*week.span, 2.0)
    r_km = week.positions_km(grid_s)
    sight_km = r_km - place.itrs_xyz.km
    seen = (angle_deg(r_km, sight_km) < 40) & (np.linalg.norm(sight_km, axis=1) < 2000)
    assert np.count_nonzero(np.diff(seen)) == 2 * len(any_light)

    best_s = [o.best_tai_s for o in any_light]
    sun_deg = 90 - angle_deg(position_km(place, best_s), sun_km(best_s))
    assert [o.sun_elevation_deg for o in any_light] == pytest.approx(sun_deg, abs=0.2)
    lit = find_imaging_opportunities(week, TARGET, 30.0, 20.0, min_sun_elevation_deg=10.0)
    assert 0 < len(lit) == np.count_nonzero(sun_deg > 10) < len(any_light)


def test_an_element_jump_is_measured_along_the_track_and_warned_of_when_large():
    assert element_jump(ELEMENTS, replace(ELEMENTS, mean_anomaly_deg=0.02)).warning is None
    jump = element_jump(ELEMENTS, replace(ELEMENTS, mean_anomaly_deg=359.0))
    assert jump.distance_km == pytest.approx(6880 * np.pi / 180, rel=0.01)
    assert jump.along_track_s == pytest.approx(-DAY_S / 15.2 / 360, rel=0.01)
    assert "120 km" in jump.warning
    assert element_jump(ELEMENTS, replace(ELEMENTS, inclination_deg=98.0)).warning


def test_elements_too_far_apart_are_not_compared():
    jump = element_jump(ELEMENTS, replace(ELEMENTS, epoch=EPOCH + timedelta(days=90)))
    assert jump.distance_km is None
    assert "90 days apart" in jump.warning
