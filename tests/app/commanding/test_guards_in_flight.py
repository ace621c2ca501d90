"""What one operator cannot get past, with a virtual satellite to show what left and what ran."""

from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from app.commanding import wire
from app.missions.loading import load_mission
from telecommands.effects import element_arguments
from telemetry.elements.reading import read_elements
from telemetry.elements.tle import format_tle
from telemetry.input_file import InputFile
from tests.app.web.reading import read

SECTION = "reference_format:"
SIX_HOURS_S = 21_600


def with_commands(commands):
    return SECTION, f"commands: {commands}\n{SECTION}"


def preview(bench, name, after_s=None, terms=(), **arguments):
    step = bench.step(name, after_s, **arguments) | dict(terms)
    return bench.service.operator.post(f"{bench.path}/previews", json=step).raise_for_status().json()


def alone(bench, name, after_s=None, terms=(), **arguments):
    new = bench.step(name, after_s, **arguments) | dict(terms) | {"approve": True}
    return bench.service.operator.post(f"{bench.path}/commands", json=new)


def drafted(bench, *steps):
    reply = bench.service.operator.post(f"{bench.path}/sequences", json={"steps": steps})
    return reply.raise_for_status().json()


def off_by_s(time, expected):
    return abs((datetime.fromisoformat(time) - expected).total_seconds())


@pytest.fixture
def unrestarted(new_bench):
    """The ground lets it take an image only after a restart, and it has had none."""

    def make(more=""):
        bench = new_bench(edit=with_commands(f"{{take_image: {{requires: {{restarts: {{min: 1{more}}}}}}}}}"))
        bench.connect().run(1, steps=1)
        return bench

    return make


def test_a_time_tag_does_not_skip_a_precondition(unrestarted):
    bench = unrestarted()
    shown = preview(bench, "take_image", 12)
    assert shown["obstacles"] == ["restarts is 0, and must be at least 1"]
    assert {"parameter": "restarts", "rule": "restarts is at least 1", "checked": "at_sending"} in shown[
        "guards"
    ]
    number = alone(bench, "take_image", 12).json()["id"]
    bench.run(1)
    assert (bench.states(number), bench.uplinked) == (["failed"], [])
    form = read(bench.service.operator, f"{bench.path}/commanding/form?command=take_image")
    assert "this is checked at sending, and not when the tag is due" in form


def test_a_time_tag_leaves_to_the_spacecraft_what_the_dictionary_says_it_checks(unrestarted):
    bench = unrestarted(", checked_on_board: true")
    assert [each["checked"] for each in preview(bench, "take_image", 12)["guards"]] == [
        "at_sending",
        "on_board",
    ]
    at_once, tagged = (alone(bench, "take_image", after_s).json()["id"] for after_s in (None, 12))
    bench.run(1)
    assert bench.states(at_once, tagged) == ["failed", "accepted"]
    assert "Refused on board if" in read(bench.service.operator, f"/commands/{tagged}")


def test_a_second_person_waives_a_precondition(unrestarted):
    bench, waiver = unrestarted(), {"waiver": "it will have restarted by then"}
    shown = preview(bench, "take_image", 12, waiver)
    assert (shown["hazard"], {each["checked"] for each in shown["guards"]}) == ("hazardous", {"waived"})
    assert alone(bench, "take_image", 12, waiver).status_code == 403
    number = bench.submit("take_image", 12, waiver)
    bench.run(1)
    assert bench.command(number)["is_on_board"]


def test_a_time_tag_does_not_skip_a_transition_that_the_spacecraft_does_not_check(new_bench):
    bench = new_bench("pwsat2", "safe").connect()
    text = load_mission("pwsat2").text + "uplink: {checks_transitions: false}"
    bench.service.admin.post(f"{bench.path}/revisions", files={"file": ("m.yaml", text)}).raise_for_status()
    number = bench.submit("set_mode", 12, mode="sun_pointing")
    bench.run(1)
    assert (bench.states(number), bench.uplinked) == (["failed"], [])


def test_blind_does_not_excuse_a_failing_reading_that_a_clock_change_has_aged(unrestarted):
    bench = unrestarted()
    alone(bench, "adjust_clock", by_s=-0.001).raise_for_status()
    number = alone(bench, "take_image", terms={"blind": True}).json()["id"]
    bench.run()
    assert bench.executed() == ["adjust_clock"]
    assert "when it was last heard, restarts is 0" in bench.command(number)["reason"]


def test_a_failing_reading_holds_a_command_before_its_step_back_is_recognised(new_bench):
    """So many packets are lost that the sequence counts cannot show the step."""
    bench = new_bench(edit=with_commands("{take_image: {requires: {restarts: {max: 0}}}}")).connect()
    bench.satellite.status_every_s = 1.0
    bench.run(1, steps=1)
    bench.down = False
    bench.submit("reset")
    bench.run()
    bench.run(90)
    bench.satellite.simulation.computer.clock_offset_s, bench.down = -300.0, True
    number = bench.submit("take_image")
    bench.run(2)
    assert bench.executed() == ["reset"]
    assert "when it was last heard, restarts is 1" in bench.command(number)["reason"]


def test_what_a_wrong_formula_read_clears_no_command_once_it_is_corrected(new_bench):
    requires = "commands: {take_image: {requires: {restarts: {min: 1}}}}\n"
    wrong = "packets: {status: {fields: {restarts: {type: u16, formula: raw + 1}}}}\n"
    bench = new_bench().connect()
    for text in (requires + wrong, requires):
        bench.run(10, steps=1)
        files = {"file": ("m.yaml", load_mission("ttu100").text + text)}
        bench.service.admin.post(f"{bench.path}/revisions", files=files).raise_for_status()
    number = bench.submit("take_image")
    bench.run()
    bench.run(10)
    assert (bench.states(number), bench.uplinked) == (["failed"], [])


@pytest.mark.parametrize(("name", "arguments"), [("adjust_clock", {"by_s": 1}), ("set_time", {})])
def test_a_clock_change_takes_the_hazard_of_what_it_moves(bench, name, arguments):
    image = bench.submit("take_image", 600)
    bench.run()
    assert preview(bench, name, **arguments)["hazard"] == "caution"
    reset = bench.submit("reset", SIX_HOURS_S)
    bench.run()
    shown = preview(bench, name, **arguments)
    moved = [(each["command_id"], each["hazard"]) for each in shown["concerns"]]
    assert (shown["hazard"], moved) == ("hazardous", [(image, "routine"), (reset, "hazardous")])
    refused = alone(bench, name, **arguments)
    assert (refused.status_code, f"moves command {reset}, reset" in refused.text) == (403, True)
    assert ",:" not in refused.text
    assert preview(bench, "adjust_clock", SIX_HOURS_S + 60, by_s=1)["concerns"] == []


@pytest.mark.parametrize("by_s", [SIX_HOURS_S, SIX_HOURS_S - 30])
def test_a_command_that_the_clock_has_moved_is_recorded_when_it_ran(bench, by_s):
    reset = bench.submit("reset", SIX_HOURS_S)
    bench.run()
    runs_at = bench.clock() + timedelta(seconds=SIX_HOURS_S - by_s)
    bench.submit("adjust_clock", by_s=by_s)
    bench.run()
    bench.run(50)
    assert bench.executed() == ["adjust_clock", "reset"]
    assert off_by_s(bench.command(reset)["ran_at"], runs_at) < 1


def test_a_clock_change_that_was_approved_first_is_checked_again_at_sending(bench):
    change = alone(bench, "adjust_clock", terms={"not_before": bench.time(20)}, by_s=SIX_HOURS_S).json()["id"]
    reset = bench.submit("reset", SIX_HOURS_S)
    bench.run()
    bench.run(25)
    held = bench.command(change)
    assert (held["state"], held["hazard"], bench.executed()) == ("draft", "hazardous", [])
    assert f"moves command {reset}, reset, 21600 s earlier" in read(
        bench.service.admin, f"/commands/{change}"
    )
    bench.approve(held)
    bench.run()
    assert bench.executed() == ["adjust_clock", "reset"]


@pytest.mark.parametrize("kind", ["commands", "sequences"])
def test_an_approval_does_not_cover_a_concern_that_arose_after_it_was_read(bench, kind):
    sequence = drafted(bench, bench.step("adjust_clock", by_s=SIX_HOURS_S))
    as_read = sequence if kind == "sequences" else sequence["commands"][0]
    bench.submit("reset", SIX_HOURS_S)
    bench.run()
    late = bench.service.admin.post(f"/{kind}/1/approval", json={"digest": as_read["digest"]})
    assert (late.status_code, bench.states(1)) == (409, ["draft"])
    assert bench.command(1)["digest"] == preview(bench, "adjust_clock", by_s=SIX_HOURS_S)["digest"]
    read_again = bench.service.get(f"/{kind}/1")
    for _ in range(2):
        bench.approve(read_again, kind)
        bench.run()
    assert bench.executed() == ["adjust_clock", "reset"]


@pytest.mark.parametrize("after_s", [None, 15], ids=["stepped", "about to be"])
def test_the_approver_of_a_time_tag_is_told_of_a_clock_that_has_been_moved(bench, after_s):
    alone(bench, "adjust_clock", after_s, by_s=3000).raise_for_status()
    bench.run()
    (reset,) = drafted(bench, bench.step("reset", 3600))["commands"]
    (concern,) = reset["concerns"]
    assert ("may move the onboard clock" if after_s else "3000 s ahead") in concern["reason"]
    bench.approve(reset)
    bench.run()
    assert bench.command(reset["id"])["is_on_board"]


def test_a_clock_that_has_jumped_since_voids_the_approval_of_a_hazardous_time_tag(bench):
    reset = bench.submit("reset", 3600, {"not_before": bench.time(20)})
    bench.satellite.simulation.computer.clock_offset_s = 3570.0
    bench.run(25)
    assert (bench.states(reset), bench.uplinked) == (["draft"], [])
    assert "s ahead, so it would run at" in bench.command(reset)["reason"]


def test_a_clock_change_counts_what_only_telemetry_knows_to_be_on_board(bench):
    bench.down = False
    reset = bench.submit("reset", SIX_HOURS_S)
    bench.run()
    bench.down = True
    bench.run(15)
    decision = {"outcome": "failed", "reason": "no answer"}
    bench.service.operator.post(f"/commands/{reset}/decision", json=decision).raise_for_status()
    assert alone(bench, "adjust_clock", by_s=SIX_HOURS_S).status_code == 403


def test_editing_a_step_voids_the_approval_of_its_sequence(bench):
    sequence = drafted(bench, bench.step("set_mode", mode="idle"), bench.step("reset"))
    bench.approve(sequence, "sequences")
    first, reset = (command["id"] for command in sequence["commands"])
    edited = bench.service.operator.put(f"/commands/{first}", json={"arguments": {"mode": "tracking"}}).json()
    bench.service.operator.post(f"/commands/{first}/approval", json={"digest": edited["digest"]})
    bench.run(1)
    assert (bench.states(first, reset), bench.uplinked) == (["approved", "draft"], [])


def test_whoever_edits_a_step_has_had_a_hand_in_them_all(bench):
    sequence = drafted(bench, bench.step("set_mode", mode="idle"), bench.step("reset"))
    bench.service.admin.put("/commands/1", json={"arguments": {"mode": "tracking"}}).raise_for_status()
    digest = bench.service.get(f"/sequences/{sequence['id']}")["digest"]
    assert bench.service.admin.post("/sequences/1/approval", json={"digest": digest}).status_code == 403


def test_a_hazardous_step_does_not_go_without_the_later_one_that_it_was_approved_with(bench):
    bench.approve(drafted(bench, bench.step("reset"), bench.step("set_mode", mode="idle")), "sequences")
    bench.service.operator.post("/commands/2/cancellation").raise_for_status()
    bench.run(1)
    assert (bench.states(1, 2), bench.uplinked) == (["draft", "cancelled"], [])


def test_elements_of_another_object_or_of_another_time_need_a_second_person(bench):
    def upload(**changes):
        return alone(bench, "upload_tle", **element_arguments(replace(bench.elements, **changes)))

    bench.service.upload(f"{bench.path}/elements", "\n".join(format_tle(bench.elements))).raise_for_status()
    assert "object 25544" in upload(norad_id=25544).json()["error"]["message"]
    for days in (-2500, 10):
        assert upload(epoch=bench.elements.epoch + timedelta(days=days)).status_code == 403
    for _ in ("never loaded", "loaded"):
        bench.service.operator.patch(bench.path, json={"norad_id": 25544}).raise_for_status()
        assert upload(norad_id=25544).status_code == 403
        bench.service.operator.patch(bench.path, json={"norad_id": bench.elements.norad_id})
        upload().raise_for_status()
        bench.run(1)
    assert bench.executed() == ["upload_tle"] * 2


def test_a_set_that_is_held_or_withdrawn_needs_a_second_person_if_it_is_typed_in(bench):
    operator = bench.service.operator
    for elements in (bench.elements, replace(bench.elements, mean_anomaly_deg=170.0)):
        bench.service.upload(f"{bench.path}/elements", "\n".join(format_tle(elements))).raise_for_status()
    (held,) = read_elements(InputFile("held", "\n".join(format_tle(elements)).encode()))
    assert "a set that is held" in alone(bench, "upload_tle", **element_arguments(held)).text
    operator.post("/elements/2/withdrawal").raise_for_status()
    assert "a set that is withdrawn" in alone(bench, "upload_tle", **element_arguments(held)).text
    operator.post("/elements/2/acceptance").raise_for_status()
    assert alone(bench, "upload_tle", **element_arguments(held)).status_code == 201


@pytest.mark.parametrize(
    ("gains", "status"), [((1e-9,) * 3, 422), ((1, 1, 1e-3), 422), ((0.01,) * 3, 403), ((1, -1, 1.2), 201)]
)
def test_a_calibration_that_blinds_a_sensor_is_refused_and_an_odd_one_is_hazardous(bench, gains, status):
    matrix = [gains[0], 0, 0, 0, gains[1], 0, 0, 0, gains[2]]
    assert alone(bench, "calibrate_gyro", bias_dps=[0, 0, 0], matrix=matrix).status_code == status


@pytest.mark.parametrize(("held_s", "state"), [(2, "verified"), (24, "executed")])
def test_set_time_is_verified_by_the_error_that_it_leaves(bench, held_s, state):
    bench.up = False
    number = bench.submit("set_time")
    bench.run(steps=1)
    bench.run(held_s, steps=1)
    bench.satellite.receive(bench.uplinked[0])
    for seconds in (0, 10, 40):
        bench.run(seconds, steps=1)
    command = bench.command(number)
    assert (command["state"], command["succeeded"]) == (state, state == "verified")
    assert ("24 s behind UTC" in command["reason"]) == (state == "executed")


def test_a_frame_that_crashes_the_decoder_holds_up_no_command(bench, monkeypatch, caplog):
    def decode_frames(dictionary, batch, decode=wire.decode_frames):
        if b"poison" in batch.data:
            raise IndexError
        return decode(dictionary, batch)

    monkeypatch.setattr(wire, "decode_frames", decode_frames)
    number = bench.submit("set_mode", mode="sun_pointing")
    for _ in range(2):
        bench.hear([b"poison"])
        bench.run(1, steps=1)
    assert bench.states(number) == ["verified"]
    assert "cannot read frame" in caplog.text
