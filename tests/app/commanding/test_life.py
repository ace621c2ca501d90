"""Commands against a virtual satellite, over a link that loses what each test chooses."""

import json
from dataclasses import replace

import pytest

from app.commanding.queue import MAX_SENDINGS
from app.missions.loading import load_mission
from app.transports.link import MaybeSentError, NotSentError
from onboard_models.protocol.ccsds import SEQUENCE_MODULUS
from telecommands.effects import element_arguments, settings_in
from telecommands.packing import Keys, Stamp, prepare, seal


def sequence(bench, *steps):
    drafted = bench.service.operator.post(f"{bench.path}/sequences", json={"steps": steps})
    assert drafted.status_code == 201, drafted.text
    bench.approve(drafted.json(), "sequences")
    return [command["id"] for command in drafted.json()["commands"]]


def upload_as_heard(bench, frames, after_s=0):
    lines = "".join(f"{bench.time(after_s)[:19].replace('T', ' ')}|{frame.hex()}\n" for frame in frames)
    bench.service.upload(f"{bench.path}/frames", lines, station="elsewhere").raise_for_status()


def test_a_command_waits_for_its_window_and_for_contact(bench, both_databases):
    number = bench.submit("set_mode", terms={"not_before": bench.time(50)}, mode="sun_pointing")
    bench.run(10)
    assert bench.states(number) == ["approved"]
    bench.down = False
    bench.run(50)
    assert (bench.states(number), bench.uplinked) == (["queued"], [])
    bench.down = True
    bench.run(1)
    assert (bench.states(number), bench.executed()) == (["verified"], ["set_mode"])


def test_a_blind_command_needs_no_contact(bench):
    bench.down = False
    bench.run(60)
    bench.submit("ping", terms={"blind": True})
    bench.run()
    assert bench.executed() == ["ping"]


def test_the_switch_inhibits_all_uplink(bench):
    number = bench.submit("ping")
    switch = bench.service.operator.put("/inhibit", json={"inhibited": True, "reason": "a man on the mast"})
    assert switch.json()["created_by"] == "operator"
    bench.run(5)
    assert bench.uplinked == []
    bench.service.operator.put("/inhibit", json={"inhibited": False})
    bench.run()
    assert bench.command(number)["succeeded"]


def test_a_forbidden_transition_is_not_sent_and_stops_its_sequence(new_bench):
    bench = new_bench("pwsat2", mode="safe").connect()
    numbers = sequence(
        bench, bench.step("ping"), bench.step("set_mode", mode="sun_pointing"), bench.step("ping")
    )
    bench.run(1, steps=6)
    assert bench.states(*numbers) == ["executed", "failed", "cancelled"]
    assert "'safe'" in bench.command(numbers[1])["reason"]
    assert len(bench.uplinked) == 1


def test_telemetry_that_is_played_back_is_not_taken_for_the_present(new_bench):
    bench = new_bench("pwsat2", mode="safe").connect()
    bench.run(1, steps=1)
    bench.submit("set_mode", 30, mode="standby")
    bench.run()
    bench.down = False
    bench.run(200)
    number = bench.submit("set_mode", mode="sun_pointing")  # It is allowed from standby, and not from safe.
    bench.down = True
    bench.hear(bench.lost[:25])
    bench.run()
    assert "no reading" in bench.command(number)["reason"]
    bench.run(10)
    assert bench.states(number) == ["verified"]


def test_preconditions_follow_a_clock_that_is_set_back(new_bench):
    bench = new_bench("pwsat2", mode="safe").connect()
    modes = [bench.step("set_mode", mode=mode) for mode in ("standby", "sun_pointing")]
    numbers = sequence(bench, bench.step("adjust_clock", by_s=-3600), *modes)
    bench.run(1)
    bench.run(10)
    assert bench.states(*numbers) == ["verified"] * 3


def test_a_refusal_on_board_stops_the_sequence(bench):
    numbers = sequence(bench, bench.step("cancel_queued", request=77), bench.step("ping"))
    bench.run()
    assert bench.states(*numbers) == ["failed", "cancelled"]
    assert bench.executed() == []


def test_a_lost_command_is_unknown_until_a_person_decides(bench):
    numbers = sequence(bench, bench.step("adjust_clock", by_s=1), bench.step("ping"))
    bench.up = False
    for _ in range(4):
        bench.run(11, steps=2)
    assert (bench.states(*numbers), len(bench.uplinked)) == (["unknown", "approved"], 1)
    decision = {"outcome": "failed", "reason": "the clock has not moved"}
    bench.service.operator.post(f"/commands/{numbers[0]}/decision", json=decision).raise_for_status()
    assert bench.states(*numbers) == ["failed", "cancelled"]


def test_an_idempotent_command_is_resent_a_bounded_number_of_times(bench):
    bench.up = False
    number = bench.submit("set_mode", mode="idle")  # Telemetry shows this mode all along, and proves nothing.
    for _ in range(MAX_SENDINGS + 3):
        bench.run(11, steps=2)
    assert (bench.states(number), len(bench.uplinked)) == (["unknown"], MAX_SENDINGS)
    assert len({sending["count"] for sending in bench.command(number)["sendings"]}) == MAX_SENDINGS


@pytest.mark.parametrize(("revised", "sendings"), [("routine", MAX_SENDINGS), ("hazardous", 1)])
def test_a_command_that_a_revision_changes_is_not_resent(new_bench, revised, sendings):
    section = "reference_format: {camera: true}"
    with_blink = section + "\ncommands: {blink: {service: [200, 2], idempotent: true, hazard: %s}}\n"
    bench = new_bench(edit=(section, with_blink % "routine")).connect()
    bench.up = False
    number = bench.submit("blink")
    bench.run(1)
    text = load_mission("ttu100").text.replace(section, with_blink % revised) + "# Revised.\n"
    bench.service.upload(f"{bench.path}/revisions", text).raise_for_status()
    for _ in range(MAX_SENDINGS + 3):
        bench.run(11, steps=2)
    assert (bench.states(number), len(bench.uplinked)) == (["unknown"], sendings)


def test_a_resend_waits_for_the_next_pass_keeps_its_generation_and_its_place(new_bench):
    bench = new_bench("move2", mode="sleep").connect()
    bench.run(1, steps=1)
    numbers = [bench.submit("set_mode", mode=mode) for mode in ("detumbling", "sun_pointing_still")]
    bench.up = bench.down = False
    for _ in range(4):
        bench.run(11, steps=2)
    assert len(bench.uplinked) == 1
    bench.up = bench.down = True
    bench.run(1)
    assert bench.states(*numbers) == ["verified", "verified"]
    assert [event.arguments["mode"] for event in bench.events] == ["detumbling", "sun_pointing_still"]
    assert bench.service.get(f"{bench.path}/commanding")["generations"] == {"mode": 2}


def test_telemetry_verifies_a_command_whose_acknowledgements_were_lost(bench):
    bench.down = False
    number = bench.submit("log_sensors", duration_s=1, every_s=1)
    bench.run()
    bench.down = True
    bench.run(11)
    assert (bench.states(number), len(bench.uplinked)) == (["verified"], 1)


def test_an_answer_that_another_station_heard_settles_it_but_an_old_recording_does_not(bench):
    bench.down = False
    number = bench.submit("adjust_clock", by_s=1)
    bench.run()
    bench.run(20)
    upload_as_heard(bench, bench.lost, after_s=-3600)
    bench.run()
    assert bench.states(number) == ["unknown"]
    upload_as_heard(bench, bench.lost, after_s=-20)
    bench.run()
    assert bench.states(number) == ["verified"]


@pytest.mark.parametrize(("error", "state"), [(NotSentError, "verified"), (MaybeSentError, "unknown")])
def test_a_link_that_breaks_is_tried_again_only_if_nothing_left(bench, monkeypatch, error, state):
    def broken(frame):
        raise error("cannot write")

    number = bench.submit("adjust_clock", by_s=1)
    with monkeypatch.context() as patch:
        patch.setattr(bench, "send", broken)
        bench.run(steps=1)
    bench.run(1)
    assert (bench.states(number), len(bench.uplinked)) == ([state], int(state == "verified"))


def test_time_tagged_commands_run_out_of_contact_and_are_verified_from_playback(bench):
    numbers = sequence(
        bench, bench.step("set_mode", 20, mode="sun_pointing"), bench.step("set_mode", 40, mode="idle")
    )
    bench.run()
    assert [bench.command(number)["is_on_board"] for number in numbers] == [True, True]
    bench.down = False
    bench.run(60)
    bench.down = True
    bench.run(10)
    assert bench.states(numbers[0]) == ["accepted"]
    bench.hear(bench.lost)
    bench.run()
    assert bench.states(*numbers) == ["verified", "verified"]


def test_commands_on_board_are_cancelled_by_command(bench):
    numbers = [bench.submit("take_image", 100 + k) for k in range(3)]
    bench.run(steps=5)
    assert bench.service.operator.post(f"/commands/{numbers[0]}/cancellation").json()["state"] == "accepted"
    bench.run()
    assert bench.states(*numbers) == ["cancelled", "accepted", "accepted"]
    bench.submit("clear_queue")
    bench.run()
    bench.run(110)
    assert bench.states(*numbers) == ["cancelled"] * 3
    assert bench.executed() == ["cancel_queued", "clear_queue"]


@pytest.mark.parametrize("is_answered", [True, False])
def test_no_step_goes_after_one_that_was_cancelled_when_it_had_left(bench, is_answered):
    numbers = sequence(bench, bench.step("take_image", 100), bench.step("take_image", 110))
    bench.down = is_answered
    bench.run(steps=1)
    bench.service.operator.put("/inhibit", json={"inhibited": True})
    bench.run()
    bench.service.operator.post(f"/commands/{numbers[0]}/cancellation").raise_for_status()
    bench.service.operator.put("/inhibit", json={"inhibited": False})
    bench.down = True
    bench.hear(bench.lost)
    bench.run(1)
    bench.run(120)
    assert (bench.states(*numbers), bench.executed()) == (["cancelled"] * 2, ["cancel_queued"])


def test_withdrawing_a_step_drafts_the_withdrawal_of_the_later_ones(bench):
    numbers = sequence(bench, bench.step("take_image", 100), bench.step("take_image", 110))
    bench.run()
    bench.service.operator.post(f"/commands/{numbers[0]}/cancellation").raise_for_status()
    bench.run()
    drafts = bench.service.get(f"{bench.path}/commands", state="draft")["items"]
    assert [each["origin"] for each in drafts] == [f"command/{numbers[1]}"]


def test_a_late_acknowledgement_does_not_put_a_withdrawn_command_back_on_board(bench):
    bench.down = False
    number = bench.submit("take_image", 100)
    bench.run()
    bench.down = True
    bench.service.operator.post(f"/commands/{number}/cancellation").raise_for_status()
    bench.run(1)
    bench.hear(bench.lost)
    bench.run()
    assert bench.states(number) == ["cancelled"]


def test_an_answer_under_a_count_that_has_wrapped_is_not_for_a_command_that_has_ended(bench):
    bench.up = False
    number = bench.submit("adjust_clock", by_s=5)
    bench.run()
    bench.run(11)
    decision = {"outcome": "failed", "reason": "the clock has not moved"}
    bench.service.operator.post(f"/commands/{number}/decision", json=decision).raise_for_status()
    count = bench.command(number)["sendings"][0]["count"] + SEQUENCE_MODULUS
    bench.service.admin.patch(f"{bench.path}/commanding", json={"last_count": count}).raise_for_status()
    ping = seal(bench.mission, prepare(bench.mission, "ping", {}), Stamp(count, 0.0), Keys())
    bench.satellite.receive(ping.packet)  # From other software.
    bench.run(1)
    assert (bench.states(number), bench.executed()) == (["failed"], ["ping"])


def test_a_time_tagged_command_that_may_be_on_board_is_withdrawn(bench):
    bench.down = False
    number = bench.submit("take_image", 100)
    bench.run()
    bench.down = True
    assert bench.service.operator.post(f"/commands/{number}/cancellation").json()["state"] == "unknown"
    bench.run(1)
    bench.run(110)
    assert (bench.states(number), bench.executed()) == (["cancelled"], ["cancel_queued"])


def test_the_onboard_list_settles_time_tagged_commands_that_had_no_answer(bench):
    numbers = []
    for arrives in (True, False):
        bench.up, bench.down = arrives, False
        numbers.append(bench.submit("take_image", 500))
        bench.run()
        bench.up = bench.down = True
        bench.run(11)
    assert bench.states(*numbers) == ["unknown", "unknown"]
    bench.submit("list_queue")
    bench.run()
    assert bench.states(*numbers) == ["accepted", "failed"]


def test_a_count_that_is_in_use_on_board_is_passed_over(bench):
    waiting = bench.submit("take_image", 500)
    bench.run()
    bench.service.admin.patch(f"{bench.path}/commanding", json={"last_count": 16384})
    ping = bench.submit("ping")
    bench.run()
    assert (bench.states(waiting), bench.command(ping)["sendings"][0]["count"]) == (["accepted"], 16386)


def test_the_onboard_state_at_any_time_comes_from_verified_commands(bench, both_databases):
    def onboard(after_s):
        return bench.service.get(f"{bench.path}/onboard", at=bench.time(after_s))

    settings = settings_in(bench.mission, bench.mission.commands["calibrate_gyro"]) | {
        "bias_dps": [0.5, 0, 0]
    }
    bench.submit("upload_tle", **element_arguments(bench.elements))
    bench.run()
    bench.run(10)
    bench.submit("calibrate_gyro", **json.loads(json.dumps(settings)))
    bench.run()
    bench.up = False
    lost = bench.submit("upload_tle", **element_arguments(replace(bench.elements, raan_deg=1.0)))
    bench.run(10)
    assert (onboard(-21)["elements"], onboard(-21)["since"]) == (None, None)
    assert (onboard(-15)["elements"]["raan_deg"], onboard(-15)["changes"]) == (bench.elements.raan_deg, {})
    assert onboard(-5)["changes"]["sensors"]["gyro"]["calibration"]["bias_dps"] == [0.5, 0, 0]
    assert (onboard(1)["elements"], onboard(1)["in_doubt"]) == (onboard(-15)["elements"], [lost])
    assert bench.service.get(f"{bench.path}/onboard/history")["total"] == 4
    bench.service.operator.post(f"/commands/{lost}/cancellation").raise_for_status()
    bench.up = True
    bench.submit("upload_tle", **element_arguments(bench.elements))
    bench.run(1)
    assert (bench.states(lost), onboard(1)["in_doubt"]) == (["unknown"], [])


def test_a_command_waits_for_its_key_which_is_then_kept_nowhere(new_bench, monkeypatch, stored_bytes, caplog):
    key = bytes(range(100, 132))
    monkeypatch.setenv("GROUNDTRUTH_HMAC_KEY", key.hex())
    bench = new_bench(
        "move2", "sleep", ("\nfirmware:", "\nuplink: {authentication: hmac}\nfirmware:")
    ).connect()
    number = bench.submit("ping")
    with monkeypatch.context() as patch:
        patch.delenv("GROUNDTRUTH_HMAC_KEY")
        bench.run(1)
    assert "GROUNDTRUTH_HMAC_KEY" in bench.command(number)["reason"]
    bench.run()
    bench.hear(bench.uplinked)  # The station hears its own uplink.
    bench.run()
    assert bench.command(number)["succeeded"]
    kept = stored_bytes() + caplog.text.encode()
    for secret in (key, bench.uplinked[0][-10:-2]):
        assert secret not in kept
        assert secret.hex().encode() not in kept


def test_silence_is_not_held_against_a_command_that_asks_for_no_acknowledgement(new_bench):
    silent = ", ".join(f"{name}: {{acknowledged: false}}" for name in ("ping", "set_mode", "cancel_queued"))
    bench = new_bench(edit=("reference_format:", f"commands: {{{silent}}}\nreference_format:")).connect()
    bench.run(1, steps=1)
    ping, mode = sequence(bench, bench.step("ping"), bench.step("set_mode", mode="sun_pointing"))
    for _ in range(4):
        bench.run(11, steps=2)
    assert (bench.states(ping, mode), bench.executed()) == (["sent", "verified"], ["ping", "set_mode"])
    assert bench.command(ping)["succeeded"]
    assert bench.service.operator.post(f"/commands/{ping}/cancellation").status_code == 409

    bench.up = False
    lost = [bench.submit("set_mode", mode="idle"), bench.submit("cancel_queued", request=1)]
    for _ in range(3):
        bench.run(11, steps=2)
    assert bench.states(*lost) == ["sent", "unknown"]
    bench.run(120, steps=2)
    assert (bench.states(*lost), len(bench.uplinked)) == (["unknown", "unknown"], 4)


def test_a_late_refusal_fails_a_command_that_asks_for_no_acknowledgement(new_bench):
    silent = "commands: {cancel_queued: {acknowledged: false, hazard: routine}}"
    bench = new_bench(edit=("reference_format:", f"{silent}\nreference_format:")).connect()
    bench.run(1, steps=1)
    bench.down = False
    number = bench.submit("cancel_queued", request=7)
    bench.run(steps=1)
    bench.run(11, steps=1)
    assert bench.command(number)["succeeded"]
    upload_as_heard(bench, bench.lost)
    bench.run(steps=1)
    assert (bench.states(number), bench.command(number)["succeeded"]) == (["failed"], False)
