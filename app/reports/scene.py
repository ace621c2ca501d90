"""The body and what surrounds it, at some of a validation's samples: the data of the 3D view."""

import math

import numpy as np
from pydantic import BaseModel

from app.reports.finding_stretches import stretches_of
from onboard_models.arrays import Floats, Integers
from onboard_models.attitude import series
from onboard_models.environment.surroundings import Surroundings, surroundings_along
from onboard_models.orbit import Orbit
from onboard_models.timescales import tai_from_datetime, unix_from_tai
from telemetry.stretches import nearest
from telemetry.twin.clock_runs import without_overlaps
from telemetry.twin.results import Cause, Report, Samples, Status, Validation

MOST_MOMENTS = 1500
_DECIMALS = 5
_ROUNDING_S = 1e-3
"""A time that has been to a report or a browser may come back this far off."""

Known = list[float] | None


class Moment(BaseModel):
    """One sample. Quaternions turn body vectors into GCRS, and directions are unit vectors in GCRS."""

    unix_s: float
    status: str
    error_deg: float
    """NaN, which is null in JSON, where there is none."""
    sigma_deg: float
    sunlight: float
    reference: Known
    downlinked: Known
    replayed: Known
    sun: Known
    field: Known
    nadir: Known
    velocity: Known


class Scene(BaseModel):
    samples: int
    """How many there are in the span, of which `moments` may be only some."""
    moments: list[Moment]


def scene_of(
    validation: Validation, orbit: Orbit | None, start_tai_s: float = -math.inf, end_tai_s: float = math.inf
) -> Scene:
    """Nothing is interpolated. A span with no sample gets the nearest."""
    samples = without_overlaps(validation)
    first, stop = samples.tai_s.searchsorted([start_tai_s - _ROUNDING_S, end_tai_s + _ROUNDING_S])
    rows = _thinned(samples, np.arange(first, stop))
    if not len(rows):
        rows = nearest(samples.tai_s, np.array([start_tai_s]))
    tai_s = samples.tai_s[rows]
    around = None if orbit is None else surroundings_along(orbit, _true_tai_s(validation.report, tai_s))
    vectors = {
        "reference": samples.q_ground[rows],
        "downlinked": samples.q_downlinked[rows],
        "replayed": None if samples.q_replayed is None else samples.q_replayed[rows],
        **_directions(around),
    }
    columns = {
        "unix_s": unix_from_tai(tai_s).round(3).tolist(),
        "status": [Status(status).name.lower() for status in samples.status[rows]],
        "error_deg": samples.error_deg[rows].round(_DECIMALS).tolist(),
        "sigma_deg": samples.sigma_deg[rows].round(_DECIMALS).tolist(),
        "sunlight": (samples.sunlight[rows] if around is None else around.sunlight).round(_DECIMALS).tolist(),
        **{name: _known(values, len(rows)) for name, values in vectors.items()},
    }
    moments = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return Scene.model_validate({"samples": int(stop - first), "moments": moments})


def _thinned(samples: Samples, rows: Integers) -> Integers:
    """Evenly spread, and the one with the largest error."""
    if len(rows) <= MOST_MOMENTS:
        return rows
    worst = np.nan_to_num(samples.error_deg[rows]).argmax()
    return rows[np.union1d(np.linspace(0, len(rows) - 1, MOST_MOMENTS - 1).astype(np.int64), [worst])]


def _true_tai_s(report: Report, tai_s: Floats) -> Floats:
    """The time that the reference attitude is of: its tag, as a rule.

    It is the corrected time where a finding of a wrong clock has no test: the offset was known from a step or
    from reception times, or the result was stored before findings had tests.
    """
    true_tai_s = tai_s.copy()
    for one in report.findings:
        if one.cause is Cause.CLOCK_OFFSET and one.test is None and "alternative" not in one.estimate:
            for stretch in stretches_of(one):
                start, end = tai_from_datetime(stretch.start), tai_from_datetime(stretch.end)
                within = (tai_s >= start - _ROUNDING_S) & (tai_s <= end + _ROUNDING_S)
                true_tai_s[within] = tai_s[within] - float(str(one.estimate["offset_s"]))
    return true_tai_s


def _directions(around: Surroundings | None) -> dict[str, Floats | None]:
    if around is None:
        return dict.fromkeys(("sun", "field", "nadir", "velocity"))
    return {
        "sun": around.sun_gcrs,
        "field": series.units(around.field_gcrs_nt),
        "nadir": -series.units(around.r_gcrs_km),
        "velocity": series.units(around.v_gcrs_km_s),
    }


def _known(values: Floats | None, count: int) -> list[Known]:
    if values is None:
        return [None] * count
    return [None if math.isnan(row[0]) else row for row in values.round(_DECIMALS).tolist()]
