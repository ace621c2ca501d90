"""Steps back of the clock, found in rows that have nothing but their order, their time tags and their values.

Tags also go back in a file that is unsorted, or repeats itself, or joins two logs of one pass. Those
rows still tell one story when they are put in order of time. After a step they tell two.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from onboard_models.arrays import Floats, Integers
from telemetry.table import Table

_FEWEST_ROWS, _MOST_ROWS = 3, 50
"""Of an overlap that are compared."""
_RISING_SHARE = 0.75
_MISFIT = 3.0
"""In units of the change from one row to the next. Rows of one run miss each other by less than 1."""
_CREEP = 1e-3


class Step(NamedTuple):
    from_tai_s: float
    to_tai_s: float
    """The last tag before it, and the first after."""

    def is_like(self, other: "Step") -> bool:
        """Whether two streams show the same step: the stretches that they go over twice are mostly one."""
        shared_s = min(self.from_tai_s, other.from_tai_s) - max(self.to_tai_s, other.to_tai_s)
        return 2 * shared_s >= min(self.from_tai_s - self.to_tai_s, other.from_tai_s - other.to_tai_s)


def not_before(tai_s: Floats, start_tai_s: float, elapsed_s: Floats) -> Floats:
    """The times of a new run, held back to its start while they overlap the last, and still in order."""
    held: Floats = np.maximum(tai_s, start_tai_s + _CREEP * elapsed_s)
    return held


def rows_after_steps(tai_s: Floats, columns: Sequence[Floats]) -> list[int]:
    """The first row of each run but the first."""
    rises = np.diff(tai_s)
    falls = np.flatnonzero(rises < 0) + 1
    falls = falls[(falls >= _FEWEST_ROWS) & (falls <= len(tai_s) - _FEWEST_ROWS)]
    for k in range(_FEWEST_ROWS - 1):
        falls = falls[(rises[falls + k] >= 0) & (rises[falls - 2 - k] >= 0)]
    falls = falls[tai_s[falls + _FEWEST_ROWS - 1] <= tai_s[falls - 1]]
    if not len(falls):
        return []
    by_time = np.argsort(tai_s, kind="stable")
    sorted_tai_s, firsts = tai_s[by_time], [0]
    for row, stop in zip(falls.tolist(), [*falls[1:].tolist(), len(tai_s)], strict=True):
        # The step may reach back to before the first row, or into a gap, so the overlap is sought at its end.
        again = row + np.flatnonzero(tai_s[row:stop] <= tai_s[row - 1])[-_MOST_ROWS:]
        if np.mean(np.diff(tai_s[again]) >= 0) < _RISING_SHARE:
            continue
        low, high = np.searchsorted(
            sorted_tai_s, [tai_s[again].min(), math.nextafter(tai_s[row - 1], math.inf)]
        )
        before = by_time[low:high]
        if _disagree(tai_s, columns, before[(before >= firsts[-1]) & (before < row)], again):
            firsts.append(row)
    return firsts[1:]


def in_order_of_making(tai_s: Floats, columns: Sequence[Floats]) -> Floats:
    """Times that rise from each run to the next. They are the tags, except where a run overlaps the last."""
    placed_tai_s, firsts = tai_s.copy(), rows_after_steps(tai_s, columns)
    for first, stop in zip(firsts, [*firsts[1:], len(tai_s)], strict=False):
        own = tai_s[first:stop]
        start_tai_s = float(np.nanmax(placed_tai_s[:first])) + _CREEP
        placed_tai_s[first:stop] = not_before(own, start_tai_s, own - own[0])
    return placed_tai_s


def split_at_steps(tables: Sequence[Table]) -> list[list[Table]]:
    """The tables of each run of the clock that overlaps the one before, in the order in which they ran."""
    known = sorted({table.clock_run for table in tables})
    return [run for number in known for run in _split([one for one in tables if one.clock_run == number])]


def _disagree(tai_s: Floats, columns: Sequence[Floats], before: Integers, again: Integers) -> bool:
    """Whether the rows that go over a stretch again miss those `before`, in two columns or the only one.

    If more columns take the same course again, these are two accounts of the same moments.
    """
    misses, copies = [], 0
    for column in columns:
        old, new = (rows[np.isfinite(column[rows])] for rows in (before, again))
        if len(old) >= _FEWEST_ROWS:
            new = new[(tai_s[new] >= tai_s[old[0]]) & (tai_s[new] <= tai_s[old[-1]])]
        if min(len(old), len(new)) >= _FEWEST_ROWS:
            with np.errstate(over="ignore", invalid="ignore"):
                old_values, new_values = column[old].astype(np.float64), column[new].astype(np.float64)
                change = max(np.abs(np.diff(values)).mean() for values in (old_values, new_values))
                misfit = np.median(np.abs(new_values - np.interp(tai_s[new], tai_s[old], old_values)))
                misses.append(misfit > _MISFIT * change)
                copies += bool(misfit <= change < np.std(new_values) / _MISFIT)
    return bool(misses) and sum(misses) >= max(min(2, len(misses)), copies)


def _split(tables: Sequence[Table]) -> list[list[Table]]:
    """Tables with the same columns are one stream, as the blocks of a file or the files of a log are."""
    streams: dict[frozenset[str], list[Table]] = {}
    for table in tables:
        streams.setdefault(frozenset(table.columns), []).append(table)
    found = {key: _steps_in(stream) for key, stream in streams.items()}
    if not any(found.values()):
        return [list(tables)]
    steps = max(found.values(), key=len)
    runs: list[list[Table]] = [[] for _ in range(len(steps) + 1)]
    for stream in streams.values():
        tai_s = np.concatenate([table.tai_s for table in stream])
        is_reversed = _is_newest_first(tai_s)
        numbers = _run_numbers(tai_s[::-1], steps)[::-1] if is_reversed else _run_numbers(tai_s, steps)
        for table, own in zip(
            stream, np.split(numbers, np.cumsum([len(one.tai_s) for one in stream])), strict=False
        ):
            for k, number in enumerate(np.unique(own).tolist() or [0]):
                part = table.rows(own == number)
                runs[number].append(replace(part, set_aside=(), notes=()) if k else part)
    return [run for run in runs if run]


def _is_newest_first(tai_s: Floats) -> bool:
    rises = np.diff(tai_s)
    return bool(np.count_nonzero(rises < 0) > np.count_nonzero(rises > 0))


def _steps_in(stream: Sequence[Table]) -> list[Step]:
    tai_s = np.concatenate([table.tai_s for table in stream]) if len(stream) > 1 else stream[0].tai_s
    if (tai_s[1:] >= tai_s[:-1]).all():
        return []
    order = slice(None, None, -1 if _is_newest_first(tai_s) else 1)
    columns = [
        (np.concatenate([table.columns[name] for table in stream]) if len(stream) > 1 else column)[order]
        for name, column in stream[0].columns.items()
    ]
    tai_s = tai_s[order]
    return [Step(tai_s[row - 1], tai_s[row]) for row in rows_after_steps(tai_s, columns)]


def _run_numbers(tai_s: Floats, steps: Sequence[Step]) -> Integers:
    """A stream steps where its own tags go back alike. One too slow to show that steps when it must have."""
    numbers, first = np.zeros(len(tai_s), dtype=np.int64), 0
    falls = (np.flatnonzero(np.diff(tai_s) < 0) + 1).tolist()
    for step in steps:
        own = {row: Step(tai_s[row - 1], tai_s[row]) for row in falls if row > first}
        alike = [row for row in own if step.is_like(own[row])]
        if alike:
            first = min(alike, key=lambda row: np.abs(np.subtract(own[row], step)).sum())
        else:
            is_later = np.append(tai_s[first:] > step.from_tai_s, True)
            first += int(is_later.argmax())
        numbers[first:] += 1
    return numbers
