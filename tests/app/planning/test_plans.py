import csv
from datetime import UTC, datetime, timedelta

import pytest

from app.commanding.drafting import Order, Terms, add_sequences
from app.missions.loading import load_mission
from app.planning.problems import craft_of
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force
from onboard_models.errors import InputError
from onboard_models.timescales import tai_from_datetime
from onboard_models.visibility.spans import TimeSpan
from telecommands.packing import prepare

SOCI = load_mission("soci").text


def roll(desk, after_s=0):
    desk.service.store.clock.advance(seconds=after_s)
    desk.service.operator.post("/schedules/roll_plan/runs").raise_for_status()
    return desk.drafts()


def test_approval_queues_the_rehearsed_bytes_on_their_contact_once(desk, both_databases):
    desk.ask()
    plan, twin = desk.plan(), desk.plan()
    assert desk.approve(plan, digest=twin["rehearsal"]["digest"]).status_code == 409
    assert desk.commands() == []
    (rehearsed,) = desk.activities(plan)
    approved = desk.approve(plan).raise_for_status().json()
    assert desk.approve(plan, by="admin").json() == approved
    assert desk.approve(plan, digest=twin["rehearsal"]["digest"]).status_code == 409
    desk.service.operator.post(f"/plans/{twin['id']}/rehearsal")
    (twin,) = desk.drafts()
    assert "planned more often than it asks" in desk.approve(twin, override_reason="Insist").text

    commands = desk.commands()
    assert [c["digest"] for c in commands] == [c["digest"] for c in rehearsed["commands"]][::-1]
    assert {c["state"] for c in commands} == {"approved"}
    sequence = desk.service.get(f"/sequences/{desk.activities(plan)[0]['sequence_id']}")
    assert (sequence["not_before"], sequence["expires_at"]) == tuple(rehearsed["uplink"].values())[1:]


def test_each_request_that_is_left_out_says_why(desk):
    desk.ask(priority=5)
    desk.ask(
        "Tacoma", target={"latitude_deg": 47.3, "longitude_deg": -122.4}, not_before="2026-06-10T19:31:55Z"
    )
    desk.ask("Sydney", target={"latitude_deg": -33.9, "longitude_deg": 151.2})
    plan = desk.plan()
    reasons = {entry["request_id"]: entry for entry in plan["left_out"]}
    assert (plan["value"], plan["gap"]) == (5, 0)
    assert (reasons[2]["cause"], reasons[2]["displaced_by"]) == ("busy", ["#1 Seattle"])
    assert reasons[3]["cause"] == "no_opportunity"
    assert desk.service.get("/requests/3")["left_out"] == reasons[3]["reason"]

    files = f"/plans/{plan['id']}"
    (row,) = csv.DictReader(desk.service.viewer.get(f"{files}/activities.csv").text.splitlines())
    assert (row["request"], row["uplink_station"]) == ("#1 Seattle", "Svalbard")
    assert desk.service.viewer.get(f"{files}/activities.ics").text.count("BEGIN:VEVENT") == 2
    assert desk.service.viewer.get(f"{files}/attitude.aem").text.startswith("CCSDS_AEM_VERS")


@pytest.mark.parametrize(
    ("mission", "requests"),
    [
        ("soci", [{"kind": "desaturate"}, {"kind": "log_sensors"}]),
        ("ttu100", [{"kind": "point_at_station", "station": "Svalbard"}, {"kind": "sun_point"}]),
        ("move2", [{"kind": "detumble", "times": 2}]),
    ],
)
def test_other_kinds_of_request_pass_their_rehearsal(new_desk, mission, requests):
    desk = new_desk(mission)
    for request in requests:
        desk.ask(request["kind"], **request, not_after=None).raise_for_status()
    plan = desk.plan()
    assert (plan["left_out"], plan["rehearsal"]["failures"]) == ([], [])
    assert desk.approve(plan).status_code == 200


def test_the_rehearsal_sees_a_drift_toward_the_sun_that_the_planner_cannot(desk):
    desk.ask("Idle", kind="change_mode", mode="idle", duration_s=1800)
    plan = desk.plan()
    (activity,) = desk.activities(plan)
    assert activity["rehearsed"]["keep_out_margin_deg"] < 0 < activity["planned"]["keep_out_margin_deg"]
    assert "into a keep-out cone" in plan["rehearsal"]["failures"][0]


def test_the_missions_pointing_limit_and_a_wheels_top_speed_fail_a_rehearsal(new_desk):
    text = SOCI.replace("max_speed_rpm: 6500", "max_speed_rpm: 1100")
    desk = new_desk(text=text.replace("pointing_limit_deg: 7", "pointing_limit_deg: 0.001"))
    desk.ask()
    pointing, wheels = desk.plan()["rehearsal"]["failures"]
    assert pointing.endswith("and the limit is 0.001.")
    assert wheels.endswith("of its 1100 rpm.")


def test_a_request_that_can_never_be_planned_is_refused(desk, new_desk):
    assert "has passed" in desk.ask(not_after="2026-06-10T18:00:00").text
    assert "no station called 'Oslo'" in desk.ask(kind="point_at_station", station="Oslo").text
    assert "no 'planning' section" in new_desk("bare", station=None, text="name: Bare").ask().text
    assert "nothing to plan" in desk.service.operator.post("/plans", json={}).text


def test_a_hazardous_plan_needs_a_second_person(new_desk):
    desk = new_desk(text=SOCI + "\ncommands: {take_image: {hazard: hazardous}}\n")
    desk.ask()
    plan = desk.plan()
    assert desk.approve(plan).status_code == 403
    assert desk.commands() == []
    assert desk.approve(plan, by="admin").status_code == 200
    assert {(c["state"], c["approved_by"]) for c in desk.commands()} == {("approved", "admin")}


def test_withdrawing_a_set_that_is_not_the_newest_reaches_the_plans_that_rested_on_it(new_desk):
    desk = new_desk(time="18:30")
    desk.upload_elements(mean_anomaly_deg=0.5)
    desk.upload_elements(epoch=datetime(2026, 5, 1, tzinfo=UTC))
    desk.ask()
    plan, twin = desk.plan(), desk.plan()
    desk.service.operator.post("/elements/2/withdrawal").raise_for_status()
    assert "have changed since the rehearsal" in desk.approve(twin).text
    desk.service.operator.post("/elements/2/acceptance").raise_for_status()
    desk.approve(plan).raise_for_status()
    desk.service.operator.post("/elements/2/withdrawal").raise_for_status()
    desk.service.run_jobs(after_s=0)
    assert "60 km from where the plan has it" in desk.activities(plan)[0]["flag"]


def test_new_elements_that_move_a_plan_flag_it_and_draft_a_replacement(new_desk, both_databases):
    desk = new_desk(time="18:30")
    old = desk.approved_plan()
    approved = desk.commands()
    desk.upload_elements(mean_anomaly_deg=0.02)
    assert (desk.drafts(), desk.read(old)["flagged"]) == ([], [])

    desk.upload_elements(mean_anomaly_deg=0.5)
    (new,) = desk.drafts()
    assert new["replaces"] == desk.read(old)["flagged"] == [1]
    assert "60 km from where the plan has it" in desk.activities(old)[0]["flag"]
    assert desk.commands() == approved

    desk.approve(new).raise_for_status()
    assert [c["state"] for c in desk.commands()] == ["cancelled"] * 3 + ["approved"] * 3
    assert [a["state"] for a in desk.service.get(f"{desk.path}/activities")["items"]] == [
        "withdrawn",
        "approved",
    ]
    assert roll(desk) == []


def test_withdrawing_a_request_drafts_the_cancellation_of_its_activity(desk):
    old = desk.approved_plan()
    desk.service.operator.delete("/requests/1")
    (new,) = desk.drafts()
    assert (new["activity_count"], new["replaces"]) == (0, [1])
    desk.approve(new).raise_for_status()
    assert desk.activities(old)[0]["state"] == "withdrawn"


def test_rolling_forward_keeps_one_draft_and_approves_nothing(new_desk):
    desk = new_desk(time="16:00")
    desk.ask()
    (first,) = roll(desk)
    assert [plan["id"] for plan in roll(desk, after_s=3600)] == [first["id"]]
    desk.ask("Log", kind="log_sensors", not_before="2026-06-10T19:30:00Z")
    (second,) = roll(desk)
    assert (desk.read(first)["status"], second["activity_count"]) == ("superseded", 2)
    desk.service.operator.delete(f"/plans/{second['id']}")
    assert roll(desk, after_s=60) == roll(desk, after_s=3 * 86_400) == []
    assert [plan["id"] for plan in desk.service.get("/plans")["items"]] == [second["id"]]
    assert desk.service.get("/requests/1")["status"] == "expired"
    assert desk.commands() == []


def test_a_missed_contact_expires_the_commands_and_the_request_is_planned_again(desk):
    desk.ask(kind="log_sensors", not_after="2026-06-10T23:00:00Z")
    old, late = desk.plan(), desk.plan()
    desk.approve(old).raise_for_status()
    desk.service.store.clock.now += timedelta(minutes=25)
    assert "is over" in desk.approve(late).text
    desk.service.operator.post("/schedules/follow_commands/runs")
    desk.service.run_jobs(after_s=0)
    (new,) = roll(desk)
    assert [command["state"] for command in desk.commands()] == ["expired"]
    assert desk.activities(old)[0]["achieved"]["note"] == "It was not commanded."
    assert new["activity_count"] == 1


def test_an_upload_of_elements_is_drafted_before_those_on_board_are_three_days_old(desk, launch):
    def uploads(after_s):
        desk.service.store.clock.advance(seconds=after_s)
        desk.service.operator.post("/schedules/draft_element_uploads/runs")
        desk.service.run_jobs(after_s=0)
        return [command["state"] for command in desk.commands()]

    assert uploads(0) == []
    sky = launch(desk)
    assert uploads(0) == ["draft"]
    (first,) = desk.commands()
    desk.service.operator.post(f"/commands/{first['id']}/approval", json={"digest": first["digest"]})
    sky.fly_until("19:17")
    now = desk.service.store.clock()
    desk.upload_elements(epoch=now)
    ages = desk.service.get(f"{desk.path}/orbit")
    assert (ages["ground"]["age_days"], ages["onboard"]["age_days"]) == pytest.approx((0, 0.8), abs=0.01)
    assert uploads(86_400) == ["verified"]
    assert uploads(6 * 3600) == uploads(3600) == ["verified", "draft"]
    desk.upload_elements(epoch=now + timedelta(days=1))
    assert uploads(0) == ["verified", "cancelled", "draft"]
    desk.service.store.clock.advance(days=1)
    assert "The onboard elements are 3.1 days old." in desk.service.get(f"{desk.path}/orbit")["warnings"]


def test_sequences_that_are_added_together_share_the_onboard_queue(desk):
    with desk.service.store.write() as tx:
        spacecraft = tx.get(Spacecraft, 1)
        mission = mission_in_force(spacecraft)
        step = prepare(mission, "set_mode", {"mode": "nominal"}, tai_from_datetime(tx.now) + 3600)
        orders = [Order("operator", [step], Terms(), None)] * mission.uplink.queue.size
        with pytest.raises(InputError, match="queue"):
            add_sequences(tx, spacecraft, [*orders, orders[0]])
        assert len(add_sequences(tx, spacecraft, orders)) == len(orders)
        assert craft_of(tx, spacecraft, TimeSpan(step.release_tai_s, step.release_tai_s)).queue_size == 0
