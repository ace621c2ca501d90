"""A long arc is examined in overlapping windows, so that memory does not grow with it.

Each window speaks only for its *core*. The cores tile the arc, and a window reads on for a margin beyond
its own, so a sample at a seam has the same readings around it as it would have in the whole arc.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from telemetry.signals.readings import Dipole
from telemetry.stretches import cadence_s
from telemetry.twin.analysis import Case
from telemetry.twin.diagnosis.hypothesis import Span
from telemetry.twin.examination import Examination, examine
from telemetry.twin.noise import ORBIT_S
from telemetry.twin.replay.onboard import Onboard
from telemetry.twin.results import Finding
from telemetry.twin.sustained import JOINED_WITHIN_S

WINDOW_STEPS = 48_000
"""An arc of up to twice this, such as a day at 1 Hz, is examined whole."""

_GAP_S = 10.0
"""A longer step counts as no more than this of watching."""
_MARGIN_S = ORBIT_S / 2
"""Longer than an eclipse, and as far as a disagreement between sensors is carried."""
_LEAST_MARGIN_STEPS = 200
_MARGINS_IN_A_WINDOW = 8
"""At least. This bounds the work that is done twice."""


class Core(NamedTuple):
    """The stop is not included. At the ends of the arc they are infinite."""

    start_tai_s: float
    stop_tai_s: float

    @property
    def span(self) -> Span:
        return Span(self.start_tai_s, math.nextafter(self.stop_tai_s, -math.inf))

    def rows(self, tai_s: Floats) -> slice:
        return slice(*np.searchsorted(tai_s, self).tolist())


def examine_in_windows(
    case: Case,
    is_sample: Flags,
    onboard: Onboard | None,
    window_steps: int,
    progress: Callable[[float], None],
) -> Iterator[tuple[Core, Examination]]:
    tai_s = case.signals.tai_s
    length = _window_length(tai_s, window_steps)
    first, start_tai_s, done = 0, -math.inf, 0
    while True:
        stop = first + length

        def tell(share: float, done: int = done, stop: int = stop) -> None:
            progress((done + share * (stop - done)) / len(tai_s))

        examination = examine(_cut(case, is_sample, first, stop), onboard, tell)
        if stop == len(tai_s):
            yield Core(start_tai_s, math.inf), examination
            return
        margin = _margin_steps(tai_s[first:stop])
        seam = _quietest(tai_s, np.arange(stop - 2 * margin, stop - margin), examination.findings)
        yield Core(start_tai_s, tai_s[seam]), examination
        del examination
        # The last window reaches further back, so that it has as much evidence as the others.
        first, start_tai_s, done = min(seam - margin, len(tai_s) - length), tai_s[seam], stop


def _window_length(tai_s: Floats, window_steps: int) -> int:
    """However fast a sensor is read, a window holds an orbit of readings: less may hide a bias."""
    if len(tai_s) <= 2 * window_steps:
        return len(tai_s)
    watched_s = np.cumsum(np.minimum(np.diff(tai_s), _GAP_S))
    firsts = np.arange(0, len(watched_s), math.ceil(window_steps / _MARGINS_IN_A_WINDOW))
    steps_in_an_orbit = np.searchsorted(watched_s, watched_s[firsts] + ORBIT_S) - firsts
    length = int(steps_in_an_orbit.max(initial=window_steps))
    return length if len(tai_s) > 2 * length else len(tai_s)


def _margin_steps(tai_s: Floats) -> int:
    steps = max(math.ceil(_MARGIN_S / cadence_s(tai_s)), _LEAST_MARGIN_STEPS)
    return min(steps, len(tai_s) // _MARGINS_IN_A_WINDOW)


def _quietest(tai_s: Floats, steps: Integers, findings: Sequence[Finding]) -> int:
    """A step that fewest findings are near: the last if none is, and otherwise the first.

    A window may misname a fault of which it sees only the edge. This leaves the next one most of it.
    """
    near = np.zeros(len(steps), dtype=np.int64)
    for one in findings:
        near += Span.between(one.start, one.end).widened(JOINED_WITHIN_S).holds(tai_s[steps])
    quietest = steps[near == near.min()]
    return int(quietest[0 if near.min() else -1])


def _cut(case: Case, is_sample: Flags, first: int, stop: int) -> Case:
    """With views of the arrays, and without the sensors that have no reading there."""
    signals, samples = case.signals, np.flatnonzero(is_sample[first:stop])
    if stop - first == len(signals.tai_s):
        return replace(case, samples=samples)
    view = Core(signals.tai_s[first], math.nextafter(signals.tai_s[stop - 1], math.inf))
    sensors = {
        name: one.only(rows)
        for name, one in signals.sensors.items()
        if len(one.tai_s[rows := view.rows(one.tai_s)])
    }
    attitude, dipole = signals.attitude, signals.dipole
    if attitude:
        rows = view.rows(attitude.tai_s)
        attitude = replace(attitude, tai_s=attitude.tai_s[rows], q=attitude.q[rows])
    if dipole:
        rows = view.rows(dipole.tai_s)
        dipole = Dipole(dipole.tai_s[rows], dipole.dipole_body_am2[rows])
    if not len(samples):
        # Between attitudes that are days apart. A step in the margin stands in, and is not reported.
        samples = np.array([0 if first else stop - 1])
    part = replace(
        signals, tai_s=signals.tai_s[first:stop], sensors=sensors, attitude=attitude, dipole=dipole
    )
    return replace(case, signals=part, samples=samples)
