"""The virtual satellite's clock steps, and the screen goes on showing the present."""

import re
from datetime import datetime

import pytest

from app.commanding.uplink import fresh_readings, uplink_of
from app.missions.loading import load_mission
from app.planning.last_known import last_known
from app.spacecraft.models import Spacecraft

LIMITS = "\nlimits: {mode: {codes: {%d: critical}, stale_after_s: 60}}\n"


@pytest.fixture
def settings(settings):
    return settings.model_copy(update={"validation_delay_s": 0.0})


def shown(ground, duration_s=0):
    ground.fly(duration_s)
    ground.fly(5)
    ground.service.run_jobs(after_s=0)
    return ground.service.get(f"{ground.path}/overview")


def windows(ground):
    found = ground.service.get(f"{ground.path}/validations", automatic=True)["items"][::-1]
    return [(each["verdict"], [one["cause"] for one in each["report"]["findings"]]) for each in found]


def alarms(ground, kind):
    found = ground.service.get("/alarms")["items"]
    return [alarm["cleared_at"] is None for alarm in found if alarm["kind"] == kind]


def with_a_limit_on_detumbling(text):
    return text + LIMITS % list(load_mission("ttu100").mission.modes).index("detumbling")


@pytest.mark.parametrize(("by_s", "is_commanded"), [(-300, True), (-300, False), (-4e8, False), (7e5, False)])
def test_what_is_heard_after_a_step_is_the_present(ground, clock, by_s, is_commanded):
    clock.advance(hours=1)
    faults = [] if is_commanded else [f"{{kind: clock_offset, offset_s: {by_s:.0f}, from_s: 400}}"]
    ground = ground("ttu100", "idle", *faults, edit=with_a_limit_on_detumbling, every_s=2)
    assert shown(ground, 380)["mode"]["name"] == "idle"
    if is_commanded:
        ground.command("adjust_clock", by_s=by_s)
    ground.fly(20)
    ground.command("set_mode", mode="detumbling")
    for _ in range(3):
        summary = shown(ground)
        assert (summary["mode"]["name"], summary["mode"]["is_current"]) == ("detumbling", True)
    (mode,) = [
        each for each in ground.service.get(f"{ground.path}/latest")["items"] if each["name"] == "mode"
    ]
    assert (mode["label"], mode["level"], mode["stale"]) == ("detumbling", "critical", False)
    assert abs((datetime.fromisoformat(mode["ground_time"]) - clock()).total_seconds()) < 10
    assert alarms(ground, "limit") == [True]
    with ground.service.store.write() as tx:
        assert last_known(tx, tx.get(Spacecraft, ground.id)).mode == "detumbling"
        assert fresh_readings(tx, uplink_of(tx, ground.id))["mode"] == mode["value"]


def test_the_verdict_after_a_step_back_names_the_clock_and_its_fix_mends_it(ground, clock):
    clock.advance(hours=1)
    ground = ground("ttu100", "idle", "{kind: clock_offset, offset_s: -300, from_s: 1200}", every_s=5)
    assert shown(ground, 1180)["attitude"]["verdict"] == "valid"
    for duration_s, verdict in ((200, "unverified"), (1000, "invalid")):
        attitude = shown(ground, duration_s)["attitude"]
        assert (attitude["verdict"], attitude["causes"]) == (verdict, ["clock_offset"])
    assert alarms(ground, "attitude") == [True]
    (window,) = ground.service.get(f"{ground.path}/validations", automatic=True)["items"]
    page = ground.service.viewer.get(f"http://testserver{ground.path}").text
    last_seen = datetime.fromisoformat(re.search(r'last seen <time[^>]*datetime="([^"]+)', page)[1])
    assert 0 <= (clock() - last_seen).total_seconds() < 60
    for extension in ("html", "aem", "csv"):
        ground.service.viewer.get(f"/validations/{window['id']}/result.{extension}").raise_for_status()
    ground.carry_out(ground.fix(window, "clock_offset").json()["sequence"])
    assert (shown(ground, 600)["attitude"]["verdict"], alarms(ground, "attitude")) == ("valid", [False])


def test_a_window_years_back_is_the_present(ground, clock):
    clock.advance(hours=1)
    ground = ground("ttu100", "idle", "{kind: clock_offset, offset_s: -100000000, from_s: 620}")
    assert shown(ground, 600)["attitude"]["verdict"] == "valid"
    attitude = shown(ground, 200)["attitude"]
    assert (attitude["verdict"] != "valid", attitude["is_current"], attitude["causes"]) == (
        True,
        True,
        ["clock_offset"],
    )


@pytest.mark.parametrize("offset_s", [300, -300])
def test_a_fix_just_before_the_edge_of_a_window_leaves_the_next_one_healthy(ground, clock, offset_s):
    clock.advance(hours=5, minutes=20)
    ground = ground("ttu100", "idle", f"{{kind: clock_offset, offset_s: {offset_s}}}")
    shown(ground, 2290)
    ground.command("adjust_clock", by_s=-offset_s)
    assert shown(ground, 1200)["attitude"]["verdict"] == "valid"
    before, after = windows(ground)
    assert (before[0], before[1][0], after) == ("invalid", "clock_offset", ("valid", []))
    assert not any(alarms(ground, "attitude"))
