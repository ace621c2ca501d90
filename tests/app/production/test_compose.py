import json
import re
import time
import tomllib
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from onboard_models.orbit import ElementSet
from telemetry.elements.tle import format_tle
from tests.app.production.servers import PATIENCE_S
from tests.app.production.stack import ROOT, compose_stack, image_variables, read_compose

TLE = "\n".join(format_tle(ElementSet(1, datetime(2026, 6, 10, tzinfo=UTC), 15.2, 0.001, 97.4, 235, 0, 0)))
START = datetime(2026, 6, 10, 19, 15, tzinfo=UTC)
"""Svalbard has the spacecraft in view for eight more minutes, and Seattle can be imaged at 19:32."""
SPEED = 0.25
"""Slower than life, so that the contact outlasts any wait for a busy machine."""
HISTORY = timedelta(minutes=5)
OURS = ("api", "worker", "scheduler", "gateway", "flatsat")


def test_the_stack_has_no_default_secret_and_opens_only_loopback():
    with pytest.raises(LookupError, match="POSTGRES_PASSWORD"):
        read_compose({})
    compose = read_compose({"POSTGRES_PASSWORD": "chosen"})
    services, volumes = compose["services"], compose["volumes"]
    assert [port for each in services.values() for port in each.get("ports", [])] == ["127.0.0.1:8000:8000"]
    assert [name for name, each in services.items() if "healthcheck" not in each] == ["migrate"]
    assert [name for name, each in services.items() if "uplink.env" in str(each)] == ["gateway", "flatsat"]
    assert {used.split(":")[0] for each in services.values() for used in each.get("volumes", [])} == {
        *volumes
    }
    written = {value for value in image_variables().values() if value.startswith("/")}
    assert {used.split(":")[1] for used in services["worker"]["volumes"]} == written
    assert re.search(r"^USER [1-9]\d*$", (ROOT / "Dockerfile").read_text(), re.MULTILINE)


def test_the_image_is_given_what_the_wheel_needs_and_nothing_else():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    given = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert {*given} == {*packages, project["project"]["readme"], "pyproject.toml", "constraints.txt"}


def test_the_stack_flies_the_whole_loop_and_stops_cleanly(wait):
    def get(path, **query):
        return ada.get(path, params=query).raise_for_status().json()

    def post(path, **content):
        reply = ada.post(path, **content)
        assert reply.is_success, reply.text
        return reply.json()

    def once(path, condition):
        return wait(lambda: time.sleep(0.4) or (condition(found := get(path)) and found), PATIENCE_S)

    def order_a_plan_from_now():
        """It is refused if its start has passed by the time it arrives."""
        start = START + timedelta(seconds=SPEED * (time.time() - since) + 1)
        reply = ada.post("/plans", json={"start": start.isoformat(), "days": 0.03})
        return "has passed" not in reply.text and f"/plans/{reply.raise_for_status().json()['id']}"

    since = time.time()
    clock = {"SPEED": SPEED, "START": START.isoformat(), "SINCE": since}
    variables = {f"GROUNDTRUTH_CLOCK_{name}": value for name, value in clock.items()}
    with compose_stack(FLATSAT_MISSION="soci", GROUNDTRUTH_DRAIN_S=600, **variables) as stack:
        satellite = stack["flatsat"]
        (satellite.folder / "true.tle").write_text(TLE)
        satellite.words += ["--tle", "true.tle", "--log-dir", "truth", "--attitude-known", "--mode=nominal"]
        satellite.words += [f"--speed={SPEED}", f"--start={START - HISTORY:%FT%TZ}"]
        satellite.words += [f"--since={since - HISTORY.seconds / SPEED}"]
        assert [stack[name].run(*stack[name].check).returncode for name in OURS] == [1] * 5
        stack.up("redis", *OURS)
        ada = stack.user("ada", "admin")
        assert httpx.get(f"{stack.url}/metrics", trust_env=False, timeout=PATIENCE_S).status_code == 401
        ada.get(f"{stack.url}/metrics").raise_for_status()

        post("/spacecraft", data={"name": "SOC-i", "mission": "soci"})
        post("/spacecraft/1/elements", files={"file": TLE.encode()})
        post("/stations", json={"name": "Svalbard", "latitude_deg": 78.23, "longitude_deg": 15.4})
        image = {"kind": "image", "target": {"latitude_deg": 47.6, "longitude_deg": -122.3}}
        post("/spacecraft/1/requests", json={"name": "Seattle", "request": image})
        plan = wait(order_a_plan_from_now, PATIENCE_S)
        rehearsal = once(plan, lambda found: found["status"] == "draft" or found["error"])["rehearsal"]
        assert rehearsal["passed"]
        post(f"{plan}/approval", json={"digest": rehearsal["digest"]})

        link = {"spacecraft_id": 1, "station": "Svalbard", "url": stack.local("kiss+tcp://flatsat:8001")}
        post("/links", json=link | {"reply_timeout_s": PATIENCE_S})
        once(f"{plan}/activities", lambda found: found["items"][0]["state"] == "on_board")
        heard = map(json.loads, (satellite.folder / "truth/commands.jsonl").read_text().splitlines())
        assert sorted((each["command"], each["outcome"]) for each in heard) == [
            (name, "scheduled") for name in ("point_at_target", "set_mode", "take_image")
        ]

        span = {"start": f"{START - HISTORY:%FT%TZ}", "end": f"{START:%FT%TZ}"}
        once("/spacecraft/1/parameters", lambda found: found["total"])
        wait(lambda: len(get("/spacecraft/1/series", parameter="step", **span)["times"]) > 290, PATIENCE_S)
        asked = post("/spacecraft/1/validations", json=span)
        assert once(f"/validations/{asked['id']}", lambda found: found["finished_at"])["verdict"] == "valid"

        families = text_string_to_metric_families(ada.get(f"{stack.url}/metrics").text)
        metrics = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
        assert metrics["groundtruth_frames_total", "SOC-i"] > 290
        assert metrics["groundtruth_commands", "accepted"] == 3
        assert metrics["groundtruth_link_up", "1", "SOC-i", "Svalbard"] == 1
        assert metrics["groundtruth_jobs", "make_plan", "succeeded"] >= 1
        assert metrics["groundtruth_request_duration_seconds_count", "POST", "/api/v1/links", "201"] == 1

        for name in OURS:
            stack[name].wait_until_healthy().popen.terminate()
        wait(lambda: not stack["api"].is_healthy())
        assert ada.get(f"{stack.url}/healthz").status_code == 200
        once("/links/1", lambda found: found["problem"] == "no gateway is running it")
        stack["api"].popen.terminate()  # The second ends the drain.
        assert {stack[name].popen.wait(PATIENCE_S) for name in OURS} == {0}
        lines = [json.loads(line) for name in OURS[:-1] for line in stack[name].log.splitlines()]
        assert [line for line in lines if line["level"] in ("error", "critical")] == []
        assert ("api", "ada") in {(line["service"], line.get("user")) for line in lines}
