"""The report in Chromium, under its own content security policy and in a time zone far from UTC."""

import shutil

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from app.reports.formats import render
from app.reports.page import content_security_policy, script_hashes

MARKUP = '</script><!--<img src=x><a href="x">%{y}</a>'
THREE_PASSES_S = (6_000 * np.arange(3)[:, None] + np.arange(0, 600, 10)).ravel()
RANGES = "[...document.querySelectorAll('.plot')].map(plot => plot.layout.xaxis.range.join(' '))"


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("no chromium on PATH")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
        yield browser.new_page(timezone_id="Asia/Kathmandu")


def test_a_users_markup_is_escaped(made_validation):
    html = render(made_validation([0, 1], MARKUP), ".html").decode()
    assert "<img src=x>" not in html
    assert html.count("</script>") == len(script_hashes()) + 1
    assert "unsafe-eval" not in content_security_policy()


def test_the_page_draws_zooms_and_asks_nothing_of_any_host(page, made_validation, tmp_path):
    path = tmp_path / "report.html"
    path.write_bytes(render(made_validation(THREE_PASSES_S, MARKUP), ".html"))
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.goto(path.as_uri())

    expect(page.locator(".lead")).to_have_text(MARKUP)
    residuals = page.locator("figure", has_text="Field residual")
    expect(residuals.locator(".legendtext")).to_have_text(MARKUP)
    expect(residuals.locator(".scatterlayer .js-line")).to_have_count(3)
    expect(page.locator("main a, main img")).to_have_count(0)

    page.get_by_role("button", name="2026-03-10 07:40:00").click()
    assert page.evaluate(RANGES) == ["2026-03-10T07:39:54.100 2026-03-10T07:49:55.900"] * 5
    page.get_by_role("button", name="Next pass").click()
    expect(page.locator("output")).to_have_text("2026-03-10 09:20:00 to 2026-03-10 09:29:50 UTC")

    residuals.scroll_into_view_if_needed()
    box = residuals.locator(".nsewdrag").bounding_box()
    page.mouse.move(box["x"] + 0.45 * box["width"], box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.55 * box["width"], box["y"] + 20, steps=3)
    page.mouse.up()
    expect(page.locator("output")).to_contain_text("2026-03-10 09:24:2")
    assert len(set(page.evaluate(RANGES))) == 1

    page.get_by_role("button", name="Show all").click()
    expect(page.locator("output")).to_have_text("2026-03-10 06:00:00 to 2026-03-10 09:29:50 UTC")
    assert (requests, complaints) == ([path.as_uri()], [])
