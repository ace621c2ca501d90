"""A magnetometer's bias, scale, soft iron and coupling to the coils, from the field's strength alone.

The strength is the same in every attitude. The fit starts from the centred closed form of TWOSTEP (Alonso
and Shuster, 2002), and ends with each reading's distance from the ellipsoid in the raw frame, where the
noise is. The plain error of the strength would reward a matrix for shrinking the noise.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.attitude import series
from onboard_models.hardware.calibrations import MagnetometerCalibration
from onboard_models.hardware.sensors import Magnetometer
from telemetry.calibration.choice import UNCHANGED, RefusedError, Task, choose, require_enough
from telemetry.calibration.field_errors import FieldErrors, field_budget_nt
from telemetry.calibration.fitting import Model, allowing_for, rms
from telemetry.calibration.flight import FlightTelemetry
from telemetry.calibration.results import FittedMagnetometer, matrix3, triple
from telemetry.signals.calibrations import dipole_at, in_force
from telemetry.signals.readings import SensorKind
from telemetry.signals.screening import all_zero
from telemetry.thinning import thinned

LARGEST_STRENGTH_ERROR = 0.12
"""Of the field. The wrong orbit leaves about twice as much."""

_FIELD_NT = 3e4
"""The parameters are in this unit."""
_FITTED_READINGS = 6000
_PROBES = 120
_NO_TERMS = np.empty((0, 3, 3))
_TURNING = "give an orbit or more in which the spacecraft tumbles, or turns about two axes in turn"
_PULSING = "give an orbit or more in which each coil is driven both ways, and apart from the others"


class FieldTerms(StrEnum):
    BIAS = "bias"
    GAIN = "gain"
    SCALE = "scale"
    ELLIPSOID = "ellipsoid"


def _symmetric(i: int, j: int) -> Floats:
    term = np.zeros((3, 3))
    term[i, j] = term[j, i] = 1.0
    return term


# The matrix is the exponential of a sum of these, and so symmetric and positive: the strength cannot show a
# rotation or a reversed axis. Those are the mounting's.
_MATRIX_TERMS = {
    FieldTerms.BIAS: _NO_TERMS,
    FieldTerms.GAIN: np.eye(3)[None],
    FieldTerms.SCALE: np.array([_symmetric(i, i) for i in range(3)]),
    FieldTerms.ELLIPSOID: np.array([_symmetric(i, j) for i in range(3) for j in range(i, 3)]),
}


@dataclass(frozen=True)
class FieldSamples:
    """One row a reading."""

    tai_s: Floats
    raw_nt: Floats
    strength_nt: Floats
    """The model's."""
    dipole_body_am2: Floats

    def __getitem__(self, rows: Flags | Integers) -> "FieldSamples":
        return FieldSamples(
            self.tai_s[rows], self.raw_nt[rows], self.strength_nt[rows], self.dipole_body_am2[rows]
        )


class _Terms(NamedTuple):
    bias_nt: Floats = np.zeros(3)
    matrix: Floats = np.eye(3)
    coupling_nt_per_am2: Floats = np.zeros((3, 3))

    def calibrated_nt(self, samples: FieldSamples) -> Floats:
        coils_nt = samples.dipole_body_am2 @ self.coupling_nt_per_am2.T
        return (samples.raw_nt - self.bias_nt - coils_nt) @ self.matrix.T

    def errors_nt(self, samples: FieldSamples) -> Floats:
        return series.norms(self.calibrated_nt(samples)) - samples.strength_nt


@dataclass(frozen=True)
class _Form:
    """How parameters make a calibration."""

    name: str
    terms: Callable[[Floats], _Terms]
    starts: Sequence[Floats]


def calibrate_magnetometer(
    flight: FlightTelemetry, sensor: str | None = None, model: FieldTerms | None = None
) -> FittedMagnetometer:
    """From the raw readings, whatever calibration the mission has. Only its coil coupling is carried over."""
    name, samples, present = _samples(flight, sensor)
    coupling = present.coupling_nt_per_am2
    errors = FieldErrors(flight, flight.signals.sensors[name])
    return fit_magnetometer(name, samples, model, np.array(coupling) if coupling else None, errors)


def calibrate_coils(flight: FlightTelemetry, sensor: str | None = None) -> FittedMagnetometer:
    name, samples, present = _samples(flight, sensor)
    return fit_coils(name, samples, present, FieldErrors(flight, flight.signals.sensors[name]))


def fit_magnetometer(
    sensor: str,
    samples: FieldSamples,
    model: FieldTerms | None = None,
    coupling_nt_per_am2: Floats | None = None,
    errors: FieldErrors | None = None,
) -> FittedMagnetometer:
    """With no `model`, the richest that the readings support. With `errors`, the sigmas allow for those."""
    base = _Terms() if coupling_nt_per_am2 is None else _Terms(coupling_nt_per_am2=coupling_nt_per_am2)
    quiet, notes = all_zero(samples.dipole_body_am2), []
    fitted = samples
    if coupling_nt_per_am2 is None and not quiet.all():
        if quiet.mean() >= 0.5:
            fitted = samples[quiet]
            notes.append(f"The {np.sum(~quiet):,} readings with a coil on are left to `calibrate coils`.")
        else:
            notes.append("The coils were mostly on. If they reach the sensor, use `calibrate coils`.")
    require_enough(sensor, fitted.tai_s, _TURNING)
    forms = [_field_form(name, fitted, base) for name in ([model] if model else FieldTerms)]
    return _best(
        sensor,
        samples,
        fitted,
        [_Form(UNCHANGED, lambda _: base, [np.empty(0)]), *forms],
        errors,
        _TURNING,
        notes,
    )


def fit_coils(
    sensor: str, samples: FieldSamples, present: MagnetometerCalibration, errors: FieldErrors | None = None
) -> FittedMagnetometer:
    """The coupling under the present bias and matrix, or with new ones where those do better."""
    if not samples.dipole_body_am2.any():
        raise RefusedError(
            f"{sensor} cannot be calibrated: no coil is on while it is read; name the commanded dipole's "
            f"columns in the mission file, and {_PULSING}"
        )
    require_enough(sensor, samples.tai_s, _PULSING)
    base = _Terms(np.array(present.bias_nt), np.array(present.matrix))
    unchanged = _Form(UNCHANGED, lambda _: base, [np.empty(0)])
    beside = [
        unchanged,
        *(_field_form(name, samples, _Terms()) for name in (FieldTerms.BIAS, FieldTerms.ELLIPSOID)),
    ]
    return _best(
        sensor,
        samples,
        samples,
        [unchanged, *(_with_coupling(form, samples) for form in beside)],
        errors,
        _PULSING,
    )


def centred_solution(raw_nt: Floats, strength_nt: Floats) -> tuple[Floats, float]:
    """The bias, and the size of 1 nT in the raw readings, with no iteration.

    |raw|^2 = 2 raw . bias + size^2 |B|^2 - |bias|^2 is linear in both once the means are taken off.
    """
    distance = series.norms(raw_nt - np.median(raw_nt, axis=0))
    usual = distance <= 3 * np.median(distance)
    raw_nt, strength_nt = raw_nt[usual], strength_nt[usual]
    terms, squares = np.column_stack([2 * raw_nt, strength_nt**2]), series.norms(raw_nt) ** 2
    terms -= terms.mean(axis=0)
    sizes = np.linalg.norm(terms, axis=0) + 1e-30
    bias_nt: Floats = (np.linalg.lstsq(terms / sizes, squares - squares.mean())[0] / sizes)[:3]
    return bias_nt, float(np.median(series.norms(raw_nt - bias_nt) / strength_nt))


def _samples(
    flight: FlightTelemetry, sensor: str | None
) -> tuple[str, FieldSamples, MagnetometerCalibration]:
    name = flight.pick(sensor, SensorKind.MAGNETOMETER)
    raw, section = flight.read_as(name, Magnetometer()), flight.channels[name].section
    assert isinstance(section, Magnetometer)
    around = flight.around(raw.tai_s)
    dipole_am2 = dipole_at(flight.signals.dipole, raw.tai_s)
    samples = FieldSamples(raw.tai_s, raw.values, series.norms(around.field_gcrs_nt), dipole_am2)[
        around.known
    ]
    require_enough(name, samples.tai_s, _TURNING)
    return name, samples, in_force(section.calibration, section.calibrations, samples.tai_s[-1])


def _field_form(name: FieldTerms, samples: FieldSamples, base: _Terms) -> _Form:
    matrix_terms = _MATRIX_TERMS[name]
    raw_nt = base.calibrated_nt(samples)
    centred_nt, size = centred_solution(raw_nt, samples.strength_nt)
    size = size if len(matrix_terms) and size > 0 else 1.0

    def terms(x: Floats) -> _Terms:
        matrix = expm(np.tensordot(x[3:].clip(-5, 5), matrix_terms, 1)).astype(np.float64) / size
        return base._replace(bias_nt=x[:3] * _FIELD_NT * size, matrix=matrix)

    # Readings that lie near a plane fit a sphere on either side of it.
    middle_nt = np.median(raw_nt, axis=0)
    across = np.linalg.svd(np.nan_to_num(series.units(raw_nt - middle_nt)), full_matrices=False)[2][-1]
    reach_nt = size * float(np.median(samples.strength_nt)) / 2
    biases_nt = (np.zeros(3), centred_nt, middle_nt + reach_nt * across, middle_nt - reach_nt * across)
    return _Form(
        name, terms, [np.append(b / (_FIELD_NT * size), np.zeros(len(matrix_terms))) for b in biases_nt]
    )


def _with_coupling(form: _Form, samples: FieldSamples) -> _Form:
    """A coil that was never driven gets no terms."""
    largest_am2 = np.abs(samples.dipole_body_am2).max(axis=0)
    driven = np.flatnonzero(largest_am2)
    count = 3 * len(driven)

    def terms(x: Floats) -> _Terms:
        coupling = np.zeros((3, 3))
        coupling[:, driven] = x[:count].reshape(3, -1) * _FIELD_NT / largest_am2[driven]
        return form.terms(x[count:])._replace(coupling_nt_per_am2=coupling)

    name = "coupling" if form.name == UNCHANGED else f"coupling and {form.name}"
    return replace(
        form, name=name, terms=terms, starts=[np.append(np.zeros(count), x) for x in form.starts[:2]]
    )


def _probes(samples: FieldSamples) -> FieldSamples:
    """Readings all around the real ones, as a calibration will be used in attitudes that it has not seen."""
    some = samples[np.linspace(0, len(samples.tai_s) - 1, _PROBES).astype(np.int64)]
    directions = np.resize(np.vstack([np.eye(3), -np.eye(3)]), (_PROBES, 3))
    return replace(some, raw_nt=np.median(samples.raw_nt, axis=0) + directions * some.strength_nt[:, None])


def _as_model(form: _Form, samples: FieldSamples) -> Model:
    probes = _probes(samples)

    def weights(x: Floats, _errors: Floats) -> Floats:
        terms = form.terms(x)
        return np.nan_to_num(
            1 / series.norms(series.units(terms.calibrated_nt(samples)) @ terms.matrix), nan=1.0
        )

    return Model(
        form.name,
        form.starts,
        errors=lambda x: form.terms(x).errors_nt(samples)[:, None],
        calibrated=lambda x: form.terms(x).calibrated_nt(probes) / probes.strength_nt[:, None],
        weights=weights,
    )


def _best(
    sensor: str,
    every: FieldSamples,
    fitted: FieldSamples,
    forms: Sequence[_Form],
    errors: FieldErrors | None,
    better_data: str,
    notes: Sequence[str] = (),
) -> FittedMagnetometer:
    fitted = fitted[thinned(np.ones(len(fitted.tai_s), dtype=bool), _FITTED_READINGS)]
    largest_nt = LARGEST_STRENGTH_ERROR * float(np.mean(fitted.strength_nt))
    other_causes = "check the elements, the clock and the unit, and whether the sensor was stuck or disturbed"
    budget = field_budget_nt(fitted.strength_nt, errors.readings.noise if errors else None)
    task = Task(sensor, fitted.tai_s, budget, largest_nt, "nT", 1.0, better_data, other_causes, tuple(notes))
    fit, check = choose(task, [_as_model(form, fitted) for form in forms])
    terms_of = next(form.terms for form in forms if form.name == fit.model.name)
    terms = terms_of(fit.x)
    # The twin allows for the ordinary flaws itself, so the sigma that it is given leaves them out.
    moved = fit.sigmas_of(lambda x: np.nan_to_num(series.units(terms_of(x).calibrated_nt(fitted))))
    if errors:
        flaws_nt = errors.unfitted_nt(fitted.tai_s, terms.calibrated_nt(fitted))
        fit = allowing_for(fit, flaws_nt, fitted.tai_s, budget)
    coupled = terms.coupling_nt_per_am2.any()
    return FittedMagnetometer(
        check=check,
        sensor=sensor,
        bias_nt=triple(terms.bias_nt, 1),
        bias_sigma_nt=triple(fit.sigmas_of(lambda x: terms_of(x).bias_nt), 1),
        matrix=matrix3(terms.matrix, 6),
        matrix_sigma=matrix3(fit.sigmas_of(lambda x: terms_of(x).matrix), 6),
        offset_nt=triple(terms.matrix @ terms.bias_nt, 1),
        coupling_nt_per_am2=matrix3(terms.coupling_nt_per_am2, 1) if coupled else None,
        coupling_sigma_nt_per_am2=(
            matrix3(fit.sigmas_of(lambda x: terms_of(x).coupling_nt_per_am2), 1) if coupled else None
        ),
        direction_sigma_deg=round(math.degrees(rms(series.norms(moved)) / math.sqrt(2)), 2),
        rms_before_nt=round(rms(_Terms().errors_nt(every)), 1),
        rms_after_nt=round(rms(terms.errors_nt(every)), 1),
    )
