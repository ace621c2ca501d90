"""A spacecraft that passes Svalbard at 19:14 on 10 June, and can image Seattle at 19:32."""

from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from onboard_models.orbit import ElementSet
from telemetry.elements.tle import format_tle

ELEMENTS = ElementSet(1, datetime(2026, 6, 10, tzinfo=UTC), 15.2, 0.001, 97.4, 235.0, 0.0, 0.0, bstar=1e-4)


def test_an_image_is_planned_rehearsed_and_approved(service, visit, refused, markup):
    service.store.clock.now = datetime(2026, 6, 10, 18, 40, tzinfo=UTC)
    path = service.add_spacecraft(mission="soci")
    service.upload(f"{path}/elements", "\n".join(format_tle(ELEMENTS))).raise_for_status()
    station = {"name": f"Svalbard {markup}", "latitude_deg": 78.23, "longitude_deg": 15.4}
    service.operator.post("/stations", json=station | {"min_elevation_deg": 5}).raise_for_status()
    page = visit("operator")
    page.goto(f"{path}/planning")
    expect(page.locator("#contacts li").first).to_contain_text(station["name"])

    form, world = page.locator("#new-request"), page.locator("#picker")
    form.get_by_label("What to do").select_option("Log the sensors")
    expect(form.get_by_label("Latitude, °N")).to_be_hidden()
    box = world.bounding_box()
    world.click(position={"x": box["width"] * (180 - 122.3) / 360, "y": box["height"] * (90 - 47.6) / 180})
    expect(form.get_by_label("Name")).to_be_focused()
    page.keyboard.type(markup)
    form.get_by_label("Over by").fill("2026-06-10 18:00")
    with refused(page):
        page.keyboard.press("Enter")
        expect(form.locator("output")).to_have_text("Over by, UTC: it has passed")
    form.get_by_label("Over by").fill("2026-06-10 20:00")
    page.keyboard.press("Enter")
    expect(page.locator("#request-1")).to_contain_text(markup)
    expect(page.locator("#map .target text")).to_contain_text(markup[:15])
    target = service.get("/requests/1")["request"]["target"]
    assert (target["latitude_deg"], target["longitude_deg"]) == pytest.approx((47.6, -122.3), abs=0.6)

    page.get_by_role("button", name="Make a plan").click()
    page.get_by_label("Days").fill("0.2")
    page.get_by_role("button", name="Plan and rehearse").click()
    expect(page.locator("#plan-state")).to_contain_text("planning")
    expect(page.get_by_role("button", name="Approve", exact=True)).to_have_count(0)
    service.run_jobs(after_s=0)
    pointing = page.locator("#rehearsal tr", has_text="Pointing error")
    for text in ("passed", "≤ 7.00°", markup):
        expect(pointing).to_contain_text(text)
    expect(page.locator("#commands")).to_contain_text("Take image")

    page.get_by_role("button", name="Rehearse again").click()
    expect(page.locator("#plan-state")).to_contain_text("rehearsing")
    service.run_jobs(after_s=0)
    page.get_by_role("button", name="Approve", exact=True).click()
    assert service.get(f"{path}/commands")["total"] == 0
    page.locator("#confirmation").get_by_role("button", name="Approve").click()
    expect(page.locator("#decision")).to_contain_text("Approved by browsing-operator")
    commands = service.get(f"{path}/commands")["items"]
    assert [(command["name"], command["state"]) for command in commands] == [
        (name, "approved") for name in ("point_at_target", "take_image", "set_mode")
    ]

    page.goto(f"{path}/planning")
    expect(page.locator(".lane .uplink")).to_have_count(1)
    page.locator("#request-1").get_by_role("button", name="Withdraw").click()
    expect(page.locator("#confirmation")).to_contain_text("is still flown")
    page.locator("#confirmation").get_by_role("button", name="Withdraw").click()
    expect(page.locator("#requests")).to_contain_text("No request is open")
    page.locator(".lane a.image").click()
    expect(page.locator("#activity h2").first).to_contain_text(markup)
