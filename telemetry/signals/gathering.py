"""One signal's rows, brought together from every table that has any of its columns."""

from collections.abc import Sequence

import numpy as np

from onboard_models.errors import InputError
from telemetry.signals.channels import Channel
from telemetry.signals.screening import Rows, on_any_axis
from telemetry.signals.units import Quantity, find_unit, same_unit, symbols_of
from telemetry.stretches import cadence_s
from telemetry.table import Table

SAME_INSTANT_S = 0.01
"""Axes that were logged one by one are a single reading if they are no further apart than this."""


def gather(channel: Channel, tables: Sequence[Table]) -> Rows:
    parts = [_rows_of(channel, table) for table in tables if any(channel.columns_among(table.columns))]
    rows = _in_time_order(parts[0] if len(parts) == 1 else _concatenated(parts))
    return _with_axes_joined(rows) if np.isnan(rows.raw).any() else rows


def _rows_of(channel: Channel, table: Table) -> Rows:
    raw = np.full((len(table.tai_s), len(channel.axes)), np.nan)
    factors = np.ones((1, len(channel.axes)))
    filled = np.zeros(len(raw), dtype=np.bool_)
    for k, column in enumerate(channel.columns_among(table.columns)):
        if column is None or not (has_value := ~np.isnan(table.columns[column])).any():
            continue
        raw[:, k] = table.columns[column]
        factors[0, k] = _factor(channel, channel.axes[k][column], table, column)
        filled |= has_value
    return (
        Rows(table.tai_s, raw, factors) if filled.all() else Rows(table.tai_s[filled], raw[filled], factors)
    )


def _factor(channel: Channel, declared: str | None, table: Table, column: str) -> float:
    stated = table.units.get(column)
    unit = find_unit(stated or declared or "")
    if channel.quantity is None:
        if unit is None or unit.quantity is Quantity.DIPOLE:
            return 1.0
        cause = f"it is in {stated!r}, but {channel.name} is read as plain numbers; correct the mission"
    elif stated and declared and not same_unit(stated, declared):
        cause = (
            f"it is in {stated!r}, but its name or the mission says {declared}; correct the one that is wrong"
        )
    elif not stated and not declared:
        cause = (
            f"its unit is not given; state it in the header, as in '{column} [unit]', or as the sensor's "
            f"'unit' in a mission file (--mission). The units are {symbols_of(channel.quantity)}"
        )
    elif unit is None or unit.quantity is not channel.quantity:
        cause = f"{stated!r} is not a unit of {channel.quantity}; use one of {symbols_of(channel.quantity)}"
    else:
        return unit.factor
    raise InputError(cause, source=table.source, place=f"column {column!r}")


def _concatenated(parts: Sequence[Rows]) -> Rows:
    factors = parts[0].factors
    if len(factors) != 1 or any(not np.array_equal(part.factors, factors) for part in parts):
        factors = np.concatenate([np.broadcast_to(part.factors, part.raw.shape) for part in parts])
    return Rows(np.concatenate([p.tai_s for p in parts]), np.concatenate([p.raw for p in parts]), factors)


def _in_time_order(rows: Rows) -> Rows:
    if (rows.tai_s[1:] >= rows.tai_s[:-1]).all():
        return rows
    order = np.argsort(rows.tai_s, kind="stable")
    return Rows(
        rows.tai_s[order], rows.raw[order], rows.factors if len(rows.factors) == 1 else rows.factors[order]
    )


def _with_axes_joined(rows: Rows) -> Rows:
    """Joins the rows that lack axes: at each instant, the n-th value of each axis makes the n-th reading."""
    factors = np.broadcast_to(rows.factors, rows.raw.shape)
    lacking = on_any_axis(np.isnan(rows.raw))
    tai_s, raw, own_factors = rows.tai_s[lacking], rows.raw[lacking], factors[lacking]
    has_value = ~np.isnan(raw)

    cadences_s = [cadence_s(np.unique(tai_s[axis])) or np.inf for axis in has_value.T]
    begins_instant = np.diff(tai_s, prepend=-np.inf) > min(SAME_INSTANT_S, min(cadences_s) / 4)
    first_of_instant = np.flatnonzero(begins_instant)[np.cumsum(begins_instant) - 1]
    earlier_values = np.cumsum(has_value, axis=0) - has_value
    slots = first_of_instant[:, np.newaxis] + earlier_values - earlier_values[first_of_instant]

    joined = Rows(np.full(len(raw), np.nan), np.full(raw.shape, np.nan), np.ones(raw.shape))
    for k in reversed(range(raw.shape[1])):  # The first axis goes last, and so gives the reading its time.
        given = has_value[:, k]
        slot = slots[given, k]
        joined.tai_s[slot] = tai_s[given]
        joined.raw[slot, k] = raw[given, k]
        joined.factors[slot, k] = own_factors[given, k]
    used = ~np.isnan(joined.tai_s)
    whole = Rows(rows.tai_s[~lacking], rows.raw[~lacking], factors[~lacking])
    return _in_time_order(
        _concatenated([whole, Rows(joined.tai_s[used], joined.raw[used], joined.factors[used])])
    )
