"""The first half of the diagnosis: what is wrong with the readings, by checks that need no attitude."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from onboard_models.arrays import Flags, Integers
from onboard_models.attitude import series
from telemetry.sensor_errors.model import Target
from telemetry.stretches import within
from telemetry.twin.analysis import Case, Screened
from telemetry.twin.diagnosis.causes.clipped_readings import clipped_readings, saturations
from telemetry.twin.diagnosis.causes.clock_offset import clock_offsets
from telemetry.twin.diagnosis.causes.coil_interference import coil_interferences
from telemetry.twin.diagnosis.causes.false_sun import AtOdds, gyro_at_odds, sensors_at_odds
from telemetry.twin.diagnosis.causes.gyro_bias import gyro_biases
from telemetry.twin.diagnosis.causes.gyro_scale import gyro_scales
from telemetry.twin.diagnosis.causes.magnetometer_bias import magnetometer_biases
from telemetry.twin.diagnosis.causes.misaligned_sensor import misalignments
from telemetry.twin.diagnosis.causes.sensor_axes import sensor_axes
from telemetry.twin.diagnosis.causes.wrong_elements import (
    WrongElements,
    may_be_elsewhere,
    with_neighbours,
    wrong_elements,
)
from telemetry.twin.diagnosis.checks import sensor_checks
from telemetry.twin.diagnosis.edges import with_sharp_edges
from telemetry.twin.diagnosis.evidence import Evidence, in_order
from telemetry.twin.diagnosis.excerpt import choose_steps, gather
from telemetry.twin.diagnosis.fault import Fault, ReadingFault, SensorFault
from telemetry.twin.diagnosis.ordinary_flaws import Drivers, FittedFlaws, shown_flaws, without_flaws
from telemetry.twin.diagnosis.selection import Accepted, Selection, select, with_hints
from telemetry.twin.sustained import sustained_stretches

_MOST_SURVEYED = 10_000


@dataclass(frozen=True)
class SensorDiagnosis:
    selection: Selection
    mended: Screened
    """With the faults taken out."""
    flaws: FittedFlaws

    @property
    def corrected(self) -> Screened:
        """With the ordinary flaws taken out too."""
        return without_flaws(self.mended, self.flaws)


def diagnose_sensors(screened: Screened) -> SensorDiagnosis:
    case = screened.case

    def evidence_at(steps: Integers) -> Evidence:
        excerpt = gather(screened, steps)
        return Evidence.of(excerpt, drivers, sensor_checks(excerpt))

    drivers = Drivers(screened)
    clipped = saturations(screened)
    predicting = (
        lambda evidence, fit: with_neighbours(clock_offsets(case, evidence, fit)),
        magnetometer_biases,
        coil_interferences,
        sensor_axes,
        misalignments,
        gyro_scales,
        gyro_biases,
        partial(clipped_readings, clipped, screened),
    )
    nothing = Selection.start(evidence_at(choose_steps(screened, _suspect(screened))))
    nothing = select(nothing, [lambda *_: (one for one in clipped if one.own_gain)], case)
    selection = select(nothing, predicting, case)
    # The search for another orbit is slow, so it waits to see whether the field's strength stays unexplained.
    if may_be_elsewhere(nothing, selection):
        elsewhere = select(nothing, [partial(wrong_elements, case)], case)
        selection = min(selection, elsewhere, key=lambda one: one.total(nothing.evidence))
    selection = with_hints(selection, case)
    # Setting a sensor aside predicts nothing, so it comes last.
    selection = select(
        select(selection, [sensors_at_odds], case), [partial(gyro_at_odds, case.fault_rad)], case
    )
    selection, flaws, sigmas_rad = _settled(with_sharp_edges(selection, screened, evidence_at), case)

    mended = screened
    for fault in in_order([one for accepted in selection.accepted for one in _corrections(accepted, case)]):
        assert isinstance(fault, ReadingFault)
        mended = fault.correct_all(mended)
    fresh = tuple(t.with_own_error(sigmas_rad[t.name]) if t.name in sigmas_rad else t for t in mended.fresh)
    return SensorDiagnosis(selection, replace(mended, fresh=fresh) if sigmas_rad else mended, flaws)


def _settled(selection: Selection, case: Case) -> tuple[Selection, FittedFlaws, dict[str, float]]:
    """Refit with only the flaws that the arc shows. Also gives what the faults' fit leaves in each sensor."""
    fit = selection.fit
    if fit.information is None or any(isinstance(one, WrongElements) for one in fit.faults):
        return selection, FittedFlaws((), {}), {}
    flaws, step, covariance = shown_flaws(
        fit.excerpt, fit.terms, fit.information, fit.flaws, case.tolerance_rad
    )
    variances_rad2, first = dict[str, float](), 0
    for fault in fit.faults:
        own = slice(first, first := first + len(fault.x))
        if isinstance(fault, SensorFault) and len(fault.x):
            selection = selection.replacing(fault, replace(fault, x=fault.x + step[own]))
            before = fault.correct(selection.evidence.excerpt)
            for sigma in np.linalg.cholesky(covariance[own, own]).T:
                after = replace(fault, x=fault.x + sigma).correct(selection.evidence.excerpt)
                moved_rad = Fault.effect_rad(fault, before, after)[fault.span.holds(before.tai_s)]
                variances_rad2[fault.sensor] = (
                    variances_rad2.get(fault.sensor, 0.0) + float(np.mean(moved_rad**2)) / 3
                )
    return selection, flaws, {sensor: math.sqrt(variance) for sensor, variance in variances_rad2.items()}


def _corrections(accepted: Accepted, case: Case) -> Iterator[Fault]:
    """Its own, unless a cause that fits as well would correct the readings otherwise.

    Then neither is trusted.
    """
    fault, rival = accepted.fault, accepted.alternative
    if not accepted.matters:
        yield from () if fault.only_sets_aside else (fault,)
        return
    doubted: list[Fault] = [fault] if isinstance(fault, SensorFault) and not fault.is_trusted else []
    excerpt = accepted.trial.without.excerpt
    if rival and (fault.subject or rival.fault.subject):
        apart_rad = Fault.effect_rad(fault, fault.correct(excerpt), rival.fault.correct(excerpt))
        doubted = [fault, rival.fault] if np.percentile(apart_rad, 90) > case.fault_rad / 3 else doubted
    fields = [sensor.name for sensor in excerpt.sensors if sensor.target is Target.FIELD]
    yield from (
        AtOdds(sensor=name, span=one.span)
        for one in doubted
        for name in ([one.subject] if one.subject else fields)
    )
    yield from () if doubted else (fault,)


def _suspect(screened: Screened) -> Flags:
    """Steps at which the field's strength, or its angle from another direction, is off by the tolerance."""
    suspect = np.zeros(len(screened.timeline.tai_s), dtype=bool)
    fault_rad = screened.case.fault_rad
    for field in (sensor for sensor in screened.fresh if sensor.target is Target.FIELD and len(sensor)):
        field = field.at(np.arange(0, len(field), math.ceil(len(field) / _MOST_SURVEYED)))
        off = np.abs(series.norms(field.values) * field.rad_per_unit - 1) > fault_rad
        for other in screened.fresh:
            if other.is_direction and other.target is not Target.FIELD and len(other):
                other = other.at(np.searchsorted(other.steps, field.steps).clip(max=len(other) - 1))
                apart_rad = series.angles_between(field.body, other.body) - series.angles_between(
                    field.reference, other.reference
                )
                off |= (other.steps == field.steps) & (np.abs(apart_rad) > 2 * fault_rad)
        suspect[field.steps] |= off & within(sustained_stretches(field.tai_s, off), len(off))
    return suspect
