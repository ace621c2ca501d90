"""Validating each run of the clock apart, and joining the results.

After a step back, one time tag stands for two moments. The twin needs them apart.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onboard_models.arrays import Floats, Integers
from onboard_models.errors import InputError
from telemetry.clock.steps import split_at_steps
from telemetry.table import Table
from telemetry.twin.known_offset import offset_by_step_s, with_known_offset
from telemetry.twin.residuals import residual_spreads
from telemetry.twin.results import (
    Cause,
    Counts,
    Replay,
    ReplayState,
    Report,
    Residuals,
    Samples,
    SensorUse,
    Status,
    Validation,
    Verdict,
    spread_of,
)
from telemetry.twin.verdict import mostly_valid


@dataclass(frozen=True)
class JoinedValidation(Validation):
    """The samples are in order of their tags, so where runs overlap they alternate."""

    run: Integers
    """Of each sample, from 0 in the order in which they ran."""
    reports: tuple[Report, ...] = ()
    """Of each run, until the result is stored."""


class RunToJudge(NamedTuple):
    tables: Sequence[Table]
    progress: Callable[[float], None] | None = None
    is_moved: bool = False
    """Whether its times have been corrected, so that they are no longer those that the spacecraft used."""
    is_last_use: bool = False


def validate_by_runs(
    tables: Sequence[Table],
    validate_run: Callable[[RunToJudge], Validation],
    progress: Callable[[float], None] | None = None,
) -> Validation:
    runs, parts, refusals = split_at_steps(tables), dict[int, Validation](), list[InputError]()

    def tell(number: int, share: float) -> None:
        if progress:
            progress((number + share) / len(runs))

    def validate_moved(run: Sequence[Table], by_s: float) -> Validation:
        return validate_run(RunToJudge([replace(one, tai_s=one.tai_s + by_s) for one in run], is_moved=True))

    for number, run in enumerate(runs):
        is_last_use = len(runs) == 1 and _lead_s(run) is None
        try:
            parts[number] = validate_run(RunToJudge(run, partial(tell, number), is_last_use=is_last_use))
        except InputError as refusal:  # Such as a run that has no usable time, or no position.
            refusals.append(refusal)
    if not parts:
        raise refusals[0]
    for number, part in parts.items():
        by_step_s = offset_by_step_s(parts.get(number - 1), part, parts.get(number + 1))
        if offset_s := _lead_s(runs[number]) or by_step_s:
            with suppress(InputError):
                parts[number] = with_known_offset(part, offset_s, partial(validate_moved, runs[number]))
    whole = joined(list(parts.values()))
    notes = (*whole.report.notes, *(f"A run of the clock was left out: {one}" for one in refusals))
    return replace(whole, report=whole.report.model_copy(update={"notes": notes}))


def joined(parts: Sequence[Validation]) -> Validation:
    """Invalid if any run is, and valid if most of all the samples are."""
    if len(parts) == 1:
        return parts[0]
    order = np.argsort(np.concatenate([part.samples.tai_s for part in parts]), kind="stable")
    samples = Samples(**{field.name: _series(parts, field.name, order) for field in fields(Samples)})
    run = np.repeat(np.arange(len(parts)), [len(part.samples.tai_s) for part in parts])[order]
    reports, residuals = tuple(part.report for part in parts), _residuals(parts)
    counts = Counts(
        **{name: sum(getattr(one.counts, name) for one in reports) for name in Counts.model_fields}
    )
    verdict = Verdict.VALID if mostly_valid(counts.valid, len(order)) else Verdict.UNVERIFIED
    if any(one.verdict is Verdict.INVALID for one in reports):
        verdict = Verdict.INVALID
    findings = [finding for one in reports for finding in one.findings]
    orbit = _each_once(line for one in reports for line in one.provenance.orbit)
    whole = {
        "verdict": verdict,
        "summary": _summary(reports, verdict, counts),
        "samples": len(order),
        "start": min(one.start for one in reports),
        "end": max(one.end for one in reports),
        "counts": counts,
        "error_deg": spread_of(samples.error_deg),
        **residual_spreads(residuals),
        "findings": tuple(sorted(findings, key=lambda finding: list(Cause).index(finding.cause))),
        "replay": _replay([one.replay for one in reports]),
        "sensors": _sensors(reports),
        "set_aside": tuple(record for one in reports for record in one.set_aside),
        "notes": _each_once([*_step_notes(reports), *(note for one in reports for note in one.notes)]),
        "provenance": reports[-1].provenance.model_copy(update={"orbit": orbit}),
    }
    return JoinedValidation(reports[-1].model_copy(update=whole), samples, residuals, run, reports)


def runs_of(validation: Validation) -> list[tuple[Report, Samples]]:
    """In the order in which they ran."""
    if not isinstance(validation, JoinedValidation) or not validation.reports:
        return [(validation.report, validation.samples)]
    return [(one, _rows(validation.samples, validation.run == k)) for k, one in enumerate(validation.reports)]


def without_overlaps(validation: Validation) -> Samples:
    """For a reader who needs one attitude at a time. The run that is more often valid has it."""
    samples = validation.samples
    if not isinstance(validation, JoinedValidation):
        return samples
    runs = [validation.run == number for number in np.unique(validation.run)]
    kept = np.zeros(len(samples.tai_s), dtype=np.bool_)
    for own in sorted(runs, key=lambda own: float(np.mean(samples.status[own] == Status.VALID))):
        first_tai_s, last_tai_s = samples.tai_s[own][[0, -1]]
        kept = own | (kept & ((samples.tai_s < first_tai_s) | (samples.tai_s > last_tai_s)))
    return _rows(samples, kept)


def _lead_s(tables: Sequence[Table]) -> float | None:
    leads_s = {table.clock_lead_s for table in tables}
    return leads_s.pop() if len(leads_s) == 1 else None


def _rows(samples: Samples, rows: NDArray[np.bool_]) -> Samples:
    return replace(samples, **{name: one[rows] for name, one in vars(samples).items() if one is not None})


def _series(parts: Sequence[Validation], name: str, order: Integers) -> Any:
    """A series that only some runs have is NaN in the others."""
    found = [getattr(part.samples, name) for part in parts]
    if (some := next((one for one in found if one is not None), None)) is None:
        return None
    filled = [
        np.full((len(part.samples.tai_s), *some.shape[1:]), np.nan) if one is None else one
        for part, one in zip(parts, found, strict=True)
    ]
    return np.concatenate(filled)[order]


def _residuals(parts: Sequence[Validation]) -> tuple[Residuals, ...]:
    by_sensor: dict[str, list[Residuals]] = {}
    for one in (one for part in parts for one in part.residuals):
        by_sensor.setdefault(one.sensor, []).append(one)
    whole = []
    for own in by_sensor.values():
        tai_s: Floats = np.concatenate([one.tai_s for one in own])
        order = np.argsort(tai_s, kind="stable")
        angle_deg = np.concatenate([one.angle_deg for one in own])
        whole.append(replace(own[0], tai_s=tai_s[order], angle_deg=angle_deg[order]))
    return tuple(whole)


def _summary(reports: Sequence[Report], verdict: Verdict, counts: Counts) -> str:
    """In the words of the last run that is invalid, or else of the last."""
    told = f"The clock stepped back, so its {len(reports)} runs were judged apart."
    invalid = [k for k, one in enumerate(reports) if one.verdict is Verdict.INVALID]
    last = max(invalid, default=len(reports) - 1)
    if reports[last].verdict is not verdict:
        told += f" In all, {counts.valid:,} of {sum(one.samples for one in reports):,} samples are confirmed."
    return f"{told} In run {last + 1}: {reports[last].summary}"


def _step_notes(reports: Sequence[Report]) -> list[str]:
    return [
        f"Run {number} of the clock, tagged {one.start:%FT%TZ} to {one.end:%FT%TZ}, is {one.verdict}."
        for number, one in enumerate(reports, start=1)
    ]


def _replay(replays: Sequence[Replay]) -> Replay:
    """A mismatch in any run, or else the run that compared most."""
    return max(replays, key=lambda one: (one.state is ReplayState.MISMATCH, one.samples))


def _sensors(reports: Sequence[Report]) -> tuple[SensorUse, ...]:
    by_name: dict[str, list[SensorUse]] = {}
    for use in (use for one in reports for use in one.sensors):
        by_name.setdefault(use.name, []).append(use)
    return tuple(
        max(uses, key=lambda use: use.used).model_copy(
            update={"readings": sum(use.readings for use in uses), "used": sum(use.used for use in uses)}
        )
        for uses in by_name.values()
    )


def _each_once(lines: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(lines))
