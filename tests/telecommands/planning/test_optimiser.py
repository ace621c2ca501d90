from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from benchmarks.planning_cases import (
    START,
    STATIONS,
    broken_constraints,
    craft_of,
    problem_of,
    random_problem,
)
from onboard_models.control.mode_spec import Site
from onboard_models.visibility.track import track_of
from telecommands.planning import requests as asks
from telecommands.planning.candidates import candidates_for
from telecommands.planning.checker import shared_faults
from telecommands.planning.outlook import Outlook
from telecommands.planning.plan import Cause, UnplannableError
from telecommands.planning.planner import make_plan


def minutes(first, last):
    return {"not_before": START + timedelta(minutes=first), "not_after": START + timedelta(minutes=last)}


def hold(first, last, priority):
    """It fills its window, so it has one possible time."""
    return asks.ChangeMode(
        mode="idle", duration_s=60 * (last - first), priority=priority, **minutes(first, last)
    )


def every_option(problem):
    """Each candidate on every contact that is early enough, with none of the planner's pruning."""
    for craft in problem.fleet:
        outlook = Outlook(craft, track_of(craft.orbit, problem.span), {s.name: s for s in problem.stations})
        for request_id in craft.requests:
            try:
                candidates = candidates_for(outlook, request_id)
            except UnplannableError:
                continue
            yield [
                replace(candidate, uplink=uplink)
                for candidate in candidates
                for uplink in outlook.uplinks
                if uplink.span.end_tai_s + craft.planning.uplink_margin_s <= candidate.intents[0].tai_s
            ]


def brute_force(problem, chosen, remaining):
    if shared_faults(problem, chosen):
        return 0
    if not remaining:
        return sum(activity.request.priority for activity in chosen)
    return max(
        brute_force(problem, chosen + extra, remaining[1:]) for extra in [[], *([o] for o in remaining[0])]
    )


def small_problem(seed):
    """Two spacecraft share one station, with few contacts, little energy and short queues."""
    rng = np.random.default_rng(seed)

    def request():
        first, priority = int(rng.integers(330, 480)), int(rng.integers(1, 10))
        if rng.random() < 0.25:
            return asks.PointAtStation(station="Seattle", duration_s=60, priority=priority)
        return hold(first, first + int(rng.integers(5, 50)), priority)

    limits = {"queue_size": int(rng.integers(2, 7)), "energy_wh_per_day": rng.uniform(0.005, 0.03)}
    fleet = [
        replace(
            craft_of("ttu100", {f"{name}{k}": request() for k in range(4)}, ahead_deg, **limits), name=name
        )
        for name, ahead_deg in (("a", 0.0), ("b", 3.0))
    ]
    return problem_of(*fleet, days=0.4, stations=STATIONS[:1])


@pytest.mark.parametrize("seed", range(20))
def test_small_cases_equal_brute_force(seed):
    problem = small_problem(seed)
    plan = make_plan(problem, time_limit_s=60)
    assert plan.value == brute_force(problem, [], list(every_option(problem))) > 0
    assert plan.gap == 0


@pytest.mark.parametrize("seed", range(4))
def test_random_plans_break_no_constraint_and_account_for_every_request(seed):
    problem = random_problem(
        seed, requests=50, days=1.5, queue_size=6 + 6 * seed, energy_wh_per_day=0.2 + seed
    )
    plan = make_plan(problem, time_limit_s=1)
    assert len(plan.activities) > 5
    assert broken_constraints(problem, plan.activities) == []
    assert Cause.REFUSED not in {entry.cause for entry in plan.left_out}
    answered = [*{a.request_id for a in plan.activities}, *(entry.request_id for entry in plan.left_out)]
    assert sorted(answered) == sorted(key for craft in problem.fleet for key in craft.requests)


def test_two_lesser_requests_outweigh_a_greater_one_and_are_named():
    asked = {"long": hold(600, 660, 5), "early": hold(590, 620, 3), "late": hold(640, 670, 3)}
    plan = make_plan(problem_of(craft_of("ttu100", asked)))
    (left_out,) = plan.left_out
    assert (left_out.request_id, left_out.cause) == ("long", Cause.BUSY)
    assert sorted(left_out.displaced_by) == ["early", "late"]
    assert "(priority 3)" in left_out.reason


def test_targets_too_close_to_slew_between_compete():
    near = {
        f"target {k}": asks.Image(
            target=Site(latitude_deg=47.6, longitude_deg=-122.3 + k / 10), priority=k + 1, **minutes(0, 1440)
        )
        for k in range(4)
    }
    plan = make_plan(problem_of(craft_of("ttu100", near)))
    assert 0 < len(plan.activities) < 4
    assert plan.left_out[0].request_id == "target 0"


def test_an_approved_activity_keeps_its_place_and_is_not_planned_again():
    asked = {"first": hold(600, 660, 1)}
    (approved,) = make_plan(problem_of(craft_of("ttu100", asked))).activities
    asked |= {"urgent": hold(630, 640, 100), "log": asks.LogSensors(**minutes(630, 640))}
    plan = make_plan(problem_of(craft_of("ttu100", asked), fixed=[approved]))
    assert [activity.request_id for activity in plan.activities] == ["log"]
    assert ["'first' (approved)" in entry.reason for entry in plan.left_out] == [True]


def test_commands_already_on_board_keep_their_places_in_the_queue():
    (approved,) = make_plan(problem_of(craft_of("ttu100", {"first": hold(2000, 2010, 1)}))).activities
    craft = craft_of("ttu100", {"before": hold(600, 610, 1), "after": hold(2700, 2710, 1)}, queue_size=3)
    plan = make_plan(problem_of(craft, fixed=[replace(approved, uplink=None)]))
    assert [(entry.request_id, entry.cause) for entry in plan.left_out] == [("before", Cause.QUEUE)]


def test_a_station_serves_one_spacecraft_at_a_time():
    fleet = [
        replace(craft_of("ttu100", {name: hold(360, 370, priority)}), name=name)
        for name, priority in (("a", 1), ("b", 2))
    ]
    (left_out,) = make_plan(problem_of(*fleet, stations=STATIONS[:1])).left_out
    assert (left_out.request_id, left_out.cause, left_out.displaced_by) == ("a", Cause.STATION, ("b",))


def test_with_no_time_to_solve_the_plan_is_sound_and_owns_up_to_its_gap():
    asked = {"long": hold(600, 660, 5), "early": hold(590, 620, 3), "late": hold(640, 670, 3)}
    plan = make_plan(problem_of(craft_of("ttu100", asked)), time_limit_s=0)
    assert (plan.value, plan.gap) == (5, 6 / 11)
