"""A span of the archive as tables for the twin, numbered by the runs of the clock that overlap."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from app.archive.models import Decoding, Stream
from app.archive.placing import tracker_of
from app.archive.rows import Rows
from app.archive.series import read_numbers
from app.database.store import Transaction
from app.spacecraft.service import dictionary_of
from app.validation.windows import WINDOW_S
from onboard_models.arrays import Floats
from telemetry.clock.tracking import Run, tolerance_s
from telemetry.table import Table

_SETTLING_S = 300.0


class Newest(NamedTuple):
    """The reading that was made last."""

    ground_tai_s: float
    tai_s: float


def read_runs(
    tx: Transaction,
    decoding: Decoding | None,
    names: Collection[str],
    start_tai_s: float,
    end_tai_s: float,
    lead_in_s: float | None,
) -> tuple[list[Table], Newest | None]:
    """With `lead_in_s`, the span is a window."""
    if decoding is None or lead_in_s is None:
        streams = read_numbers(tx, decoding, names, start_tai_s, end_tai_s)
    else:
        streams = _of_window(tx, decoding, names, start_tai_s, end_tai_s, lead_in_s)
    firsts = _runs_that_go_back(streams.values())
    tables, leads_s = [], {run.number: run.lead_s for run in _wrong_runs(decoding)}
    for stream, rows in streams.items():
        origins, source = rows.origins, "uploaded tables" if stream.is_table else stream.name
        # In order of arrival, in which a step that nobody heard live can still be found.
        order = np.lexsort(
            (rows.ground_tai_s, origins["frame_id"], origins["received_tai_s"], origins["clock_run"])
        )
        numbers = np.searchsorted(firsts, origins["clock_run"][order], side="right")
        for number in np.unique(numbers).tolist():
            own = order[numbers == number]
            columns = {
                name: column[own].astype(np.float64, copy=False) for name, column in rows.values.items()
            }
            first, last = origins["clock_run"][own[[0, -1]]].tolist()
            lead_s = leads_s.get(first) if first == last else None
            tables.append(
                Table(source, rows.tai_s[own], columns, stream.units, clock_run=number, clock_lead_s=lead_s)
            )
    newest = [
        Newest(float(rows.ground_tai_s[last]), float(rows.tai_s[last]))
        for rows in streams.values()
        if np.isfinite(rows.ground_tai_s).any()
        for last in [np.nanargmax(rows.ground_tai_s)]
    ]
    return tables, max(newest, default=None)


def _of_window(
    tx: Transaction,
    decoding: Decoding,
    names: Collection[str],
    start_tai_s: float,
    end_tai_s: float,
    lead_in_s: float,
) -> dict[Stream, Rows]:
    """A run of the clock that was over before a window began is no part of it, whatever its tags say.

    What a clock that was ahead dated past the edge is judged with the rest of its run, in the window before.
    So is the time that the onboard filter took to settle after the fix, as far as it is before the edge.
    """
    tracker = tracker_of(decoding)
    ends_tai_s = tracker.ends_tai_s()
    ended = [run for run in _wrong_runs(decoding) if run.number in ends_tai_s]
    ahead = [run for run in ended if 0 < run.lead_s <= WINDOW_S]
    for run in ended:
        if start_tai_s - lead_in_s - _SETTLING_S < ends_tai_s[run.number] < start_tai_s:
            lead_in_s = max(start_tai_s - ends_tai_s[run.number] - _SETTLING_S, 0.0)
    overhang_tai_s = [run.last_s for run in ahead if start_tai_s <= ends_tai_s[run.number] <= end_tai_s]
    streams = read_numbers(tx, decoding, names, start_tai_s - lead_in_s, max([end_tai_s, *overhang_tai_s]))

    def counted_at(rows: Rows) -> Floats:
        tai_s = rows.tai_s
        for run in ahead:
            is_own = rows.origins["clock_run"] == run.number
            tai_s = np.where(is_own, np.minimum(tai_s, ends_tai_s[run.number]), tai_s)
        return tai_s

    times = {stream: counted_at(rows) for stream, rows in streams.items()}
    runs = [
        rows.origins["clock_run"][(times[one] >= start_tai_s) & (times[one] <= end_tai_s)]
        for one, rows in streams.items()
    ]
    first_run = min((int(own.min()) for own in runs if len(own)), default=tracker.runs[-1].number)
    kept = {
        stream: rows[(rows.origins["clock_run"] >= first_run) & (times[stream] <= end_tai_s)]
        for stream, rows in streams.items()
    }
    return {stream: rows for stream, rows in kept.items() if len(rows)}


def _wrong_runs(decoding: Decoding | None) -> list[Run]:
    """Those whose samples have wrong times. A correlation corrects them."""
    clock = dictionary_of(decoding.revision).clock if decoding else None
    if decoding is None or clock is None or clock.is_correlated:
        return []
    return [run for run in tracker_of(decoding).runs if abs(run.lead_s) > tolerance_s(clock)]


def _runs_that_go_back(streams: Collection[Rows]) -> list[int]:
    """Those in which some stream begins before it had ended. After a step forward, the twin can read on."""
    firsts, reached_tai_s = list[int](), dict[int, float]()
    for number in np.unique(np.concatenate([[0], *(rows.origins["clock_run"] for rows in streams)])).tolist():
        own = {
            k: tai_s
            for k, rows in enumerate(streams)
            if len(tai_s := rows.tai_s[rows.origins["clock_run"] == number])
        }
        if any(tai_s.min() <= reached_tai_s.get(k, -np.inf) for k, tai_s in own.items()):
            firsts.append(number)
            reached_tai_s = {}
        reached_tai_s |= {k: float(tai_s.max()) for k, tai_s in own.items()}
    return firsts
