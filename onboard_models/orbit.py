"""Where a spacecraft is: SGP4 on the nearest of its element sets."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any, Protocol

import numpy as np
from sgp4.api import WGS72, Satrec

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.attitude.series import norms
from onboard_models.errors import InputError
from onboard_models.frames import EARTH_MU_KM3_S2, EARTH_RADIUS_KM
from onboard_models.timescales import DAY_S, format_utc, tai_from_datetime, unix_from_tai

MAX_ELEMENT_AGE_DAYS = 60.0
"""Beyond this, drag leaves a low orbit's position too uncertain to model a field reading."""

_SGP4_EPOCH = datetime(1949, 12, 31, tzinfo=UTC)
_RAD_MIN_PER_REV_DAY = 2 * math.pi / 1440
_REENTRY_RADIUS_KM = EARTH_RADIUS_KM + 80.0


@dataclass(frozen=True)
class OrbitStates:
    """One row a time. Rows are NaN where the orbit is not known."""

    r_teme_km: Floats
    v_teme_km_s: Floats
    sigma_km: Floats
    """How far off the position may be, one sigma, mostly along the track."""

    @property
    def known(self) -> Flags:
        return np.isfinite(self.r_teme_km[:, 0])


class Orbit(Protocol):
    """Any source of positions."""

    def states(self, tai_s: Floats) -> OrbitStates: ...

    def describe(self, tai_s: Floats) -> list[str]:
        """What the positions at these times rest on, for a result to name."""


@dataclass(frozen=True)
class Ahead:
    """An orbit on which the spacecraft is further along, by the way that it flies in so many seconds."""

    orbit: Orbit
    by_s: float

    def states(self, tai_s: Floats) -> OrbitStates:
        return self.orbit.states(tai_s + self.by_s)

    def describe(self, tai_s: Floats) -> list[str]:
        return self.orbit.describe(tai_s + self.by_s)


class NoOrbit:
    """For telemetry that comes with no elements and no position."""

    def states(self, tai_s: Floats) -> OrbitStates:
        r_teme_km, v_teme_km_s = np.full((2, len(tai_s), 3), np.nan)
        return OrbitStates(r_teme_km, v_teme_km_s, np.full(len(tai_s), np.nan))

    def describe(self, tai_s: Floats) -> list[str]:
        return []


@dataclass(frozen=True)
class ElementSet:
    """SGP4 mean elements, in the units of a TLE or an OMM."""

    norad_id: int
    epoch: datetime
    mean_motion_rev_day: float
    eccentricity: float
    inclination_deg: float
    raan_deg: float
    arg_perigee_deg: float
    mean_anomaly_deg: float
    bstar: float = 0.0
    mean_motion_dot: float = 0.0
    """Half the first derivative, in rev/day^2. SGP4 does not use it."""
    mean_motion_ddot: float = 0.0
    """A sixth of the second derivative, in rev/day^3. SGP4 does not use it."""
    name: str = ""
    designator: str = ""

    @property
    def epoch_tai_s(self) -> float:
        return tai_from_datetime(self.epoch)

    def satrec(self) -> Any:
        """The sgp4 library's propagator. It is given no catalogue number, as it refuses large ones."""
        satrec = Satrec()
        satrec.sgp4init(
            WGS72,
            "i",
            0,
            (self.epoch - _SGP4_EPOCH).total_seconds() / DAY_S,
            self.bstar,
            0.0,
            0.0,
            self.eccentricity,
            math.radians(self.arg_perigee_deg),
            math.radians(self.inclination_deg),
            math.radians(self.mean_anomaly_deg),
            self.mean_motion_rev_day * _RAD_MIN_PER_REV_DAY,
            math.radians(self.raan_deg),
        )
        return satrec

    def propagate(self, since_epoch_s: Floats) -> tuple[Floats, Floats]:
        """Plain SGP4: TEME position in km and velocity in km/s, NaN where it reports an error."""
        satrec = self.satrec()
        error, r_teme_km, v_teme_km_s = satrec.sgp4_array(
            np.full(len(since_epoch_s), satrec.jdsatepoch), satrec.jdsatepochF + since_epoch_s / DAY_S
        )
        r_teme_km[error != 0] = v_teme_km_s[error != 0] = np.nan
        return r_teme_km, v_teme_km_s

    def states(self, tai_s: Floats) -> OrbitStates:
        """SGP4, unknown where the elements are too old or the result is not on their orbit.

        With high drag, SGP4 runs through the Earth and out to absurd distances without an error code.
        """
        since_epoch_s = unix_from_tai(tai_s) - self.epoch.timestamp()
        age_days = np.abs(since_epoch_s) / DAY_S
        r_teme_km, v_teme_km_s = self.propagate(since_epoch_s)
        radius_km = norms(r_teme_km)
        plausible = (radius_km > _REENTRY_RADIUS_KM) & (radius_km < 1.1 * self._apogee_radius_km)
        first_s, last_s = self._life_s
        unknown = ~(plausible & (since_epoch_s >= first_s) & (since_epoch_s <= last_s))
        # A kilometre at epoch and one more each day is usual in low orbit; drag is known to about a third.
        sigma_km = 1.0 + age_days + self._drag_drift_km_day2 / 3 * age_days**2
        r_teme_km[unknown] = v_teme_km_s[unknown] = sigma_km[unknown] = np.nan
        return OrbitStates(r_teme_km, v_teme_km_s, sigma_km)

    def describe(self, tai_s: Floats) -> list[str]:
        return [f"elements of object {self.norad_id}, epoch {format_utc(self.epoch_tai_s)}"]

    @property
    def _apogee_radius_km(self) -> float:
        mean_motion_rad_s = self.mean_motion_rev_day * 2 * math.pi / DAY_S
        return math.cbrt(EARTH_MU_KM3_S2 / mean_motion_rad_s**2) * (1 + self.eccentricity)

    @functools.cached_property
    def _life_s(self) -> tuple[float, float]:
        """The span around the epoch that is young enough, and before SGP4 first fails on either side.

        Past a decay the orbit grows again, and for a while looks plausible.
        """
        ages_s = np.linspace(0.0, MAX_ELEMENT_AGE_DAYS * DAY_S, 241)

        def reach_s(direction: float) -> float:
            failed = np.isnan(self.propagate(direction * ages_s)[0][:, 0])
            return direction * float(ages_s[failed.argmax() if failed.any() else -1])

        return reach_s(-1.0), reach_s(1.0)

    @functools.cached_property
    def _drag_drift_km_day2(self) -> float:
        """How far drag moves the spacecraft along its track, over the square of the time."""
        quarter_day_s = np.array([-DAY_S / 4])
        drift_km = self.propagate(quarter_day_s)[0] - replace(self, bstar=0.0).propagate(quarter_day_s)[0]
        return float(np.nan_to_num(norms(drift_km)[0])) * 16


class ElementHistory:
    """The element sets of one object. Each time uses the set whose epoch is nearest."""

    def __init__(self, sets: Iterable[ElementSet]) -> None:
        by_epoch = {(elements.epoch, elements.norad_id): elements for elements in sets}
        self.sets = tuple(by_epoch[key] for key in sorted(by_epoch))
        objects = sorted({elements.norad_id for elements in self.sets})
        if len(objects) != 1:
            found = ", ".join(map(str, objects)) or "none"
            raise InputError(f"an orbit needs the elements of exactly one object; found {found}")
        epoch_tai_s = np.array([elements.epoch_tai_s for elements in self.sets])
        self._handover_tai_s = (epoch_tai_s[:-1] + epoch_tai_s[1:]) / 2

    def nearest(self, tai_s: float) -> ElementSet:
        return self.sets[int(self._nearest_indices(np.array([tai_s]))[0])]

    def states(self, tai_s: Floats) -> OrbitStates:
        r_teme_km, v_teme_km_s = np.empty((2, len(tai_s), 3))
        sigma_km = np.empty(len(tai_s))
        nearest = self._nearest_indices(tai_s)
        for index in np.unique(nearest):
            rows = nearest == index
            part = self.sets[index].states(tai_s[rows])
            r_teme_km[rows], v_teme_km_s[rows] = part.r_teme_km, part.v_teme_km_s
            sigma_km[rows] = part.sigma_km
        return OrbitStates(r_teme_km, v_teme_km_s, sigma_km)

    def describe(self, tai_s: Floats) -> list[str]:
        return [
            line for i in np.unique(self._nearest_indices(tai_s)) for line in self.sets[i].describe(tai_s)
        ]

    def _nearest_indices(self, tai_s: Floats) -> Integers:
        return np.searchsorted(self._handover_tai_s, tai_s)
