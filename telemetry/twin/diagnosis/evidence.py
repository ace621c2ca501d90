"""The residuals of all checks as one vector, and the fit of faults and ordinary flaws to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import TypeVar

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from telemetry import significance
from telemetry.thinning import thinned
from telemetry.twin.diagnosis.checks import Check, Strength
from telemetry.twin.diagnosis.excerpt import Excerpt
from telemetry.twin.diagnosis.fault import Fault
from telemetry.twin.diagnosis.hypothesis import ALWAYS, Span, best_span
from telemetry.twin.diagnosis.ordinary_flaws import Drivers, Term, terms_of
from telemetry.twin.results import Cause

_MEDIAN_CHI_SQUARED = np.array([np.nan, 0.455, 1.386, 2.366])
"""By degrees of freedom."""
_LEAST_NOISE = 0.1
"""Of the usual. Readings that repeat have no scatter, and are not exact for that."""
_NOISE_PRIOR_ROWS = 6
_CELLS_PER_RAD = 1.0
_STEP = 1e-3
_MOST_ITERATIONS = 8
_HALVINGS = 2
_SETTLED = 0.5
"""In the cost."""
_ROOT_FIRST = tuple(Cause)
AnyFault = TypeVar("AnyFault", bound=Fault)


@dataclass(frozen=True)
class Fit:
    """A model of the excerpt: some faults, and the ordinary flaws beside them."""

    faults: tuple[Fault, ...]
    excerpt: Excerpt
    """With the faults taken out."""
    residuals_rad: Floats
    """Less the flaws. One row a residual and three columns, NaN where a fault sets a reading aside."""
    costs: Floats
    """Of each residual, weighted."""
    flaws: Floats
    terms: Sequence[Term] = ()
    flaw_columns: Floats | None = None
    information: Floats | None = None
    """Of the flaws, and then of the faults' parameters."""

    @property
    def cost(self) -> float:
        return float(self.costs.sum() + self.flaws @ self.flaws)

    def sigma_of(self, fault: Fault) -> Floats:
        if self.information is None:
            return np.zeros(len(fault.x))
        later = takewhile(lambda one: one.identity != fault.identity, reversed(self.faults))
        stop = len(self.information) - sum(len(one.x) for one in later)
        sigma: Floats = np.sqrt(np.diag(np.linalg.inv(self.information))[stop - len(fault.x) : stop])
        return sigma


@dataclass(frozen=True)
class Evidence:
    """The arrays have one row a residual: the rows at which the first check can be made, then the next's."""

    excerpt: Excerpt
    drivers: Drivers
    checks: tuple[Check, ...]
    rows: tuple[Integers, ...]
    """Of the excerpt, for each check."""
    usual_white_rad: Floats
    white_rad: Floats
    slow_rad: Floats

    @classmethod
    def of(cls, excerpt: Excerpt, drivers: Drivers, checks: Sequence[Check]) -> "Evidence":
        made = []
        for check in checks:
            white, slow = check.sigmas(excerpt)
            rows = np.flatnonzero(np.isfinite(check.residuals(excerpt)[:, 0] + white + slow))
            if len(rows):
                made.append((check, rows, white[rows], slow[rows]))
        white, slow = (np.concatenate([np.empty(0), *(one[part] for one in made)]) for part in (2, 3))
        evidence = cls(
            excerpt, drivers, tuple(m[0] for m in made), tuple(m[1] for m in made), white, white, slow
        )
        return evidence.with_noise_of(evidence.residuals(excerpt))

    @cached_property
    def parts(self) -> tuple[slice, ...]:
        stops = np.cumsum([len(rows) for rows in self.rows]).tolist()
        return tuple(slice(stop - len(rows), stop) for stop, rows in zip(stops, self.rows, strict=True))

    @cached_property
    def row(self) -> Integers:
        return np.concatenate([np.empty(0, dtype=np.int64), *self.rows])

    @cached_property
    def check(self) -> Integers:
        return np.repeat(np.arange(len(self.rows)), [len(rows) for rows in self.rows])

    @cached_property
    def dof(self) -> Floats:
        return np.array([check.dof for check in self.checks], dtype=np.float64)[self.check]

    @cached_property
    def of_one_instant(self) -> Flags:
        return np.array([check.is_of_one_instant for check in self.checks], dtype=bool)[self.check]

    @cached_property
    def tai_s(self) -> Floats:
        return self.excerpt.tai_s[self.row]

    @cached_property
    def variance_rad2(self) -> Floats:
        return self.white_rad**2 + self.slow_rad**2

    @cached_property
    def weights(self) -> Floats:
        each = (
            significance.effective_weights(self.tai_s[p], self.white_rad[p], self.slow_rad[p])
            for p in self.parts
        )
        return np.concatenate([np.empty(0), *each])

    @cached_property
    def ordinary_costs(self) -> Floats:
        """What a residual costs on average if the model holds, with some room for its being rough."""
        return self.weights * significance.cost(1.5 * self.dof, self.dof)

    @cached_property
    def _set_aside_costs(self) -> Floats:
        """A reading that is set aside is not predicted either, so it costs as a poor fit, if it was one."""
        poor = self.weights * significance.cost(4 * self.dof + 2, self.dof)
        return np.minimum(
            poor, self.weights * significance.cost(self.chi_squared(self.residuals(self.excerpt)), self.dof)
        )

    @cached_property
    def edge_price(self) -> float:
        """Of the start or the end of a fault within the arc."""
        return 2 * math.log(1 + len(self.excerpt.tai_s))

    def residuals(self, excerpt: Excerpt) -> Floats:
        stacked = np.zeros((len(self.row), 3))
        for check, rows, part in zip(self.checks, self.rows, self.parts, strict=True):
            own = check.residuals(excerpt)
            stacked[part, : own.shape[1]] = own[rows]
        return stacked

    def chi_squared(self, residuals_rad: Floats) -> Floats:
        squares: Floats = np.einsum("ij,ij->i", residuals_rad, residuals_rad)
        return squares / self.variance_rad2

    def costs(self, residuals_rad: Floats) -> Floats:
        costs = self.weights * significance.cost(self.chi_squared(residuals_rad), self.dof)
        return np.where(np.isnan(costs), self._set_aside_costs, costs) if np.isnan(costs.sum()) else costs

    def independent(self, residuals: Flags) -> float:
        """How many different things these residuals can say of a fault: one for each check and situation."""
        if not residuals.any():
            return 1.0
        pairs = np.unique(self._situation[self.row[residuals]] * len(self.checks) + self.check[residuals])
        return max(sum(self.checks[pair % len(self.checks)].dof for pair in pairs.tolist()), 1)

    @cached_property
    def _situation(self) -> Integers:
        """Numbers the rows alike that are close in time, and in where the body points."""
        seen = [np.nan_to_num(sensor.body) for sensor in self.excerpt.sensors if sensor.is_direction][:2]
        cells = np.round(np.hstack(seen or [np.nan_to_num(self.excerpt.q) * 2]) * _CELLS_PER_RAD)
        times = (self.excerpt.tai_s - self.excerpt.tai_s[0]) // significance.CORRELATION_S
        return np.unique(cells @ 10.0 ** np.arange(cells.shape[1]) + 1e7 * times, return_inverse=True)[1]

    def by_check(self, values: Floats | Flags) -> Floats:
        return np.bincount(self.check, values, minlength=len(self.checks)).astype(np.float64)

    def by_row(self, values: Floats | Flags) -> Floats:
        return np.bincount(self.row, values, minlength=len(self.excerpt.tai_s)).astype(np.float64)

    def involving(self, sensor: int) -> Flags:
        return np.array([sensor in check.involves() for check in self.checks], dtype=bool)[self.check]

    def misfit_span(self, fit: Fit) -> Span:
        """Where the residuals, flaws and all, are well above the ordinary, or the whole arc if they are
        nowhere."""
        costs = self.costs(fit.residuals_rad + self._flaws_rad(fit.flaw_columns, fit.flaws))
        excess = self.by_row(costs - 2 * self.ordinary_costs)
        span = best_span(self.excerpt.tai_s, excess, self.edge_price)
        return span if excess[span.holds(self.excerpt.tai_s)].sum() > span.edges * self.edge_price else ALWAYS

    def room(
        self, fit: Fit, sensor: int | None = None, *, strength: bool = True, flaws: bool = True
    ) -> float:
        """About the most that a fault, of one sensor or of any, could gain.

        A healthy arc is spared the search.
        """
        own = [
            (sensor is None or sensor in c.involves()) and (strength or not isinstance(c, Strength))
            for c in self.checks
        ]
        running = np.cumsum(
            self.by_row((fit.costs - self.ordinary_costs) * np.array(own, dtype=bool)[self.check])
        )
        bent = flaws * sum(
            float(np.sum(fit.flaws[t.columns] ** 2)) for t in fit.terms if sensor in (None, t.sensor)
        )
        unexplained = float(np.max(running - np.minimum.accumulate(running.clip(max=0)), initial=0.0))
        return unexplained + bent * any(own)

    def sampled(self, fit: Fit, sensor: int, span: Span, most: int) -> "Evidence":
        """A few rows of one sensor's checks, with the faults so far taken out, for a quick scan."""
        rows = thinned((self.by_row(self.involving(sensor)) > 0) & span.holds(self.excerpt.tai_s), most)
        excerpt = fit.excerpt.at(np.union1d(rows, fit.excerpt.previous[rows]))
        return Evidence.of(
            excerpt, self.drivers, [c for c in self.checks if sensor in c.involves()]
        ).with_usual_noise()

    def during(self, span: Span) -> "Evidence":
        return Evidence.of(
            self.excerpt.at(np.flatnonzero(span.holds(self.excerpt.tai_s))), self.drivers, self.checks
        )

    def with_usual_noise(self) -> "Evidence":
        return replace(self, white_rad=self.usual_white_rad)

    def with_noise_of(self, residuals_rad: Floats) -> "Evidence":
        """With each check's white noise from the scatter between its neighbouring residuals."""
        white_rad = self.usual_white_rad.copy()
        for check, part in zip(self.checks, self.parts, strict=True):
            usual_rad2, changes = white_rad[part] ** 2, np.diff(residuals_rad[part], axis=0)
            scatter = np.einsum("ij,ij->i", changes, changes) / (usual_rad2[1:] + usual_rad2[:-1])
            scatter = scatter[np.isfinite(scatter)]
            if len(scatter):
                found = min(float(np.median(scatter)) / _MEDIAN_CHI_SQUARED[check.dof], check.most_noise**2)
                variance = (len(scatter) * found + _NOISE_PRIOR_ROWS) / (len(scatter) + _NOISE_PRIOR_ROWS)
                white_rad[part] *= max(math.sqrt(variance), _LEAST_NOISE)
        return replace(self, white_rad=white_rad)

    def unfitted(self, faults: Sequence[Fault], base: Fit | None = None) -> Fit:
        """With the faults as they are, and the flaws of `base` or none."""
        faults = in_order(faults)
        excerpt = _corrected(self.excerpt, faults)
        residuals = self.residuals(excerpt)
        if base is None:
            return Fit(tuple(faults), excerpt, residuals, self.costs(residuals), np.empty(0))
        residuals -= self._flaws_rad(base.flaw_columns, base.flaws)
        return replace(
            base,
            faults=tuple(faults),
            excerpt=excerpt,
            residuals_rad=residuals,
            costs=self.costs(residuals),
            information=None,
        )

    def rough_fit(self, base: Fit, free: AnyFault) -> tuple[AnyFault, Fit]:
        """Fit one fault from afar, with the other faults and the flaws held as they are in `base`.

        Far from the answer every residual is in the tail, so the noise is taken to be as large as the misfit.
        """
        flaws_rad = self._flaws_rad(base.flaw_columns, base.flaws)
        others = [one for one in base.faults if one.identity != free.identity]
        before, after = (
            [one for one in others if (_rank(one) < _rank(free)) is early] for early in (True, False)
        )
        start = _corrected(self.excerpt, before)

        def residuals_of(fault: Fault) -> tuple[Excerpt, Floats]:
            excerpt = _corrected(start, [fault, *after])
            return excerpt, self.residuals(excerpt) - flaws_rad

        inside = free.span.holds(self.tai_s)
        excerpt, residuals = residuals_of(free)
        for _ in range(_MOST_ITERATIONS if len(free.x) else 0):
            chi_squared = np.nan_to_num(self.chi_squared(residuals))
            widening = np.array([_median(chi_squared[p][inside[p]]) for p in self.parts]).clip(min=1)[
                self.check
            ]
            slopes = significance.cost_slope(chi_squared / widening, self.dof)
            scale = np.sqrt(self.weights * slopes / widening / self.variance_rad2)[:, None]
            columns = [(residuals_of(_stepped(free, k))[1] - residuals) / _STEP for k in range(len(free.x))]
            design = np.nan_to_num(np.stack([(column * scale).ravel() for column in columns], axis=1))
            step = -np.linalg.lstsq(design, np.nan_to_num(residuals * scale).ravel(), rcond=1e-4)[0]
            tried = replace(free, x=free.x + step)
            excerpt_then, residuals_then = residuals_of(tried)
            gain = self.costs(residuals / np.sqrt(widening)[:, None]) - self.costs(
                residuals_then / np.sqrt(widening)[:, None]
            )
            if not gain.sum() > 0:
                break
            free, excerpt, residuals = tried, excerpt_then, residuals_then
            if gain.sum() < 4 * _SETTLED:
                break
        fitted = tuple(in_order([*others, free]))
        return free, replace(
            base,
            faults=fitted,
            excerpt=excerpt,
            residuals_rad=residuals,
            costs=self.costs(residuals),
            information=None,
        )

    def fit(self, faults: Sequence[Fault]) -> Fit:
        """All the faults and the flaws together, by Gauss and Newton's method with Student's weights."""
        faults = sorted(faults, key=_rank)
        excerpt = _corrected(self.excerpt, faults)
        terms = terms_of(excerpt, self.drivers)
        flaw_columns = self._flaw_columns(excerpt, terms)
        count = flaw_columns.shape[1]
        raw = self.residuals(excerpt)
        fit = Fit(tuple(faults), excerpt, raw, self.costs(raw), np.zeros(count), terms, flaw_columns)
        design = np.hstack([flaw_columns, *(-column[:, None] for column in self._fault_columns(faults, raw))])
        for _ in range(_MOST_ITERATIONS):
            information, step = self._step(fit, design)
            tried = self._stepped_fit(fit, step, information)
            for _ in range(_HALVINGS):
                if tried.cost < fit.cost or len(step) == count:
                    break
                tried = self._stepped_fit(fit, step := step / 3, information)
            gain = fit.cost - tried.cost
            fit = tried if gain > 0 else replace(fit, information=information)
            if not gain > _SETTLED + 0.002 * fit.cost:
                break
        return fit

    def linear_fit(self, fit: Fit, fault: Fault) -> Fit:
        """What one step would make of a fault that starts from nothing, beside the flaws. It comes last."""
        assert fit.flaw_columns is not None
        raw = fit.residuals_rad + self._flaws_rad(fit.flaw_columns, fit.flaws)
        columns = [self.residuals(_stepped(fault, k).correct(fit.excerpt)) - raw for k in range(len(fault.x))]
        design = np.column_stack(
            [fit.flaw_columns, *(np.nan_to_num(one[self._is_element]) / -_STEP for one in columns)]
        )
        information, step = self._step(fit, design)
        count, residuals = len(fit.flaws), fit.residuals_rad - self._flaws_rad(design, step)
        return replace(
            fit,
            faults=(*fit.faults, replace(fault, x=step[count:])),
            residuals_rad=residuals,
            costs=self.costs(residuals),
            flaws=fit.flaws + step[:count],
            information=information,
        )

    def _step(self, fit: Fit, design: Floats) -> tuple[Floats, Floats]:
        """The information, and the step of the flaws and then of the faults' parameters."""
        slopes = significance.cost_slope(self.chi_squared(fit.residuals_rad), self.dof)
        scale = np.nan_to_num(np.sqrt(self.weights * slopes / self.variance_rad2))[self._element_row]
        scaled, count = design * scale[:, None], len(fit.flaws)
        information = scaled.T @ scaled + np.diag(np.where(np.arange(design.shape[1]) < count, 1.0, 1e-6))
        pull = scaled.T @ (np.nan_to_num(fit.residuals_rad[self._is_element]) * scale)
        pull[:count] -= fit.flaws
        return information, np.linalg.solve(information, pull)

    def _stepped_fit(self, fit: Fit, step: Floats, information: Floats) -> Fit:
        count = len(fit.flaws)
        faults, excerpt = _moved(fit.faults, step[count:]), fit.excerpt
        if len(step) > count:
            excerpt = _corrected(self.excerpt, faults)
            residuals = self.residuals(excerpt) - self._flaws_rad(fit.flaw_columns, fit.flaws + step[:count])
        else:
            residuals = fit.residuals_rad - self._flaws_rad(fit.flaw_columns, step)
        flaws = fit.flaws + step[:count]
        return Fit(
            faults, excerpt, residuals, self.costs(residuals), flaws, fit.terms, fit.flaw_columns, information
        )

    def gain_by_row(self, without: Fit, within: Fit) -> Floats:
        return self.by_row(without.costs - within.costs)

    def excess(self, fit: Fit, span: Span) -> Floats:
        """For each check, how much more it costs over the span than it would if the model held."""
        counted = span.holds(self.tai_s) & np.isfinite(fit.residuals_rad[:, 0])
        return self.by_check((fit.costs - self.ordinary_costs) * counted).clip(min=0)

    @cached_property
    def _is_element(self) -> Flags:
        """Which columns of the residuals a check uses."""
        return np.arange(3) < np.where(self.dof > 1, 3, 1)[:, None]

    @cached_property
    def _element_row(self) -> Integers:
        return np.nonzero(self._is_element)[0]

    def _flaws_rad(self, columns: Floats | None, flaws: Floats) -> Floats:
        flaws_rad = np.zeros((len(self.row), 3))
        if columns is not None:
            flaws_rad[self._is_element] = columns @ flaws
        return flaws_rad

    def _flaw_columns(self, excerpt: Excerpt, terms: Sequence[Term]) -> Floats:
        groups: dict[tuple[int, bool], list[Term]] = {}
        for term in terms:
            groups.setdefault((term.sensor, term.flaw.of_target), []).append(term)
        bases = {key: np.concatenate([term.basis for term in group], axis=2) for key, group in groups.items()}
        count = terms[-1].columns.stop if terms else 0
        columns, first = np.zeros((len(self._element_row), count)), 0
        for check, rows in zip(self.checks, self.rows, strict=True):
            stop = first + len(rows) * (3 if check.dof > 1 else 1)
            for sensor, of_target, matrices, at_start in check.sensitivities(excerpt):
                if group := groups.get((sensor, of_target)):
                    basis = bases[sensor, of_target][excerpt.previous[rows] if at_start else rows]
                    own = slice(group[0].columns.start, group[-1].columns.stop)
                    columns[first:stop, own] += (np.nan_to_num(matrices[rows]) @ basis).reshape(
                        stop - first, -1
                    )
            first = stop
        return columns

    def _fault_columns(self, faults: Sequence[Fault], residuals_rad: Floats) -> list[Floats]:
        columns, start = [], self.excerpt
        for index, fault in enumerate(faults):
            for k in range(len(fault.x)):
                stepped = self.residuals(_corrected(start, [_stepped(fault, k), *faults[index + 1 :]]))
                columns.append(np.nan_to_num((stepped - residuals_rad)[self._is_element]) / _STEP)
            if any(len(later.x) for later in faults[index + 1 :]):
                start = fault.correct(start)
        return columns


def _rank(fault: Fault) -> int:
    """Corrections are made in this order. A lag reads the attitude afresh, so it comes before any other."""
    return -1 if fault.cause is Cause.ATTITUDE_LAG else _ROOT_FIRST.index(fault.cause)


def in_order(faults: Sequence[Fault]) -> list[Fault]:
    return sorted(faults, key=_rank)


def _corrected(excerpt: Excerpt, faults: Sequence[Fault]) -> Excerpt:
    for fault in faults:
        excerpt = fault.correct(excerpt)
    return excerpt


def _stepped(fault: AnyFault, k: int) -> AnyFault:
    return replace(fault, x=fault.x + _STEP * (np.arange(len(fault.x)) == k))


def _moved(faults: Sequence[Fault], step: Floats) -> tuple[Fault, ...]:
    steps = np.split(step, np.cumsum([len(fault.x) for fault in faults])[:-1].astype(int)) if faults else []
    return tuple(replace(f, x=f.x + own) if len(own) else f for f, own in zip(faults, steps, strict=True))


def _median(values: Floats) -> float:
    return float(np.median(values)) if len(values) else 0.0
