"""Validate an arc: examine it, a window at a time if it is long, and report."""

import math
from collections.abc import Callable

import numpy as np

from onboard_models.environment.igrf import FieldModel, igrf14
from onboard_models.errors import InputError
from onboard_models.orbit import NoOrbit, Orbit
from onboard_models.timescales import datetime_from_tai
from telemetry.memory import release_freed_memory
from telemetry.signals.readings import Signals
from telemetry.twin.analysis import Case
from telemetry.twin.bookkeeping import Books
from telemetry.twin.diagnosis.listing import root_cause_first
from telemetry.twin.diagnosis.seams import JoinedFindings
from telemetry.twin.notes import notes_on
from telemetry.twin.replay.onboard import Onboard
from telemetry.twin.residuals import residual_spreads
from telemetry.twin.results import Provenance, Report, Validation, spread_of
from telemetry.twin.series import Series
from telemetry.twin.settings import TwinSettings
from telemetry.twin.timeline import at_reading_times
from telemetry.twin.verdict import Grounds, count_statuses, decide
from telemetry.twin.windows import WINDOW_STEPS, examine_in_windows


def validate(
    signals: Signals,
    orbit: Orbit,
    settings: TwinSettings | None = None,
    *,
    field_model: FieldModel | None = None,
    onboard: Onboard | None = None,
    progress: Callable[[float], None] | None = None,
    window_steps: int = WINDOW_STEPS,
) -> Validation:
    """With `onboard`, its estimator is replayed too. `progress` is told the fraction done, from 0 to 1."""
    if not len(signals.tai_s):
        raise InputError("there is no row with a usable time to validate")
    tolerance_deg, field_model = (settings or TwinSettings()).tolerance_deg, field_model or igrf14()
    signals, is_sample = at_reading_times(signals)
    case = Case(signals, orbit, field_model, math.radians(tolerance_deg))
    tell = progress or (lambda _: None)

    series, books = Series(signals, is_sample), Books()
    findings, imperfections = JoinedFindings(), JoinedFindings()
    for core, examination in examine_in_windows(case, is_sample, onboard, window_steps, tell):
        series.add(core, examination)
        books.add(core, examination)
        findings.add(examination.findings, core.span)
        imperfections.add(examination.diagnosis.imperfections, core.span)
        del examination  # Or it would be held beside the next.
    if len(signals.tai_s) > 2 * window_steps:
        release_freed_memory()

    samples, residuals = series.samples(), series.residuals()
    listed = root_cause_first(findings.findings())
    has_orbit = not isinstance(orbit, NoOrbit)
    grounds = Grounds(signals.attitude, books.believed, has_orbit, listed, tolerance_deg, books.tags_doubted)
    verdict, summary = decide(samples, grounds)
    # Rows from a reset clock would stretch the arc over years. With no orbit at all, argmax is the first.
    on_orbit = np.isfinite(samples.sunlight)
    report = Report(
        verdict=verdict,
        summary=summary,
        samples=len(samples.tai_s),
        start=datetime_from_tai(samples.tai_s[on_orbit.argmax()]),
        end=datetime_from_tai(samples.tai_s[::-1][on_orbit[::-1].argmax()]),
        tolerance_deg=tolerance_deg,
        counts=count_statuses(samples),
        error_deg=spread_of(samples.error_deg),
        **residual_spreads(residuals),
        findings=listed,
        replay=books.replay(),
        sensors=tuple(books.sensor_uses(signals)),
        set_aside=(*signals.set_aside, *books.set_aside()),
        notes=(*signals.notes, *notes_on(samples, verdict, grounds, books, imperfections, field_model)),
        provenance=Provenance(
            orbit=tuple(orbit.describe(signals.tai_s)),
            field_model=f"{field_model.name} to degree {field_model.degree}",
        ),
    )
    tell(1.0)
    return Validation(report, samples, residuals)
