import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84
from sqlalchemy import event

from app.archive.jobs import catch_up
from app.flatsat.launch import usual_elements
from app.web.views import worldmap
from onboard_models.orbit import ElementHistory
from onboard_models.timescales import tai_from_datetime
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from onboard_models.visibility.track import track_of
from telemetry.elements.tle import format_tle
from tests.app.arc import simulated_elements, simulated_table
from tests.app.web.reading import read, words

HOME = {"name": "home", "latitude_deg": 59.4, "longitude_deg": 24.7}


def upload_elements(probe, elements):
    probe.service.upload(f"{probe.path}/elements", "\n".join(format_tle(elements))).raise_for_status()
    probe.service.accept_held_elements(probe.path)


def test_a_summary_grows_with_what_is_known(both_databases, service, clock, new_probe, markup):
    assert "Add a spacecraft" in read(service.operator, "/")
    assert '/setup/spacecraft">Add' not in read(service.viewer, "/")
    probe, other = new_probe("limits: {volts: {warning: [7, 8.5], critical: [6, 9]}}"), new_probe()
    service.operator.patch(probe.path, json={"name": markup}).raise_for_status()
    nothing = {"mode": None, "attitude": None, "last_contact": None, "orbit": None}
    assert probe.get("overview").items() >= nothing.items()
    assert "There is no ground station yet" in read(service.viewer, "/")

    # An old recording, and a packet from a clock that is days ahead, come in after the newest.
    probe.hear([(3590, probe.hk(3590, 9.5, mode=1)), (3580, probe.hk(3580, 9.5))])
    probe.hear([(10, probe.hk(10)), (20, probe.hk(900_000, apid=2))])
    other.hear([(100, other.hk(100))])
    elements = usual_elements(clock() - timedelta(days=4))
    for each in (elements, replace(elements, epoch=clock() + timedelta(days=5))):
        upload_elements(probe, each)
    service.operator.post("/stations", json=HOME).raise_for_status()

    summary = probe.get("overview")
    assert summary in service.get("/overview")["items"]
    assert (summary["mode"]["name"], summary["mode"]["is_current"]) == ("science", True)
    assert probe.seconds(summary["mode"]["time"]) == probe.seconds(summary["last_contact"]) == 3590
    assert (summary["alarms"]["critical"], summary["alarms"]["warning"]) == (1, 0)
    assert (summary["orbit"]["age_days"], summary["orbit"]["is_old"]) == (pytest.approx(4), True)
    assert "was safe 58 min 20 s ago" in words(read(service.viewer, f"{other.path}/strip"))

    satellite = EarthSatellite(*format_tle(elements)[-2:])
    place = wgs84.geographic_position_of(satellite.at(load.timescale().from_datetime(clock())))
    by_skyfield = [place.latitude.degrees, place.longitude.degrees, place.elevation.km]
    assert list(summary["orbit"]["position"].values()) == pytest.approx(by_skyfield, abs=0.005)

    first, second, *_ = (datetime.fromisoformat(each["aos"]) for each in probe.get("contacts")["items"])
    for now, aos, under_way in ((clock(), first, False), (first, first, True), (second, second, True)):
        clock.now = now + timedelta(seconds=5)
        contact = probe.get("overview")["orbit"]["next_contact"]
        assert abs(datetime.fromisoformat(contact["aos"]) - aos) < timedelta(seconds=1)
        assert contact["under_way"] is under_way
    shown = read(service.viewer, "/")
    assert ("<img src=x" in shown, "now , ends in" in words(shown)) == (False, True)

    clock.advance(days=100)
    assert probe.get("overview")["orbit"]["position"] is None
    assert "orbit unknown" in read(service.viewer, "/")


def test_a_verdict_on_old_telemetry_is_never_the_present(service, clock):
    path = service.add_spacecraft()
    service.upload(f"{path}/elements", simulated_elements().content).raise_for_status()
    service.upload(f"{path}/tables", simulated_table((0, 1)).content, "arc.csv").raise_for_status()
    service.run_jobs()
    judged = service.get(f"{path}/overview")["attitude"]
    assert (judged["verdict"], judged["is_current"]) == ("valid", False)
    for shown in (read(service.viewer, "/"), read(service.viewer, f"{path}/values")):
        assert "○ was valid 10 h 31 min ago" in words(shown)
    clock.now = datetime.fromisoformat(judged["time"]) + timedelta(minutes=2)
    assert "✓ valid 2 min 00 s ago" in words(read(service.viewer, "/"))


@pytest.mark.parametrize("columns_kept", [1, 4], ids=["no sensor", "the magnetometer"])
def test_valid_ages_from_the_last_confirmation(service, clock, columns_kept):
    path, rows = service.add_spacecraft(), simulated_table((0, 1)).content.decode().splitlines()
    cells = [row.split(",") for row in rows[-1200:]]
    rows[-1200:] = [
        ",".join([*each[:columns_kept], *[""] * (10 - columns_kept), *each[10:]]) for each in cells
    ]
    service.upload(f"{path}/elements", simulated_elements().content).raise_for_status()
    service.upload(f"{path}/tables", "\n".join(rows), "arc.csv").raise_for_status()
    service.run_jobs()
    clock.now = datetime.fromtimestamp(int(cells[-1][0]) + 1, UTC)
    judged = service.get(f"{path}/overview")["attitude"]
    assert (judged["verdict"], judged["is_current"]) == ("valid", False)
    assert 18 <= (clock() - datetime.fromisoformat(judged["time"])) / timedelta(minutes=1) <= 20
    assert "Was valid when last judged" in words(read(service.viewer, path))


def test_readers_of_a_large_fleet_share_a_rendering_until_it_is_old_or_an_alarm_changes(
    service, clock, new_probe
):
    def row(client=service.viewer):
        return words(re.search(r'<tr id="spacecraft-1">.*?</tr>', read(client, "/"), re.DOTALL)[0])

    def hear_live(frame):
        probe.hear_live(frame)
        catch_up(service.store, probe.id)

    probe, *_ = [new_probe("limits: {volts: {warning: [7, 8.5], critical: [6, 9]}}") for _ in range(7)]
    assert ("no TLE" in row(), "Upload a TLE" in row(service.operator)) == (True, True)
    hear_live(probe.hk(3590, 8.0, mode=1))
    assert "science" not in row()
    clock.advance(seconds=10)
    assert "science" in row()
    for second, volts, alarm in ((3591, 8.7, "1 warning"), (3592, 9.5, "1 critical")):
        hear_live(probe.hk(second, volts))
        assert alarm in row()


def test_a_large_fleet_takes_no_more_queries(service, clock, new_probe):
    statements, counts = [], []
    event.listen(service.store.engine, "before_cursor_execute", lambda *given: statements.append(given[2]))
    for more in (7, 3):
        for probe in [new_probe("limits: {volts: {critical: [6, 9]}}") for _ in range(more)]:
            probe.hear([(1, probe.hk(1, 12.0 if probe.id == 5 else 8.0))])
            upload_elements(probe, usual_elements(clock()))
        read(service.viewer, "/")
        clock.advance(seconds=10)  # Or the rendering would be the same one.
        statements.clear()
        shown = read(service.viewer, "/")
        counts.append(len(statements))
    assert 0 < counts[0] == counts[1]
    assert re.findall(r'id="spacecraft-(\d+)"', shown)[:3] == ["5", "1", "2"]
    assert ('class="track' in shown, 'class="track' in read(service.viewer, "/?q=p3")) == (False, True)


def pieces(path):
    """As rows of longitude and latitude."""
    return [np.array(each.strip("z").split(), int).reshape(-1, 2) / [10, -10] for each in path.split("M")[1:]]


def test_a_track_is_cut_at_the_date_line_and_reaches_it(clock):
    span = TimeSpan(tai_from_datetime(clock()), tai_from_datetime(clock()) + 20_000)
    track = track_of(ElementHistory([usual_elements(clock())]), span)
    drawn = pieces(worldmap.ground_track(track, span).path)
    assert len(drawn) >= 4
    assert all(np.abs(np.diff(piece[:, 0])).max() < 40 for piece in drawn)
    assert all(abs(piece[-1, 0]) >= 180 for piece in drawn[:-1])
    assert all(abs(piece[0, 0]) >= 180 for piece in drawn[1:])


@pytest.mark.parametrize(("latitude_deg", "longitude_deg"), [(-17, 178), (78, 15), (-90, 0)])
def test_a_footprint_ends_where_skyfield_has_the_mask(latitude_deg, longitude_deg):
    mask = ((0, 5), (180, 25))
    station = Station(latitude_deg=latitude_deg, longitude_deg=longitude_deg, min_elevation_deg=10, mask=mask)
    longitudes, latitudes = np.concatenate(pieces(worldmap.site(station, 550).outline)).T
    now, site = load.timescale().utc(2026), wgs84.latlon(latitude_deg, longitude_deg)
    for place in (wgs84.latlon(*each, 550e3) for each in zip(latitudes[::9], longitudes[::9], strict=True)):
        elevation, azimuth, _ = (place - site).at(now).altaz()
        skyline_deg = np.interp(azimuth.degrees, [0, 180, 360], [5, 25, 5])
        assert elevation.degrees == pytest.approx(max(skyline_deg, 10), abs=0.5)


def test_the_night_of_the_june_solstice():
    night = worldmap.night(tai_from_datetime(datetime.fromisoformat("2026-06-21T18:00Z")))
    assert (night.sun.latitude_deg, night.sun.longitude_deg) == pytest.approx((23.44, -89.5), abs=0.1)
    (edge,) = pieces(night.area)
    latitude_at = dict(edge[:-2].tolist())
    assert (latitude_at[-90], latitude_at[90], edge[-1, 1]) == pytest.approx((-66.6, 66.6, -90), abs=0.1)
