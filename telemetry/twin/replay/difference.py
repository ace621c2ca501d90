"""How two series of attitudes differ: in size, and in jitter from step to step.

Other elements on board can give any size, since they bend the field model smoothly. Only other gains pass on
another share of the sensors' noise.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Flags, Floats
from onboard_models.attitude import series

ORBIT_DOUBTS_S = (-30.0, 30.0)
"""How far along the track the replay is moved, to see what other elements would do."""
START_MARGIN, ORBIT_MARGIN = 10.0, 3.0

_FURTHEST_OFF = 3.0
"""In multiples of the doubt. Beyond this, wrong elements may also make the filter drop its readings."""
_WINDOW_STEPS = 61


@dataclass(frozen=True)
class Comparison:
    """One row a sample."""

    q: Floats
    """NaN where it was not replayed, or had not converged."""
    difference_rad: Floats
    differs: Flags
    """By more than rounding and a guessed start allow."""
    inexplicably: Flags
    """And by more than other elements on board would give, where those are not known."""


@dataclass(frozen=True)
class Difference:
    size_rad: Floats
    jitter_rad: Floats

    @classmethod
    def between(cls, q: Floats, other_q: Floats) -> "Difference":
        turn_gcrs_rad = series.turns_between(series.conjugate(q), series.conjugate(other_q))
        bend_rad = np.diff(turn_gcrs_rad, n=2, axis=0, prepend=np.full((2, 3), np.nan))
        return cls(series.norms(turn_gcrs_rad), np.nan_to_num(series.norms(bend_rad)))

    def jitters_beyond(self, orbit: "Difference", allowed_rad: Floats, same_rad: float) -> Flags:
        """Where the jitter is more than is allowed, and than elements that gave this size would add."""
        further_off = np.maximum(1.0, windowed(self.size_rad) / np.maximum(orbit.size_rad, same_rad))
        of_the_orbit_rad = ORBIT_MARGIN * further_off * orbit.jitter_rad
        beyond: Flags = (further_off < _FURTHEST_OFF) & (self.jitter_rad > allowed_rad + of_the_orbit_rad)
        return beyond


def scatter(q: Floats, others: Iterable[Floats]) -> Difference:
    """The most that any of the other runs differs about each step."""
    size_rad, jitter_rad = np.zeros((2, len(q)))
    for other_q in others:
        one = Difference.between(q, other_q)
        size_rad = np.maximum(size_rad, windowed(one.size_rad))
        jitter_rad = np.maximum(jitter_rad, windowed(one.jitter_rad))
    return Difference(size_rad, jitter_rad)


def windowed(angle_rad: Floats) -> Floats:
    """The RMS about each step, as one run may cross another by chance."""
    half = _WINDOW_STEPS // 2
    sums = np.convolve(np.nan_to_num(angle_rad) ** 2, np.ones(_WINDOW_STEPS))[half:-half]
    rms_rad: Floats = np.sqrt(sums / _WINDOW_STEPS)
    return rms_rad
