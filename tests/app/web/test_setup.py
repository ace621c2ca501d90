from dataclasses import replace

import httpx
from playwright.sync_api import expect

from app.flatsat.launch import usual_elements
from telemetry.elements.tle import format_tle
from tests.app.web.reading import read


def choose(page, label, name, text):
    page.get_by_label(label).set_input_files(
        {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
    )


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_a_form_repeats_its_key_only_until_it_has_an_answer(service, visit, refused):
    page, keys = visit("operator"), []
    page.on("request", lambda sent: sent.method == "POST" and keys.append(sent.headers["idempotency-key"]))
    page.goto("/account")
    page.get_by_label("Label").fill("pipeline")
    with refused(page):
        page.route("**/tokens", lambda route: (route.fetch(), route.abort()), times=1)
        press(page, "Make the token")
        expect(page.get_by_text("safe to try again")).to_be_visible()
    press(page, "Make the token")
    expect(page.locator("#notices")).to_contain_text("done only once")
    page.reload()
    page.get_by_label("Label").fill("pipeline")
    press(page, "Make the token")
    expect(page.get_by_role("cell", name="pipeline")).to_have_count(2)
    assert keys[0] == keys[1] != keys[2]

    page.goto("/jobs")
    button = page.get_by_role("button", name="Run now").first
    with page.expect_response("**/runs"):
        button.click()
    expect(page.locator("form[aria-busy]")).to_have_count(0)
    button.dispatch_event("click", {"detail": 2})  # The rest of a double click, after a quick answer.
    page.reload()
    assert len(keys) == 4


def test_held_elements_are_reached_from_their_alarm_and_accepted_and_withdrawn(service, visit, markup):
    path, elements = service.add_spacecraft(), usual_elements(service.store.clock())
    for each in (elements, replace(elements, mean_anomaly_deg=(elements.mean_anomaly_deg + 150) % 360)):
        service.upload(f"{path}/elements", "\n".join(format_tle(each)))
    page = visit("operator")
    page.goto("/alarms")
    page.locator("#alarm-1").get_by_role("link").click()
    row = page.locator("#elements-2")
    expect(page.locator("#elements > .callout")).to_contain_text("held until someone accepts them")
    for verb, outcome in (("Accept", "in use"), ("Withdraw", "withdrawn")):
        row.get_by_role("button", name=verb, exact=True).click()
        page.get_by_role("dialog").get_by_label("Reason").fill(markup)
        press(page, f"{verb} them")
        expect(row.locator(".state")).to_contain_text(outcome)
    expect(row).to_contain_text(f"By browsing-operator: {markup}")


def test_from_the_login_to_a_spacecraft_with_elements(service, visit, refused, markup):
    service.user("ada", "operator")
    page = visit()
    page.goto("/setup/spacecraft")
    page.get_by_label("Name").fill("ada")
    page.get_by_label("Password").fill(service.PASSWORD)
    page.keyboard.press("Enter")
    expect(page.get_by_text("No spacecraft yet")).to_be_visible()

    page.get_by_label("Name").fill(markup)
    choose(page, "Or a mission file", "mine.yaml", f"name: Mine\n# {markup}\nsensros: {{}}\n")
    with refused(page):
        press(page, "Add the spacecraft")
        expect(page.locator("aside output")).to_contain_text("mine.yaml, line 3")
    expect(page.locator(".excerpt mark")).to_contain_text("sensros")
    expect(page.locator(".excerpt")).to_contain_text(markup)

    page.get_by_label("Or a mission file").set_input_files([])
    page.get_by_label("Bundled mission").select_option("TTU100")
    press(page, "Add the spacecraft")
    expect(page.get_by_role("heading", level=1)).to_have_text(markup)

    tle = "\n".join(format_tle(usual_elements(service.store.clock())))
    choose(page, "TLE or OMM file", f"{markup}.tle", tle)
    press(page, "Upload elements")
    expect(page.get_by_role("cell", name=f"{markup}.tle")).to_be_visible()
    page.get_by_label("Or paste them").fill(tle)
    press(page, "Upload elements")
    expect(page.get_by_text("Element sets added: 0. Already known: 1.")).to_be_visible()
    assert service.get("/spacecraft/1/elements")["total"] == 1


def test_stations_links_users_and_tokens(service, visit, refused, address):
    service.add_spacecraft(mission="ttu100")
    page = visit("admin")
    page.goto("/stations")
    for label, text in {
        "Name": "Tallinn",
        "Latitude": "99",
        "Longitude": "24.7",
        "Skyline": "0 5\n90, 12",
    }.items():
        page.get_by_label(label).fill(text)
    with refused(page):
        press(page, "Add the station")
        expect(page.locator("aside output")).to_contain_text("Latitude, °N: Input should be less")
    expect(page.get_by_label("Latitude")).to_be_focused()
    page.get_by_label("Latitude").fill("59.4")
    press(page, "Add the station")
    press(page, "Edit")
    page.get_by_role("dialog").get_by_label("It can send commands").uncheck()
    press(page, "Save")
    expect(page.get_by_role("cell", name="receives", exact=True)).to_be_visible()
    station = service.get("/stations/1")
    assert (station["latitude_deg"], station["mask"], station["uplink"]) == (59.4, [[0, 5], [90, 12]], False)

    page.get_by_role("link", name="Links").click()
    page.get_by_label("Address").fill("kiss+tcp://127.0.0.1:1")
    page.get_by_label("Station").fill("Tallinn")
    press(page, "Add the link")
    expect(page.get_by_text("no gateway is running it")).to_be_visible()

    page.get_by_role("link", name="Users").click()
    page.get_by_label("Name").fill("grace")
    page.get_by_label("Password").fill(service.PASSWORD)
    press(page, "Add the user")
    page.get_by_role("link", name="grace").click()
    press(page, "Disable")
    page.get_by_role("dialog").get_by_role("button", name="Disable").click()
    expect(page.get_by_role("button", name="Enable")).to_be_visible()

    page.get_by_role("link", name="Your account").click()
    page.get_by_label("Label").fill("script")
    press(page, "Make the token")
    expect(page.locator("#issued")).to_be_visible()
    headers = {"Authorization": f"Bearer {page.locator('#issued pre').inner_text()}"}
    assert httpx.get(f"{address}/api/v1/me", headers=headers).json()["role"] == "admin"

    page.get_by_role("link", name="Audit log").click()
    page.get_by_label("Action begins").fill("user.dis")
    press(page, "Filter")
    expect(page.locator("#entries tr[id]")).to_have_count(1)


def test_the_page_of_the_api_has_every_route(service):
    text = read(service.viewer, "/docs")
    assert [path for path in service.app.openapi()["paths"] if f"<code>{path}</code>" not in text] == []
