"""Generated arcs as the tables and mission that a team would have."""

from functools import cache

import numpy as np

from onboard_models.environment.igrf import igrf14
from onboard_models.environment.surroundings import surroundings_along
from telemetry.calibration.flight import FlightTelemetry
from telemetry.signals.readings import SensorKind
from telemetry.signals.signal_map import SignalMap
from telemetry.table import Table
from tests.telemetry.twin.arcs import POLAR, make_arc

KEYS = {
    SensorKind.MAGNETOMETER: {"unit": "nT"},
    SensorKind.GYRO: {"unit": "rad/s"},
    SensorKind.SUN_SENSOR: {},
    SensorKind.EARTH_SENSOR: {},
    SensorKind.STAR_TRACKER: {},
}


@cache
def arc_of(sensors="magnetometer sun gyro", **changes):
    return make_arc(sensors, **{"cadence_s": 5.0, "gyro_bias_dps": 0.0, "rate_dps": 2.0} | changes)


def flight_of(arc, **sections):
    """A table for each signal. `sections` are more keys for the sensors, by name."""
    tables, sensors = [], {}
    for name, readings in arc.signals.sensors.items():
        columns = [f"{name}_{axis}" for axis in "abcd"[: readings.values.shape[1]]]
        tables.append(Table(name, readings.tai_s, dict(zip(columns, readings.values.T, strict=True))))
        if readings.kind is SensorKind.PHOTODIODE:
            keys = {"column": columns[0], "normal": readings.normal}
        else:
            keys = {"columns": columns, **KEYS[readings.kind]}
        sensors[name] = {"kind": readings.kind.value, **keys, **sections.get(name, {})}
    if attitude := arc.signals.attitude:
        tables.append(
            Table("q", attitude.tai_s, {f"q_{part}": q for part, q in zip("wxyz", attitude.q.T, strict=True)})
        )
    return FlightTelemetry(tables, SignalMap.model_validate({"sensors": sensors}), arc.orbit, igrf14())


def wandering(rng, seconds, sigma, correlation_s):
    """Three first-order Markov processes."""
    keep = np.exp(-(seconds[1] - seconds[0]) / correlation_s)
    values = rng.normal(0, sigma, (len(seconds), 3))
    for k in range(1, len(values)):
        values[k] = keep * values[k - 1] + np.sqrt(1 - keep**2) * values[k]
    return values


def strengths_nt(seconds):
    return np.linalg.norm(surroundings_along(POLAR, POLAR.epoch_tai_s + seconds).field_gcrs_nt, axis=1)
