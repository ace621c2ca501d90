"""The findings as an operator should read them: root cause first, and each fault once."""

from collections.abc import Sequence

import numpy as np
from pydantic import JsonValue

from telemetry.stretches import MAX_LISTED_STRETCHES, in_words
from telemetry.twin.results import Cause, Finding

_ROOT_FIRST = tuple(Cause)
_ALIKE_WITHIN = 0.05
"""Of an estimate's size. A fault that has changed by more is listed anew, since its fix is another."""
_NOT_COMPARED = {"sigma_nt", "sigma_s", "matrix", "alternative", "angle_deg", "stretches"}


def root_cause_first(findings: Sequence[Finding]) -> tuple[Finding, ...]:
    """By the order of `Cause`, with the attitude before a sensor, and then by time."""
    faults: list[list[Finding]] = []
    for one in sorted(findings, key=lambda f: (_ROOT_FIRST.index(f.cause), "sensor" in f.estimate, f.start)):
        if same := next((repeats for repeats in faults if is_same_fault(repeats[0], one)), None):
            same.append(one)
        else:
            faults.append([one])
    return tuple(map(_as_one, faults))


def is_same_fault(one: Finding, other: Finding) -> bool:
    compared = (one.estimate.keys() | other.estimate.keys()) - _NOT_COMPARED
    return one.cause is other.cause and all(
        _alike(one.estimate.get(k), other.estimate.get(k)) for k in compared
    )


def _alike(one: JsonValue, other: JsonValue) -> bool:
    a, b = np.array(one), np.array(other)
    if a.dtype.kind == b.dtype.kind == "f" and a.shape == b.shape:
        return bool(np.linalg.norm(a - b) <= _ALIKE_WITHIN * np.linalg.norm(a))
    return one == other


def _as_one(repeats: list[Finding]) -> Finding:
    """With the figures of the longest, and a list of the stretches."""
    if len(repeats) == 1:
        return repeats[0]
    by_length = sorted(repeats, key=lambda one: one.start - one.end)
    longest, listed = by_length[0], sorted(by_length[:MAX_LISTED_STRETCHES], key=lambda one: one.start)
    stretches = [one.model_dump(mode="json", include={"start", "end", "evidence"}) for one in listed]
    total_s = sum((one.end - one.start).total_seconds() for one in repeats)
    lasting = f", for {in_words(total_s)} in all" if total_s else ""
    return longest.model_copy(
        update={
            "start": repeats[0].start,
            "end": max(one.end for one in repeats),
            "estimate": longest.estimate | {"stretches": stretches},
            "evidence": f"{longest.evidence} It happens {len(repeats)} times{lasting}.",
        }
    )
