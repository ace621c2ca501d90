"""The checker is only worth trusting if it finds each fault that is planted in a sound plan."""

from dataclasses import replace

import pytest

from benchmarks.planning_cases import broken_constraints, craft_of, problem_of
from onboard_models.control.mode_spec import Site
from onboard_models.control.soar.limits import Cone
from onboard_models.orbit import ElementHistory
from onboard_models.visibility.spans import TimeSpan
from telecommands.planning.planner import make_plan
from telecommands.planning.requests import Image

ASKED = {"Seattle": Image(target=Site(latitude_deg=47.6, longitude_deg=-122.3))}


@pytest.fixture(scope="module")
def image():
    (activity,) = make_plan(problem_of(craft_of("soci", ASKED))).activities
    return activity


def faults(*activities, **changes):
    return " ".join(broken_constraints(problem_of(craft_of("soci", ASKED, **changes)), activities))


def with_intent(activity, k, **changes):
    intents = list(activity.intents)
    intents[k] = replace(intents[k], **changes)
    return replace(activity, intents=tuple(intents))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"queue_size": 2}, "in its queue"),
        ({"queue_horizon_s": 100}, "horizon"),
        ({"energy_wh_per_day": 0.001}, "over its budget"),
        ({"uplink_margin_s": 1e6}, "uplink too late"),
        ({"sun_keep_out": (Cone(axis="+z", half_angle_deg=85),)}, "keep-out"),
        ({"resting_mode": "idle"}, "not allowed"),
    ],
)
def test_a_tighter_limit_is_broken(image, changes, said):
    assert said in faults(image, **changes)


def test_damaged_activities_are_found(image):
    elsewhere = replace(image.uplink, span=TimeSpan(*(tai_s - 2000 for tai_s in image.uplink.span)))
    assert faults(image) == ""
    assert "time to slew" in faults(with_intent(image, 0, tai_s=image.span.start_tai_s - 2))
    assert "leaves the spacecraft in 'idle'" in faults(with_intent(image, -1, mode="idle"))
    assert "until its end" in faults(with_intent(image, -1, tai_s=image.span.end_tai_s - 1))
    assert "too short an uplink" in faults(replace(image, uplink=elsewhere))
    assert "overlaps" in faults(image, replace(image, request_id="twin"))
    assert "more often" in faults(image, replace(image))
    dawn = image.request.model_copy(update={"min_sun_elevation_deg": 85})
    assert "Sun at only" in faults(replace(image, request=dawn))


def test_a_station_booked_twice_is_found(image):
    other = replace(image, request_id="other", spacecraft="other")
    assert "at once" in broken_constraints(problem_of(craft_of("soci", ASKED), fixed=[other]), [image])[0]


@pytest.mark.parametrize(("ahead_deg", "is_moved"), [(0.05, False), (8.0, True)])
def test_new_elements_that_move_an_image_are_found(image, ahead_deg, is_moved):
    craft = craft_of("soci", ASKED)
    orbit = ElementHistory([replace(craft.orbit.sets[0], mean_anomaly_deg=ahead_deg)])
    assert bool(broken_constraints(problem_of(replace(craft, orbit=orbit)), [image])) == is_moved
