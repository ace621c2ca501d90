"""The oracle is Skyfield's own altitude and azimuth, sampled densely, with no search."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from onboard_models.errors import InputError
from onboard_models.orbit import ElementHistory, ElementSet
from onboard_models.timescales import DAY_S, skyfield_time, tai_from_datetime
from onboard_models.visibility.contacts import find_contacts, look_angles
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from onboard_models.visibility.track import track_of

EPOCH = datetime(2024, 5, 9, tzinfo=UTC)
START_S = tai_from_datetime(EPOCH)
WEEK = TimeSpan(START_S, START_S + 7 * DAY_S)
LOW = ElementSet(1, EPOCH, 15.5, 0.0005, 51.6, 148.0, 150.0, 338.0, bstar=2e-4)
POLAR = ElementSet(1, EPOCH, 14.9, 0.002, 97.8, 20.0, 80.0, 10.0, bstar=1e-4)
MOLNIYA = ElementSet(1, EPOCH, 2.006, 0.72, 63.4, 100.0, 270.0, 0.0)
TRANSFER = ElementSet(1, EPOCH, 2.27, 0.728, 7.0, 100.0, 178.0, 0.0)
GEOSTATIONARY = ElementSet(1, EPOCH, 1.00273, 0.0001, 0.02, 0.0, 0.0, 227.0)
DECAYING = replace(LOW, mean_motion_rev_day=16.2, bstar=4e-3)
SEATTLE = Station(latitude_deg=47.66, longitude_deg=-122.3, altitude_m=60)
HILLS = ((0, 5), (40, 35), (60, 35), (60, 3), (170, 8), (180, 70), (200, 70), (210, 2), (300, 15))
A_TWENTIETH_OF_A_SECOND = 0.05


def station(**changes):
    return Station(**SEATTLE.model_dump() | changes)


def contacts(elements, place, window=WEEK):
    return find_contacts(track_of(ElementHistory([elements]), window), place)


def skyfield_sight(elements, place, tai_s):
    satellite = EarthSatellite.from_satrec(elements.satrec(), load.timescale(builtin=True))
    observer = wgs84.latlon(place.latitude_deg, place.longitude_deg, place.altitude_m)
    time = skyfield_time(np.asarray(tai_s, dtype=float))
    # Nutation is most of Skyfield's cost, and cancels between the satellite's frame and the station's.
    time._nutation_angles_radians = np.zeros((2, len(tai_s)))
    return (satellite - observer).at(time), observer


def clearance_deg(elements, place, tai_s):
    elevation, azimuth, _ = skyfield_sight(elements, place, tai_s)[0].altaz()
    circle = [(a + turn, e) for turn in (-360, 0, 360) for a, e in place.mask or [(0, -90)]]
    skyline_deg = np.interp(azimuth.degrees, *np.transpose(circle))
    return elevation.degrees - np.maximum(skyline_deg, place.min_elevation_deg)


def assert_agrees(elements, place, window=WEEK, within_s=A_TWENTIETH_OF_A_SECOND):
    """Sampled every minute, and each second wherever the skyline could be crossed between those."""
    track = track_of(ElementHistory([elements]), window)
    found = find_contacts(track, place)
    edges_s = np.array([contact.span for contact in found]).ravel()
    coarse_s = np.arange(*track.span, 60.0)
    unmasked = place.model_copy(update={"mask": ()})
    above_deg = clearance_deg(elements, unmasked, coarse_s)
    swing_deg = np.abs(np.gradient(above_deg)) + np.abs(np.gradient(np.gradient(above_deg))) * 4
    near = above_deg > -swing_deg if place.mask else np.abs(above_deg) < swing_deg
    tai_s = np.append(coarse_s, coarse_s[near, None] + np.arange(-30.0, 30.0))
    tai_s = tai_s[(tai_s > track.span.start_tai_s) & (tai_s < track.span.end_tai_s)]

    early, late = (np.searchsorted(edges_s, tai_s + dt_s) for dt_s in (-within_s, within_s))
    is_up = clearance_deg(elements, place, tai_s) > 0
    assert (is_up == (early % 2 == 1))[early == late].all(), "a pass is missed or invented"
    inner = (edges_s > track.span.start_tai_s) & (edges_s < track.span.end_tai_s)
    if inner.any():
        rises = (np.arange(len(edges_s)) % 2 == 0)[inner]
        assert ((clearance_deg(elements, place, edges_s[inner] + within_s) > 0) == rises).all()
        assert ((clearance_deg(elements, place, edges_s[inner] - within_s) > 0) != rises).all()
    return found


@pytest.mark.parametrize(
    ("elements", "place"),
    [
        pytest.param(LOW, SEATTLE, id="low orbit"),
        pytest.param(LOW, station(min_elevation_deg=75), id="high mask"),
        pytest.param(LOW, station(min_elevation_deg=-3, altitude_m=4000), id="below the horizontal"),
        pytest.param(LOW, station(mask=HILLS, min_elevation_deg=4), id="hills and a wall"),
        pytest.param(POLAR, station(latitude_deg=90), id="north pole"),
        pytest.param(POLAR, station(latitude_deg=-90, longitude_deg=0), id="south pole"),
        pytest.param(LOW, station(latitude_deg=-17, longitude_deg=180), id="date line"),
        pytest.param(MOLNIYA, SEATTLE, id="Molniya at apogee"),
        pytest.param(MOLNIYA, station(latitude_deg=-62), id="Molniya at perigee"),
        pytest.param(TRANSFER, station(latitude_deg=5), id="transfer orbit"),
        pytest.param(
            replace(GEOSTATIONARY, inclination_deg=9),
            station(latitude_deg=78, longitude_deg=0),
            id="inclined",
        ),
    ],
)
def test_a_week_of_rises_and_sets(elements, place):
    assert len(assert_agrees(elements, place)) >= 3


def test_the_date_line_is_the_same_from_either_side():
    east, west = (contacts(LOW, station(longitude_deg=longitude)) for longitude in (180, -180))
    assert np.array([c.span for c in east]) == pytest.approx(
        np.array([c.span for c in west]), abs=0.002, rel=0
    )


@pytest.mark.parametrize("by_deg", [0.002, -0.002])
def test_a_grazing_pass_is_found_only_if_it_clears_the_mask(by_deg):
    lowest = min(contacts(LOW, SEATTLE), key=lambda contact: contact.max_elevation_deg)
    found = assert_agrees(LOW, station(min_elevation_deg=lowest.max_elevation_deg - by_deg), within_s=0.3)
    grazing = [contact for contact in found if abs(contact.tca_tai_s - lowest.tca_tai_s) < 60]
    assert [contact.span.duration_s < 15 for contact in grazing] == [True] * (by_deg > 0)


def test_two_peaks_are_one_pass_until_the_mask_rises_between_them():
    place = station(latitude_deg=40, longitude_deg=-125)
    whole = max(assert_agrees(MOLNIYA, place), key=lambda contact: contact.max_elevation_deg)
    elevation_deg = clearance_deg(MOLNIYA, place, np.arange(*whole.span, 10.0))
    turns = np.flatnonzero(np.diff(np.sign(np.diff(elevation_deg)))) + 1
    assert len(turns) == 3
    assert whole.max_elevation_deg == pytest.approx(elevation_deg.max(), abs=1e-3)
    raised = place.model_copy(update={"min_elevation_deg": elevation_deg[turns[1]] + 0.01})
    assert len(assert_agrees(MOLNIYA, raised, whole.span, within_s=0.5)) == 2


def test_a_geostationary_object_is_always_or_never_up():
    (always,) = assert_agrees(GEOSTATIONARY, station(longitude_deg=10))
    assert (always.span, always.aos_clipped, always.los_clipped) == (WEEK, True, True)
    assert assert_agrees(GEOSTATIONARY, station(longitude_deg=170)) == []


def test_passes_do_not_depend_on_where_the_search_starts():
    place = station(mask=HILLS)
    week = contacts(LOW, place)
    for start_s in START_S + np.random.default_rng(1).uniform(0, 5 * DAY_S, 20):
        later = [c.span for c in contacts(LOW, place, TimeSpan(start_s, WEEK.end_tai_s)) if not c.aos_clipped]
        expected = [c.span for c in week if c.aos_tai_s > start_s]
        assert np.array(later) == pytest.approx(np.array(expected), abs=0.002, rel=0)


def test_a_window_that_opens_and_closes_in_passes_clips_and_flags_them():
    first, second = contacts(LOW, SEATTLE)[:2]
    window = TimeSpan(first.tca_tai_s + 30, second.tca_tai_s - 30)
    opening, closing = assert_agrees(LOW, SEATTLE, window)
    assert (opening.aos_tai_s, opening.tca_tai_s) == (window.start_tai_s,) * 2
    assert (closing.los_tai_s, closing.tca_tai_s) == (window.end_tai_s,) * 2
    assert [(c.aos_clipped, c.los_clipped) for c in (opening, closing)] == [(True, False), (False, True)]


def test_a_decay_ends_the_passes_and_is_said():
    track = track_of(ElementHistory([DECAYING]), WEEK)
    assert DAY_S < track.span.duration_s < 6 * DAY_S
    assert "decayed" in track.warnings[0]
    assert assert_agrees(DECAYING, SEATTLE)
    with pytest.raises(InputError, match="decayed"):
        contacts(DECAYING, SEATTLE, TimeSpan(WEEK.end_tai_s, WEEK.end_tai_s + DAY_S))


def test_old_elements_are_warned_of_and_then_refused():
    def window(from_day):
        return TimeSpan(START_S + from_day * DAY_S, START_S + (from_day + 7) * DAY_S)

    orbit = ElementHistory([POLAR])
    assert track_of(orbit, WEEK).warnings == ()
    assert "27 days from their epoch" in track_of(orbit, window(20)).warnings[0]
    assert "Nothing is predicted after" in track_of(orbit, window(57)).warnings[0]
    assert "Nothing is predicted before" in track_of(orbit, window(-63)).warnings[0]
    with pytest.raises(InputError, match="100 days away"):
        track_of(orbit, window(100))


def test_look_angles_and_doppler():
    track = track_of(ElementHistory([LOW]), WEEK)
    contact = max(find_contacts(track, SEATTLE), key=lambda contact: contact.span.duration_s)
    tai_s = np.array([contact.aos_tai_s, contact.tca_tai_s, contact.los_tai_s, contact.aos_tai_s + 200])
    sight, observer = skyfield_sight(LOW, SEATTLE, tai_s)
    elevation, azimuth, distance, _, _, range_rate = sight.frame_latlon_and_rates(observer)
    looks = look_angles(track, SEATTLE, tai_s)
    assert looks.elevation_deg == pytest.approx(elevation.degrees, abs=1e-3)
    assert looks.azimuth_deg == pytest.approx(azimuth.degrees, abs=1e-2)
    assert looks.range_km == pytest.approx(distance.km, abs=0.005)
    assert looks.doppler_hz(437e6) == pytest.approx(-437e6 * range_rate.km_per_s / 299_792.458, abs=1.0)
    assert looks.doppler_hz(437e6)[0] > 9000
    described = contact.aos_azimuth_deg, contact.tca_azimuth_deg, contact.los_azimuth_deg
    assert described == pytest.approx(azimuth.degrees[:3], abs=1e-2)
    assert contact.max_elevation_deg == pytest.approx(elevation.degrees[1], abs=1e-3)
