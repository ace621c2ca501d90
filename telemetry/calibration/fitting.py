"""Least squares that checks itself: outliers gated, time blocks held out, and an honest covariance.

Neighbouring readings share their errors, so neither the usual covariance nor a random split means much.
The readings are cut into blocks of time instead. Leaving out each in turn gives both the error on readings
that a fit has not seen and, from how far the parameters move, their covariance (the block jackknife).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.attitude import series

BLOCKS = 10
AS_GOOD = 1.15
"""Two solutions whose RMS errors are within this ratio cannot be told apart."""

_GATE_PER_MEDIAN = 9.0
"""Six sigma, for a Gaussian error."""
_SHARED_FOR_S = 300.0
_STEP = 1e-5
_FARTHEST = 0.2
_JUMP = 100.0


@dataclass(frozen=True)
class Model:
    """Its parameters are scaled so that 1 is a gross error."""

    name: str
    starts: Sequence[Floats]
    errors: Callable[[Floats], Floats]
    """One row a reading, of one to three columns."""
    calibrated: Callable[[Floats], Floats]
    """Rows of calibrated readings, in units in which a change of 0.01 does the harm of 0.01 rad."""
    weights: Callable[[Floats, Floats], Floats]
    """Of each reading, from the parameters and the errors."""

    def weighted_errors(self, x: Floats) -> Floats:
        errors = self.errors(x)
        return errors * self.weights(x, errors)[:, None]


@dataclass(frozen=True)
class ErrorBudget:
    """What is known of the errors before any fit, in their own unit."""

    usual: float
    """Of one reading of a healthy sensor."""
    shared: float
    """Of the models. It changes so slowly that a fit to a short arc takes it up without a trace."""


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    x: Floats
    covariance: Floats
    sigma_rad: float
    """What the covariance, or a second solution that fits as well, does to a calibrated reading."""
    errors: Floats
    """The size of each reading's."""
    held_out_errors: Floats
    """The same, each under a fit that left out its block."""
    kept: Flags

    def sigmas_of(self, quantity: Callable[[Floats], Floats]) -> Floats:
        """One sigma of each element of a function of the parameters."""
        centre = quantity(self.x)
        return np.sqrt(
            sum(((quantity(self.x + step) - centre) ** 2 for step in _steps(self.covariance)), 0 * centre)
        )


def fit_model(model: Model, tai_s: Floats, budget: ErrorBudget) -> Fit:
    """`tai_s` has the time of each row of the errors. Rows of one time stay in one block."""
    solutions = [_solve(model, start, budget) for start in model.starts]
    x, kept = min(solutions, key=lambda solution: np.median(series.norms(model.weighted_errors(solution[0]))))
    block = _blocks(tai_s)
    moves, covariance = _jackknife(model, x, kept, block, tai_s, budget) if len(x) else ([], np.empty((0, 0)))
    errors = series.norms(model.errors(x))
    held_out = errors.copy()
    for left_out, move in enumerate(moves):
        held_out[block == left_out] = series.norms(model.errors(x + move))[block == left_out]

    def change_rad(other: Floats) -> float:
        return rms(series.norms(model.calibrated(other) - model.calibrated(x)))

    sigma_rad = float(np.linalg.norm([change_rad(x + step) for step in _steps(covariance)]))
    for other, _ in solutions:
        if rms(series.norms(model.errors(other))[kept]) < AS_GOOD * rms(errors[kept]):
            sigma_rad = max(sigma_rad, change_rad(other))
    return Fit(model, x, covariance, sigma_rad, errors, held_out, kept)


def allowing_for(fit: Fit, flaws: Floats, tai_s: Floats, budget: ErrorBudget) -> Fit:
    """With its covariance widened by flaws that it did not fit: a consider analysis.

    `flaws` is what one sigma of each of their parameters adds to each error, of which a row has one. The
    part that looks like a change of the fit's own parameters moves those. The rest is in the residuals, which
    so tell how large the flaws are. One that they rule out widens nothing.
    """
    if not len(fit.x):
        return fit
    model, kept = fit.model, fit.kept
    errors = model.weighted_errors(fit.x)[kept, 0]
    slopes = _slopes(lambda moved: model.weighted_errors(moved)[kept, 0], fit.x)
    flaws = (flaws * model.weights(fit.x, model.errors(fit.x))[:, None])[kept]
    moves = np.linalg.solve(slopes.T @ slopes + budget.usual**2 * np.eye(len(fit.x)), slopes.T @ flaws)
    visible = flaws - slopes @ moves
    sharing = len(errors) / len(np.unique(tai_s[kept] // _SHARED_FOR_S))
    variance = np.mean(errors**2) + sharing * budget.shared**2
    doubt = np.linalg.inv(visible.T @ visible / variance + np.eye(flaws.shape[1]))
    sizes = doubt @ visible.T @ errors / variance
    return replace(fit, covariance=fit.covariance + moves @ (np.outer(sizes, sizes) + doubt) @ moves.T)


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _solve(model: Model, start: Floats, budget: ErrorBudget) -> tuple[Floats, Flags]:
    """A robust fit to find the outliers, and then plain least squares on the rest."""

    def gate(x: Floats) -> Flags:
        sizes = series.norms(model.errors(x))
        return sizes <= _GATE_PER_MEDIAN * max(float(np.median(sizes)), budget.usual)

    def residuals(x: Floats, rows: Flags) -> Floats:
        # The faint pull to the start settles the parameters that the readings say nothing of.
        return np.concatenate([model.weighted_errors(x)[rows].ravel() / budget.usual, x - start])

    def slopes(x: Floats, rows: Flags) -> Floats:
        own = _slopes(lambda moved: model.weighted_errors(moved)[rows].ravel(), x)
        return np.vstack([own / budget.usual, np.eye(len(x))])

    x, kept = start, gate(start)
    if len(start):
        x = least_squares(residuals, x, slopes, args=(kept,), loss="soft_l1", ftol=1e-3, max_nfev=25).x
        for _ in range(3):
            kept = gate(x)
            x = least_squares(residuals, x, slopes, args=(kept,), ftol=1e-6, max_nfev=25).x
            if np.array_equal(kept, gate(x)):
                break
    return x, kept


def _slopes(function: Callable[[Floats], Floats], x: Floats) -> Floats:
    """With the parameters along the last axis."""
    centre = function(x)
    slopes = [(function(x + step) - centre) / _STEP for step in _STEP * np.eye(len(x))]
    for slope in slopes:
        # Where an error jumps, as when a window's attitude flips to its mirror image, there is no slope.
        sizes = np.abs(slope)
        slope[sizes > _JUMP * np.percentile(sizes[sizes > 0], 98) if sizes.any() else False] = 0.0
    return np.stack(slopes, axis=-1)


def _blocks(tai_s: Floats) -> Integers:
    times, which = np.unique(tai_s, return_inverse=True)
    return which * BLOCKS // len(times)


def _jackknife(
    model: Model, x: Floats, kept: Flags, block: Integers, tai_s: Floats, budget: ErrorBudget
) -> tuple[list[Floats], Floats]:
    """How leaving out each block moves the parameters, by one Gauss-Newton step, and their covariance."""
    errors = model.weighted_errors(x)[kept]
    slopes = _slopes(lambda moved: model.weighted_errors(moved)[kept], x)
    prior = budget.usual**2 * np.eye(len(x))
    normal = np.einsum("nki,nkj->ij", slopes, slopes) + prior
    moves = []
    for rows in (block[kept] == left_out for left_out in range(BLOCKS)):
        rest = normal - np.einsum("nki,nkj->ij", slopes[rows], slopes[rows])
        moves.append(np.linalg.solve(rest, np.einsum("nki,nk->i", slopes[rows], errors[rows])))
    spread = np.array(moves) - np.mean(moves, axis=0)
    # The second factor is the variance of Student's t: the spread of so few blocks is itself uncertain.
    covariance = spread.T @ spread * (BLOCKS - 1) / BLOCKS * (BLOCKS - 1) / (BLOCKS - 3)

    inverse = np.linalg.inv(normal)
    # By chance the blocks may agree more closely than the noise of their readings allows.
    noise = inverse @ _scatter(np.einsum("nki,nk->ni", slopes, errors)[:, None], tai_s[kept]) @ inverse
    covariance += np.diag(np.diag(noise - covariance).clip(0))
    unseen = budget.shared**2 * _scatter(slopes, (tai_s[kept] - tai_s.min()) // _SHARED_FOR_S)
    covariance += inverse @ (unseen + budget.usual**2 * prior) @ inverse
    widen = _false_curvature(model, x, kept, normal, budget)
    return moves, widen @ covariance @ widen.T


def _scatter(pulls: Floats, labels: Floats) -> Floats:
    """The covariance of a sum of pulls on the parameters, of which those with one label act together."""
    group = np.unique(labels, return_inverse=True)[1]
    sums = np.zeros((group.max() + 1, *pulls.shape[1:]))
    np.add.at(sums, group, pulls)
    scatter: Floats = np.einsum("nki,nkj->ij", sums, sums)
    return scatter


def _false_curvature(model: Model, x: Floats, kept: Flags, normal: Floats, budget: ErrorBudget) -> Floats:
    """By how much the normal matrix overstates the cost's true curvature, along each of its axes.

    The slopes are made of readings, whose noise looks like geometry where there is none.
    """

    def cost(moved: Floats) -> float:
        return float(np.sum(model.weighted_errors(moved)[kept] ** 2))

    least = cost(x)
    curvatures, axes = np.linalg.eigh(normal)
    ratios = []
    for curvature, axis in zip(curvatures, axes.T, strict=True):
        # Far enough for the cost to rise by a clear part of itself, or to the edge of a flat valley.
        for reach in np.minimum((np.sqrt(least / curvature) / 4 + _STEP) * 2.0 ** np.arange(8), _FARTHEST):
            rise = (cost(x + reach * axis) + cost(x - reach * axis)) / 2 - least
            if rise > least / 32 or reach == _FARTHEST:
                break
        ratios.append(curvature / (max(rise, 0.0) / reach**2 + budget.usual**2))
    widen: Floats = (axes * np.maximum(ratios, 1.0)) @ axes.T
    return widen


def _steps(covariance: Floats) -> Floats:
    """One sigma along each principal axis, as rows."""
    variances, axes = np.linalg.eigh(covariance)
    steps: Floats = (axes * np.sqrt(variances.clip(0))).T
    return steps
