"""New readings at the times by which limits judge them, so that no fault of a clock hides an excursion."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.archive.rows import Rows
from app.archive.series import Series

_APART_S = 1e-6


@dataclass(frozen=True)
class Arrivals:
    with_time: Sequence[Rows] = ()
    without_time: Sequence[Rows] = ()
    """Placed just before the present, in the order in which they came. They may be of any age."""

    @classmethod
    def of(cls, streams: Iterable[Rows], now_tai_s: float) -> "Arrivals":
        streams = list(streams)
        untimed = [rows[np.isnan(rows.ground_tai_s)] for rows in streams]
        return cls(
            streams,
            [
                replace(rows, ground_tai_s=now_tai_s - _APART_S * np.arange(len(rows), 0, -1))
                for rows in untimed
            ],
        )

    def dated(self, name: str) -> Series:
        return _series_in(self.with_time, name)

    def undated(self, name: str) -> Series:
        return _series_in(self.without_time, name)


def _series_in(streams: Sequence[Rows], name: str) -> Series:
    holders = [rows for rows in streams if name in rows.values and rows.values[name].dtype != object]
    return Series.joined([Series.of(rows.ground_tai_s, rows.values[name]) for rows in holders])
