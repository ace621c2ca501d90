"""First guesses for a shift in time, which has too many minima to be fitted from zero."""

import math
from collections.abc import Callable

import numpy as np

from onboard_models.arrays import Floats
from telemetry import significance
from telemetry.thinning import thinned
from telemetry.twin.diagnosis.evidence import Evidence, Fit
from telemetry.twin.diagnosis.excerpt import Excerpt

ALONG_THE_ORBIT_S = np.arange(-3000.0, 3001.0, 40.0)
UNIT_S = 100.0
"""Of a shift along the orbit, as a parameter."""
RESOLVED_S = 20.0
"""Shifts along the orbit that differ by this are different hypotheses."""

_SCANNED_ROWS = 60
_SIGMA_RAD = math.radians(3)
"""About what half a step of a scan leaves."""
_AS_DEEP = 1.2


def scan(
    evidence: Evidence, fit: Fit, shifts_s: Floats, shifted: Callable[[Excerpt, Floats], Excerpt]
) -> list[float]:
    """The best shift, after the nearest that is about as good: motions repeat.

    `shifted` is given some rows of the misfit, repeated for each shift, and the shift of every row.
    """
    excess = evidence.by_row(fit.costs - evidence.ordinary_costs)
    inside = evidence.misfit_span(fit).holds(fit.excerpt.tai_s)
    rows = thinned(inside & (excess >= np.median(excess[inside])), _SCANNED_ROWS)
    tiled = shifted(fit.excerpt.at(np.tile(rows, len(shifts_s))), np.repeat(shifts_s, len(rows)))
    total, count = np.zeros((2, len(shifts_s)))
    for check in evidence.checks:
        if check.is_of_one_instant:
            residuals = check.residuals(tiled)
            chi_squared = (
                np.einsum("ij,ij->i", residuals, residuals).reshape(len(shifts_s), -1) / _SIGMA_RAD**2
            )
            total += np.nansum(significance.cost(chi_squared, check.dof), axis=1)
            count += np.isfinite(chi_squared).sum(axis=1)
    costs = np.where(count > count.max() / 3, total / count.clip(min=1), np.inf)
    if not np.isfinite(costs).any():
        return []
    dips = np.flatnonzero((costs <= np.roll(costs, 1)) & (costs <= np.roll(costs, -1)))
    nearest = min(dips[costs[dips] <= _AS_DEEP * costs.min() + 0.5], key=lambda index: abs(shifts_s[index]))
    return [float(shifts_s[index]) for index in dict.fromkeys([nearest, costs.argmin()])]
