import json

import numpy as np
import pytest

from app.fixes.corrections import Correction, corrected
from app.validation.models import ValidationRun
from onboard_models.hardware.sensors import Magnetometer
from telecommands.effects import element_arguments

BIAS_NT = [4000, -3000, 2500]
BIASED = f"{{kind: magnetometer_bias, bias_nt: {BIAS_NT}}}"


def causes(validation):
    return [finding["cause"] for finding in validation["report"]["findings"]]


def drafted(reply):
    assert reply.status_code == 200, reply.text
    return reply.json()["sequence"]


def refusal(reply, status=409):
    assert reply.status_code == status, reply.text
    return reply.json()["error"]["message"]


def test_a_clock_offset_is_taken_out_once(ground):
    ground = ground("ttu100", "idle", "{kind: clock_offset, offset_s: 240}")
    found = ground.validate_next(2400)
    sequence = drafted(ground.fix(found, "clock_offset"))
    assert [(each["name"], each["state"]) for each in sequence["commands"]] == [("adjust_clock", "draft")]
    assert drafted(ground.fix(found, "clock_offset")) == sequence
    again = ground.job("validations")
    assert "see it through or cancel it" in refusal(ground.fix(again, "clock_offset"))

    ground.carry_out(sequence)
    assert abs(ground.satellite.simulation.computer.clock_offset_s) < 10
    assert drafted(ground.fix(found, "clock_offset"))["id"] == sequence["id"]
    for path in (ground.path, f"/validations/{found['id']}"):
        page = ground.service.operator.get(f"http://testserver{path}").text
        assert ("Validate from then on" in page, "Draft the fix" in page) == (True, False)
    assert "use only telemetry from after" in refusal(ground.fix(again, "clock_offset"))
    mended = ground.validate_next(900, settling_s=300)
    assert (mended["verdict"], causes(mended)) == ("valid", [])


def test_stale_elements_are_replaced(ground):
    ground = ground("ttu100", "sun_pointing", "{kind: stale_tle, along_track_s: -90}")
    found = ground.validate_next(3000)
    assert causes(found)[0] == "stale_tle"
    cancelled = drafted(ground.fix(found, "stale_tle"))
    ground.service.operator.post(f"/sequences/{cancelled['id']}/cancellation", json={}).raise_for_status()
    ground.carry_out(drafted(ground.fix(found, "stale_tle")))
    mended = ground.validate_next(2400, settling_s=200)
    assert (mended["verdict"], causes(mended)) == ("valid", [])


def test_a_gyro_bias_is_added_to_the_calibration_that_is_on_board(ground):
    def turned(text):
        return text.replace("    kind: gyro\n", "    kind: gyro\n    mounting: [z, -y, x]\n")

    ground = ground("ttu100", "idle", "{kind: gyro_bias, bias_dps: [1.2, -0.6, 0.4]}", edit=turned)
    ground.command("calibrate_gyro", bias_dps=[0.3, 0.3, 0.0], matrix=[1, 0, 0, 0, 1, 0, 0, 0, 1])
    found = ground.validate_next(1200)
    sequence = drafted(ground.fix(found, "gyro_bias"))
    assert sequence["commands"][0]["arguments"]["bias_dps"] == pytest.approx([0.4, 0.6, 1.2], abs=0.03)
    ground.carry_out(sequence)
    mended = ground.validate_next(600, settling_s=200)
    assert (mended["verdict"], causes(mended)) == ("valid", [])


def test_every_voting_magnetometer_is_corrected_and_a_broken_off_fix_is_finished(ground):
    ground = ground("ttu100", "idle", BIASED)
    found = ground.validate_next(1500)
    sequence = drafted(ground.fix(found, "magnetometer_bias"))
    assert len(sequence["commands"]) == 6
    ground.approve(sequence)
    ground.send(most=2)
    ground.service.operator.post(f"/sequences/{sequence['id']}/cancellation", json={}).raise_for_status()
    rest = drafted(ground.fix(found, "magnetometer_bias"))
    assert [each["digest"] for each in rest["commands"]] == [
        each["digest"] for each in sequence["commands"][2:]
    ]
    ground.carry_out(rest)
    sensors = ground.satellite.simulation.computer.spacecraft.sensors
    for number in range(1, 7):
        assert sensors[f"magnetometer_{number}"].calibration.bias_nt == pytest.approx(BIAS_NT, abs=400)


def test_nothing_is_built_on_a_calibration_that_changed_behind_our_back(ground):
    upset = f"{{sensors: {{magnetometer: {{calibration: {{bias_nt: {BIAS_NT}}}}}}}}}"
    ground = ground("move2", "sun_pointing", f"{{kind: changed_setting, changes: {upset}}}")
    found = ground.validate_next(1500)
    assert "may not be the one on record" in refusal(ground.fix(found, "magnetometer_bias"))


def test_a_finding_that_does_not_stand_is_refused_with_the_reason(ground):
    ground = ground("ttu100", "idle", BIASED.replace("}", ", until_s: 1500}"))
    found = ground.validate_next(1490)
    assert "no finding of gyro_bias" in refusal(ground.fix(found, "gyro_bias"), 404)
    refusal(ground.fix(found, "frozen_attitude"), 422)

    later = ground.validate_next(900, settling_s=200)
    assert f"validation {later['id']} is valid" in refusal(ground.fix(found, "magnetometer_bias"))
    assert "it ended at" in refusal(ground.fix(ground.job("validations"), "magnetometer_bias"))
    ground.clock.advance(days=2)
    assert "too old" in refusal(ground.fix(found, "magnetometer_bias"))

    def found_instead(*findings):
        with ground.service.store.write() as tx:
            tx.get(ValidationRun, found["id"]).report_json = json.dumps(
                found["report"] | {"findings": findings}
            )

    bias = found["report"]["findings"][0]
    found_instead(bias | {"cause": "sensor_axes"}, bias)
    assert "also have sensor_axes" in refusal(ground.fix(found, "magnetometer_bias"))
    found_instead(bias | {"estimate": bias["estimate"] | {"alternative": {"cause": "clock_offset"}}})
    assert "cannot tell magnetometer_bias from clock_offset" in refusal(
        ground.fix(found, "magnetometer_bias")
    )


def test_readings_that_are_calibrated_on_board_are_calibrated_there_alone(ground):
    ground = ground("ttu100", "idle", BIASED, rate_dps=3.0)
    ground.fly(2400)
    fit = ground.job("calibrations", subject="magnetometer", model="bias")
    path = f"/calibrations/{fit['id']}"
    assert f"{path}/fix" in refusal(ground.service.operator.post(f"{path}/application"))
    sequence = drafted(ground.service.operator.post(f"{path}/fix"))
    ground.carry_out(sequence)
    assert drafted(ground.service.operator.post(f"{path}/fix"))["id"] == sequence["id"]
    mended = ground.validate_next(600, settling_s=200)
    assert (mended["verdict"], causes(mended)) == ("valid", [])


def test_the_service_replays_with_what_was_commanded_and_notices_what_was_not(ground):
    upset = "{kind: changed_setting, from_s: 400, changes: {estimator: {field_sigma_deg: 3.1}}}"
    ground = ground("pwsat2", "standby", upset, every_s=1)
    computer = ground.satellite.simulation.computer
    mission_tuning = computer.spacecraft.estimator.model_dump(exclude={"filter", "solver", "assumed"})
    ground.command("upload_tle", **element_arguments(computer.orbit))
    ground.fly(100)
    ground.command("set_filter", **mission_tuning | {"sun_sigma_deg": 2})
    ground.fly(200)
    replay = ground.job("validations")["report"]["replay"]
    assert (replay["state"], replay["samples"] > 290) == ("matched", True)
    assert replay["difference_deg"]["max"] < 5e-5
    assert causes(ground.validate_next(300)) == ["replay_mismatch"]

    ground.approve(ground.draft("set_filter", **mission_tuning))
    ground.send(most=1, heard=False)
    ground.fly(200, heard=False)
    ground.satellite.simulation.computer.configure(
        computer.spacecraft.changed({"estimator": {"sun_sigma_deg": 1}})
    )
    unsure = ground.validate_next(200)
    assert (unsure["report"]["replay"]["state"], causes(unsure)) == ("inconclusive", [])


def test_a_correction_and_a_calibration_make_one_that_does_the_work_of_both():
    rng = np.random.default_rng(0)
    first, second = np.eye(3) + 0.1 * rng.standard_normal((2, 3, 3))
    sensor = Magnetometer(
        mounting=["y", "z", "x"], calibration={"bias_nt": [900, 0, -300], "matrix": first.tolist()}
    )
    settings = corrected(sensor, sensor.calibration, Correction(np.array(BIAS_NT), second))
    raw_nt, mounting = 30_000 * rng.standard_normal(3), np.array(sensor.mounting)
    in_two_steps = second @ (mounting @ first @ (raw_nt - [900, 0, -300]) - BIAS_NT)
    assert mounting @ settings["matrix"] @ (raw_nt - settings["bias_nt"]) == pytest.approx(
        in_two_steps, abs=1e-3
    )
