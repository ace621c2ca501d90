"""Random planning problems, for the benchmark and the tests."""

import functools
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from app.missions.loading import load_mission
from onboard_models.control.mode_spec import Site
from onboard_models.orbit import ElementHistory, ElementSet
from onboard_models.timescales import DAY_S, tai_from_datetime
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from telecommands.planning import requests as asks
from telecommands.planning.checker import own_faults, shared_faults
from telecommands.planning.plan import Activity
from telecommands.planning.problem import Craft, Problem

START = datetime(2026, 6, 10, tzinfo=UTC)
STATIONS = (
    Station(name="Seattle", latitude_deg=47.66, longitude_deg=-122.3, min_elevation_deg=10),
    Station(name="Tallinn", latitude_deg=59.4, longitude_deg=24.67, mask=((0, 5), (90, 20), (200, 2))),
)


@functools.cache
def mission_named(name):
    return load_mission(name).mission


def craft_of(name, requests, anomaly_deg=0.0, queue_size=64, queue_horizon_s=30 * DAY_S, **planning):
    """On a Sun-synchronous orbit at 500 km, crossing the equator in mid-morning."""
    mission = mission_named(name)
    orbit = ElementHistory([ElementSet(1, START, 15.2, 0.001, 97.4, 235.0, 0.0, anomaly_deg, bstar=1e-4)])
    changed = mission.planning.model_copy(update=planning)
    return Craft(name, mission, changed, orbit, requests, queue_size, queue_horizon_s)


def problem_of(*fleet, days=2.0, stations=STATIONS, fixed=()):
    start_s = tai_from_datetime(START)
    return Problem(TimeSpan(start_s, start_s + days * DAY_S), fleet, stations, tuple(fixed))


def random_problem(seed, requests, days, missions=("soci", "ttu100", "pwsat2"), **limits):
    """The spacecraft follow each other by a minute, as after one launch, so they compete for the stations."""
    rng = np.random.default_rng(seed)
    asked = {name: {} for name in missions}
    for k in range(requests):
        able = [name for name in missions if mission_named(name).planning.camera]
        request = random_request(rng, days)
        name = rng.choice(able if isinstance(request, asks.Image) else missions)
        asked[name][f"{request.kind} {k}"] = request
    fleet = [craft_of(name, asked[name], anomaly_deg=4.0 * k, **limits) for k, name in enumerate(missions)]
    return problem_of(*fleet, days=days)


def random_request(rng, days):
    """Four in five are images, of which most are in Europe or North America."""
    opens = rng.uniform(0, 0.6 * days)
    common = {
        "priority": int(rng.integers(1, 11)),
        "not_before": START + timedelta(days=opens),
        "not_after": START + timedelta(days=rng.uniform(opens + 0.3 * days, days)),
    }
    if rng.random() < 0.8:
        latitude, longitude, spread = [(48, 12, 8), (40, -100, 10), (0, 90, 30)][rng.integers(3)]
        target = Site(
            latitude_deg=np.clip(rng.normal(latitude, spread), -85, 85),
            longitude_deg=np.clip(rng.normal(longitude, 2 * spread), -180, 360),
        )
        return asks.Image(target=target, duration_s=int(rng.integers(5, 30)), **common)
    others = [
        asks.PointAtStation(station=STATIONS[rng.integers(len(STATIONS))].name, **common),
        asks.ChangeMode(mode=rng.choice(["idle", "safe", "low_power"]), **common),
        asks.SunPoint(times=2, **common),
        asks.Detumble(times=3, **common),
        asks.LogSensors(**common),
        asks.Desaturate(**common),
    ]
    return others[rng.integers(len(others))]


def broken_constraints(problem: Problem, activities: Sequence[Activity]) -> list[str]:
    """One sentence for each fault of the activities, alone or with the problem's fixed ones."""
    alone = [fault for activity in activities for fault in own_faults(problem, activity)]
    return alone + shared_faults(problem, activities)
