"""The readings are sound, and belong to another orbit than the one that the ground was given."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from onboard_models import frames
from onboard_models.arrays import Floats
from onboard_models.attitude import series
from onboard_models.orbit import Ahead, NoOrbit, OrbitStates
from telemetry import significance
from telemetry.sensor_errors.model import Target
from telemetry.thinning import thinned
from telemetry.twin.analysis import Case, Screened, screen
from telemetry.twin.diagnosis.causes.clock_offset import ClockOffset
from telemetry.twin.diagnosis.checks import Angle, Check, Strength
from telemetry.twin.diagnosis.evidence import Evidence, Fit
from telemetry.twin.diagnosis.fault import OrbitFault, Wording
from telemetry.twin.diagnosis.hypothesis import ALWAYS, Span
from telemetry.twin.diagnosis.scans import ALONG_THE_ORBIT_S, RESOLVED_S, UNIT_S
from telemetry.twin.diagnosis.selection import Selection
from telemetry.twin.results import Cause

_RADIUS_KM = 6900.0
_RADIUS_UNIT_KM = 300.0
_J2 = 1.08263e-3
_INCLINATIONS_RAD = np.radians([3, 15, 28, 40, 52, 63, 74, 85, 98])
_NODES_RAD = np.radians(np.arange(0, 360, 15))
_PLACES = 36
_RADII_KM = np.arange(6700.0, 7250.0, 50.0)
_SEARCHED_S = 12_000.0
_SEARCHED_ROWS = 30
_SEARCH_SIGMAS = (0.08, math.radians(10))
"""What the grid leaves in the field's strength, and in its angle from the Sun."""
_GUESSES = 3
_NEAREST_NEIGHBOUR_S = 60.0
"""Elements that are nearer along the track are far likelier to be right than a clock is."""
_CLOCKS_PER_NEIGHBOUR = 2.0
"""Every spacecraft has a clock, and only some have neighbours."""
_ADVICE = (
    "Check that the elements are this spacecraft's and are current, and that the telemetry's date is right. "
    "After a shared launch, try those of the other objects."
)
_EARTHS_FIELD_NT = (14_000.0, 62_000.0)


@dataclass(frozen=True)
class _CircularOrbit:
    epoch_tai_s: float
    inclination_rad: float
    node_rad: float
    latitude_argument_rad: float
    radius_km: float

    def states(self, tai_s: Floats) -> OrbitStates:
        since_s, motion_rad_s = tai_s - self.epoch_tai_s, _motion_rad_s(self.radius_km)
        oblate = 1.5 * _J2 * (frames.EARTH_RADIUS_KM / self.radius_km) ** 2
        node_rad = self.node_rad - oblate * motion_rad_s * math.cos(self.inclination_rad) * since_s
        along_rad = self.latitude_argument_rad + motion_rad_s * since_s
        r, ahead = (_on_circle(self.inclination_rad, node_rad, along_rad + turn) for turn in (0, math.pi / 2))
        return OrbitStates(self.radius_km * r, self.radius_km * motion_rad_s * ahead, np.ones(len(tai_s)))

    def describe(self, tai_s: Floats) -> list[str]:
        return []


@dataclass(frozen=True, kw_only=True, eq=False)
class WrongElements(OrbitFault):
    cause = Cause.WRONG_ELEMENTS
    most_edges = 0
    is_structural = True
    amplification = 0.0

    epoch_tai_s: float

    @property
    def orbit(self) -> _CircularOrbit:
        *angles_rad, radius = self.x.tolist()
        return _CircularOrbit(self.epoch_tai_s, *angles_rad, radius_km=_RADIUS_KM + radius * _RADIUS_UNIT_KM)  # type: ignore[misc]

    @property
    def trials(self) -> float:
        return len(_INCLINATIONS_RAD) * len(_NODES_RAD) * _PLACES

    def corrected_case(self, case: Case) -> Case:
        return replace(case, orbit=self.orbit)

    def correct_all(self, screened: Screened) -> Screened:
        """An orbit that was fitted to the readings cannot then vouch for them."""
        return screen(replace(screened.case, orbit=NoOrbit()))

    def wording(self, sigma: Floats) -> Wording:
        orbit = self.orbit
        inclination_deg = math.degrees(math.acos(math.cos(orbit.inclination_rad)))
        height_km = round(orbit.radius_km - frames.EARTH_RADIUS_KM, -1)
        return Wording(
            f"On another orbit than the one given, about {height_km:.0f} km high and inclined by "
            f"{inclination_deg:.0f} deg",
            _ADVICE,
            {},
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class ElementsAlongTrack(OrbitFault):
    """Those of a neighbour in the same plane.

    Only the Earth's turn in that time tells it from a clock error.
    """

    cause = Cause.WRONG_ELEMENTS
    most_edges = 0
    is_structural = True
    amplification = 0.0

    @property
    def ahead_s(self) -> float:
        return float(self.x[0]) * UNIT_S

    @property
    def trials(self) -> float:
        return _CLOCKS_PER_NEIGHBOUR * (1 + abs(self.ahead_s) / RESOLVED_S)

    @property
    def most_gain(self) -> float:
        return math.inf if abs(self.ahead_s) > _NEAREST_NEIGHBOUR_S else 0.0

    def corrected_case(self, case: Case) -> Case:
        return replace(case, orbit=Ahead(case.orbit, -self.ahead_s))

    def wording(self, sigma: Floats) -> Wording:
        side = "ahead of" if self.ahead_s > 0 else "behind"
        return Wording(
            f"With the ground's elements taken to run {abs(self.ahead_s):.0f} s {side} the spacecraft",
            _ADVICE,
            {},
        )


def with_neighbours(clocks: Iterable[ClockOffset]) -> Iterator[OrbitFault]:
    """Each guess at a clock error, and the same as an error of the elements."""
    for clock in clocks:
        yield clock
        if _NEAREST_NEIGHBOUR_S / 2 < abs(clock.offset_s) <= ALONG_THE_ORBIT_S[-1]:
            yield ElementsAlongTrack(case=clock.case, x=clock.x)


def may_be_elsewhere(before: Selection, after: Selection) -> bool:
    """Whether the field's strength was wrong, and other causes have left it or an angle wrong."""

    def excess(selection: Selection, *kinds: type[Check]) -> float:
        pairs = zip(selection.evidence.checks, selection.evidence.excess(selection.fit, ALWAYS), strict=True)
        return float(sum(own for check, own in pairs if isinstance(check, kinds)))

    return min(excess(before, Strength), excess(after, Strength, Angle)) > significance.price(4)


def wrong_elements(case: Case, evidence: Evidence, fit: Fit) -> Iterator[WrongElements]:
    """From a search over low circular orbits, if the field that is read could be the Earth's at all."""
    index = next(check.index for check in evidence.checks if isinstance(check, Strength))
    least_nt, most_nt = np.nanpercentile(series.norms(fit.excerpt.sensors[index].values), [2, 98])
    if (
        not any(isinstance(one, WrongElements) for one in fit.faults)
        and _EARTHS_FIELD_NT[0] < least_nt
        and most_nt < _EARTHS_FIELD_NT[1]
    ):
        guesses = [_lengthened(evidence, one) for one in _search(case, fit, index)]
        yield min(guesses, key=lambda pair: pair[1].cost)[0]


def _lengthened(evidence: Evidence, guess: WrongElements) -> tuple[WrongElements, Fit]:
    """An error in the period grows with time, so the fit takes in the arc by stages."""
    reach_s = _SEARCHED_S
    while guess.epoch_tai_s + reach_s < evidence.excerpt.tai_s[-1]:
        early = evidence.during(Span(-math.inf, guess.epoch_tai_s + reach_s))
        guess, _ = early.rough_fit(early.unfitted([]), guess)
        reach_s *= 4
    return evidence.rough_fit(evidence.unfitted([]), guess)


def _search(case: Case, fit: Fit, index: int) -> Iterator[WrongElements]:
    excerpt = fit.excerpt
    field = excerpt.sensors[index]
    read = np.isfinite(field.body[:, 0])
    epoch_tai_s = float(excerpt.tai_s[read][0])
    rows = thinned(read & (excerpt.tai_s < epoch_tai_s + _SEARCHED_S), _SEARCHED_ROWS)
    sun = next((t.body[rows] for t in excerpt.sensors if t.target is Target.SUN and t.is_direction), None)
    sun_angle_rad = (
        np.full(len(rows), np.nan) if sun is None else series.angles_between(field.body[rows], sun)
    )
    tai_s = excerpt.tai_s[rows]
    sun_fixed = series.rotate_back(frames.earth_fixed_to_gcrs(tai_s), excerpt.around.sun_gcrs[rows])

    # Arrays are [inclination, node, row, place on the orbit].
    along_rad = 2 * math.pi * np.arange(_PLACES) / _PLACES
    node_fixed_rad = _NODES_RAD[:, None, None] - frames.sidereal_angle_rad(tai_s)[:, None]
    directions = np.stack([_on_circle(one, node_fixed_rad, along_rad) for one in _INCLINATIONS_RAD])
    field_nt = _looked_up(case, epoch_tai_s, directions)
    strength_nt = np.sqrt(np.einsum("...i,...i", field_nt, field_nt))
    angle_rad = np.arccos((np.einsum("inrpk,rk->inrp", field_nt, sun_fixed) / strength_nt).clip(-1, 1))
    misfits = (
        np.log(strength_nt / series.norms(field.values[rows])[:, None]),
        angle_rad - sun_angle_rad[:, None],
    )
    costs = sum(
        significance.cost(np.nan_to_num(misfit / sigma) ** 2, 1.0)
        for misfit, sigma in zip(misfits, _SEARCH_SIGMAS, strict=True)
    )
    totals = []
    for radius_km in _RADII_KM:
        flown = np.round(_motion_rad_s(radius_km) * (tai_s - epoch_tai_s) / along_rad[1]).astype(int)
        places = (flown[:, None] + np.arange(_PLACES)) % _PLACES
        totals.append(np.asarray(costs)[:, :, np.arange(len(rows))[:, None], places].sum(axis=2))
    total = np.array(totals)
    for _ in range(_GUESSES):
        radius, inclination, node, place = np.unravel_index(total.argmin(), total.shape)
        x = [_INCLINATIONS_RAD[inclination], _NODES_RAD[node], along_rad[place]]
        x.append((_RADII_KM[radius] - _RADIUS_KM) / _RADIUS_UNIT_KM)
        yield WrongElements(case=case, epoch_tai_s=epoch_tai_s, x=np.array(x))
        total[:, max(inclination - 1, 0) : inclination + 2, (node + np.arange(-2, 3)) % len(_NODES_RAD)] = (
            np.inf
        )


def _looked_up(case: Case, tai_s: float, directions: Floats) -> Floats:
    """The Earth-fixed field above each direction, from a table of every third degree."""
    step_rad = math.radians(3)
    latitude_rad, longitude_rad = (
        np.linspace(-math.pi / 2, math.pi / 2, 61)[:, None],
        np.linspace(-math.pi, math.pi, 121),
    )
    r_km = _RADIUS_KM * _on_circle(math.pi / 2, longitude_rad, latitude_rad)
    table = case.field_model.field_earth_fixed_nt(r_km.reshape(-1, 3), np.full(r_km.size // 3, tai_s))
    x, y, z = np.moveaxis(directions, -1, 0)
    north, east = (np.round(angle / step_rad).astype(int) for angle in (np.arcsin(z), np.arctan2(y, x)))
    field_nt: Floats = table.reshape(r_km.shape)[north + 30, east + 60]
    return field_nt


def _on_circle(inclination_rad: float, node_rad: Floats, along_rad: Floats) -> Floats:
    to_node, ahead = np.cos(along_rad), np.sin(along_rad)
    level, north = ahead * math.cos(inclination_rad), ahead * math.sin(inclination_rad)
    cosine, sine = np.cos(node_rad), np.sin(node_rad)
    parts = (to_node * cosine - level * sine, to_node * sine + level * cosine, north)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def _motion_rad_s(radius_km: float) -> float:
    return math.sqrt(frames.EARTH_MU_KM3_S2 / max(radius_km, frames.EARTH_RADIUS_KM) ** 3)
