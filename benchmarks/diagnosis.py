"""How often the twin catches a planted fault and names it, and how often it accuses a healthy arc.

    python -m benchmarks.diagnosis [FIRST_SEED [ARCS]] [--cache FOLDER] [--only CAUSE...] [--plain] [--list]

The twin is told nothing of the spacecraft, and is given the field to degree 8 while the truth has degree 13.
Seeds below 200,000 are for development; the default ones are kept for reporting.
"""

import argparse
import functools
import math
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.campaign_arcs import CAUSES, HEALTHY, SIZES, Arc, UnflyableError, draw_arc, planted_in
from benchmarks.campaign_effects import EFFECTS
from onboard_models.arrays import Flags
from onboard_models.environment.igrf import igrf14
from telemetry.twin.results import Report, Status
from telemetry.twin.sustained import sustained_stretches
from telemetry.twin.validation import validate

TOLERANCE_RAD = math.radians(5)
SUSTAINED_S = 60.0
SUSTAINED_SAMPLES = 5
NO_FINDING = "none"


@dataclass(frozen=True)
class Outcome:
    arc: Arc
    report: Report
    status: NDArray[np.uint8]

    @property
    def gross_samples(self) -> Flags:
        return self.arc.true_error_rad > 2 * TOLERANCE_RAD

    @property
    def gross_samples_called_valid(self) -> int:
        return int(np.sum(self.status[self.gross_samples] == Status.VALID))

    @property
    def named(self) -> str:
        return self.report.findings[0].cause.value if self.report.findings else NO_FINDING

    @property
    def is_gross(self) -> bool:
        return self.errs_by(2 * TOLERANCE_RAD)

    @property
    def is_healthy(self) -> bool:
        """With no fault planted, an onboard filter can still leave the tolerance, and deserve a finding."""
        return self.arc.planted == HEALTHY and not len(
            sustained_stretches(self.arc.signals.tai_s, self.arc.true_error_rad > TOLERANCE_RAD)
        )

    @property
    def deserves_its_cause(self) -> bool:
        return self.arc.planted != HEALTHY and (self.is_gross or self.arc.spares_the_attitude)

    def errs_by(self, limit_rad: float) -> bool:
        """Whether the true error stays above the limit for a minute and five samples."""
        tai_s = self.arc.signals.tai_s
        window = max(SUSTAINED_SAMPLES, math.ceil(SUSTAINED_S / np.median(np.diff(tai_s))) + 1)
        return bool(np.convolve(self.arc.true_error_rad > limit_rad, np.ones(window)).max() >= window)


def run(seed: int, *, plain: bool = False, cache: Path | None = None) -> Outcome:
    arc = draw_arc(seed, plain=plain, cache=cache)
    validation = validate(arc.signals, arc.orbit, field_model=igrf14().to_degree(8))
    return Outcome(arc, validation.report, validation.samples.status)


def summarise(outcomes: Sequence[Outcome]) -> None:
    gross = [one for one in outcomes if one.is_gross]
    planted = [one for one in outcomes if one.deserves_its_cause]
    _print_share(
        "Sustained error above twice the tolerance, and not called valid",
        [o.report.verdict != "valid" for o in gross],
    )
    _print_share(
        "A planted fault that does that or is on the ground, and its cause first",
        [o.named == o.arc.planted for o in planted],
    )
    wrongly_valid = sum(o.gross_samples_called_valid for o in outcomes)
    print(
        f"Samples above twice the tolerance that are called valid: {wrongly_valid} of "
        f"{sum(o.gross_samples.sum() for o in outcomes)}"
    )
    _print_share("Healthy, and given a finding", [o.named != NO_FINDING for o in outcomes if o.is_healthy])
    _print_share("Healthy, and called valid", [o.report.verdict == "valid" for o in outcomes if o.is_healthy])
    _print_share(
        "Never above half the tolerance, and called invalid",
        [
            o.report.verdict == "invalid"
            for o in outcomes
            if not (o.arc.true_error_rad > TOLERANCE_RAD / 2).any()
        ],
    )
    print("\n| Effect | Healthy arcs | Valid | Given a finding |\n|---|---|---|---|")
    for effect in EFFECTS:
        if healthy := [o for o in outcomes if o.is_healthy and effect in o.arc.effects]:
            valid = sum(o.report.verdict == "valid" for o in healthy)
            print(f"| {effect} | {len(healthy)} | {valid} | {sum(o.named != NO_FINDING for o in healthy)} |")
    print("\n| Planted | Arcs | Named rightly | Named otherwise | Smallest named |\n|---|---|---|---|---|")
    for cause in CAUSES:
        named = Counter(one.named for one in planted if one.arc.planted == cause)
        others = ", ".join(f"{count} `{name}`" for name, count in named.most_common() if name != cause)
        sizes = [
            one.arc.size for one in outcomes if one.arc.planted == one.named == cause and one.arc.size > 0
        ]
        smallest = f"{float(f'{min(sizes):.2g}'):,g} {SIZES[cause][2]}" if cause in SIZES and sizes else ""
        print(f"| `{cause}` | {named.total()} | {named[cause]} | {others} | {smallest} |")


def _print_share(what: str, flags: Sequence[bool]) -> None:
    print(f"{what}: {sum(flags)} of {len(flags)}, {100 * sum(flags) / max(len(flags), 1):.1f} %")


def _run_if_flyable(seed: int, *, plain: bool, cache: Path | None) -> Outcome | None:
    try:
        return run(seed, plain=plain, cache=cache)
    except UnflyableError:
        return None


def _line(outcome: Outcome) -> str:
    arc = outcome.arc
    return (
        f"{arc.seed} {arc.planted}: {outcome.report.verdict}, {outcome.named}; off by up to "
        f"{math.degrees(np.nanmax(arc.true_error_rad)):.1f} deg; {arc.description}; {' '.join(arc.effects)}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("first_seed", type=int, nargs="?", default=200_000)
    parser.add_argument("arcs", type=int, nargs="?", default=1800)
    parser.add_argument(
        "--cache", type=Path, help="keeps the flights; empty it if the simulator's code changes"
    )
    parser.add_argument("--only", nargs="+", choices=(*CAUSES, HEALTHY), metavar="CAUSE", help="or healthy")
    parser.add_argument("--plain", action="store_true", help="no effects, and the first thirteen faults")
    parser.add_argument("--list", action="store_true", help="a line for each arc")
    parser.add_argument("--processes", type=int, help="by default, one a core")
    asked = parser.parse_args()
    seeds = [
        seed
        for seed in range(asked.first_seed, asked.first_seed + asked.arcs)
        if not asked.only or planted_in(seed, plain=asked.plain) in asked.only
    ]
    with ProcessPoolExecutor(asked.processes) as pool:
        flown = pool.map(functools.partial(_run_if_flyable, plain=asked.plain, cache=asked.cache), seeds)
        outcomes = [outcome for outcome in flown if outcome]
    if asked.list:
        print(*map(_line, outcomes), sep="\n")
    print(f"{len(outcomes)} of {len(seeds)} arcs could be flown")
    summarise(outcomes)


if __name__ == "__main__":
    main()
