"""A sensor's validity flag and temperature, which may come in other rows or packets than its readings."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.errors import InputError
from onboard_models.hardware.sensors import SensorSection
from telemetry.signals.gathering import SAME_INSTANT_S
from telemetry.signals.screening import Reason, Screen
from telemetry.stretches import cadence_s, nearest
from telemetry.table import Table

_FLAG_REACH_CADENCES = 1.5
"""A flag speaks for the readings up to the next one, if that comes on time."""
_TEMPERATURE_UNIT = re.compile(r"(deg(rees?)?|\N{DEGREE SIGN}|o)?[\s_.]*(c|celsius|(?P<kelvin>k|kelvin))")
_FREEZING_K = 273.15
_POSSIBLE_C = (-150.0, 200.0)
"""No sensor works outside these, so such a temperature is a fill value or an open thermistor."""


class _Series(NamedTuple):
    """Finite values, in time order."""

    tai_s: Floats
    values: Floats


@dataclass(frozen=True)
class Housekeeping:
    flag: _Series
    temperature_c: _Series

    def reject_invalid(self, screen: Screen, good: Sequence[float]) -> None:
        """A reading with no flag of its own time needs good ones on both sides, as far as there are any."""
        tai_s, instant = np.unique(self.flag.tai_s, return_inverse=True)
        if not len(tai_s):
            screen.reject(screen.usable, Reason.NO_VALIDITY_FLAG)
            return
        is_bad = np.bincount(instant, ~np.isin(self.flag.values, good)) > 0
        closest = nearest(tai_s, screen.tai_s)
        ahead_s = screen.tai_s - tai_s[closest]
        is_own = np.abs(ahead_s) <= SAME_INSTANT_S
        other = np.where(is_own, closest, np.clip(closest + np.where(ahead_s > 0, 1, -1), 0, len(tai_s) - 1))
        reach_s = max(_FLAG_REACH_CADENCES * cadence_s(tai_s), SAME_INSTANT_S)
        screen.reject(np.abs(ahead_s) > reach_s, Reason.NO_VALIDITY_FLAG)
        other_is_near = np.abs(screen.tai_s - tai_s[other]) <= reach_s
        screen.reject(is_bad[closest] | (is_bad[other] & other_is_near), Reason.FLAGGED_INVALID)

    def temperature_at(self, tai_s: Floats) -> Floats | None:
        """Linear between its samples, and held beyond the first and the last."""
        return np.interp(tai_s, *self.temperature_c) if len(self.temperature_c.tai_s) else None

    def notes(self, name: str, sensor: SensorSection) -> Iterator[str]:
        if sensor.valid and not len(self.flag.tai_s):
            yield f"The input has no value of {sensor.valid.column}, the validity flag of {name}."
        if sensor.temperature and not len(self.temperature_c.tai_s):
            yield f"The input has no usable value of {sensor.temperature}, the temperature of {name}."


def gather_housekeeping(sensor: SensorSection, tables: Sequence[Table]) -> Housekeeping:
    flag, temperature = sensor.valid.column if sensor.valid else "", sensor.temperature or ""
    return Housekeeping(
        _joined([_Series(table.tai_s, table.columns[flag]) for table in tables if flag in table.columns]),
        _joined([_temperatures_c(table, temperature) for table in tables if temperature in table.columns]),
    )


def _temperatures_c(table: Table, column: str) -> _Series:
    stated = table.units.get(column) or "C"
    scale = _TEMPERATURE_UNIT.fullmatch(unicodedata.normalize("NFKC", stated).strip().casefold())
    if scale is None:
        cause = f"{stated!r} is not a unit of temperature; use degC or K"
        raise InputError(cause, source=table.source, place=f"column {column!r}")
    values = table.columns[column] - (_FREEZING_K if scale["kelvin"] else 0.0)
    return _Series(
        table.tai_s, np.where((values > _POSSIBLE_C[0]) & (values < _POSSIBLE_C[1]), values, np.nan)
    )


def _joined(parts: Sequence[_Series]) -> _Series:
    tai_s = np.concatenate([np.empty(0), *(part.tai_s for part in parts)])
    values = np.concatenate([np.empty(0), *(part.values for part in parts)])
    rows = np.flatnonzero(np.isfinite(values))
    rows = rows[np.argsort(tai_s[rows], kind="stable")]
    return _Series(tai_s[rows], values[rows])
