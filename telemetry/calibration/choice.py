"""Which of several ever richer models the readings support, if any."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Flags, Floats
from onboard_models.attitude import series
from onboard_models.errors import InputError
from onboard_models.timescales import datetime_from_tai, format_utc
from telemetry.calibration.fitting import BLOCKS, ErrorBudget, Fit, Model, fit_model, rms
from telemetry.calibration.results import Check

UNCHANGED = "none"
"""The name of the model that corrects nothing, which every other has to beat."""

_FEWEST_TIMES = 2 * BLOCKS
_NOTICEABLE = 1.02
"""As a ratio of RMS errors."""
_ALWAYS_SETTLED_RAD = math.radians(2.0)
_NEVER_SETTLED_RAD = math.radians(8.0)
_SIGMAS_IN_A_CORRECTION = 3.0
_SUSPICIOUS_ERROR = 5.0
"""Times the usual one."""
_NOTEWORTHY_OUTLIERS = 0.02
_MOST_OUTLIERS = 0.2


class RefusedError(InputError):
    """The telemetry was read, but cannot support the calibration."""


@dataclass(frozen=True)
class Task:
    """What is being calibrated, and the words for when it cannot be."""

    sensor: str
    tai_s: Floats
    """Of each row of the models' errors."""
    budget: ErrorBudget
    largest_error: float
    """A calibration that leaves more has not found what is wrong."""
    unit: str
    per_unit: float
    """An error of 1 in `unit`, in the models' own."""
    better_data: str
    other_causes: str
    notes: tuple[str, ...] = ()

    def in_words(self, error: float) -> str:
        size = error / self.per_unit
        return f"{size:,.0f} {self.unit}" if size >= 100 else f"{size:.3g} {self.unit}"

    def refusal(self, cause: str, advice: str) -> RefusedError:
        return RefusedError(f"{self.sensor} cannot be calibrated: {cause}; {advice}")


def require_enough(sensor: str, tai_s: Floats, better_data: str) -> None:
    if (count := len(np.unique(tai_s))) < _FEWEST_TIMES:
        raise RefusedError(
            f"{sensor} cannot be calibrated: it can be checked at {count} times, and {_FEWEST_TIMES} are "
            f"the fewest that leave some to hold out; {better_data}"
        )


def choose(task: Task, models: Sequence[Model]) -> tuple[Fit, Check]:
    """The models come simplest first, beginning with `UNCHANGED`.

    Each must be settled by the geometry, and lower the error on held-out readings.
    """
    unchanged, *fits = (fit_model(model, task.tai_s, task.budget) for model in models)
    settled = [fit for fit in fits if _is_settled(fit, unchanged)]
    if not settled:
        closest = min(fits, key=lambda fit: fit.sigma_rad)
        cause, advice, left = (
            f"the geometry leaves the {_doubt(closest)}",
            task.better_data,
            rms(closest.errors),
        )
        if left > _SUSPICIOUS_ERROR * task.budget.usual:
            cause += f", and even so the error is {task.in_words(left)}"
            advice = f"{task.other_causes}. If those are right, {advice}"
        raise task.refusal(cause, advice)
    rows = min([unchanged, *settled], key=lambda fit: np.median(fit.errors)).kept
    chosen = unchanged
    for fit in settled:
        if _is_better(fit, chosen, rows) and _held_out_ratio(fit, unchanged, rows) < 1 / _NOTICEABLE:
            chosen = fit
    _refuse_poor_fit(task, chosen, unchanged, rows)
    richer = fits[[unchanged, *fits].index(chosen) :]
    notes = [*_notes_on_choice(task, chosen, richer, settled), *_notes_on_outliers(task, rows)]
    return chosen, Check(
        model=chosen.model.name,
        start=datetime_from_tai(task.tai_s.min()),
        end=datetime_from_tai(task.tai_s.max()),
        readings=len(rows),
        outliers=int(np.sum(~rows)),
        unit=task.unit,
        held_out_before=_figure(rms(unchanged.errors[rows]) / task.per_unit),
        held_out_after=_figure(rms(chosen.held_out_errors[rows]) / task.per_unit),
        sigma_deg=_figure(math.degrees(_as_sure_as(chosen, settled).sigma_rad)),
        notes=(*notes, *task.notes),
        errors=_by_time(task, rows, unchanged.errors, chosen.held_out_errors),
    )


def _by_time(
    task: Task, rows: Flags, before: Floats, after: Floats
) -> tuple[tuple[float, float, float], ...]:
    """Rows that share a time give their RMS."""
    tai_s, which, count = np.unique(task.tai_s[rows], return_inverse=True, return_counts=True)
    before, after = (
        (np.sqrt(np.bincount(which, errors[rows] ** 2) / count) / task.per_unit).round(4)
        for errors in (before, after)
    )
    return tuple(zip(tai_s.tolist(), before.tolist(), after.tolist(), strict=True))


def _is_better(richer: Fit, simpler: Fit, rows: Flags) -> bool:
    """A tie on held-out readings goes to the closer fit, whose uncertainty covers the terms in dispute."""
    closer = _NOTICEABLE * rms(richer.errors[rows]) < rms(simpler.errors[rows])
    distinct = _apart_rad(richer, simpler) > _SIGMAS_IN_A_CORRECTION * richer.sigma_rad
    return (closer or distinct) and _held_out_ratio(richer, simpler, rows) < _NOTICEABLE


def _held_out_ratio(fit: Fit, other: Fit, rows: Flags) -> float:
    return rms(fit.held_out_errors[rows]) / (rms(other.held_out_errors[rows]) or 1e-300)


def _apart_rad(fit: Fit, other: Fit) -> float:
    return rms(series.norms(fit.model.calibrated(fit.x) - other.model.calibrated(other.x)))


def _as_sure_as(chosen: Fit, settled: Sequence[Fit]) -> Fit:
    """That nothing needs changing is only as certain as the simplest correction that was ruled out."""
    return settled[0] if chosen.model.name == UNCHANGED else chosen


def _is_settled(fit: Fit, unchanged: Fit) -> bool:
    allowed_rad = np.clip(
        _apart_rad(fit, unchanged) / _SIGMAS_IN_A_CORRECTION, _ALWAYS_SETTLED_RAD, _NEVER_SETTLED_RAD
    )
    return bool(fit.sigma_rad <= allowed_rad)


def _refuse_poor_fit(task: Task, chosen: Fit, unchanged: Fit, rows: Flags) -> None:
    before, after = rms(unchanged.errors[rows]), rms(chosen.held_out_errors[rows])
    if after > task.largest_error:
        cause = (
            f"no model brings the error on held-out readings down from {task.in_words(before)}"
            if chosen is unchanged
            else f"the held-out error only falls from {task.in_words(before)} to {task.in_words(after)}"
        )
        raise task.refusal(cause, f"{task.other_causes}. If those are right, {task.better_data}")
    if np.mean(~rows) > _MOST_OUTLIERS:
        advice = "if the sensor changed, calibrate each stretch alone (--start and --end)"
        raise task.refusal(f"{_outliers(task, rows)} do not fit with the rest", advice)


def _notes_on_choice(task: Task, chosen: Fit, richer: Sequence[Fit], settled: Sequence[Fit]) -> list[str]:
    notes = []
    if chosen.model.name == UNCHANGED:
        notes.append("No correction lowers the error on held-out readings, so none is made.")
    elif needless := [fit.model.name for fit in richer if fit in settled]:
        notes.append(f"A richer model ({', '.join(needless)}) does no better.")
    if unsettled := [fit for fit in richer if fit not in settled]:
        notes.append(
            f"The geometry leaves the {_doubt(unsettled[0])}, so it was not used, and the stated "
            f"uncertainty holds only if its further terms are zero. To fit it, {task.better_data}."
        )
    return notes


def _notes_on_outliers(task: Task, rows: Flags) -> list[str]:
    if np.mean(~rows) <= _NOTEWORTHY_OUTLIERS:
        return []
    return [f"{_outliers(task, rows)} do not fit with the rest, and were left out."]


def _outliers(task: Task, rows: Flags) -> str:
    first, last = np.percentile(task.tai_s[~rows], [2, 98], method="nearest")
    return f"{np.mean(~rows):.0%} of the readings, most from {format_utc(first)} to {format_utc(last)},"


def _doubt(fit: Fit) -> str:
    sigma_deg = math.degrees(fit.sigma_rad)
    return f"{fit.model.name} model " + (
        f"uncertain by {sigma_deg:.1f} deg" if sigma_deg < 30 else "undetermined"
    )


def _figure(value: float) -> float:
    return float(f"{value:.4g}")
