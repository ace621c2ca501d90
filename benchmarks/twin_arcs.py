"""Days of a steadily turning spacecraft's telemetry, as signals or as a CSV file with its elements."""

import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from scipy.spatial.transform import Rotation

from app.reports.sample_table import iso_times
from onboard_models.environment.surroundings import surroundings_along
from onboard_models.orbit import ElementHistory, ElementSet
from onboard_models.timescales import DAY_S
from telemetry.elements.tle import format_tle
from telemetry.signals.readings import DownlinkedAttitude, Readings, SensorKind, Signals

ORBIT = ElementSet(99001, datetime(2026, 3, 10, tzinfo=UTC), 15.05, 0.001, 97.5, 350.0, 0.0, 300.0, 1e-4)
_RATE_RAD_S = np.radians([0.7, 0.4, -0.5])


def healthy_day(orbit=ORBIT, day=0, rate_hz=1) -> Signals:
    rng = np.random.default_rng(day)
    seconds = day * DAY_S + np.arange(DAY_S * rate_hz) / rate_hz
    around = surroundings_along(orbit, ORBIT.epoch_tai_s + seconds)
    truth = Rotation.from_rotvec(seconds[:, None] * _RATE_RAD_S)
    noise = rng.normal(size=(3, len(seconds), 3))
    field_nt = truth.inv().apply(around.field_gcrs_nt) + 250 * noise[0]
    sun = (Rotation.from_rotvec(1.5 * noise[1], degrees=True) * truth.inv()).apply(around.sun_gcrs)
    lit = around.sunlight > 0.5
    sensors = {
        "magnetometer": Readings(SensorKind.MAGNETOMETER, around.tai_s, field_nt),
        "sun_sensor": Readings(SensorKind.SUN_SENSOR, around.tai_s[lit], sun[lit]),
        "gyro": Readings(SensorKind.GYRO, around.tai_s, _RATE_RAD_S + np.radians(0.02 * noise[2])),
    }
    return Signals(around.tai_s, sensors, DownlinkedAttitude(around.tai_s, truth.as_quat(scalar_first=True)))


def write_days(table: Path, days: int, rate_hz: int = 1, *, faulty: bool = False) -> None:
    """The plain table of 17 columns, and beside it a TLE for each day.

    The faults are a magnetometer's bias from day 5 to day 15, and a conjugate quaternion from day 20 on.
    """
    history = ElementHistory(_elements_on(day) for day in range(days + 1))
    table.with_suffix(".tle").write_text(
        "".join(f"{line}\n" for one in history.sets for line in format_tle(one))
    )
    with table.open("wb") as file:
        for day in range(days):
            signals = healthy_day(history, day, rate_hz)
            if faulty and 5 <= day < 15:
                signals.sensors["magnetometer"].values[:] += [6000.0, -4000.0, 3000.0]
            if faulty and day >= 20:
                signals.attitude.q[:, 1:] *= -1
            rows = _plain_table(signals)
            if day == 0:
                file.write(",".join(rows.column_names).encode() + b"\n")
            pyarrow.csv.write_csv(
                rows, file, pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            )


def _elements_on(day: int) -> ElementSet:
    """By SGP4's secular rates, which are in radians a minute."""
    rates, minutes = ORBIT.satrec(), day * 1440
    return replace(
        ORBIT,
        epoch=ORBIT.epoch + timedelta(days=day),
        raan_deg=(ORBIT.raan_deg + math.degrees(rates.nodedot * minutes)) % 360,
        arg_perigee_deg=(ORBIT.arg_perigee_deg + math.degrees(rates.argpdot * minutes)) % 360,
        mean_anomaly_deg=(ORBIT.mean_anomaly_deg + math.degrees(rates.mdot * minutes)) % 360,
    )


def _plain_table(signals: Signals) -> pa.Table:
    sun, read = np.full((len(signals.tai_s), 3), np.nan), signals.sensors["sun_sensor"]
    sun[np.searchsorted(signals.tai_s, read.tai_s)] = read.values
    vectors = {
        "mag_{}_nT": signals.sensors["magnetometer"].values.round(1),
        "sun_{}": sun.round(4),
        "gyro_{}_dps": np.degrees(signals.sensors["gyro"].values).round(4),
        "dipole_{}_Am2": np.zeros_like(sun),
        "q_{}": signals.attitude.q.round(6),
    }
    columns = {
        name.format(axis): pa.array(column, mask=np.isnan(column))
        for name, values in vectors.items()
        for axis, column in zip("wxyz"[-values.shape[1] :], values.T, strict=True)
    }
    return pa.table({"time": pc.binary_join_element_wise(iso_times(signals.tai_s), "Z", ""), **columns})
