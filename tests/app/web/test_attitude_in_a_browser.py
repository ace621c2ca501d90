import io
import re
from datetime import UTC, datetime

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.spatial.transform import Rotation

from app.missions.loading import load_mission
from tests.app.arc import simulated_elements, simulated_table
from tests.app.web.reading import get, read

BIAS_NT = (6000, -4000, 5000)
RAW = "    kind: magnetometer\n    columns: [bx, by, bz]\n    unit: nT\n"
ARROWS = """Object.fromEntries([...document.querySelectorAll("[data-arrow]")].map((line) => [
  line.dataset.arrow, [line.x2.baseVal.value, -line.y2.baseVal.value, line.closest(".behind") ? -1 : 1]]))"""


@pytest.fixture
def biased(service, clock):
    """The path of a spacecraft whose raw magnetometer has been biased for the last hour."""
    header, *lines = simulated_table(frozen_s=(0, 0)).content.decode().splitlines()
    rows = np.genfromtxt(lines[::5], delimiter=",")
    rows[:, 1:4] += BIAS_NT
    table = io.StringIO()
    np.savetxt(table, rows, "%.10g", ",", header=re.sub(r"mag_(.)_nT", r"b\1", header), comments="")
    clock.now = datetime.fromtimestamp(rows[-1, 0], UTC)
    path = service.add_spacecraft(load_mission("pwsat2").text.replace("    kind: magnetometer\n", RAW))
    service.upload(f"{path}/elements", simulated_elements().content).raise_for_status()
    service.upload(f"{path}/tables", table.getvalue().replace("nan", ""), "hour.csv").raise_for_status()
    service.run_jobs()
    return path


def check_the_picture(page, moment):
    """One proper rotation must take every direction to its arrow, which none does to a mirrored picture."""
    directions = {name.capitalize(): moment[name] for name in ("sun", "field", "nadir")}
    for name, prime in (("reference", ""), ("downlinked", "\N{PRIME}")):
        axes = Rotation.from_quat(moment[name], scalar_first=True).apply(np.eye(3))
        directions |= {axis + prime: direction for axis, direction in zip("XYZ", axes, strict=True)}
    arrows = {name.removesuffix(", eclipsed"): tip for name, tip in page.evaluate(ARROWS).items()}
    tips, true = np.array([arrows[name] for name in directions]), np.array(list(directions.values()))
    right, up = np.linalg.solve(true[3:6], tips[3:6, :2]).T
    assert (right @ up, right @ right) == pytest.approx((0, up @ up), abs=1)
    seen = true @ np.column_stack([right, up, np.cross(right, up)])
    assert np.abs(np.angle((tips[:, :2] @ [1, 1j]) / (seen[:, :2] @ [1, 1j]))).max() < 0.01
    assert np.sign(seen[:, 2]).tolist() == tips[:, 2].tolist()
    return arrows


def test_from_a_finding_to_its_fix_and_to_a_calibration(service, biased, visit):
    page = visit("operator")
    page.goto(biased)
    expect(page.locator("#findings")).to_contain_text("Magnetometer bias")
    viewed = read(service.viewer, biased)
    assert ("An operator can draft" in viewed, "Draft the fix" in viewed) == (True, False)

    page.locator("#timeline").get_by_role("link", name="Magnetometer bias").click()
    page.get_by_role("button", name="Worst").click()
    expect(page.locator("#body")).to_contain_text("from the reference")
    moments = get(service.viewer, "/validations/1/scene.json").json()["moments"]
    page.get_by_role("slider", name="Time").fill("100")
    expect(page.locator("#body")).to_contain_text(f"{datetime.fromtimestamp(moments[100]['unix_s'], UTC):%T}")
    before = check_the_picture(page, moments[100])
    assert before["Nadir"][0] == pytest.approx(0, abs=0.01)
    assert before["Nadir"][1] < 0
    page.locator("#body > svg").press("ArrowRight")
    assert check_the_picture(page, moments[100])["Sun"] != before["Sun"]
    page.get_by_role("button", name="Inertial").click()
    check_the_picture(page, moments[100])

    page.get_by_role("button", name="Draft the fix").click()
    page.wait_for_url(re.compile(r"/(sequences|commands)/1$"))
    expect(page.locator(".lead-card > .callout")).to_contain_text("These readings are downlinked raw")
    page.get_by_role("button", name="Approve").first.click()
    expect(page.locator("dialog[open]")).to_contain_text("These readings are downlinked raw")
    (command,) = service.get("/sequences/1")["commands"]
    assert (command["state"], command["arguments"]["bias_nt"]) == ("draft", pytest.approx(BIAS_NT, abs=300))

    page.goto(biased)
    expect(page.locator("#findings")).to_contain_text("awaits approval")
    expect(page.get_by_role("button", name="Draft the fix")).to_have_count(0)
    page.get_by_role("button", name="Calibrate a sensor").press("Enter")  # The page may still be shifting.
    page.get_by_label("Model").select_option("bias")
    page.get_by_role("button", name="Fit", exact=True).click()
    expect(page.get_by_role("progressbar", name="Fitting")).to_be_visible()
    service.run_jobs(after_s=0)
    expect(page.locator(".plot").first.locator(".legendtext")).to_have_text(["after", "before"])
    check = service.get("/calibrations/1")["result"]["check"]
    plotted = page.evaluate("document.querySelector('.plot').data.map((trace) => trace.y)")[::2]
    assert [np.sqrt(np.mean(np.square(errors))) for errors in plotted] == pytest.approx(
        [check["held_out_after"], check["held_out_before"]], rel=1e-3
    )
    expect(page.locator("#on-board")).to_contain_text("A command that sets the same thing")
    service.operator.post("/sequences/1/cancellation", json={}).raise_for_status()
    page.get_by_role("button", name="Apply on the ground").click()
    page.get_by_role("dialog").get_by_role("button", name="Apply on the ground").click()
    expect(page.locator("#on-the-ground")).to_contain_text(re.compile(r"Applied\s+as revision"))
    page.get_by_role("button", name="Draft the uplink").click()
    page.wait_for_url(re.compile(r"/(sequences|commands)/2$"))


def test_a_flight_table_is_uploaded_and_its_report_read(service, visit, markup, reference_data):
    folder = reference_data / "flight/lightsail2"
    path = service.add_spacecraft(mission="lightsail2", name=markup)
    page = visit("operator")
    page.goto(path)
    expect(page.get_by_role("link", name="Upload elements")).to_have_attribute("href", f"{path}/setup")
    service.upload(f"{path}/elements", (folder / "sat44420.txt").read_bytes()).raise_for_status()

    header, *rows = (folder / "beacons_adcs.csv").read_bytes().splitlines()
    table = {"name": f"{markup}.csv", "mimeType": "text/csv", "buffer": b"\n".join([header, *rows[-1000:]])}
    page.get_by_role("button", name="Upload tables").click()
    page.get_by_label("Telemetry tables").set_input_files(table)
    page.get_by_role("button", name="Upload and validate").click()
    expect(page.get_by_role("progressbar", name="Validating")).to_be_visible()
    service.run_jobs(after_s=0)

    expect(page.get_by_role("heading", name="Invalid")).to_be_visible()
    report = service.get(re.search(r"/validations/\d+", page.url)[0])["report"]
    expect(page.locator("#result")).to_contain_text(report["findings"][0]["evidence"])
    expect(page.get_by_role("link", name=f"{markup}.csv")).to_be_visible()
    expect(page.locator("main img")).to_have_count(0)
    expect(page.locator("#plot-field-residual .js-line").first).to_be_attached()

    page.get_by_role("button", name="Next pass").click()
    start = page.locator("[data-step]").first.text_content()
    expect(page.locator("#charts-span")).to_contain_text(start)
    expect(page.locator('[data-tells="time"]')).to_contain_text(start[:10])
