from dataclasses import replace

from app.flatsat.launch import usual_elements
from app.validation import jobs
from telecommands.command import ELEMENT_NUMBERS
from telemetry.elements.tle import format_tle


def accept_wrong_elements(ground, epoch, ahead_deg):
    elements = usual_elements(epoch)
    wrong = replace(elements, mean_anomaly_deg=(elements.mean_anomaly_deg + ahead_deg) % 360)
    ground.service.upload(f"{ground.path}/elements", "\n".join(format_tle(wrong))).raise_for_status()
    ground.service.operator.post("/elements/2/acceptance").raise_for_status()


def test_what_rested_on_withdrawn_elements_is_cancelled_or_worked_out_again(ground, clock):
    epoch = clock()
    ground = ground("ttu100", "idle", "{kind: magnetometer_bias, bias_nt: [4000, -3000, 2500]}")
    service = ground.service
    accept_wrong_elements(ground, epoch, 0.3)
    found = ground.validate_next(2400)
    fit = ground.job("calibrations", subject="magnetometer", model="bias")
    fix = ground.fix(found, "magnetometer_bias").raise_for_status().json()["sequence"]
    ground.approve(fix)

    service.operator.post("/elements/2/withdrawal").raise_for_status()
    assert {each["state"] for each in service.get(f"/sequences/{fix['id']}")["commands"]} == {"cancelled"}
    waiting = service.get(f"/validations/{found['id']}")
    assert (waiting["status"], waiting["report"]) == ("queued", None)
    assert ground.fix(found, "magnetometer_bias").status_code == 409
    assert "fit it again" in service.operator.post(f"/calibrations/{fit['id']}/fix").text

    service.run_jobs(after_s=0)
    again = service.get(f"/validations/{found['id']}")
    assert (again["status"], again["error"]) == ("succeeded", None)
    assert again["report"]["field_residual_deg"] != found["report"]["field_residual_deg"]
    assert ground.fix(again, "magnetometer_bias").json()["sequence"]["id"] != fix["id"]


def test_withdrawn_elements_on_board_are_replaced_at_once(ground, clock):
    epoch = clock()
    ground = ground("ttu100", "idle")
    service = ground.service
    accept_wrong_elements(ground, epoch, 20)
    ground.command("upload_tle", **loading(service.get(f"{ground.path}/elements")["items"][0]))
    service.operator.post("/elements/2/withdrawal").raise_for_status()
    assert "on board have been withdrawn" in service.get(f"{ground.path}/orbit")["warnings"][0]
    service.run_jobs(after_s=0)
    newest = service.get(f"{ground.path}/commands")["items"][0]
    assert (newest["origin"], newest["state"]) == ("elements/1", "draft")


def test_a_validation_under_way_saves_nothing_from_elements_withdrawn_meanwhile(ground, clock, monkeypatch):
    epoch = clock()
    ground = ground("ttu100", "idle")
    accept_wrong_elements(ground, epoch, 20)
    run_twin, save_result, saved = jobs.validate_tables, jobs.save_result, []

    def withdraw_meanwhile(*arguments, **options):
        ground.service.operator.post("/elements/2/withdrawal").raise_for_status()
        return run_twin(*arguments, **options)

    monkeypatch.setattr(jobs, "validate_tables", withdraw_meanwhile)
    monkeypatch.setattr(jobs, "save_result", lambda *given: (saved.append(given[2]), save_result(*given)))
    found = ground.validate_next(600)
    assert {validation.report.field_residual_deg.median < 5 for validation in saved} == {True}
    assert found["report"]["findings"] == []


def loading(record):
    return {name: record[name] for name in ("norad_id", "epoch", *ELEMENT_NUMBERS)}
