"""From the samples' statuses to one word for the arc, and the reason."""

from collections.abc import Collection

import numpy as np

from telemetry.signals.readings import DownlinkedAttitude, SensorKind
from telemetry.twin.results import Counts, Samples, Status, Verdict
from telemetry.twin.sustained import sustained_stretches


def count_statuses(samples: Samples) -> Counts:
    return Counts(**{one.name.lower(): int(np.count_nonzero(samples.status == one.value)) for one in Status})


def decide(
    samples: Samples,
    attitude: DownlinkedAttitude | None,
    believed: Collection[SensorKind],
    tolerance_deg: float,
) -> tuple[Verdict, str]:
    """`believed` is the kinds of sensor of which some reading passed screening."""
    counts, total = count_statuses(samples), len(samples.status)
    checked = samples.status != Status.UNVERIFIED
    stretches = len(sustained_stretches(samples.tai_s[checked], samples.status[checked] == Status.INVALID))
    if stretches:
        return Verdict.INVALID, (
            f"{counts.invalid:,} of {total:,} samples disagree with the sensors by more than "
            f"{tolerance_deg:g} deg, in {stretches} sustained stretch{'es' if stretches > 1 else ''}."
        )
    if 2 * counts.valid > total:
        return Verdict.VALID, (
            f"{counts.valid:,} of {total:,} samples agree with the sensors within "
            f"{tolerance_deg:g} deg on all three axes."
        )
    confirmed = (
        f"Only {counts.valid:,} of {total:,} samples are confirmed"
        if counts.valid
        else "No sample is confirmed"
    )
    return Verdict.UNVERIFIED, f"{confirmed}: {_why_unverified(samples, attitude, believed, tolerance_deg)}."


def _why_unverified(
    samples: Samples,
    attitude: DownlinkedAttitude | None,
    believed: Collection[SensorKind],
    tolerance_deg: float,
) -> str:
    reported = np.isfinite(attitude.q[:, 0]).sum() if attitude else 0
    if not reported:
        return "the telemetry holds no usable attitude to check"
    if np.isfinite(samples.sunlight).mean() < 0.5:
        return "the orbit is not known at these times; give elements whose epoch is nearer to them"
    if 2 * reported < len(samples.status):
        return "most samples have no usable attitude"
    if not believed:
        return "there is no usable magnetometer or Sun reading to check the attitude against"
    if np.mean(samples.status != Status.UNVERIFIED) < 0.5:
        return "for most samples the sensors are silent, or are themselves off by more than the tolerance"
    if SensorKind.MAGNETOMETER not in believed:
        return "the Sun alone cannot show a turn about its own direction"
    return f"the sensors do not fix all three axes well enough to confirm {tolerance_deg:g} deg"
