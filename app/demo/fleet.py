"""The three satellites. Their orbits are chosen for the present, so that the tour works at any hour."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from app.commanding.keys import read_keys
from app.demo.places import Place
from app.flatsat import launch
from app.flatsat.satellite import Satellite
from app.missions.model import Mission
from onboard_models.environment.sun import sun_gcrs_km
from onboard_models.frames import sidereal_angle_rad
from onboard_models.orbit import ElementSet
from onboard_models.simulation.faults import MagnetometerBias
from onboard_models.simulation.scenario import ScenarioOrbit
from onboard_models.timescales import tai_from_datetime

HISTORY = timedelta(hours=3)
FAULT_AGE = timedelta(minutes=70)
TIME_TO_IMAGE = timedelta(minutes=28)

IMAGER, FAULTY, SPARE = "SOC-i (simulated)", "TTU100 (simulated)", "MOVE-II (simulated)"

_FAULT = MagnetometerBias(bias_nt=(8000.0, -6000.0, 5000.0), from_s=(HISTORY - FAULT_AGE).total_seconds())
_FIRST_RATE_DPS = 1.0
"""The faulty one is left turning. Held still, ten minutes could not tell its bias from wrong axes."""
_SUN_SYNCHRONOUS_DEG = 97.6
"""At 550 km."""


@dataclass(frozen=True)
class Member:
    name: str
    bundled_mission: str
    elements: ElementSet
    """The true orbit. The flight begins at its epoch."""
    mode: str
    fault: MagnetometerBias | None = None

    def launched(self, mission: Mission) -> Satellite:
        start = launch.drawn_start(self.elements.epoch, 0, _FIRST_RATE_DPS, self.mode, attitude_known=True)
        satellite = Satellite(mission, self.elements, start, keys=read_keys(self.name))
        if self.fault:
            satellite.plant(self.fault)
        return satellite


def fleet_at(now: datetime, first_target: Place) -> tuple[Member, ...]:
    """The imager is bound for its target. The others are in sunlight, where the twin has two directions."""
    start, overhead = now - HISTORY, now + TIME_TO_IMAGE
    sun_x, sun_y, sun_z = sun_gcrs_km(np.array([tai_from_datetime(now)]))[0]
    noon_deg = math.degrees(math.atan2(sun_y, sun_x))
    sun_from_pole_deg = math.degrees(math.atan2(math.hypot(sun_x, sun_y), sun_z))
    twilight = ScenarioOrbit(altitude_km=700.0, inclination_deg=sun_from_pole_deg, raan_deg=noon_deg + 90.0)
    morning = ScenarioOrbit(altitude_km=420.0, inclination_deg=51.6, raan_deg=noon_deg, mean_anomaly_deg=-30)
    polar = _over(first_target, overhead)
    return (
        Member(IMAGER, "soci", _elements(99901, start, polar, overhead), "nominal"),
        Member(FAULTY, "ttu100", _elements(99902, start, twilight, now), "idle", _FAULT),
        Member(SPARE, "move2", _elements(99903, start, morning, now), "sun_pointing"),
    )


def _over(place: Place, at: datetime) -> ScenarioOrbit:
    """Southbound. With u the angle from the node, sin(latitude) = sin(i) sin(u)."""
    inclination_rad = math.radians(_SUN_SYNCHRONOUS_DEG)
    u_rad = math.pi - math.asin(math.sin(math.radians(place.latitude_deg)) / math.sin(inclination_rad))
    east_of_node_rad = math.atan2(math.cos(inclination_rad) * math.sin(u_rad), math.cos(u_rad))
    greenwich_rad = sidereal_angle_rad(np.array([tai_from_datetime(at)]))[0]
    return ScenarioOrbit(
        altitude_km=550.0,
        inclination_deg=_SUN_SYNCHRONOUS_DEG,
        raan_deg=place.longitude_deg + math.degrees(greenwich_rad - east_of_node_rad),
        mean_anomaly_deg=math.degrees(u_rad),
    )


def _elements(norad_id: int, epoch: datetime, wanted: ScenarioOrbit, at: datetime) -> ElementSet:
    """Those of a circular orbit whose node and anomaly will have drifted to the wanted ones at that time."""
    states = launch.elements_at(epoch, wanted).states(np.array([tai_from_datetime(at)]))
    r_teme_km = states.r_teme_km[0]
    pole = np.cross(r_teme_km, states.v_teme_km_s[0])
    node = np.cross([0.0, 0.0, 1.0], pole)
    ahead = np.cross(pole, node) / np.linalg.norm(pole)
    reached_raan_deg = math.degrees(math.atan2(node[1], node[0]))
    reached_anomaly_deg = math.degrees(math.atan2(r_teme_km @ ahead, r_teme_km @ node))
    earlier = {
        "raan_deg": 2 * wanted.raan_deg - reached_raan_deg,
        "mean_anomaly_deg": 2 * wanted.mean_anomaly_deg - reached_anomaly_deg,
    }
    return replace(launch.elements_at(epoch, wanted.model_copy(update=earlier)), norad_id=norad_id)
