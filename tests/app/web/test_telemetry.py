import re
import struct
from datetime import timedelta
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

from tests.app.web.reading import get, read, words

LIMITS = """
limits:
  volts:
    warning: [7, 8.5]
    stale_after_s: 600
    mode_parameter: mode
    modes: {science: {warning: [7.5, 8.2], critical: [null, 9]}}
  mode: {codes: {0: warning}}
"""


def at(probe, seconds):
    return (probe.zero + timedelta(seconds=seconds)).isoformat()


def test_an_operator_follows_a_value_to_its_frame(service, new_probe, visit, markup):
    probe = new_probe(LIMITS, edit=("length: 8", "length: 40"))
    service.operator.patch(probe.path, json={"name": markup}).raise_for_status()
    note = probe.packet(3, 0, struct.pack("B40s", 1, markup.encode()))
    probe.hear([(3000, note), *((s, probe.hk(s, 8.1 if s % 2 else 7.9, 1)) for s in range(600, 3500))])
    page = visit("operator")
    page.goto("/")
    expect(page.locator(".worldmap")).to_be_visible()
    page.get_by_role("link", name=markup).click()
    page.get_by_role("link", name="Telemetry", exact=True).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(markup)
    expect(page.locator("#value-text")).to_contain_text(markup)

    page.get_by_label("Search the parameters").fill("VOLT")
    expect(page.locator("#listing tbody tr")).to_have_count(1)
    page.get_by_label("volts", exact=True).check()
    expect(page.locator("#plot")).to_contain_text("warning over 8.2")
    expect(page.locator("#plot-note")).to_contain_text("Thinned")

    probe.hear([(3590, probe.hk(3590, 8.75, 0))])
    expect(page.locator("#value-volts")).to_contain_text(re.compile(r"8\.75\s+V\s+! warning"))
    expect(page.locator("#strip")).to_contain_text("safe")
    page.locator("#plot").evaluate("plot => plot.scrollIntoView({block: 'center'})")
    expect(page.locator("#plot")).to_contain_text("warning over 8.5")

    box = page.locator("#plot .nsewdrag").bounding_box()
    page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 50, steps=3)
    page.mouse.up()
    expect(page.locator("#plot-note")).not_to_contain_text("Thinned")
    zoomed = parse_qs(urlsplit(page.url).query)
    assert abs(probe.seconds(zoomed["start"][0]) - 1800) < 150
    assert abs(probe.seconds(zoomed["end"][0]) - probe.seconds(zoomed["start"][0]) - 360) < 20

    page.get_by_label("From, UTC").fill("2026-03-20 23:49:58")
    page.get_by_label("To, UTC").fill("yesterday")
    page.get_by_role("button", name="Show").click()
    expect(page.locator("#span output")).to_contain_text("YYYY-MM-DD")
    page.get_by_label("To, UTC").fill("2026-03-20 23:50:02")
    page.get_by_role("button", name="Show").click()
    page.get_by_label("Search the parameters").fill("")
    page.get_by_label("text", exact=True).check()
    export = page.request.get(page.get_by_role("link", name="CSV").get_attribute("href")).text()
    assert len(export.splitlines()) == 1 + 5 + 1

    page.reload()
    page.locator("#plot .xy2 .scatterlayer .point").first.hover(force=True)
    expect(page.locator("#plot .hovertext")).to_contain_text(markup)
    page.locator("#plot .xy .scatterlayer .point").nth(4).hover(force=True)
    expect(page.locator("#plot .hovertext")).to_contain_text("23:50:01")
    page.mouse.down()
    page.mouse.up()
    page.wait_for_url("**/frames/*")
    expect(page.locator(".dump mark")).to_have_text(["1f", "a4"])
    expect(page.locator("tr:has([aria-current])")).to_contain_text(re.compile(r"volts\s+8\.1\s+V\s+8100"))
    expect(page.get_by_text("sequence count 3001")).to_be_visible()

    page.get_by_role("link", name="Frames", exact=True).click()
    file = {"name": f"{markup}.bin", "mimeType": "text/plain", "buffer": probe.hk(3595)}
    page.get_by_label("File of frames").set_input_files(file)
    page.get_by_role("button", name="Upload frames").click()
    expect(page.get_by_role("row", name=markup)).to_contain_text("1 frame")


def test_values_show_their_limits_and_their_age(service, clock, new_probe):
    probe = new_probe(LIMITS)
    values = f"{probe.path}/values"
    assert "No values yet" in words(read(service.viewer, values))
    probe.hear([(3590, probe.hk(3590, 8.0, mode=1))])
    shown = words(read(service.viewer, values))
    assert "volts warning if < 7.5 or > 8.2 critical if > 9 8 V ✓ nominal 10 s ago" in shown
    assert "mode warning if safe science ✓ nominal" in shown
    clock.advance(hours=1)
    shown = words(read(service.viewer, values, q="v hk"))
    assert ("8 V ! stale" in shown, "ticks" in shown) == (True, False)
    assert "The newest of these is from 1 h 00 min ago" in shown


def test_a_reading_leads_to_its_own_frame_or_table(both_databases, service, probe):
    probe.hear([(s, probe.hk(s, 7 + s / 10)) for s in (3, 1, 2)] + [(9, probe.hk(2, 5.0, apid=2))])
    service.upload(
        f"{probe.path}/tables", f"time,mag_x_nT\n{at(probe, 50)},7000\n", "t.csv"
    ).raise_for_status()

    def origin(seconds, **more):
        return probe.get("origin", parameter="volts", time=at(probe, seconds), **more)["frame_id"]

    assert [origin(3), origin(1.0004), origin(2), origin(2, packet="log")] == [1, 2, 3, 4]
    link = f"{probe.path}/values/origin"
    assert get(service.viewer, link, parameter="volts", time=at(probe, 1.01)).status_code == 404
    assert "Marked: volts , 7.1 V" in words(read(service.viewer, link, parameter="volts", time=at(probe, 1)))
    assert "has no frame" in words(read(service.viewer, link, parameter="mag_x_nT", time=at(probe, 50)))


def test_packets_that_disagree_on_a_parameter_get_a_trace_each(service, new_probe):
    other = "{ticks: u32, volts: {type: u16, unit: mV}, mode: {type: u8, enum: {0: <b>off}}}"
    probe = new_probe(edit=("*record", other))
    probe.hear([(1, probe.hk(1)), (2, probe.hk(2, apid=2))])
    volts, mode = (
        get(service.viewer, f"{probe.path}/values/plot.json", parameter=n).json() for n in ("volts", "mode")
    )
    assert [(t["packet"], t["unit"], t["values"]) for t in volts["traces"]] == [
        ("hk", "V", [8.0]),
        ("log", "mV", [8000.0]),
    ]
    assert [trace["labels"]["0"] for trace in mode["traces"]] == ["safe", "<b>off"]
    assert get(service.viewer, f"{probe.path}/values/plot.json", parameter="amps").status_code == 404


def test_the_frames_tab_accounts_for_everything_as_text(service, probe):
    frames = f"{probe.path}/frames"
    for view in ("frames", "uploads", "gaps", "quarantine"):
        assert "Nothing has come in yet" in words(read(service.viewer, frames, view=view))
    service.operator.patch(probe.path, json={"name": "<i>x"})
    probe.hear([(s, probe.hk(s)) for s in range(40) if s not in (7, 8)], station="<i>x")
    assert "Frames kept 38" in words(read(service.viewer, frames))
    probe.hear([(1, probe.hk(1)), (2, probe.note(1, b"<i>x")), (3, probe.packet(9, 0, b"<i>x"))])

    expected = {
        f"{frames}?view=frames": "Frames kept 41 Waiting to be decoded 0 In quarantine 1",
        f"{frames}?before=2": "1 2026-03-20 23:00:00 <i>x hk",
        f"{frames}?view=uploads": "3 frames 0 1",
        f"{frames}?view=gaps": "APID 1 ! 2 missing",
        f"{frames}?view=quarantine": "frame 41 unknown packet",
        "/frames/39": "2 <i>x 2026-03-20 23:00:01 upload 1 39 home",
        "/frames/40": "text <i>x",
        "/frames/41": "Quarantined: unknown packet",
        f"{probe.path}/values": "text <i>x",
    }
    for path, text in expected.items():
        page = read(service.viewer, path)
        assert text in words(page), path
        assert ("<i>" in page, 'type="file"' in page) == (False, False), path
