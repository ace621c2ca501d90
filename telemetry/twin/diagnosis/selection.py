"""Model selection: add the best cause, refit everything together, and ask again."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.attitude import series
from telemetry import significance
from telemetry.twin.analysis import Case
from telemetry.twin.diagnosis.evidence import Evidence, Fit
from telemetry.twin.diagnosis.fault import Fault, SensorFault
from telemetry.twin.diagnosis.hypothesis import ALWAYS, Span, best_span
from telemetry.twin.results import Cause

Proposer = Callable[[Evidence, Fit], Iterable[Fault]]
"""A cause's first guesses, given the model so far."""

_MOST_FAULTS = 4
_NOTABLE_SHARE = 0.1
_TRIALS_IN_A_PARAMETER = 10.0
_FEWEST_CLEARING = 3
_LEFTOVER_SHARE = 0.15
"""Any few parameters take up some of another fault, and that must not name them. So a check speaks for a
cause only by what the cause gains there beyond the misfit that it leaves, and any misfit counts this much
against
it."""
_WORTH_REFITTING = 0.4
"""Of the best rough gain."""
_CLOSE_SHARE = 0.005
"""Of a gain: about how far it can be trusted, since the error model is rough."""


@dataclass(frozen=True)
class Trial:
    """One fault against the best model without it."""

    evidence: Evidence
    fault: Fault
    without: Fit
    within: Fit
    gain: float
    statistic: float
    """The gain in the checks that the fault brings near their noise."""
    threshold: float

    @property
    def margin(self) -> float:
        return self.statistic - self.threshold


@dataclass(frozen=True, eq=False)
class Accepted:
    trial: Trial
    runner_up: Trial | None
    alternative: Trial | None
    """Another cause that fits as well."""
    effect_rad: Floats
    """At each row of the excerpt."""
    matters: bool
    """Whether it is more than an imperfection within the tolerance."""

    @property
    def fault(self) -> Fault:
        return self.trial.fault

    @property
    def is_of_gyro(self) -> bool:
        gyro = self.trial.evidence.excerpt.gyro
        return gyro is not None and isinstance(self.fault, SensorFault) and self.fault.sensor == gyro.name


@dataclass(frozen=True)
class Selection:
    evidence: Evidence
    fit: Fit
    accepted: tuple[Accepted, ...]
    rejected: tuple[Trial, ...] = ()
    """The last trial of each cause that was not accepted."""
    given: tuple[Fault, ...] = ()
    """The faults that are taken as known, and not tested."""
    rounds: Mapping[tuple[object, ...], Sequence[Trial]] = field(default_factory=dict)
    """For each fault, the trial that chose it, and then all of that round, best first."""

    @classmethod
    def start(cls, evidence: Evidence, given: Sequence[Fault] = ()) -> "Selection":
        return cls(evidence, fit := evidence.fit(given), (), given=fit.faults)

    def total(self, evidence: Evidence) -> float:
        """Its cost and prices, to hold against another selection from the same evidence."""
        return evidence.fit(self.fit.faults).cost + sum(one.trial.threshold for one in self.accepted)

    def clears(self, name: str, span: Span) -> bool:
        """Whether a sensor is checked against another over the span, and passes."""
        evidence = self.evidence
        own = [index for index, sensor in enumerate(evidence.excerpt.sensors) if sensor.name == name]
        checks = [
            len(one.involves()) > 1 and not set(own).isdisjoint(one.involves()) for one in evidence.checks
        ]
        made = evidence.by_check(span.holds(evidence.tai_s))[checks].sum()
        return bool(
            made >= _FEWEST_CLEARING and evidence.excess(self.fit, span)[checks].sum() < significance.price()
        )

    def replacing(self, old: Fault, new: Fault) -> "Selection":
        fit = replace(self.fit, faults=tuple(new if one is old else one for one in self.fit.faults))
        accepted = (
            replace(a, trial=replace(a.trial, fault=new)) if a.fault is old else a for a in self.accepted
        )
        return replace(self, fit=fit, accepted=tuple(accepted))


def select(so_far: Selection, proposers: Sequence[Proposer], case: Case) -> Selection:
    """Try these causes on what the faults so far have left."""
    evidence, fit, rounds = so_far.evidence, so_far.fit, dict(so_far.rounds)
    last = {one.fault.identity: one for one in so_far.rejected}
    on_credit = False
    for _ in range(_MOST_FAULTS):
        trials = _try_all(evidence, fit, proposers)
        last |= {} if on_credit else {one.fault.identity: one for one in trials}
        # One of two faults may leave too much misfit to pass, so the best gets one round on credit.
        best = _simplest_of_the_best(trials) or (
            None if on_credit or len(proposers) == 1 else _likeliest(trials)
        )
        if best is None:
            break
        on_credit = best.margin <= 0
        rounds[best.fault.identity] = [best, *sorted(trials, key=lambda one: -one.margin)]
        evidence = evidence.with_noise_of(best.within.residuals_rad)
        fit = evidence.fit(best.within.faults)
    if fit is so_far.fit:
        return replace(so_far, rejected=tuple(last.values()))
    fit, kept = _pruned(evidence, fit, so_far.given)
    taken = {one.identity for one in fit.faults}
    accepted = []
    for trial in kept:
        chosen, *rivals = rounds[trial.fault.identity]
        rivals = [one for one in rivals if one.fault.identity not in taken and one.fault.causes]
        # To say that a named fault might also be an unexplained one tells nothing.
        telling = [
            one
            for one in rivals
            if one.fault.cause is not Cause.UNEXPLAINED or one.fault.subject != trial.fault.subject
        ]
        alternative = next((one for one in telling if _is_close(one, chosen)), None)
        runner_up = alternative or next(iter(rivals), None)
        if runner_up and chosen.statistic > 0:
            # The noise has been estimated again since they met, and their scores are told side by side.
            runner_up = replace(runner_up, statistic=runner_up.statistic * trial.statistic / chosen.statistic)
        accepted.append(accept(trial, case, runner_up, alternative))
    return Selection(
        evidence,
        fit,
        tuple(accepted),
        tuple(last[key] for key in last if key not in taken),
        so_far.given,
        rounds,
    )


def accept(
    trial: Trial, case: Case, runner_up: Trial | None = None, alternative: Trial | None = None
) -> Accepted:
    effect_rad = _effect_rad(trial.evidence, trial)
    matters = trial.fault.is_structural or _is_beyond(
        effect_rad, case.fault_rad if isinstance(trial.fault, SensorFault) else case.tolerance_rad
    )
    return Accepted(trial, runner_up, alternative, effect_rad, matters)


def with_hints(selection: Selection, case: Case) -> Selection:
    """With the likeliest fault that the flaws can hide, if it gets a third of the way to its price.

    It is not named for that. But the ground's attitude must not be sure of itself on the bet that it is
    absent.
    """
    hints = [one for one in selection.rejected if one.fault.may_hide and one.statistic > one.threshold / 3]
    hints = [
        one for one in hints if len(one.without.faults) == len(selection.fit.faults) and one.within.terms
    ]
    if not hints:
        return selection
    evidence, hint = selection.evidence, max(hints, key=lambda one: one.margin).fault
    fit = evidence.fit([*selection.fit.faults, hint])
    fitted = {one.identity: one for one in fit.faults}
    accepted = [
        replace(one, trial=replace(one.trial, fault=fitted[one.fault.identity])) for one in selection.accepted
    ]
    trial = weigh(evidence, fitted[hint.identity], selection.fit, fit)
    return replace(selection, fit=fit, accepted=(*accepted, replace(accept(trial, case), matters=False)))


def explains_in_part(trial: Trial) -> bool:
    """Whether a cause whose effect is only approximate passes, if no check is asked to come down to its
    noise."""
    leftover = float(trial.evidence.excess(trial.within, ALWAYS).sum())
    return trial.fault.is_approximate and trial.gain - _LEFTOVER_SHARE * leftover > trial.threshold


def weigh(evidence: Evidence, fault: Fault, without: Fit, within: Fit) -> Trial:
    """The one test. `fault` is one of those of `within`."""
    gains = evidence.by_check(without.costs - within.costs)
    leftovers = evidence.excess(within, fault.span)
    gain = without.cost - within.cost
    discount = np.maximum(
        np.minimum(leftovers, gains), _LEFTOVER_SHARE * evidence.excess(within, ALWAYS)
    ).sum()
    if fault.only_sets_aside:
        discount += leftovers.sum()
    if not (fault.most_edges or fault.only_sets_aside or fault.is_approximate) and _spoils(
        evidence, without, within
    ):
        discount = max(gain, 0.0)
    gain, statistic = (
        min(float(some), fault.most_gain) + fault.own_gain
        for some in (gain, max(gain - discount, 0.0) if fault.own_gain else gain - discount)
    )
    # Each parameter can take up one independent residual whatever its size, and in a short pass that is most.
    # So, nearly, can the best of many trials.
    helped = (gains > _NOTABLE_SHARE * gains.max(initial=0.0))[evidence.check] & fault.span.holds(
        evidence.tai_s
    )
    freedom = (fault.parameters + math.log(fault.trials, _TRIALS_IN_A_PARAMETER)) * (not fault.own_gain)
    taken_up = (
        freedom
        / evidence.independent(helped)
        * float(np.sum((without.costs - evidence.ordinary_costs)[helped]))
    )
    threshold = significance.price(fault.parameters, fault.trials) + fault.span.edges * evidence.edge_price
    return Trial(evidence, fault, without, within, gain, statistic, threshold + max(taken_up, 0.0))


def _spoils(evidence: Evidence, without: Fit, within: Fit) -> bool:
    """Whether a stretch that was in order is put wrong.

    Then a fault that holds throughout is not the cause.
    """
    before, after = (evidence.by_row(fit.costs - 2 * evidence.ordinary_costs) for fit in (without, within))
    running = np.cumsum(np.where(before < 0, after, -before))
    return bool(
        np.max(running - np.minimum.accumulate(running.clip(max=0)), initial=0.0) > 3 * significance.price()
    )


def _effect_rad(evidence: Evidence, trial: Trial) -> Floats:
    before = evidence.unfitted([one for one in trial.within.faults if one is not trial.fault], trial.within)
    if not trial.fault.only_sets_aside:
        return trial.fault.effect_rad(before.excerpt, trial.within.excerpt)
    lost = np.isnan(trial.within.residuals_rad[:, 0])
    beyond_noise_rad = series.norms(before.residuals_rad) - 2 * evidence.white_rad
    effect_rad = np.zeros(len(evidence.excerpt.tai_s))
    np.fmax.at(effect_rad, evidence.row[lost], beyond_noise_rad[lost])
    return effect_rad


def _is_beyond(effect_rad: Floats, tolerance_rad: float) -> bool:
    """Whether a quarter of the rows that it touches move by the tolerance, or several by twice that."""
    often = np.sum(effect_rad > tolerance_rad) > np.count_nonzero(effect_rad) / 4
    return bool(often or np.sum(effect_rad > 2 * tolerance_rad) >= 3)


def _likeliest(trials: Sequence[Trial]) -> Trial | None:
    return max(
        (t for t in trials if t.gain > 2 * t.threshold), key=lambda t: t.gain - t.threshold, default=None
    )


def _is_close(rival: Trial, best: Trial) -> bool:
    """Whether it passes, mends the same checks, and the best could not be accepted against it."""
    ours, theirs = (
        one.evidence.by_check(one.without.costs - one.within.costs).clip(min=0) for one in (best, rival)
    )
    shared = np.minimum(ours, theirs).sum() >= min(ours.sum(), theirs.sum()) / 2
    lead = best.statistic - rival.statistic
    left, theirs_left = (one.evidence.excess(one.within, ALWAYS).sum() for one in (best, rival))
    allowed = significance.price() + _CLOSE_SHARE * best.statistic
    return bool(shared and rival.margin > 0 and lead < allowed and theirs_left - left < left + 2 * allowed)


def _simplest_of_the_best(trials: Sequence[Trial]) -> Trial | None:
    passed = [one for one in trials if one.margin > 0]
    if not passed:
        return None
    best = max(passed, key=lambda one: one.margin)
    near = [one for one in passed if one.margin >= best.margin - _CLOSE_SHARE * best.statistic]
    return min(
        near,
        key=lambda one: (
            one.fault.span.edges,
            significance.price(one.fault.parameters, one.fault.trials),
            -one.margin,
        ),
    )


def _try_all(evidence: Evidence, fit: Fit, proposers: Sequence[Proposer]) -> list[Trial]:
    """Each guess is fitted roughly by itself, and those with a chance are refitted with all the rest."""
    sizes = {fault.identity: fault.parameters for fault in fit.faults}
    guesses = [
        one
        for propose in proposers
        for one in propose(evidence, fit)
        if one.parameters > sizes.get(one.identity, -1)
    ]
    trials = []
    if guesses and evidence.room(fit, flaws=False) < 2 * significance.price():
        # With no misfit to speak of, a fault is small, and one linear step tells what it can gain.
        for guess in [one for one in guesses if one.is_always_tried and not one.x.any()]:
            within = evidence.linear_fit(fit, guess)
            trial = weigh(evidence, within.faults[-1], fit, within)
            if fit.cost - within.cost < trial.threshold / 3:
                trials.append(trial)
                guesses.remove(guess)
    if not guesses:
        return trials
    # The flaws bend to hide a fault, so it is sought and placed in time without them.
    bare = evidence.unfitted(fit.faults)
    rough = [placed for guess in guesses for placed in _placings(evidence, bare, guess)]
    gains = [bare.cost - within.cost + fault.own_gain for fault, within in rough]
    best_gain = max(gains, default=0.0)
    for (fault, within), gain in zip(rough, gains, strict=True):
        if best_gain > 10 * significance.price() and gain < _WORTH_REFITTING * best_gain:
            trials.append(weigh(evidence, fault, bare, within))
            continue
        refitted = evidence.fit(within.faults)
        trials.append(weigh(evidence, refitted.faults[within.faults.index(fault)], fit, refitted))
    return trials


def _placings(evidence: Evidence, base: Fit, guess: Fault) -> Iterator[tuple[Fault, Fit]]:
    """The guess fitted to the whole arc and, if it does more there, to a stretch of it."""
    whole = fault, within = evidence.rough_fit(base, guess)
    yield whole
    if not guess.most_edges or guess.identity in {one.identity for one in base.faults}:
        return
    if (misfit := evidence.misfit_span(base)).edges:
        fault, within = evidence.rough_fit(base, replace(guess, span=misfit))
    for _ in range(2):
        everywhere = (
            evidence.unfitted([*base.faults, replace(fault, span=ALWAYS)]) if fault.span.edges else within
        )
        span = best_span(evidence.excerpt.tai_s, evidence.gain_by_row(base, everywhere), evidence.edge_price)
        if span == fault.span or not span.edges:
            break
        fault, within = evidence.rough_fit(base, replace(fault, span=span))
    lead = min(whole[1].cost, base.cost - significance.price(fault.parameters)) - within.cost
    if 0 < fault.span.edges <= guess.most_edges and lead > fault.span.edges * evidence.edge_price:
        yield fault, within


def _pruned(evidence: Evidence, fit: Fit, given: Sequence[Fault]) -> tuple[Fit, list[Trial]]:
    """Test each fault against the best model without it, and drop the worst until all pass."""
    while True:
        trials = [
            weigh(evidence, fault, evidence.fit([one for one in fit.faults if one is not fault]), fit)
            for fault in fit.faults
            if fault not in given
        ]
        worst = min(trials, key=lambda one: one.margin, default=None)
        if worst is None or worst.margin > 0:
            return fit, trials
        fit = worst.without
