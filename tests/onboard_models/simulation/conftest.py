import dataclasses
import functools
import math
from types import SimpleNamespace

import numpy as np
import pytest

from app.missions.loading import load_mission
from app.missions.scenario_loading import load_scenario
from onboard_models.simulation.flight import begin, fly, monte_carlo
from onboard_models.simulation.scenario import Scenario


@functools.cache
def _mission(name):
    return load_mission(name).mission


def _case(name, changed):
    """`name` is such as `soci/acquire`, and `changed` replaces keys of that scenario."""
    mission, scenario = name.split("/")
    keys = load_scenario(mission, scenario).model_dump()
    if "duration_s" in changed:
        keys["figures"]["from_s"] = 0.0
    return _mission(mission), Scenario.model_validate(keys | changed)


@pytest.fixture
def mission():
    return _mission


@pytest.fixture
def flown():
    return lambda name, seed=0, **changed: fly(*_case(name, changed), seed)


@pytest.fixture
def begun():
    return lambda name, seed=0, **changed: begin(*_case(name, changed), seed)


@pytest.fixture(scope="module")
def medians():
    """Each figure's median over some seeds. One that a run never reaches counts as infinite."""

    @functools.cache
    def run(name, seeds=5):
        runs = [dataclasses.asdict(f) for f in monte_carlo(*_case(name, {}), range(seeds))]
        columns = {key: [math.inf if run[key] is None else run[key] for run in runs] for key in runs[0]}
        return SimpleNamespace(**{key: np.median(values) for key, values in columns.items()})

    return run
