"""Each kind of request, alone: how it is met, or why it cannot be."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from benchmarks.planning_cases import START, STATIONS, craft_of, problem_of
from onboard_models.attitude.quaternion import turned
from onboard_models.control.mode_spec import Aim, Pointing, Site
from onboard_models.control.soar.limits import Cone
from onboard_models.errors import InputError
from telecommands.planning import requests as asks
from telecommands.planning.attitude import planned_attitude
from telecommands.planning.plan import Cause, Plan
from telecommands.planning.planner import make_plan
from telecommands.planning.pointing import keep_out_margin_deg, pointing_error_deg

SEATTLE = asks.Image(target=Site(latitude_deg=47.6, longitude_deg=-122.3))
FIRST_HOUR = {"not_after": START + timedelta(hours=1)}


def plan_for(name, request, **changes):
    return make_plan(problem_of(craft_of(name, {"it": request}, **changes)))


@pytest.mark.parametrize(
    ("name", "ask", "steps"),
    [
        ("soci", SEATTLE, "imaging take_image nominal"),
        ("ttu100", SEATTLE, "tracking take_image sun_pointing"),
        ("ttu100", asks.PointAtStation(station="Tallinn"), "communication sun_pointing"),
        ("soci", asks.Desaturate(), "desaturation nominal"),
        ("soci", asks.ChangeMode(mode="critical_low_power"), "critical_low_power low_power stabilisation"),
        ("soci", asks.SunPoint(), "nominal"),
        ("pwsat2", asks.SunPoint(), "sun_pointing standby"),
        ("pwsat2", asks.Detumble(), "detumbling standby"),
        ("move2", asks.Detumble(), "detumbling sun_pointing"),
        ("move2", asks.LogSensors(), "start_log"),
    ],
)
def test_a_request_becomes_commands_that_end_at_rest(name, ask, steps):
    plan = plan_for(name, ask)
    (activity,) = plan.activities
    assert [getattr(intent, "mode", intent.kind) for intent in activity.intents] == steps.split()
    assert all(intent.tai_s % 1 == 0 for intent in activity.intents)
    assert activity.uplink.span.end_tai_s < activity.intents[0].tai_s
    assert (plan.left_out, plan.gap) == ((), 0)
    assert TypeAdapter(Plan).validate_json(TypeAdapter(Plan).dump_json(plan)) == plan


@pytest.mark.parametrize(
    ("name", "ask", "changes", "cause", "said"),
    [
        (
            "pwsat2",
            SEATTLE,
            {},
            Cause.INCAPABLE,
            "cannot image a target: none of its modes points at a target",
        ),
        ("soci", SEATTLE, {"camera": None}, Cause.INCAPABLE, "no planning.camera"),
        ("ttu100", asks.Desaturate(), {}, Cause.INCAPABLE, "no mode that unloads wheels"),
        ("soci", asks.ChangeMode(mode="party"), {}, Cause.INCAPABLE, "no mode 'party'"),
        ("soci", asks.ChangeMode(mode="awaiting_target"), {}, Cause.INCAPABLE, "needs a place"),
        ("soci", asks.ChangeMode(mode="sun_seek"), {}, Cause.INCAPABLE, "no allowed commands lead"),
        ("soci", asks.OptimalSlew(q_end=(1, 0, 0, 0), duration_s=99), {}, Cause.INCAPABLE, "at most 60 s"),
        (
            "soci",
            asks.Image(target=Site(latitude_deg=-80, longitude_deg=0)),
            {},
            Cause.NO_OPPORTUNITY,
            "dark",
        ),
        ("soci", SEATTLE.model_copy(update={"max_off_nadir_deg": 0.1}), {}, Cause.NO_OPPORTUNITY, "nearest"),
        ("soci", SEATTLE.model_copy(update={"duration_s": 900}), {}, Cause.NO_OPPORTUNITY, "at most"),
        ("soci", asks.PointAtStation(station="Mars"), {}, Cause.NO_OPPORTUNITY, "no station called"),
        ("soci", asks.Desaturate(not_after=START), {}, Cause.NO_OPPORTUNITY, "inside the plan"),
        ("pwsat2", asks.Detumble(min_latitude_deg=88), {}, Cause.NO_OPPORTUNITY, "88 deg of latitude"),
        ("soci", asks.Desaturate(**FIRST_HOUR), {}, Cause.NO_UPLINK, "must be on board by"),
        ("soci", SEATTLE, {"queue_horizon_s": 60}, Cause.NO_UPLINK, "within the 60 s"),
        ("soci", SEATTLE, {"min_uplink_s": 1700}, Cause.NO_UPLINK, "No station"),
        ("soci", SEATTLE, {"queue_size": 2}, Cause.QUEUE, "2 places of the onboard queue"),
        ("soci", SEATTLE, {"energy_wh_per_day": 0.001}, Cause.ENERGY, "even alone"),
        ("soci", SEATTLE, {"sun_keep_out": (Cone(axis="+z", half_angle_deg=85),)}, Cause.KEEP_OUT, "inside"),
    ],
)
def test_a_request_left_out_says_why(name, ask, changes, cause, said):
    (left_out,) = plan_for(name, ask, **changes).left_out
    assert left_out.cause is cause
    assert said in left_out.reason


def test_a_target_that_outruns_the_wheels_is_left_out():
    craft = craft_of("ttu100", {"it": SEATTLE})
    slow = craft.vehicle.changed({"control": {"pointing": {"max_rate_dps": 0.1}}})
    (left_out,) = make_plan(problem_of(replace(craft, vehicle=slow))).left_out
    assert left_out.cause is Cause.SLEW


def test_a_camera_fixed_on_nadir_reaches_half_its_field_of_view():
    craft = craft_of("soci", {"it": SEATTLE})
    down = Pointing(primary=Aim(axis="-z", at="nadir"), secondary=Aim(axis="+x", at="velocity"))
    vehicle = craft.vehicle.changed({"modes": {"imaging": {"pointing": down.model_dump()}}})
    (activity,) = make_plan(problem_of(replace(craft, vehicle=vehicle), days=7)).activities
    assert activity.off_nadir_deg < 28
    assert activity.intents[0].kind == "set_mode"


def test_repeated_requests_take_successive_chances():
    plan = plan_for("pwsat2", asks.Detumble(times=4, priority=2))
    assert plan.value == 8
    assert np.diff([activity.span.start_tai_s for activity in plan.activities]) == pytest.approx(2843, abs=15)


def test_an_optimal_slew_ends_on_its_attitude():
    craft = craft_of("soci", {})
    when = START + timedelta(hours=12)
    window = asks.Desaturate(not_before=when).window
    (q_rest,) = planned_attitude(craft, [], np.array([window.start_tai_s]))
    ask = asks.OptimalSlew(
        q_end=turned(tuple(q_rest), (0.0, 0.5, 0.1)), not_before=when, not_after=when + timedelta(seconds=30)
    )
    (activity,) = plan_for("soci", ask).activities
    tai_s = np.arange(*activity.busy)
    q = planned_attitude(craft, [activity], tai_s)
    assert pointing_error_deg(craft, activity, tai_s, q) < 0.1
    assert keep_out_margin_deg(craft, tai_s, q) >= 0


def test_a_spacecraft_with_no_orbit_does_not_stop_the_others():
    lost = craft_of("ttu100", {"lost": SEATTLE})
    old = type(lost.orbit)([replace(lost.orbit.sets[0], epoch=START - timedelta(days=99))])
    plan = make_plan(problem_of(replace(lost, orbit=old), craft_of("soci", {"kept": SEATTLE})))
    assert [activity.request_id for activity in plan.activities] == ["kept"]
    assert "99 days away" in plan.left_out[0].reason
    assert plan.warnings


def test_nonsense_is_refused_before_planning():
    with pytest.raises(ValidationError, match="later than"):
        asks.Desaturate(not_before=START, not_after=START)
    with pytest.raises(ValidationError, match="length 1"):
        asks.OptimalSlew(q_end=(0, 0, 0, 0))
    with pytest.raises(InputError, match="two stations"):
        problem_of(stations=STATIONS * 2)
    with pytest.raises(InputError, match="resting_mode"):
        craft_of("soci", {}, resting_mode="asleep")
