"""A spacecraft's path over the turning Earth, propagated once and shared by every search."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.attitude.series import norms
from onboard_models.attitude.vector import ZERO, Vector, add, put_vector, scale, vector_at
from onboard_models.compiled import leaf_kernel
from onboard_models.errors import InputError
from onboard_models.frames import sidereal_angle_rad
from onboard_models.orbit import MAX_ELEMENT_AGE_DAYS, ElementHistory
from onboard_models.timescales import DAY_S, format_utc
from onboard_models.visibility.spans import TimeSpan

_STEP_S = 120.0
_STENCIL = 6
"""A quintic through six nodes two minutes apart is within a metre or so of a low orbit."""
_STALE_DAYS = 14.0


class Nodes(NamedTuple):
    """Earth-fixed positions at the multiples of the step, so that they do not depend on the window."""

    first_tai_s: float
    r_km: Floats
    max_speed_km_s: float


@dataclass(frozen=True)
class Track:
    orbit: ElementHistory
    span: TimeSpan
    """The part of the window in which the orbit is known."""
    nodes: Nodes
    warnings: tuple[str, ...]
    """Why the span is shorter than the window, or that the elements are stale. Show them with any result."""

    def positions_km(self, tai_s: Floats) -> Floats:
        """Earth-fixed."""
        r_km = np.empty((len(tai_s), 3))
        _positions(self.nodes, np.ascontiguousarray(tai_s, dtype=np.float64), r_km)
        return r_km


def track_of(orbit: ElementHistory, window: TimeSpan) -> Track:
    """Covers the window up to a decay or the end of the elements' life. With nothing to cover, it refuses."""
    start_s, end_s = window
    if not start_s < end_s:
        raise InputError("the window must end after it starts")
    steps = np.arange(math.floor(start_s / _STEP_S) - _STENCIL, math.ceil(end_s / _STEP_S) + _STENCIL + 1)
    tai_s = steps.astype(np.float64) * _STEP_S
    states = orbit.states(tai_s)
    bounds = np.flatnonzero(np.diff(states.known, prepend=False, append=False)).reshape(-1, 2)
    for first, stop in bounds:
        span = TimeSpan(_edge_s(orbit, tai_s[first], -1), _edge_s(orbit, tai_s[stop - 1], 1)).clipped(window)
        if span.duration_s > 0 and stop - first >= _STENCIL:
            nodes = _nodes(tai_s[first:stop], states.r_teme_km[first:stop])
            return Track(orbit, span, nodes, _warnings(orbit, window, span))
    raise InputError(f"the orbit is not known from {_when(start_s)}: {_why_unknown(orbit, start_s)}")


@leaf_kernel
def position_km(nodes: Nodes, tai_s: float) -> Vector:
    """Lagrange's polynomial through the six nearest nodes."""
    steps = (tai_s - nodes.first_tai_s) / _STEP_S
    first = min(max(int(steps) - 2, 0), len(nodes.r_km) - _STENCIL)
    x = steps - first
    low, middle, high = x * (x - 1), (x - 2) * (x - 3), (x - 4) * (x - 5)
    weights = (
        (1 - x) * middle * high,
        5 * x * middle * high,
        10 * low * (3 - x) * high,
        10 * low * (x - 2) * high,
        5 * low * middle * (5 - x),
        low * middle * (x - 4),
    )
    sum_km = ZERO
    for k in range(_STENCIL):
        sum_km = add(sum_km, scale(vector_at(nodes.r_km, first + k), weights[k]))
    return scale(sum_km, 1 / 120)


@leaf_kernel
def _positions(nodes: Nodes, tai_s: Floats, out: Floats) -> None:
    for k in range(len(out)):
        put_vector(out, k, position_km(nodes, tai_s[k]))


def _nodes(tai_s: Floats, r_teme_km: Floats) -> Nodes:
    equatorial_km = (r_teme_km[:, 0] + 1j * r_teme_km[:, 1]) * np.exp(-1j * sidereal_angle_rad(tai_s))
    r_km = np.column_stack([equatorial_km.real, equatorial_km.imag, r_teme_km[:, 2]])
    longest_chord_km = float(norms(np.diff(r_km, axis=0)).max())
    return Nodes(float(tai_s[0]), r_km, 1.1 * longest_chord_km / _STEP_S + 1e-6)


def _edge_s(orbit: ElementHistory, node_tai_s: float, direction: int) -> float:
    """The last second at which the orbit is known, going on from a node."""
    tai_s = node_tai_s + direction * np.arange(_STEP_S)
    return float(tai_s[orbit.states(tai_s).known.cumprod().sum() - 1])


def _warnings(orbit: ElementHistory, window: TimeSpan, span: TimeSpan) -> tuple[str, ...]:
    warnings = []
    if span.start_tai_s > window.start_tai_s:
        why = _why_unknown(orbit, span.start_tai_s - 1)
        warnings.append(f"Nothing is predicted before {_when(span.start_tai_s)}: {why}.")
    if span.end_tai_s < window.end_tai_s:
        why = _why_unknown(orbit, span.end_tai_s + 1)
        warnings.append(f"Nothing is predicted after {_when(span.end_tai_s)}: {why}.")
    age_days = max(abs(_age_days(orbit, tai_s)) for tai_s in span)
    if age_days > _STALE_DAYS:
        warnings.append(
            f"The elements are used up to {age_days:.0f} days from their epoch. "
            "In a low orbit, times can then be off by a minute or more."
        )
    return tuple(warnings)


def _why_unknown(orbit: ElementHistory, tai_s: float) -> str:
    epoch, age_days = _when(orbit.nearest(tai_s).epoch_tai_s), _age_days(orbit, tai_s)
    if abs(age_days) >= MAX_ELEMENT_AGE_DAYS:
        return (
            f"the nearest elements, of {epoch}, are {abs(age_days):.0f} days away and good for "
            f"{MAX_ELEMENT_AGE_DAYS:.0f} at most; use elements nearer the window, or move the window"
        )
    if age_days < 0:
        return f"the elements of {epoch} give no orbit that far back; use earlier ones"
    return f"by the elements of {epoch}, the spacecraft has decayed by then"


def _age_days(orbit: ElementHistory, tai_s: float) -> float:
    return (tai_s - orbit.nearest(tai_s).epoch_tai_s) / DAY_S


def _when(tai_s: float) -> str:
    return format_utc(round(tai_s))
