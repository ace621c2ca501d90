"""Validate an arc: examine it, a window at a time if it is long, and report."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.environment.igrf import FieldModel, igrf14
from onboard_models.errors import InputError
from onboard_models.orbit import Orbit
from onboard_models.timescales import datetime_from_tai
from telemetry.memory import release_freed_memory
from telemetry.signals.readings import SensorKind, Signals
from telemetry.twin.analysis import Case
from telemetry.twin.bookkeeping import Books
from telemetry.twin.diagnosis.listing import root_cause_first
from telemetry.twin.diagnosis.seams import JoinedFindings
from telemetry.twin.replay.onboard import Onboard
from telemetry.twin.results import Provenance, Report, Spread, Validation, spread_of
from telemetry.twin.series import Series
from telemetry.twin.settings import TwinSettings
from telemetry.twin.timeline import sample_flags
from telemetry.twin.verdict import count_statuses, decide
from telemetry.twin.windows import WINDOW_STEPS, examine_in_windows

_NOTEWORTHY_POSITION_SIGMA_KM = 30.0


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
    unmodelled = (SensorKind.STAR_TRACKER, SensorKind.EARTH_SENSOR)
    modelled = {name: one for name, one in signals.sensors.items() if one.kind not in unmodelled}
    case = Case(replace(signals, sensors=modelled), orbit, field_model, math.radians(tolerance_deg))
    is_sample = sample_flags(signals)
    tell = progress or (lambda _: None)

    series, books = Series(signals, is_sample), Books()
    findings, imperfections = JoinedFindings(), JoinedFindings()
    for core, examination in examine_in_windows(case, is_sample, onboard, window_steps, tell):
        series.add(core, examination)
        books.add(core, examination)
        findings.add(examination.findings, core.span)
        imperfections.add(examination.imperfections, core.span)
        del examination  # Or it would be held beside the next.
    if len(signals.tai_s) > 2 * window_steps:
        release_freed_memory()

    samples, residuals = series.samples(), series.residuals()
    verdict, summary = decide(samples, signals.attitude, books.believed, tolerance_deg)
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
        field_residual_deg=_spread([r.angle_deg for r in residuals if r.kind is SensorKind.MAGNETOMETER]),
        sun_residual_deg=_spread([r.angle_deg for r in residuals if r.kind is not SensorKind.MAGNETOMETER]),
        findings=root_cause_first(findings.findings()),
        replay=books.replay(),
        sensors=tuple(books.sensor_uses(signals)),
        set_aside=(*signals.set_aside, *books.set_aside()),
        notes=(*signals.notes, *_notes(imperfections, books, field_model)),
        provenance=Provenance(
            orbit=tuple(orbit.describe(signals.tai_s)),
            field_model=f"{field_model.name} to degree {field_model.degree}",
        ),
    )
    tell(1.0)
    return Validation(report, samples, residuals)


def _spread(parts: Sequence[Floats]) -> Spread | None:
    return spread_of(np.concatenate([np.empty(0), *parts]))


def _notes(imperfections: JoinedFindings, books: Books, field_model: FieldModel) -> Iterator[str]:
    for one in root_cause_first(imperfections.findings()):
        yield f"Within the tolerance, and corrected on the ground: {one.evidence}"
    if books.beyond_field_model:
        span = f"{field_model.years[0]:g} to {field_model.years[-1]:g}"
        yield f"Some times are outside the span of {field_model.name}, {span}; its trend is extended."
    if (sigma_km := books.position_sigma_km) > _NOTEWORTHY_POSITION_SIGMA_KM:
        yield f"The elements are old: a position error of up to {sigma_km:,.0f} km is allowed for."
