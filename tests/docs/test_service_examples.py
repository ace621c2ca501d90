"""The guides word for word, then every other page that uses the API, on a real service and satellite."""

import json
import os
import re
import time
from pathlib import Path

import httpx
import pytest

from app.missions.loading import load_mission
from telemetry.elements.tle import format_tle
from tests.app.planning.conftest import ELEMENTS
from tests.app.processes import GROUNDTRUTH, wait_until
from tests.app.production.servers import PATIENCE_S, Process
from tests.conftest import Finished
from tests.docs.manual import GUIDES, PAGES, uses_the_api

START, SPEED = "2026-06-10T16:00:00Z", "3"
"""The clock of the service and the satellite, so that passes and eclipses are much the same in each run."""

BIASED_FLIGHT = """
echo '{start: 2026-06-10T14:00:00Z, duration_s: 5800, record_every_s: 20, orbit: {altitude_km: 550},
       initial: {mode: idle, rate_dps: 1},
       faults: [{kind: magnetometer_bias, bias_nt: [9000, 0, 0]}]}' > bias.yaml &&
groundtruth simulate --mission ttu100 --scenario bias.yaml --out biased.csv &&
sed '1s/mag_\\([xyz]\\)_nT/B\\1/g' biased.csv > raw.csv &&
CRAFT=$(api /spacecraft -F name=Biased -F file=@raw.yaml | jq .id) &&
api /spacecraft/$CRAFT/elements -F file=@biased.tle &&
api /spacecraft/$CRAFT/tables -F file=@raw.csv &&
VALIDATION=$(api /spacecraft/$CRAFT/validations --json {} | jq .id) &&
await /validations/$VALIDATION .finished_at
"""
IMAGER = """
CRAFT=$(api /spacecraft -F name=Imager -F mission=soci | jq .id) &&
api /spacecraft/$CRAFT/elements -F file=@imager.tle &&
api /stations --json '{"name": "Svalbard", "latitude_deg": 78.23, "longitude_deg": 15.4}'
"""
BEFORE = {
    "archive": {"api /spacecraft/$CRAFT/frames": "api /frames/1 | jq -er .hex > pass.hex"},
    "orbits": {"api /spacecraft/$CRAFT/elements -F": "cp flatsat.tle elements.tle"},
    "planning": {"api /spacecraft/$CRAFT/requests": IMAGER},
    "fixes": {
        "api /validations/$VALIDATION/fix": BIASED_FLIGHT,
        "FIT=": "api /commands/$(jq '.sequence.commands[0].id' fix.json)/cancellation --json {}",
    },
}


@pytest.fixture
def service(shell, tmp_path, monkeypatch):
    """Started when an example says `groundtruth serve`, as in a terminal of its own but on a free port."""
    since = str(int(time.time()))
    monkeypatch.setenv("GROUNDTRUTH_CLOCK_START", START)
    monkeypatch.setenv("GROUNDTRUTH_CLOCK_SINCE", since)
    monkeypatch.setenv("GROUNDTRUTH_CLOCK_SPEED", SPEED)
    monkeypatch.setenv("GROUNDTRUTH_VALIDATION_DELAY_S", "3600")  # The examples ask for theirs.
    shell.run(f"export FLATSAT_CLOCK='--start {START} --since {since} --speed {SPEED}'")
    words = [*GROUNDTRUTH, "serve", "--port", "0"]
    process, in_process = (
        Process("serve", words, tmp_path, os.environ | {"PYTHONUNBUFFERED": "1"}),
        shell.groundtruth,
    )

    def address():
        assert process.is_running, process.log
        return re.search(r"http://127.0.0.1:(\d+) ", process.output)

    def command(*words):
        if words != ("serve",):
            return in_process(*words)
        process.start()
        found = wait_until(address, PATIENCE_S)
        process.url = found[0].strip()
        shell.connect_curl_to(found[1])
        return Finished(0, process.output, "")

    shell.groundtruth = command
    yield process
    process.kill()


def test_the_guides_and_the_examples_of_the_api(shell, follow, service):
    def ask(route):
        return json.loads(shell.run(f"api {route}"))

    own = PAGES["service"].written_in("sh")
    opening = [example for example in own if example.section in ("starting-it", "the-api")]
    follow(opening)

    printed = follow(PAGES["new-spacecraft"].written_in("sh"))
    for promised in ("order: scalar_last", "mounting: [z, x, y]", '"verdict": "valid"'):
        assert promised in printed
    assert ask("/spacecraft/$CRAFT/revisions")["total"] == 2

    printed = follow(PAGES["run-a-pass"].written_in("sh"))
    for promised in ('"station": "Tallinn"', '"state": "verified"'):
        assert promised in printed
    assert ask("/validations/$VALIDATION")["verdict"] in ("valid", "unverified")

    printed = follow(PAGES["update-firmware"].written_in("sh"))
    assert re.search(r'"checked".*"verified".*"running".*"rolled_back"', printed, re.DOTALL)

    sensor = "    kind: magnetometer\n"
    raw = load_mission("move2").text.replace(sensor, f"{sensor}    columns: [Bx, By, Bz]\n    unit: nT\n")
    Path("raw.yaml").write_text(raw)
    Path("imager.tle").write_text("\n".join(format_tle(ELEMENTS)))
    shell.run("FLOWN=$CRAFT")
    for name, page in PAGES.items():
        if uses_the_api(page) and name not in (*GUIDES, "service"):
            shell.run("CRAFT=$FLOWN")
            follow(
                page.written_in("sh"),
                BEFORE.get(name, {}),
                lambda statement: re.sub(r"https://[\w.]*example\.org", service.url, statement),
            )
    assert ask("/plans/$PLAN")["activity_count"] == 1
    follow(example for example in own if example not in opening)

    assert (
        routes_that_do_not_exist(
            httpx.get(f"{service.url}/openapi.json", trust_env=False, timeout=PATIENCE_S).json()
        )
        == []
    )


def routes_that_do_not_exist(description):
    """Of those that the pages name with their method."""
    served = {
        f"{method.upper()} {re.sub('{[a-z_]+}', '{id}', path).removeprefix('/api/v1')}"
        for path, methods in description["paths"].items()
        for method in methods
    }
    named = {
        (name, re.sub("{[a-z_]+}", "{id}", span).replace("/api/v1", "").partition("?")[0])
        for name, page in PAGES.items()
        for span in page.spans
        if re.fullmatch(r"(GET|POST|PUT|PATCH|DELETE) /\S*[^/]", span)
    }
    return sorted((name, route) for name, route in named if route not in served)
