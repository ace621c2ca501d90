"""Where a virtual satellite starts."""

import math
from datetime import datetime

import numpy as np
from pydantic import ValidationError

from onboard_models.control.mode_spec import Site
from onboard_models.errors import InputError
from onboard_models.orbit import ElementSet
from onboard_models.simulation.flight import elements_of
from onboard_models.simulation.scenario import Scenario, ScenarioOrbit
from onboard_models.simulation.simulator import Start
from onboard_models.timescales import DAY_S, tai_from_datetime
from telemetry.elements.tle import format_tle, parse_tles

_USUAL_ORBIT = ScenarioOrbit(altitude_km=550.0)


def usual_elements(start: datetime) -> ElementSet:
    """A Sun-synchronous orbit."""
    if not 1972 <= start.year <= 2056:
        raise InputError("must be from 1972 to 2056", source="--start")
    return elements_at(start, _USUAL_ORBIT)


def elements_at(epoch: datetime, orbit: ScenarioOrbit) -> ElementSet:
    """Rounded as a TLE is, so that the TLE gives the true orbit."""
    elements = elements_of(Scenario(start=epoch, duration_s=DAY_S, orbit=orbit))
    return parse_tles("\n".join(format_tle(elements)), "the simulated orbit")[0]


def drawn_start(start: datetime, seed: int, rate_dps: float, mode: str | None, attitude_known: bool) -> Start:
    """The attitude, and the axis that it turns about, come from the seed."""
    rng = np.random.default_rng(seed)
    q, axis = rng.standard_normal(4), rng.standard_normal(3)
    rate_rad_s = math.radians(rate_dps) * axis / np.linalg.norm(axis)
    return Start(tai_from_datetime(start), tuple(q), tuple(rate_rad_s), None, mode, attitude_known)


def parse_station(text: str) -> Site:
    keys = ("latitude_deg", "longitude_deg", "min_elevation_deg")
    try:
        if len(parts := text.split(",")) <= len(keys):
            return Site.model_validate(dict(zip(keys, parts, strict=False)))
    except ValidationError:
        pass
    raise InputError("give LAT,LON or LAT,LON,MIN_ELEVATION, in degrees", source="--station")
