"""When a fault begins and ends, to the sample. An excerpt places it only between two of its rows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from onboard_models.arrays import Integers
from telemetry.twin.analysis import Screened
from telemetry.twin.diagnosis.evidence import Evidence
from telemetry.twin.diagnosis.fault import Fault
from telemetry.twin.diagnosis.hypothesis import ALWAYS, Span
from telemetry.twin.diagnosis.selection import Selection

_ROWS_EITHER_SIDE = 3
_MOST_STEPS = 1000


def with_sharp_edges(
    selection: Selection, screened: Screened, evidence_at: Callable[[Integers], Evidence]
) -> Selection:
    """Look at every step near each edge."""
    coarse = selection.evidence.excerpt

    def sharp(fault: Fault, edge_tai_s: float, begins: bool) -> float:
        if not np.isfinite(edge_tai_s):
            return edge_tai_s
        row = np.searchsorted(coarse.tai_s, edge_tai_s)
        first, last = coarse.steps[
            np.clip([row - _ROWS_EITHER_SIDE, row + _ROWS_EITHER_SIDE], 0, len(coarse.steps) - 1)
        ]
        steps = np.arange(first, last + 1, 1 + (last - first) // _MOST_STEPS)
        other_edge = Span(-np.inf, fault.span.end_tai_s) if begins else Span(fault.span.start_tai_s, np.inf)
        steps = steps[other_edge.holds(screened.timeline.tai_s[steps])]
        if np.isin(steps, coarse.steps).all():
            return edge_tai_s
        near = evidence_at(steps).with_usual_noise()
        others = [one for one in selection.fit.faults if one is not fault]
        gains = near.unfitted(others).costs - near.unfitted([*others, replace(fault, span=ALWAYS)]).costs
        if fault.only_sets_aside:
            gains -= 0.5 * near.weights
        # A check over a baseline sees an edge late, by up to that baseline.
        instant = near.of_one_instant
        gain = near.by_row(
            gains * instant if np.abs(gains[instant]).sum() > np.abs(gains).sum() / 5 else gains
        )
        if begins:
            return float(near.excerpt.tai_s[len(gain) - 1 - np.cumsum(gain[::-1]).argmax()])
        return float(near.excerpt.tai_s[np.cumsum(gain).argmax()])

    for fault in selection.fit.faults:
        if fault.span.edges and (fault.most_edges or fault.only_sets_aside):
            span = Span(sharp(fault, fault.span.start_tai_s, True), sharp(fault, fault.span.end_tai_s, False))
            selection = selection.replacing(fault, replace(fault, span=span))
    return selection
