import html
import re

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from app.flatsat.launch import usual_elements
from app.missions.loading import load_mission
from telemetry.elements.tle import format_tle
from tests.app.web.reading import words

SOCI = load_mission("soci").text


def page(service, path, role="operator"):
    return getattr(service, role).get(f"http://testserver{path}").raise_for_status().text


def azimuth_and_elevation(x, y):
    """As on a map: x is east, and y, which runs down the page, is south."""
    return np.degrees(np.arctan2(float(x), -float(y))) % 360, 90 - np.hypot(float(x), float(y))


def test_the_sky_plot_has_north_up_and_east_right_against_skyfield(desk):
    service, mask = desk.service, [[0, 5], [90, 20], [180, 5], [270, 5]]
    tle = format_tle(usual_elements(service.store.clock()))
    path = service.add_spacecraft(name="Other")
    service.upload(f"{path}/elements", "\n".join(tle)).raise_for_status()
    station = {"name": "Hill", "latitude_deg": 59.4, "longitude_deg": 24.7, "mask": mask}
    service.operator.post("/stations", json=station).raise_for_status()
    contact = service.get(f"{path}/contacts", station_id=2)["items"][0]
    plot = page(service, f"{path}/looks?station_id=2")

    for kind, time in (("rise", contact["aos"]), ("setting", contact["los"])):
        at = load.timescale().utc(*map(float, re.findall(r"[\d.]+", time)))
        elevation, azimuth, _ = (EarthSatellite(*tle) - wgs84.latlon(59.4, 24.7)).at(at).altaz()
        drawn = azimuth_and_elevation(*re.search(f'class="{kind}" cx="(.*?)" cy="(.*?)"', plot).groups())
        assert drawn == pytest.approx((azimuth.degrees, elevation.degrees), abs=0.15)
    skyline = re.search('class="open" d="M(.*?)z"', plot)[1].split()
    highest = max((azimuth_and_elevation(*point.split(",")) for point in skyline), key=lambda look: look[1])
    assert highest == pytest.approx((90, 20))
    assert '<text y="-101">N</text><text x="101">E</text>' in plot


def test_the_timeline_puts_a_contact_at_its_time_and_follows_new_elements(desk):
    def first_contact():
        timeline = page(desk.service, f"{desk.path}/planning?hours=1&start=2026-06-10 19:00")
        left = float(re.search(r'<a class="contact" style="left: ([\d.]+)%', timeline)[1])
        rise = desk.service.get(f"{desk.path}/contacts")["items"][0]["aos"]
        assert left * 36 == pytest.approx(int(rise[14:16]) * 60 + float(rise[17:-1]), abs=0.1)
        assert '<span style="left: 50.0%">19:30</span>' in timeline
        return left

    before = first_contact()
    desk.upload_elements(mean_anomaly_deg=10.0)
    assert first_contact() < before - 3


def test_a_failed_rehearsal_shows_each_criterion_and_asks_for_a_reason(new_desk):
    text = SOCI.replace("max_speed_rpm: 6500", "max_speed_rpm: 1100")
    desk = new_desk(text=text + "\ncommands: {take_image: {hazard: hazardous}}\n")
    desk.ask()
    desk.ask("South Pole", kind="image", target={"latitude_deg": -90, "longitude_deg": 0})
    plan = desk.plan()
    rehearsal, path = plan["rehearsal"], f"/plans/{plan['id']}"
    assert [check["failure"] for check in rehearsal["checks"] if check["failure"]] == rehearsal["failures"]

    as_admin, as_author, as_viewer = (page(desk.service, path, by) for by in ("admin", "operator", "viewer"))
    assert re.search(r"Wheel speed ✕ failed [\d,]+ rpm ≤ 1,045 rpm", words(as_admin))
    assert "Every command is obeyed ✓ passed" in words(as_admin)
    assert plan["left_out"][0]["reason"] in words(as_admin)
    assert f'name="digest" value="{rehearsal["digest"]}"' in as_admin
    assert 'name="override_reason"' in as_admin
    assert "needs the approval of someone who asked neither" in as_author
    assert '/approval"' not in as_author
    assert f'/api/v1{path}"' not in as_viewer
    assert "new-request" not in page(desk.service, f"{desk.path}/planning", "viewer")
    assert re.search(
        "Awaiting approval .* Plan 1 soci ! awaits approval ✕ failed 1 1", words(page(desk.service, "/plans"))
    )

    assert plan["left_out"][0]["reason"] in words(page(desk.service, f"{desk.path}/planning"))

    desk.add_station("Omsk")
    assert "rehearse the plan again" in page(desk.service, path, "admin")


def test_a_plan_that_only_withdraws_says_so_and_can_be_approved(desk):
    desk.approved_plan()
    desk.service.operator.delete("/requests/1").raise_for_status()
    (draft,) = desk.drafts()
    assert 'class="image astray"' in page(desk.service, f"{desk.path}/planning")
    assert "It stands as approved" in page(desk.service, "/activities/1")
    shown = page(desk.service, f"/plans/{draft['id']}")
    assert re.search("Its approval withdraws .* Seattle .* Its request is withdrawn", words(shown))
    assert f'name="digest" value="{draft["rehearsal"]["digest"]}"' in shown


def test_the_forecasts_are_those_of_the_api(desk):
    for subject, query, field in [
        ("contacts", "frequency_mhz=437", "aos"),
        ("eclipses", "", "end"),
        ("polar-crossings", "min_latitude_deg=75", "end"),
        ("imaging-opportunities", "latitude_deg=47.6&longitude_deg=-122.3", "best"),
    ]:
        path = f"{desk.path}/{subject}?days=1&{query}"
        items = desk.service.viewer.get(path).json()["items"]
        shown = page(desk.service, f"{path}&start=&station_id=")
        assert shown.count("<tr>") - 1 == len(items) > 0
        assert all(item[field][:19].replace("T", " ") in shown for item in items)
    exports = re.findall(r'href="(/api/v1/spacecraft/1/(?:contacts|ephemeris)[^"]+)"', shown)
    assert len(exports) == 3
    for export in exports:
        assert page(desk.service, html.unescape(export))


def test_the_form_offers_what_the_spacecraft_can_do_and_an_empty_page_says_what_it_lacks(new_desk, service):
    assert "There is no spacecraft to plan for" in page(service, "/plans")
    planning = page(service, f"{new_desk('pwsat2', station=None).path}/planning")
    assert 'value="detumble"' in planning
    assert 'value="image"' not in planning
    assert "pwsat2 cannot image a target" in planning
    assert "There is no station" in planning

    bare = service.add_spacecraft("name: Bare")
    assert "has no 'planning' section" in words(page(service, f"{bare}/planning"))
    assert "upload its elements" in page(service, f"{bare}/contacts")
    assert "No activity has been approved" in page(service, f"{bare}/activities")
