"""What the onboard attitude would have been with other gains, calibration, elements or code.

Each trial runs the filter over the arc's readings, from the downlinked attitude at the start of each stretch.
The result is compared with the ground's attitude, which the trial has no part in.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from pydantic import BaseModel, ConfigDict

from onboard_models.arrays import Flags, Floats
from onboard_models.attitude import series
from onboard_models.environment.igrf import FieldModel
from onboard_models.errors import InputError
from onboard_models.orbit import Orbit
from telemetry.signals.readings import Signals
from telemetry.stretches import in_words
from telemetry.twin.replay.onboard import Onboard
from telemetry.twin.replay.steps import Steps, lay_out_read_rows, row_period_s, step_periods_s
from telemetry.twin.replay.team_estimator import EstimatorError
from telemetry.twin.replay.team_running import Run, TeamReplayer
from telemetry.twin.results import Spread, Validation, spread_of

DOWNLINKED, UNCHANGED = "as downlinked", "replayed with no change"

_LONGEST_STEP_S = 30.0
_FEWEST_COMPARED = 20


@dataclass(frozen=True)
class Trial:
    name: str
    signals: Signals
    """As the filter would have had them."""
    onboard: Onboard
    clock_s: float = 0.0
    """Added to the onboard clock."""


class Score(BaseModel):
    """One attitude against the ground's."""

    model_config = ConfigDict(frozen=True)

    name: str
    error_deg: Spread | None = None
    within_tolerance: float | None = None
    """The share of the samples, from 0 to 1. One with no attitude is not within it."""
    reason: str | None = None
    """Why there are no figures."""


class WhatIfReport(BaseModel):
    model_config = ConfigDict(frozen=True)

    tolerance_deg: float
    samples: int
    """Those that could be replayed, and where the ground is sure enough. Every score is of the same ones."""
    ground_sigma_deg: float
    """The median. An error of this size may be the ground's own."""
    downlinked: Score
    unchanged: Score
    trials: tuple[Score, ...]
    notes: tuple[str, ...]

    @property
    def scores(self) -> tuple[Score, ...]:
        return (self.downlinked, self.unchanged, *self.trials)


@dataclass(frozen=True)
class WhatIf:
    report: WhatIfReport
    tai_s: Floats
    sunlight: Floats
    error_deg: dict[str, Floats]
    """By the score's name, one a sample. NaN where it was not compared."""


class _NoResultError(Exception):
    pass


def what_if(
    validation: Validation, orbit: Orbit, field_model: FieldModel, unchanged: Trial, trials: Sequence[Trial]
) -> WhatIf:
    """The validation may be of a longer arc than the trials. If nothing can be compared, it is refused."""
    samples, tolerance_deg = validation.samples, validation.report.tolerance_deg
    rows = np.isin(samples.tai_s, unchanged.signals.tai_s)
    tai_s, q_ground, sigma_deg = samples.tai_s[rows], samples.q_ground[rows], samples.sigma_deg[rows]
    q_downlinked = samples.q_downlinked[rows].astype(np.float64)
    attitudes, reasons = {}, {}
    for trial in (unchanged, *trials):
        try:
            attitudes[trial.name] = _run(trial, tai_s, q_downlinked, orbit, field_model)
        except _NoResultError as error:
            reasons[trial.name] = str(error)
        except EstimatorError as error:
            reasons[trial.name] = f"the estimator {error}"
    if not attitudes:
        raise InputError(f"nothing can be replayed: {reasons[trials[0].name]}")
    compared = np.any([np.isfinite(q[:, 0]) for q in attitudes.values()], axis=0)
    compared &= np.isfinite(q_downlinked[:, 0] + q_ground[:, 0])
    compared &= sigma_deg <= tolerance_deg
    if compared.sum() < _FEWEST_COMPARED:
        raise InputError(
            f"only {compared.sum()} replayed samples have a ground attitude that is good to "
            f"{tolerance_deg:g} deg; use a longer arc with more sunlight, or a wider tolerance"
        )
    error_deg = {
        name: np.where(compared, np.degrees(series.norms(series.turns_between(q_ground, q))), np.nan)
        for name, q in {DOWNLINKED: q_downlinked, **attitudes}.items()
    }

    def score(name: str) -> Score:
        if name in reasons:
            return Score(name=name, reason=reasons[name])
        share = round(float(np.mean(error_deg[name][compared] <= tolerance_deg)), 4)
        return Score(name=name, error_deg=spread_of(error_deg[name]), within_tolerance=share)

    report = WhatIfReport(
        tolerance_deg=tolerance_deg,
        samples=int(compared.sum()),
        ground_sigma_deg=round(float(np.median(sigma_deg[compared])), 4),
        downlinked=score(DOWNLINKED),
        unchanged=score(unchanged.name),
        trials=tuple(score(trial.name) for trial in trials),
        notes=tuple(_notes(unchanged, compared)) if unchanged.name in attitudes else (),
    )
    return WhatIf(report, tai_s, samples.sunlight[rows], error_deg)


def _run(trial: Trial, tai_s: Floats, q_downlinked: Floats, orbit: Orbit, field_model: FieldModel) -> Floats:
    """The attitude at each sample, or NaN."""
    onboard = trial.onboard
    if not onboard.estimator and not _periods_s(onboard):
        raise _NoResultError("no mission file describes the onboard filter, and no estimator is given")
    joined = np.diff(trial.signals.tai_s).round(3) <= _LONGEST_STEP_S
    steps, rows = lay_out_read_rows(trial.signals, tai_s, q_downlinked, onboard, joined)
    steps = replace(steps, tai_s=steps.tai_s + trial.clock_s)
    if onboard.estimator:
        [q] = TeamReplayer(onboard, orbit, field_model).run([Run(steps)])
    else:
        q = _run_mission_filter(steps, onboard, orbit)
    q[steps.stretches[:, 0]] = np.nan  # Only some runs give an attitude at the very start.
    if np.isnan(q[rows, 0]).all():
        raise _NoResultError(
            "the filter gave no attitude; it needs a downlinked one to start from, and then 60 rows "
            f"that are at most {_LONGEST_STEP_S:g} s apart"
        )
    return q[rows]


def _run_mission_filter(steps: Steps, onboard: Onboard, orbit: Orbit) -> Floats:
    # The filters are slow to compile, and a team's own code does not need them.
    from telemetry.twin.replay.running import Doubt, Replayer

    if np.isnan(steps.inputs.rate_rad_s).all() or np.isnan(steps.inputs.field_nt).all():
        raise _NoResultError("the filter's magnetometer or gyro readings are not in the telemetry")
    # A start needs a gyro reading, which may be in a later row than the attitude.
    rate_rad_s, starts = steps.inputs.rate_rad_s.copy(), steps.stretches[:, 0]
    read = np.flatnonzero(np.isfinite(rate_rad_s[:, 0]))
    rate_rad_s[starts] = rate_rad_s[read[np.searchsorted(read, starts).clip(max=len(read) - 1)]]
    inputs = replace(steps.inputs, rate_rad_s=rate_rad_s, dipole_am2=np.nan_to_num(steps.inputs.dipole_am2))
    return Replayer(replace(steps, inputs=inputs), onboard, orbit).run(Doubt())


def _periods_s(onboard: Onboard) -> list[float]:
    return next((step_periods_s(one.spacecraft) for one in onboard.configurations if one.spacecraft), [])


def _notes(unchanged: Trial, compared: Flags) -> Iterator[str]:
    periods_s, apart_s = _periods_s(unchanged.onboard), row_period_s(unchanged.signals)
    if periods_s and apart_s > 1.1 * periods_s[-1]:
        yield (
            f"The filter steps every {periods_s[-1]:g} s on board, and here every {in_words(apart_s)}, so "
            "the figures are approximate. The replay with no change should be near the downlinked attitude."
        )
    if any(one.orbit is None for one in unchanged.onboard.configurations):
        yield "The elements on board are not known, so the replay with no change uses the ground's."
    if 2 * compared.sum() < len(compared):
        yield f"Only {compared.sum():,} of the {len(compared):,} samples could be compared."
