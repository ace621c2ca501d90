"""An accepted fault as a finding: its estimate, the residuals without and with it, and the runner-up."""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import JsonValue

from onboard_models.arrays import Floats, Integers
from onboard_models.attitude import series
from onboard_models.timescales import unix_from_tai
from telemetry.twin.diagnosis.selection import Accepted, Trial
from telemetry.twin.results import CauseTest, Finding, ResidualFall, ResidualSeries, RunnerUp, finding

_TOLD_CHECKS = 2
_PLOTTED_ROWS = 80
_NOTABLE_SHARE = 0.1
"""Of the gain of the check that gains most."""


def findings_of(accepted: Accepted, arc_tai_s: Floats) -> Iterator[Finding]:
    """`arc_tai_s` bounds a fault that runs on to either end."""
    trial, fault = accepted.trial, accepted.fault
    correction, advice, estimate = _wording(trial)
    test = _test(accepted)
    falls = " and ".join(
        f"in {one.check} from {one.before_deg:.3g} to {one.after_deg:.3g} deg"
        if one.after_deg is not None
        else f"of {one.before_deg:.3g} deg in {one.check}"
        for one in test.residuals[:_TOLD_CHECKS]
    )
    if not falls:
        sentence = f"{correction}, the rest are as they should be"
    elif test.residuals[0].after_deg is None:
        sentence = f"{correction}, an RMS misfit {falls} is gone"
    else:
        sentence = f"{correction}, the RMS misfit falls {falls}"
    if rival := accepted.alternative:
        named = rival.fault.causes[0]
        sentence += f"; {named}{f' of {rival.fault.subject}' if rival.fault.subject else ''} fits as well"
        estimate["alternative"] = {"cause": named.value, "estimate": _wording(rival)[2]}
    span = fault.span.within(arc_tai_s)
    for cause in fault.causes:
        yield finding(cause, span.start_tai_s, span.end_tai_s, f"{sentence}.", advice, **estimate).tested(
            test
        )


def _wording(trial: Trial) -> tuple[str, str, dict[str, JsonValue]]:
    correction, advice, estimate = trial.fault.wording(trial.within.sigma_of(trial.fault))
    return correction, advice, ({"sensor": trial.fault.subject} if trial.fault.subject else {}) | estimate


def _test(accepted: Accepted) -> CauseTest:
    trial, evidence, rival = accepted.trial, accepted.trial.evidence, accepted.runner_up
    # A wrong model bends the ordinary flaws to suit itself, so both sides have those of the right one.
    before = evidence.unfitted(trial.without.faults, trial.within)
    gains = evidence.by_check(before.costs - trial.within.costs)
    notable = [int(k) for k in np.argsort(-gains) if gains[k] > max(_NOTABLE_SHARE * gains.max(), 0)]
    before_deg, after_deg = (np.degrees(series.norms(fit.residuals_rad)) for fit in (before, trial.within))
    inside = trial.fault.span.holds(evidence.tai_s) & np.isfinite(before_deg)

    def fall(check: int) -> ResidualFall:
        own = inside & (evidence.check == check)
        lost = own & np.isnan(after_deg)
        label = evidence.checks[check].label(evidence.excerpt)
        if lost.any():
            return ResidualFall(check=label, before_deg=_rms(before_deg[lost]), after_deg=None)
        return ResidualFall(check=label, before_deg=_rms(before_deg[own]), after_deg=_rms(after_deg[own]))

    plotted = None
    if notable:
        rows = np.flatnonzero(evidence.check == notable[0])
        rows = rows[:: math.ceil(len(rows) / _PLOTTED_ROWS)]
        plotted = ResidualSeries(
            check=fall(notable[0]).check,
            unix_s=tuple(unix_from_tai(evidence.tai_s[rows]).round(3).tolist()),
            before_deg=_listed(before_deg, rows),
            after_deg=_listed(after_deg, rows),
        )
    return CauseTest(
        statistic=round(trial.statistic, 1),
        threshold=round(trial.threshold, 1),
        residuals=tuple(map(fall, notable)),
        series=plotted,
        runner_up=rival
        and RunnerUp(
            cause=rival.fault.causes[0],
            statistic=round(rival.statistic, 1),
            threshold=round(rival.threshold, 1),
        ),
    )


def _rms(values: Floats) -> float:
    return float(f"{math.sqrt(np.mean(values**2)) if len(values) else 0.0:.3g}")


def _listed(values: Floats, rows: Integers) -> tuple[float | None, ...]:
    return tuple(None if math.isnan(value) else float(f"{value:.3g}") for value in values[rows].tolist())
