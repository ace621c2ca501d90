"""What every page has: live updates, the sign of a lost connection, the inhibit and the theme."""

from playwright.sync_api import expect


def test_a_page_follows_the_service_and_says_when_it_cannot(service, new_probe, visit, refused, markup):
    probe = new_probe("limits: {volts: {warning: [7, 8]}}")
    service.operator.patch(probe.path, json={"name": markup})
    page = visit("operator")
    page.goto("/alarms")
    expect(page.locator("#connection")).to_contain_text("Live")

    probe.hear([(1, probe.hk(1, 9.0))])
    expect(page.get_by_role("link", name=markup)).to_be_visible()
    expect(page.locator("#alarm-count")).to_have_text("1")
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.get_by_text("by browsing-operator")).to_be_visible()

    page.get_by_role("button", name="Inhibit uplink").click()
    page.keyboard.type(markup)
    page.keyboard.press("Enter")
    expect(page.locator("#inhibited")).to_contain_text(markup)
    page.get_by_role("button", name="Allow uplink").click()
    page.keyboard.press("Enter")
    expect(page.locator("#confirmation")).to_be_hidden()
    assert service.get("/inhibit")["inhibited"]
    page.get_by_role("button", name="Allow uplink").click()
    assert page.evaluate("import('/static/forms.js').then((forms) => forms.confirmed('Too?', 'Go'))") is False
    page.locator("#confirmation").get_by_role("button", name="Allow uplink").click()
    expect(page.locator("#inhibited")).to_be_hidden()

    with refused(page):
        service.app.state.stopping.set()
        try:
            expect(page.locator("#disconnected")).to_contain_text("The connection is lost")
        finally:
            service.app.state.stopping.clear()
        expect(page.locator("#disconnected")).to_be_hidden()

    page.get_by_role("button", name="Switch between light and dark").click()
    page.reload()
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(15, 18, 24)"


def test_an_update_keeps_what_the_reader_is_doing(service, visit):
    def add_station(name):
        station = {"name": name, "latitude_deg": 0, "longitude_deg": 0}
        service.operator.post("/stations", json=station).raise_for_status()

    add_station("Munich")
    page = visit("operator")
    page.goto("/stations")
    page.get_by_role("button", name="Edit").click()
    latitude = page.get_by_role("dialog").get_by_label("Latitude")
    latitude.fill("48")
    add_station("Adelaide")
    expect(page.locator("#stations td.name")).to_have_text(["Adelaide", "Munich"])
    expect(latitude).to_be_focused()
    page.keyboard.type(".1")
    page.keyboard.press("Enter")
    expect(page.locator("#station-1")).to_contain_text("48.1000° N")
