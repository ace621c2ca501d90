"""From the samples' statuses to one word for the arc, and the reason."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from onboard_models.timescales import format_utc
from telemetry.sensor_errors.model import Target
from telemetry.signals.readings import DownlinkedAttitude
from telemetry.stretches import runs
from telemetry.twin.results import Cause, Counts, Finding, Samples, Status, Verdict
from telemetry.twin.sustained import invalid_stretches, join_nearby

_TOLD_STRETCHES = 2
_NOT_THE_SENSORS = {
    Cause.CLOCK_OFFSET: "the time tags are off, or else the elements are",
    Cause.WRONG_ELEMENTS: "the elements do not fit this telemetry; give the spacecraft's own",
}


@dataclass(frozen=True)
class Grounds:
    """What the statuses rest on."""

    attitude: DownlinkedAttitude | None
    believed: Collection[Target]
    """What the readings that passed screening measure."""
    has_orbit: bool
    findings: Sequence[Finding]
    tolerance_deg: float
    tags_doubted: bool = False


def count_statuses(samples: Samples) -> Counts:
    return Counts(**{one.name.lower(): int(np.count_nonzero(samples.status == one.value)) for one in Status})


def mostly_valid(valid: int, samples: int) -> bool:
    """What an arc with no sustained invalid stretch needs, to be valid."""
    return 2 * valid > samples


def decide(samples: Samples, grounds: Grounds) -> tuple[Verdict, str]:
    counts, total, tolerance_deg = count_statuses(samples), len(samples.status), grounds.tolerance_deg
    if stretches := len(invalid_stretches(samples.tai_s, samples.status, samples.error_deg / tolerance_deg)):
        mistagged = any(one.cause is Cause.CLOCK_OFFSET for one in grounds.findings)
        return Verdict.INVALID, (
            f"{counts.invalid:,} of {total:,} samples "
            f"{'are wrong at their time tags' if mistagged else 'disagree with the sensors'} by more than "
            f"{tolerance_deg:g} deg, in {stretches} sustained stretch{'es' if stretches > 1 else ''}."
        )
    if mostly_valid(counts.valid, total):
        return Verdict.VALID, (
            f"{counts.valid:,} of {total:,} samples agree with the sensors within "
            f"{tolerance_deg:g} deg on all three axes.{_exceptions(samples, counts)}"
        )
    confirmed = (
        f"Only {counts.valid:,} of {total:,} samples are confirmed"
        if counts.valid
        else "No sample is confirmed"
    )
    return Verdict.UNVERIFIED, f"{confirmed}: {_why_unverified(samples, grounds)}."


def _exceptions(samples: Samples, counts: Counts) -> str:
    """How many samples of a valid arc are not, and when."""
    invalid, unconfirmed = samples.status == Status.INVALID.value, counts.partial + counts.unverified
    told = ""
    for count, flags, what in (
        (counts.invalid, invalid, "invalid"),
        (unconfirmed, (samples.status != Status.VALID.value) & ~invalid, "not confirmed"),
    ):
        if count:
            spans = samples.tai_s[join_nearby(samples.tai_s, runs(flags))]
            longest = np.sort(np.argsort(spans[:, 0] - spans[:, 1], kind="stable")[:_TOLD_STRETCHES])
            when = [
                f"at {_time(a)}" if a == b else f"from {_time(a)} to {_time(b)}" for a, b in spans[longest]
            ]
            if more := len(spans) - len(longest):
                when.append(f"in {more} more stretch{'es' if more > 1 else ''}")
            told += f" {count:,} {'is' if count == 1 else 'are'} {what}, {' and '.join(when)}."
    return told


def _time(tai_s: float) -> str:
    return format_utc(round(tai_s))


def _why_unverified(samples: Samples, grounds: Grounds) -> str:
    """And what would give a confirmation."""
    attitude, believed = grounds.attitude, grounds.believed
    reported = np.isfinite(attitude.q[:, 0]).sum() if attitude else 0
    if not reported:
        return "the telemetry holds no usable attitude to check"
    if elsewhere := next(
        (_NOT_THE_SENSORS[f.cause] for f in grounds.findings if f.cause in _NOT_THE_SENSORS), None
    ):
        return elsewhere
    if grounds.tags_doubted:
        return (
            "the sensors hint that the time tags are seconds off, in which the body turns too far; check the "
            "clock and its time scale, or validate a longer arc"
        )
    if not grounds.has_orbit and Target.STARS not in believed:
        return "with no orbit, only the checks that need none were run; give the elements (--tle FILE)"
    if grounds.has_orbit and np.isfinite(samples.sunlight).mean() < 0.5:
        return "the orbit is not known at these times; give elements whose epoch is nearer to them"
    if 2 * reported < len(samples.status):
        return "most samples have no usable attitude"
    if distrusted := distrusted_sensors(grounds.findings):
        return (
            f"{' and '.join(distrusted)} cannot be trusted, as the findings say, and no other sensor "
            "stands in"
        )
    if not believed:
        return (
            "there is no usable magnetometer or Sun reading, nor a star tracker's, to check the "
            "attitude against"
        )
    if np.mean(samples.status != Status.UNVERIFIED) < 0.5:
        return "for most samples the sensors are silent, or are too rough or too few to tell"
    if len(believed) == 1 and Target.STARS not in believed:
        alone = {Target.FIELD: "the field", Target.SUN: "the Sun"}.get(next(iter(believed)), "the Earth")
        return (
            f"{alone} alone does not show a turn about its own direction well enough; a second "
            "direction would"
        )
    return (
        f"the sensors do not fix all three axes well enough to confirm {grounds.tolerance_deg:g} "
        f"deg{_reachable(samples)}"
    )


def distrusted_sensors(findings: Sequence[Finding]) -> list[str]:
    """Those whose readings the findings set aside, or doubt."""
    causes = (Cause.UNEXPLAINED, Cause.STUCK_SENSOR, Cause.SENSOR_SATURATED, Cause.SENSOR_AXES)
    return list(
        dict.fromkeys(
            str(f.estimate["sensor"]) for f in findings if f.cause in causes and "sensor" in f.estimate
        )
    )


def _reachable(samples: Samples) -> str:
    needed_deg = np.fmax(3 * samples.sigma_deg, samples.error_deg)
    if np.isfinite(needed_deg).mean() <= 0.5:
        return ""
    return f"; they could confirm about {np.median(np.nan_to_num(needed_deg, nan=np.inf)):.2g} deg"
