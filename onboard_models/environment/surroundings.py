"""Position, field, Sun and shadow along an orbit, all in GCRS."""

from dataclasses import dataclass, fields

import numpy as np

from onboard_models import frames
from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.attitude import series
from onboard_models.attitude.vector import dot, put_vector, subtract, unit, vector_at
from onboard_models.compiled import leaf_kernel
from onboard_models.environment.igrf import FieldModel, igrf14
from onboard_models.environment.sun import sun_gcrs_km, sunlit_fraction
from onboard_models.orbit import Orbit

KNOT_SPACING_S = 20.0
"""Cubics through knots this far apart follow a low orbit to 0.1 m and its field to 0.1 nT."""


@dataclass(frozen=True)
class Surroundings:
    """One row a time. Rows are NaN where the orbit is not known."""

    tai_s: Floats
    r_gcrs_km: Floats
    v_gcrs_km_s: Floats
    field_gcrs_nt: Floats
    sun_gcrs: Floats
    """The unit vector from the spacecraft to the Sun."""
    sunlight: Floats
    """The part of the Sun's disc in view, from 0 to 1."""
    position_sigma_km: Floats

    @property
    def known(self) -> Flags:
        return np.isfinite(self.r_gcrs_km[:, 0])

    def __getitem__(self, rows: Flags | Integers | slice) -> "Surroundings":
        return Surroundings(*(getattr(self, field.name)[rows] for field in fields(self)))


def surroundings_along(orbit: Orbit, tai_s: Floats, field_model: FieldModel | None = None) -> Surroundings:
    """Evaluate the models at each time or, where times are dense, at knots between them."""
    tai_s = np.asarray(tai_s, dtype=np.float64)
    field_model = field_model or igrf14()
    cell = np.floor(tai_s / KNOT_SPACING_S)
    fraction = tai_s / KNOT_SPACING_S - cell
    cells = np.unique(cell[np.diff(cell, prepend=np.nan) != 0])
    knots = np.unique(cells[:, None] + np.arange(-1, 3))
    if len(knots) < len(tai_s):
        at_knots = _smooth_terms(orbit, knots * KNOT_SPACING_S, field_model)
        terms = np.empty((len(at_knots), len(tai_s), 3))
        _interpolate(at_knots, np.searchsorted(knots, cell - 1), fraction, terms)
        # Near the end of an orbit's span, a time may be known although one of its knots is not.
        beside_edge = np.isnan(terms[0, :, 0])
        terms[:, beside_edge] = _smooth_terms(orbit, tai_s[beside_edge], field_model)
    else:
        terms = _smooth_terms(orbit, tai_s, field_model)
    r_gcrs_km, v_gcrs_km_s, field_gcrs_nt, sun, sigma_km = terms
    sunlight = np.empty(len(tai_s))
    _view_sun(r_gcrs_km, sun, sunlight)
    return Surroundings(tai_s, r_gcrs_km, v_gcrs_km_s, field_gcrs_nt, sun, sunlight, np.abs(sigma_km[:, 0]))


def _smooth_terms(orbit: Orbit, tai_s: Floats, field_model: FieldModel) -> Floats:
    """Position, velocity, field, the Sun's position and the position's sigma, as [term, time, axis]."""
    states = orbit.states(tai_s)
    teme_to_gcrs, fixed_to_teme = frames.teme_to_gcrs(tai_s), frames.earth_fixed_to_teme(tai_s)
    field_fixed_nt = field_model.field_earth_fixed_nt(
        series.rotate_back(fixed_to_teme, states.r_teme_km), tai_s
    )
    in_teme = (states.r_teme_km, states.v_teme_km_s, series.rotate(fixed_to_teme, field_fixed_nt))
    sigma_km = np.repeat(states.sigma_km[:, None], 3, axis=1)
    return np.stack([*(series.rotate(teme_to_gcrs, v) for v in in_teme), sun_gcrs_km(tai_s), sigma_km])


@leaf_kernel
def _interpolate(at_knots: Floats, first_knot: Integers, fraction: Floats, out: Floats) -> None:
    """Lagrange's cubic through four evenly spaced knots, evaluated between the middle two."""
    for k in range(len(fraction)):
        u, i = fraction[k], first_knot[k]
        w0, w1 = -u * (u - 1) * (u - 2) / 6, (u + 1) * (u - 1) * (u - 2) / 2
        w2, w3 = -(u + 1) * u * (u - 2) / 2, (u + 1) * u * (u - 1) / 6
        for term in range(len(out)):
            for axis in range(3):
                early = w0 * at_knots[term, i, axis] + w1 * at_knots[term, i + 1, axis]
                out[term, k, axis] = (
                    early + w2 * at_knots[term, i + 2, axis] + w3 * at_knots[term, i + 3, axis]
                )


@leaf_kernel
def _view_sun(r_gcrs_km: Floats, sun: Floats, sunlight: Floats) -> None:
    """Replace the Sun's position by its direction from the spacecraft, and fill in the sunlight."""
    for k in range(len(sunlight)):
        r_km, sun_km = vector_at(r_gcrs_km, k), vector_at(sun, k)
        to_sun = unit(subtract(sun_km, r_km))
        sunlight[k] = 1.0 if dot(r_km, to_sun) > 0 else sunlit_fraction(r_km, sun_km)
        put_vector(sun, k, to_sun)
