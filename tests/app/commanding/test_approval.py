import hashlib

import pytest

from app.commanding.drafting import Terms, draft
from app.missions.loading import load_mission
from app.spacecraft.service import locked_spacecraft, mission_in_force
from app.workers.execution import schedule_periodic
from telecommands.packing import prepare

COMMANDS = "/spacecraft/1/commands"
MISSION = """
uplink: {pus_apid: 5, queue: {size: 2, horizon_s: 3600}}
commands:
  deploy: {service: [200, 1], hazard: hazardous, fields: {burn_s: {type: u8, max: 30}}}
  blink: {service: [200, 2], hazard: routine}
"""
DEPLOY, BLINK = {"name": "deploy", "arguments": {"burn_s": 5}}, {"name": "blink"}


@pytest.fixture(autouse=True)
def spacecraft(service):
    service.add_spacecraft(MISSION)


def submit(service, new, **options):
    return service.operator.post(COMMANDS, json=new, **options)


def approve(client, command):
    return client.post(f"/commands/{command['id']}/approval", json={"digest": command["digest"]})


def revise(service, old, new):
    revised_by(service.admin, old, new).raise_for_status()


def revised_by(client, old, new):
    return client.post("/spacecraft/1/revisions", files={"file": ("mission.yaml", MISSION.replace(old, new))})


def test_the_dictionary_and_a_preview_keep_nothing(service):
    assert service.get("/spacecraft/1/dictionary")["deploy"]["arguments"]["burn_s"]["max"] == 30
    preview = service.operator.post("/spacecraft/1/previews", json=DEPLOY).json()
    assert preview["digest"] == hashlib.sha256(bytes.fromhex(preview["hex"])).hexdigest()
    assert service.get(COMMANDS)["total"] == 0
    assert submit(service, DEPLOY).json()["hex"] == preview["hex"]


@pytest.mark.parametrize("name", ["pwsat2-flight", "pwsat2", "soci", "ttu100", "move2"])
def test_every_bundled_dictionary_is_served(service, name):
    path = service.add_spacecraft(name=name, mission=name)
    assert list(service.get(f"{path}/dictionary")) == list(load_mission(name).mission.commands)


def test_bad_commands_are_refused(service):
    for new in (
        {"name": "nothing"},
        {"name": "deploy", "arguments": {"burn_s": 31}},
        {"name": "deploy", "arguments": {"burn_s": {"a": None}}},
        BLINK | {"release_at": "2026-03-20T23:59:59Z"},
        BLINK | {"release_at": "2026-03-21T01:00:01Z"},
        BLINK | {"expires_at": "2026-03-20T00:00:00Z"},
    ):
        assert submit(service, new).status_code == 422, new
    assert service.get(COMMANDS)["total"] == 0


def test_a_viewer_commands_nothing(service):
    assert service.viewer.post(COMMANDS, json=BLINK).status_code == 403
    assert approve(service.viewer, submit(service, BLINK).json()).status_code == 403


def test_self_approval_is_refused_whichever_token_is_used(service):
    command = submit(service, DEPLOY).json()
    secret = service.operator.post("/tokens", json={"label": "another"}).json()["secret"]
    for client in (service.operator, service.client(secret, base_url="http://testserver/api/v1")):
        assert approve(client, command).status_code == 403
    assert submit(service, DEPLOY | {"approve": True}).status_code == 403
    assert service.get(COMMANDS)["total"] == 1
    assert approve(service.admin, command).json()["state"] == "queued"
    assert submit(service, BLINK | {"approve": True}).json()["state"] == "queued"


def test_an_edit_voids_the_approval_and_makes_the_editor_an_author(service, both_databases):
    command = submit(service, DEPLOY).json()
    approve(service.admin, command).raise_for_status()
    edited = service.admin.put("/commands/1", json={"arguments": {"burn_s": 30}}).json()
    assert (edited["state"], edited["approved_by"]) == ("draft", None)
    third = service.user("third", "operator")
    assert approve(third, command).status_code == 409
    assert approve(service.admin, edited).status_code == 403
    assert approve(third, edited).json()["approved_by"] == "third"
    history = service.get("/commands/1/history")["items"]
    approvals = [(e["actor"], e["details"]["digest"]) for e in history if e["action"] == "command.approved"]
    assert approvals == [("admin", command["digest"]), ("third", edited["digest"])]


def test_a_revision_voids_only_the_approvals_whose_bytes_it_changes(service):
    for new in (DEPLOY, BLINK):
        approve(service.admin, submit(service, new).json()).raise_for_status()
    revise(service, "[200, 1], hazard: hazardous", "[200, 9], hazard: routine")
    blink, deploy = service.get(COMMANDS)["items"]
    assert (deploy["state"], deploy["hazard"], blink["state"]) == ("draft", "hazardous", "queued")
    revise(service, "blink", "wink")
    assert service.get("/commands/2")["state"] == "failed"


def test_only_an_admin_does_without_the_second_person(service):
    off, on = {"needs_second_person": False}, {"needs_second_person": True}
    assert service.get("/spacecraft/1/commanding")["needs_second_person"]
    assert service.operator.patch("/spacecraft/1/commanding", json=off).status_code == 403
    service.admin.patch("/spacecraft/1/commanding", json=off).raise_for_status()
    assert submit(service, DEPLOY | {"approve": True}).json()["state"] == "queued"
    service.admin.patch("/spacecraft/1/commanding", json=on).raise_for_status()
    assert service.get("/commands/1")["state"] == "draft"


def test_an_operator_cannot_write_the_second_person_out_of_the_mission_file(service):
    lowering = ("hazard: hazardous", "hazard: caution")
    refused = revised_by(service.operator, *lowering)
    assert (refused.status_code, "lowers the hazard of deploy" in refused.text) == (403, True)
    assert submit(service, DEPLOY | {"approve": True}).status_code == 403
    revised_by(service.operator, "max: 30", "max: 20").raise_for_status()
    service.admin.patch("/spacecraft/1/commanding", json={"needs_second_person": False})
    revised_by(service.operator, *lowering).raise_for_status()


def test_a_hazardous_command_that_a_job_drafts_needs_two_people(service):
    with service.store.write() as tx:
        spacecraft = locked_spacecraft(tx, 1)
        draft(
            tx,
            spacecraft,
            [prepare(mission_in_force(spacecraft), "deploy", {"burn_s": 1})],
            Terms(),
        )
    command = service.get("/commands/1")
    for _ in range(2):  # A repeat is no error, and no second person.
        assert approve(service.operator, command).json()["state"] == "draft"
    assert approve(service.admin, command).json()["state"] == "queued"


def test_an_idempotency_key_drafts_once(service, both_databases):
    key, tagged = {"Idempotency-Key": "a"}, BLINK | {"release_at": "2026-03-21T00:01:00Z", "approve": True}
    first = submit(service, tagged, headers=key).json()
    service.store.clock.advance(hours=1)
    assert submit(service, tagged, headers=key).json()["id"] == first["id"]
    assert submit(service, BLINK, headers=key).status_code == 409
    assert service.get(COMMANDS)["total"] == 1


def test_a_key_holds_for_all_users_of_a_spacecraft_and_from_before_replies_were_kept(service):
    with service.store.write() as tx:
        spacecraft = locked_spacecraft(tx, 1)
        draft(tx, spacecraft, [prepare(mission_in_force(spacecraft), "blink", {})], Terms(), "old")
    key = {"Idempotency-Key": "old"}
    assert submit(service, DEPLOY, headers=key).status_code == 409
    for client in (service.operator, service.admin):
        repeated = client.post(COMMANDS, json=BLINK | {"approve": True}, headers=key).json()
        assert (repeated["id"], repeated["state"]) == (1, "draft")


@pytest.mark.parametrize("kind", ["commands", "sequences"])
def test_a_repeated_approval_changes_nothing_and_is_no_conflict(service, kind):
    submit(service, DEPLOY)
    path, third = f"/{kind}/1", service.user("third", "operator")
    shown = service.get(path)["digest"]

    def approved_by(client, digest=shown):
        return client.post(f"{path}/approval", json={"digest": digest})

    first, history = approved_by(service.admin).json(), service.get("/commands/1/history")
    assert approved_by(service.admin).json() == approved_by(third).json() == first
    assert approved_by(service.admin, "0" * 64).status_code == 409
    assert service.get("/commands/1/history") == history
    service.operator.post(f"{path}/cancellation").raise_for_status()
    assert (approved_by(service.admin).status_code, approved_by(third).status_code) == (200, 409)
    assert service.get("/commands/1")["state"] == "cancelled"


def test_time_tags_must_fit_the_onboard_queue(service):
    tagged = BLINK | {"release_at": "2026-03-21T00:10:00.4Z", "approve": True}
    assert submit(service, tagged).json()["release_at"] == "2026-03-21T00:10:00Z"
    submit(service, tagged).raise_for_status()
    assert "queue is full" in submit(service, tagged).text
    later = {"not_before": "2026-03-22T00:00:00Z", "release_at": "2026-03-22T00:10:00Z"}
    assert submit(service, tagged | later).json()["state"] == "approved"


def test_commands_expire_with_no_gateway_running(service):
    submit(service, BLINK | {"approve": True, "expires_at": "2026-03-21T00:00:30Z"})
    submit(service, DEPLOY)
    schedule_periodic(service.store)
    service.run_jobs()
    assert [each["state"] for each in service.get(COMMANDS)["items"]] == ["draft", "expired"]
    service.run_jobs(after_s=86_400)
    assert service.get(COMMANDS, state="expired")["total"] == 2


def test_counters_only_rise(service):
    assert service.admin.patch("/spacecraft/1/commanding", json={"last_count": 70}).json()["last_count"] == 70
    assert service.admin.patch("/spacecraft/1/commanding", json={"last_count": 69}).status_code == 409
