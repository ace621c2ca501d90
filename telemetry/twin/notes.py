"""What an operator should know beside the verdict: what was corrected, what is assumed, and what is
lacking."""

import math
from collections.abc import Iterator

import numpy as np

from onboard_models.attitude import series
from onboard_models.environment.igrf import FieldModel
from telemetry.sensor_errors.model import Target
from telemetry.twin.bookkeeping import Books
from telemetry.twin.diagnosis.listing import root_cause_first
from telemetry.twin.diagnosis.seams import JoinedFindings
from telemetry.twin.results import Cause, Samples, Verdict
from telemetry.twin.verdict import Grounds, distrusted_sensors

_NOTEWORTHY_POSITION_SIGMA_KM = 30.0
_NOTEWORTHY_FLAW = 0.2
"""Of the tolerance."""
_NOTEWORTHY_FLAW_DEG = 1.0
_ENOUGH_RATES = 5000


def notes_on(
    samples: Samples,
    verdict: Verdict,
    grounds: Grounds,
    books: Books,
    imperfections: JoinedFindings,
    field_model: FieldModel,
) -> Iterator[str]:
    for one in root_cause_first(imperfections.findings()):
        yield f"Within the tolerance, and corrected on the ground: {one.evidence}"
    flaws = [
        f"{flaw} of {sensor} ({math.degrees(size_rad):.1f} deg RMS)"
        for (sensor, flaw), size_rad in books.flaws_rad.items()
        if math.degrees(size_rad) > max(_NOTEWORTHY_FLAW * grounds.tolerance_deg, _NOTEWORTHY_FLAW_DEG)
    ]
    if flaws:
        yield f"Ordinary flaws that were fitted and corrected on the ground: {', '.join(flaws)}."
    mistimed = any(one.cause in (Cause.CLOCK_OFFSET, Cause.WRONG_ELEMENTS) for one in grounds.findings)
    if np.isnan(samples.sigma_deg).all() and not mistimed:
        yield f"The ground has no attitude of its own: {_what_is_lacking(grounds, books)}."
    if books.beyond_field_model:
        span = f"{field_model.years[0]:g} to {field_model.years[-1]:g}"
        yield f"Some times are outside the span of {field_model.name}, {span}; its trend is extended."
    if (sigma_km := books.position_sigma_km) > _NOTEWORTHY_POSITION_SIGMA_KM:
        yield f"The elements are old: a position error of up to {sigma_km:,.0f} km is allowed for."
    if verdict is Verdict.VALID:
        yield from _time_tags(samples, grounds, books.tags_confirmed_s)


def _time_tags(samples: Samples, grounds: Grounds, confirmed_s: float) -> Iterator[str]:
    """A clock error that is too small to show in the field can still be many degrees on a turning body."""
    rate_dps = samples.rate_dps[:: 1 + len(samples.tai_s) // _ENOUGH_RATES]
    speed_dps = float(np.percentile(np.nan_to_num(series.norms(rate_dps)), 90))
    if math.isinf(confirmed_s):
        yield (
            f"Nothing here checks the time tags. The body turns {speed_dps:.2g} deg in each second "
            "that they are off."
        )
    elif (turn_deg := min(speed_dps * confirmed_s, 180)) > grounds.tolerance_deg:
        yield (
            f"The sensors confirm the time tags only to within {confirmed_s:.0f} s, in which the body turns "
            f"{turn_deg:.0f} deg. The verdict takes the tags as they are."
        )


def _what_is_lacking(grounds: Grounds, books: Books) -> str:
    if distrusted := distrusted_sensors(grounds.findings):
        return f"mend {' and '.join(distrusted)} first"
    if not grounds.believed:
        needs = (
            "two directions read at once, such as the field and the Sun; or the field and a gyro; or "
            "a star tracker"
        )
        return f"it takes {needs}" + ("" if grounds.has_orbit else ". All but the tracker need the orbit")
    if Target.FIELD not in grounds.believed and len(grounds.believed) == 1:
        return "one direction leaves a turn about itself open. A magnetometer's readings would close it"
    if not books.has_gyro:
        return "it takes a gyro, or a second direction that is read at the same time as the first"
    return (
        "the directions read are too few, or too rough. A longer unbroken arc would give one as the "
        "field turns, "
        "or a second direction, or the sensors' calibration and the gyro's `accuracy.bias_dps` in "
        "the mission file"
    )
