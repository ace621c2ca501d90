import pytest
from sqlalchemy import delete

from app.archive.jobs import catch_up
from app.jobs.models import Job, JobKind
from app.jobs.service import enqueue
from app.validation.windows import validate_again

BIAS = "kind: magnetometer_bias, bias_nt: [8000, -6000, 5000]"
NO_CORRECTION = {"bias_dps": [0, 0, 0], "matrix": [1, 0, 0, 0, 1, 0, 0, 0, 1]}


@pytest.fixture
def settings(settings):
    return settings.model_copy(update={"validation_delay_s": 0.0})


def state_after(ground, duration_s):
    """The window, the overview's verdict, and whether each alarm is open."""
    ground.fly(duration_s)
    ground.fly(5)
    ground.service.run_jobs(after_s=0)
    window = ground.service.get(f"{ground.path}/validations", automatic=True)["items"][0]
    shown = ground.service.get(f"{ground.path}/overview")["attitude"]["verdict"]
    return window, shown, [alarm["cleared_at"] is None for alarm in ground.service.get("/alarms")["items"]]


def test_a_window_is_mended_once_the_fix_is_confirmed_and_until_the_next_fault(ground):
    again = "{kind: frozen_attitude, from_s: 2100}"
    ground = ground("ttu100", "idle", f"{{{BIAS}}}", again)
    window, shown, alarms = state_after(ground, 1200)
    assert (shown, alarms) == ("invalid", [True])

    ground.carry_out(ground.fix(window, "magnetometer_bias").json()["sequence"])
    assert state_after(ground, 60)[1:] == ("invalid", [True])
    window, shown, alarms = state_after(ground, 180)
    assert (window["verdict"], bool(window["mended_at"]), shown, alarms) == (
        "invalid",
        True,
        "valid",
        [False],
    )

    ground.command("set_mode", mode="detumbling")
    assert state_after(ground, 400)[1:] == ("unverified", [False])

    ground.command("set_mode", mode="idle")
    window, shown, alarms = state_after(ground, 600)
    assert (window["mended_at"], shown, alarms) == (None, "invalid", [True, False])


def test_a_fault_that_stops_by_itself_is_not_mended_by_an_unsuited_or_a_late_command(ground):
    ground = ground("ttu100", "idle", f"{{{BIAS}, until_s: 900}}")
    ground.fly(890)
    ground.command("adjust_clock", by_s=0)
    ground.fly(400)
    ground.command("calibrate_gyro", **NO_CORRECTION)
    window, shown, alarms = state_after(ground, 200)
    assert (window["mended_at"], shown, alarms) == (None, "invalid", [True])


def test_a_command_from_before_the_fault_does_not_mend_it(ground):
    ground = ground(
        "ttu100", "idle", "{kind: quaternion_convention, written: conjugate, from_s: 500, until_s: 800}"
    )
    ground.fly(300)
    ground.command("calibrate_gyro", **NO_CORRECTION)
    assert state_after(ground, 900)[1:] == ("invalid", [True])


def test_a_clock_that_is_far_behind_is_mended_by_its_true_times(ground, clock):
    clock.advance(hours=1)  # So that all its tags are in one window.
    ground = ground("ttu100", "idle", "{kind: clock_offset, offset_s: -900}")
    window, *_ = state_after(ground, 2400)
    ground.carry_out(ground.fix(window, "clock_offset").json()["sequence"])
    assert state_after(ground, 1900)[1:] == ("valid", [False])


def test_a_clock_that_jumps_into_a_later_window_keeps_its_alarm(ground):
    ground = ground("ttu100", "idle", "{kind: clock_offset, offset_s: 30000, from_s: 600}")
    assert state_after(ground, 1800)[2] == [True]
    with ground.service.store.write() as tx:
        validate_again(tx, ground.id, end_tai_s=ground.satellite.tai_s)
    assert state_after(ground, 0)[2] == [True]


def test_a_mended_fault_that_returns_is_seen_by_the_look_at_the_newest_readings(ground):
    fault = "kind: quaternion_convention, written: conjugate"
    ground = ground("ttu100", "idle", f"{{{fault}, until_s: 300}}", f"{{{fault}, from_s: 620}}")
    ground.fly(300)
    ground.command("calibrate_gyro", **NO_CORRECTION)
    window, shown, _ = state_after(ground, 300)
    assert shown == "valid"

    ground.fly(400)
    catch_up(ground.service.store, ground.id)
    with ground.service.store.write() as tx:
        tx.session.execute(delete(Job))
        enqueue(tx, JobKind.VALIDATE_NEWEST, validation_id=window["id"])
    ground.service.run_jobs(after_s=0)
    assert ground.service.get(f"{ground.path}/overview")["attitude"]["verdict"] == "invalid"
