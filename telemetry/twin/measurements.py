"""The readings of all sensors in one table, ordered by step, as the compiled filter takes them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from onboard_models.arrays import Floats, Integers
from telemetry.signals.readings import SensorKind
from telemetry.twin.sensor_series import SensorSeries

KINDS = tuple(SensorKind)


class Measurements(NamedTuple):
    first: Integers
    """Step k owns the rows from first[k] up to first[k + 1]."""
    sensor: Integers
    kind: Integers
    """An index into KINDS."""
    body: Floats
    reference: Floats
    sine: Floats
    """A photodiode's reading; NaN for a whole direction."""
    rad_per_unit: Floats
    systematic_rad: Floats


def merge(sensors: Sequence[SensorSeries], steps: int) -> tuple[Measurements, list[Integers]]:
    """The table, and the rows that each sensor's readings went to.

    Within a step, sensors keep their order.
    """
    counts = np.zeros(steps + 1, dtype=np.int64)
    places = []
    for sensor in sensors:
        places.append(counts[sensor.steps + 1])
        counts[sensor.steps + 1] += 1
    first = np.cumsum(counts)
    rows = [first[sensor.steps] + place for sensor, place in zip(sensors, places, strict=True)]
    order = np.empty(first[-1], dtype=np.int64)
    order[np.concatenate(rows)] = np.arange(len(order))

    def merged(parts: list[Floats]) -> Floats:
        return np.concatenate(parts).take(order, axis=0)

    owner = np.repeat(np.arange(len(sensors)), [len(sensor) for sensor in sensors])[order]
    table = Measurements(
        first,
        owner,
        np.array([KINDS.index(sensor.kind) for sensor in sensors])[owner],
        merged([sensor.body for sensor in sensors]),
        merged([sensor.reference for sensor in sensors]),
        merged([np.full(len(t), np.nan) if t.is_direction else t.values[:, 0] for t in sensors]),
        merged([sensor.rad_per_unit for sensor in sensors]),
        merged([sensor.systematic_rad for sensor in sensors]),
    )
    return table, rows
