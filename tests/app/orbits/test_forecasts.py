import csv
from datetime import datetime

import pytest
from skyfield.api import EarthSatellite, load, wgs84

from tests.app.arc import simulated_elements

TLE = simulated_elements().content.decode()
SEATTLE = {"name": "Seattle", "latitude_deg": 47.66, "longitude_deg": -122.3}


@pytest.fixture
def path(service):
    path = service.add_spacecraft(mission="soci")
    service.upload(f"{path}/elements", TLE)
    service.operator.post("/stations", json=SEATTLE)
    service.operator.post("/stations", json=SEATTLE | {"name": "Valley", "mask": [[0, 20], [180, 20]]})
    return path


def seconds(stretch):
    return (datetime.fromisoformat(stretch["end"]) - datetime.fromisoformat(stretch["start"])).total_seconds()


def test_looks_against_skyfield(service, path):
    looks = service.get(f"{path}/looks", station_id=2, step_s=30, frequency_mhz=437)["items"]
    times = load.timescale().from_datetimes([datetime.fromisoformat(look["time"]) for look in looks])
    station = wgs84.latlon(47.66, -122.3)
    sight = (EarthSatellite(*TLE.splitlines()[-2:]) - station).at(times)
    elevation, _, distance, _, _, rate = sight.frame_latlon_and_rates(station)
    assert [look["elevation_deg"] for look in looks] == pytest.approx(elevation.degrees, abs=0.02)
    assert [look["range_km"] for look in looks] == pytest.approx(distance.km, abs=0.2)
    assert [look["doppler_hz"] for look in looks] == pytest.approx(-437e6 * rate.km_per_s / 299_792, abs=5)
    assert looks[0]["elevation_deg"] == pytest.approx(20, abs=0.01)


def test_contacts_are_the_same_in_every_format(service, path):
    contacts = service.get(f"{path}/contacts", days=2)["items"]
    table = csv.DictReader(service.viewer.get(f"{path}/contacts.csv?days=2").text.splitlines())
    assert (
        [row["aos"] for row in table]
        == [one["aos"] for one in contacts]
        == sorted(c["aos"] for c in contacts)
    )
    assert service.viewer.get(f"{path}/contacts.ics?days=2").text.count("BEGIN:VEVENT") == len(contacts)
    stations = [one["station"] for one in contacts]
    assert 0 < stations.count("Valley") < stations.count("Seattle")


def test_orbit_events_and_the_ephemeris(service, path):
    eclipses = service.get(f"{path}/eclipses", days=1)["items"]
    assert len(eclipses) in (15, 16)
    assert 1200 < seconds(eclipses[1]) < 2200
    assert service.get(f"{path}/polar-crossings", days=1, min_latitude_deg=89)["items"] == []
    assert len(service.get(f"{path}/polar-crossings", days=1, min_latitude_deg=30)["items"]) >= 30
    chances = service.get(f"{path}/imaging-opportunities", latitude_deg=47.6, longitude_deg=-122.3)["items"]
    assert chances
    assert all(one["off_nadir_deg"] <= 45 and one["sun_elevation_deg"] >= 10 for one in chances)
    assert service.viewer.get(f"{path}/ephemeris.oem?days=0.1").text.startswith("CCSDS_OEM_VERS")


def test_stale_or_missing_elements_are_said(service, path):
    late = {"start": "2026-04-10", "days": 1}
    (warning,) = service.get(f"{path}/eclipses", **late)["warnings"]
    assert service.viewer.get(f"{path}/contacts.csv", params=late).headers["groundtruth-warning"] == warning
    assert "upload its elements" in service.viewer.get(f"{service.add_spacecraft(name='B')}/contacts").text
