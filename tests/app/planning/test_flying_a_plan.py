import io
import time

import pytest

from app.backups.file import BackupReader
from app.backups.service import back_up, restore
from app.database.store import open_store
from app.planning.status import held_activities
from app.settings import Settings
from onboard_models.timescales import parse_utc


@pytest.mark.parametrize(
    ("mission", "camera", "limit_deg"), [("soci", (0, 0, -1), 7), ("ttu100", (0, 0, 1), 3)]
)
def test_seattle_is_planned_rehearsed_approved_uplinked_and_imaged(
    new_desk, launch, mission, camera, limit_deg
):
    desk = new_desk(mission)
    sky = launch(desk)
    plan = desk.approved_plan()
    (activity,) = desk.activities(plan)
    assert plan["rehearsal"]["passed"]
    assert activity["rehearsed"]["pointing_error_deg"] < limit_deg
    assert activity["achieved"]["note"] == "Its time has not come."

    sky.fly_until("19:13")
    assert sky.events == []
    sky.fly_until("19:24")
    assert desk.activities(plan)[0]["state"] == "on_board"
    sky.fly_until("19:40")
    assert desk.activities(plan)[0]["achieved"]["error_deg"] is None
    sky.fly_until("20:51")
    desk.service.operator.post("/schedules/roll_plan/runs")
    for _ in range(2):
        desk.service.run_jobs()

    assert [event.command for event in sky.executed()] == ["point_at_target", "take_image", "set_mode"]
    true_deg = sky.error_deg(sky.executed()[1], camera)
    (activity,) = desk.activities(plan)
    achieved = activity["achieved"]
    assert true_deg < limit_deg
    assert achieved["error_deg"] + 2 * achieved["sigma_deg"] < limit_deg
    assert achieved["error_deg"] == pytest.approx(true_deg, abs=3 * achieved["sigma_deg"])
    assert (activity["state"], achieved["within_limit"]) == ("flown", True)
    assert desk.service.get("/requests/1")["status"] == "commanded"
    for path in (f"{desk.path}/planning", f"/plans/{plan['id']}", f"/activities/{activity['id']}"):
        page = desk.service.viewer.get(f"http://testserver{path}").text
        assert f"{achieved['error_deg']:.2f}°" in page
        assert "within the limit" in page


def test_pwsat2_refuses_an_image_with_the_reason(new_desk):
    reply = new_desk("pwsat2").ask()
    assert reply.status_code == 422
    assert "pwsat2 cannot image a target: none of its modes points at" in reply.json()["error"]["message"]


def test_a_rehearsal_whose_cycles_fall_just_before_the_whole_seconds_passes(desk):
    """The command that ends the activity then runs some microseconds before its tag."""
    desk.service.store.clock.advance(microseconds=-30)
    desk.ask()
    assert desk.plan()["rehearsal"]["failures"] == []


def test_a_rehearsal_starts_from_telemetry_and_a_failed_one_needs_an_override(new_desk, launch):
    desk = new_desk(time="17:35")
    desk.ask()
    hopeful = desk.plan()
    assert "no telemetry" in hopeful["rehearsal"]["flights"][0]["assumptions"][0]
    launch(desk, mode="low_power").fly_until("17:42")
    desk.service.run_jobs(after_s=0)
    assert "rehearse the plan again" in desk.approve(hopeful).text

    desk.service.operator.post(f"/plans/{hopeful['id']}/rehearsal")
    (plan,) = desk.drafts()
    assert not any("No " in note for note in plan["rehearsal"]["flights"][0]["assumptions"][:-2])
    assert "The mode is 'low_power', as last heard." in plan["rehearsal"]["flights"][0]["assumptions"]
    assert "point_at_target of '#1 Seattle': failed" in plan["rehearsal"]["failures"][0]
    assert any("deg off" in failure for failure in plan["rehearsal"]["failures"])
    assert "not the digest" in desk.approve(hopeful, override_reason="Unseen").text
    assert "needs an override_reason" in desk.approve(plan).text
    assert desk.approve(plan, override_reason=" ").status_code == 422
    assert desk.commands() == []
    assert (
        desk.approve(plan, override_reason="It is woken first").json()["override_reason"]
        == "It is woken first"
    )
    (entry,) = [e for e in desk.service.admin.get("/audit").json()["items"] if e["action"] == "plan.override"]
    assert entry["details"] == {"reason": "It is woken first", "failures": plan["rehearsal"]["failures"]}


@pytest.mark.parametrize("hears_the_cancellation", [True, False])
def test_replacing_what_is_on_board_never_takes_two_images(new_desk, launch, hears_the_cancellation):
    desk = new_desk(time="17:30", station="Omsk")
    sky = launch(desk, housekeeping_every_s=60)
    old = desk.approved_plan()
    sky.fly_until("17:55")
    assert desk.activities(old)[0]["state"] == "on_board"
    desk.add_station("Svalbard")
    desk.upload_elements(mean_anomaly_deg=0.5)
    (new,) = desk.drafts()
    assert new["rehearsal"]["passed"]
    desk.approve(new).raise_for_status()
    assert desk.activities(new)[0]["state"] == "held"

    sky.is_deaf = not hears_the_cancellation
    sky.fly_until("19:35")
    flown, void = (new, old) if hears_the_cancellation else (old, new)
    (image,) = [event for event in sky.executed() if event.command == "take_image"]
    release_at = desk.activities(flown)[0]["commands"][1]["release_at"]
    assert image.tai_s == pytest.approx(parse_utc(release_at), abs=0.3)
    assert desk.activities(void)[0]["state"] == ("withdrawn" if hears_the_cancellation else "missed")


def test_a_restore_withdraws_a_held_activity_which_may_have_gone_up_since(new_desk, launch, tmp_path):
    desk = new_desk(time="17:30", station="Omsk")
    sky, service, file = launch(desk, housekeeping_every_s=60), desk.service, io.BytesIO()
    desk.approved_plan()
    sky.fly_until("17:55")
    desk.add_station("Svalbard")
    desk.upload_elements(mean_anomaly_deg=0.5)
    (new,) = desk.drafts()
    desk.approve(new).raise_for_status()
    assert desk.activities(new)[0]["state"] == "held"

    back_up(service.store.engine, file)
    file.seek(0)
    with open_store(Settings(data_dir=tmp_path / "new", database_url=None), service.store.clock) as store:
        now = {"clock_start": store.clock(), "clock_since": time.time()}
        restore(
            store.engine, store.settings.model_copy(update=now), BackupReader(file, ""), source_stopped=False
        )
        service.app.state.store = store
        assert desk.activities(new)[0]["state"] == "withdrawn"
        with store.read() as tx:
            assert held_activities(tx) == []
