"""Each reading against its model turned by the downlinked attitude: the check that needs no estimate."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.attitude import series
from telemetry.sensor_errors.model import Target
from telemetry.sensors.registry import KINDS
from telemetry.twin.results import Residuals, spread_of
from telemetry.twin.sensor_series import SensorSeries


def residuals_rad(sensor: SensorSeries, q_downlinked: Floats) -> Floats:
    """The angle between the two, or for a photodiode the difference in the Sun's elevation.

    A star tracker's is the whole angle between the attitudes.
    """
    if sensor.target is Target.STARS:
        return series.norms(series.turns_between(q_downlinked.take(sensor.steps, axis=0), sensor.values))
    apart_rad = _apart_rad(sensor, q_downlinked)
    return (
        apart_rad if sensor.is_direction else np.abs(np.arccos(sensor.values[:, 0].clip(-1, 1)) - apart_rad)
    )


def residual_spreads(residuals: Sequence[Residuals]) -> dict[str, Any]:
    """As fields of a report."""
    angles_deg: dict[str | None, list[Floats]] = {kind.residual: [np.empty(0)] for kind in KINDS.values()}
    for one in residuals:
        angles_deg[KINDS[one.kind].residual].append(one.angle_deg)
    return {
        f"{name}_residual_deg": spread_of(np.concatenate(parts)) for name, parts in angles_deg.items() if name
    }


def least_error_rad(sensor: SensorSeries, q_downlinked: Floats, allowance_rad: Floats) -> Floats:
    """How wrong the downlinked attitude must be, if each reading is within its allowance of the truth."""
    apart_rad = _apart_rad(sensor, q_downlinked)
    if sensor.is_direction:
        return apart_rad - allowance_rad
    # A diode's noise is in its sine, so it says little about a Sun that is nearly overhead.
    nearest_rad, farthest_rad = (
        np.arccos((sensor.values[:, 0] + s * allowance_rad).clip(-1, 1)) for s in (1, -1)
    )
    beyond_rad: Floats = np.maximum(nearest_rad - apart_rad, apart_rad - farthest_rad)
    return beyond_rad


def _apart_rad(sensor: SensorSeries, q_downlinked: Floats) -> Floats:
    return series.angles_between(
        series.rotate(q_downlinked.take(sensor.steps, axis=0), sensor.body), sensor.reference
    )
