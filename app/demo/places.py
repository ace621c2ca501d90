"""Real ground stations and places to image, so spread that the Sun is always high over one route."""

from dataclasses import dataclass

import numpy as np

from onboard_models.attitude import series
from onboard_models.control.aiming import horizon_of
from onboard_models.control.mode_spec import Site
from onboard_models.environment.sun import sun_gcrs_km
from onboard_models.frames import earth_fixed_to_gcrs
from onboard_models.visibility.station import Station

STATIONS = tuple(
    Station(name=name, latitude_deg=north, longitude_deg=east, altitude_m=height, min_elevation_deg=10.0)
    for name, north, east, height in (
        ("Tallinn", 59.395, 24.671, 30.0),
        ("Daejeon", 36.375, 127.355, 90.0),
        ("Fairbanks", 64.859, -147.854, 210.0),
        ("Gatineau", 45.585, -75.808, 290.0),
        ("Troll", -72.012, 2.535, 1270.0),
    )
)


@dataclass(frozen=True)
class Place:
    name: str
    latitude_deg: float
    longitude_deg: float

    @property
    def site(self) -> Site:
        return Site(latitude_deg=self.latitude_deg, longitude_deg=self.longitude_deg)


ROUTES = (
    (Place("Lake Nasser", 22.8, 32.4), Place("Okavango Delta", -19.3, 22.9)),
    (Place("Mount Kinabalu", 6.07, 116.56), Place("Shark Bay", -25.8, 113.5)),
    (Place("Mauna Kea", 19.82, -155.47), Place("Palmerston Atoll", -18.05, -163.17)),
    (Place("Kingston Harbour", 17.96, -76.79), Place("Isla de la Plata", -1.27, -81.07)),
)
"""A southbound polar orbit over a route's first place has just passed a station, and nears the second."""


def sunniest_route(tai_s: float) -> tuple[Place, ...]:
    at = np.array([tai_s])
    sun_earth_fixed = series.rotate_back(earth_fixed_to_gcrs(at), sun_gcrs_km(at))[0]
    return max(ROUTES, key=lambda route: float(sun_earth_fixed @ horizon_of(route[0].site).up))
