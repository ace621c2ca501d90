"""A run of the clock whose offset is known from outside: from reception times, or from the step itself.

The twin needs a good part of an orbit to find an offset alone. Until then it may blame a sensor.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta

from telemetry.stretches import cadence_s
from telemetry.table import Stretch
from telemetry.twin.results import Cause, Finding, Status, Validation, Verdict

_MOST_UNCHECKED = 0.1
"""The share of samples that sensors which fit the corrected times may leave unverified."""
_AGREEING_SHARE = 0.5
"""Of the known offset: how far from it the twin's own estimate may be, and be of the same error."""
_OF_THE_SENSORS = frozenset(
    {
        Cause.WRONG_ELEMENTS,
        Cause.STUCK_SENSOR,
        Cause.SENSOR_SATURATED,
        Cause.SENSOR_AXES,
        Cause.MAGNETOMETER_BIAS,
        Cause.COIL_INTERFERENCE,
        Cause.FALSE_SUN,
        Cause.CLOCK_OFFSET,
    }
)
"""A wrong clock misleads the onboard filter, so the other causes say nothing against it."""


def offset_by_step_s(before: Validation | None, own: Validation, after: Validation | None) -> float | None:
    """The size of the step from or to a run that is valid, were no readings lost at it."""
    tai_s = own.samples.tai_s
    if before and _is_right(before):
        return float(tai_s[0] - before.samples.tai_s[-1]) - cadence_s(before.samples.tai_s)
    if after and _is_right(after):
        return float(tai_s[-1] - after.samples.tai_s[0]) + cadence_s(after.samples.tai_s)
    return None


def with_known_offset(
    own: Validation, offset_s: float, validate_moved: Callable[[float], Validation]
) -> Validation:
    """The result at the true times, if the sensors fit those and not the tags. It keeps its own tags."""
    if _sensors_fit(own):
        return own
    if any(_agrees(one, offset_s) for one in own.report.findings):
        findings = tuple(_decided(one) if _agrees(one, offset_s) else one for one in own.report.findings)
        return replace(own, report=own.report.model_copy(update={"findings": findings}))
    moved = validate_moved(-offset_s)
    is_cleared = _blames_sensors(own) and not _blames_sensors(moved)
    is_cleared = is_cleared and moved.report.counts.unverified <= own.report.counts.unverified
    if not (is_cleared or _sensors_fit(moved)) or moved.report.samples != own.report.samples:
        return own
    by = timedelta(seconds=offset_s)
    start, end = moved.report.start + by, moved.report.end + by
    offset = Finding(
        cause=Cause.CLOCK_OFFSET,
        start=start,
        end=end,
        estimate={"offset_s": round(offset_s, 1)},
        evidence=f"The clock is {offset_s:+,.0f} s off by its step or by the reception times, and the "
        "sensors agree with their models only once the time tags are corrected for that.",
        advice="Set the onboard clock, or correct the clock correlation.",
    )
    if own.report.verdict is Verdict.INVALID and moved.report.verdict is not Verdict.INVALID:
        # An attitude is judged at its time tag, so it stays invalid. Only the cause was misnamed.
        return replace(own, report=own.report.model_copy(update={"findings": (offset,)}))
    set_aside = tuple(
        record.model_copy(
            update={
                "stretches": tuple(
                    Stretch(start=one.start + by, end=one.end + by) for one in record.stretches
                )
            }
        )
        for record in moved.report.set_aside
    )
    status = moved.samples.status.copy()
    status[status == Status.VALID] = Status.PARTIAL  # No sample under a wrong tag is valid.
    samples = replace(
        moved.samples, tai_s=own.samples.tai_s, status=status, q_replayed=own.samples.q_replayed
    )
    counts = moved.report.counts
    changes = {
        "start": start,
        "end": end,
        "counts": counts.model_copy(update={"valid": 0, "partial": counts.partial + counts.valid}),
        "findings": (offset,),
        "replay": own.report.replay,
        "set_aside": set_aside,
    }
    if moved.report.verdict is not Verdict.INVALID:
        changes |= {
            "verdict": Verdict.UNVERIFIED,
            "summary": "No sample is confirmed: the time tags are wrong.",
        }
    return Validation(
        moved.report.model_copy(update=changes),
        samples,
        tuple(replace(one, tai_s=one.tai_s + offset_s) for one in moved.residuals),
    )


def _agrees(finding: Finding, offset_s: float) -> bool:
    found_s = finding.estimate.get("offset_s")
    return (
        finding.cause is Cause.CLOCK_OFFSET
        and isinstance(found_s, int | float)
        and abs(found_s - offset_s) < _AGREEING_SHARE * abs(offset_s)
    )


def _decided(finding: Finding) -> Finding:
    """Elements that are off along the track fit the sensors as well, but would not move the clock."""
    estimate = dict(finding.estimate)
    rival = estimate.pop("alternative", None)
    if not isinstance(rival, dict) or rival["cause"] != Cause.WRONG_ELEMENTS:
        return finding
    evidence = f"{finding.evidence} The clock's step or the reception times show that it is the clock."
    return finding.model_copy(update={"estimate": estimate, "evidence": evidence})


def _is_right(validation: Validation) -> bool:
    return validation.report.verdict is Verdict.VALID and _sensors_fit(validation)


def _sensors_fit(validation: Validation) -> bool:
    report = validation.report
    is_checked = report.counts.unverified <= _MOST_UNCHECKED * report.samples
    return is_checked and not _blames_sensors(validation)


def _blames_sensors(validation: Validation) -> bool:
    return any(
        one.cause in _OF_THE_SENSORS or (one.cause is Cause.UNEXPLAINED and "sensor" in one.estimate)
        for one in validation.report.findings
    )
