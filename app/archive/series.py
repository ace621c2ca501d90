"""Reading values back: one parameter over a span, and the rows for the twin."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import func

from app.archive.chunks import chunks_between, load_columns, load_rows_of_each
from app.archive.decodings import streams_of
from app.archive.models import Chunk, Decoding, Stream
from app.archive.rows import Rows
from app.database.store import Transaction
from app.refusals import NotFoundError
from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.errors import InputError
from onboard_models.protocol.unpacking import Column
from telemetry.signals.units import same_unit

MAX_ROWS_AT_ONCE = 5_000_000


@dataclass(frozen=True)
class Series:
    """Readings of one parameter in order of time, none of them NaN."""

    tai_s: Floats
    values: Column

    @classmethod
    def of(cls, tai_s: Floats, column: Column) -> "Series":
        with np.errstate(invalid="ignore"):  # A packet may hold a signalling NaN.
            series = cls(tai_s, column if column.dtype == object else column.astype(np.float64))
        known = np.isfinite(tai_s) & (True if column.dtype == object else ~np.isnan(series.values))
        series = series if known.all() else series[known]
        return (
            series if (np.diff(series.tai_s) >= 0).all() else series[np.argsort(series.tai_s, kind="stable")]
        )

    @classmethod
    def joined(cls, parts: Sequence["Series"]) -> "Series":
        parts = parts or [cls(np.empty(0), np.empty(0))]
        return cls.of(np.concatenate([p.tai_s for p in parts]), np.concatenate([p.values for p in parts]))

    def __len__(self) -> int:
        return len(self.tai_s)

    def __getitem__(self, rows: Flags | Integers | slice) -> "Series":
        return Series(self.tai_s[rows], self.values[rows])

    def between(self, start_tai_s: float, end_tai_s: float) -> "Series":
        return self[
            np.searchsorted(self.tai_s, start_tai_s) : np.searchsorted(self.tai_s, end_tai_s, side="right")
        ]


def streams_in_one_unit(
    tx: Transaction, decoding: Decoding | None, name: str, packet: str | None
) -> list[Stream]:
    """Those of one series. Readings in different units are never mixed."""
    streams = [stream for stream in _with_numbers(tx, decoding, name) if packet in (None, stream.name)]
    if not streams:
        raise NotFoundError(f"the archive has no numbers of {name!r}; see the list of parameters")
    units = {stream.name: stream.units[name] for stream in streams if name in stream.units}
    if not all(same_unit(unit, min(units.values())) for unit in units.values()):
        found = ", ".join(f"in {unit} from {holder}" for holder, unit in units.items())
        raise InputError(f"{name!r} comes {found}; choose one as `packet`")
    return streams


def downsample(
    tx: Transaction, streams: Sequence[Stream], name: str, start_tai_s: float, end_tai_s: float, points: int
) -> tuple[Series, int]:
    """At most `points` true readings, and how many there are in all.

    If there are more, the span is cut into equal parts, and each gives its least and its greatest.
    """
    chunks = chunks_between(streams, start_tai_s, end_tai_s).order_by(None)
    extent = chunks.with_only_columns(func.min(Chunk.start_tai_s), func.max(Chunk.end_tai_s))
    first_tai_s, last_tai_s = tx.session.execute(extent).one()
    edges_tai_s = np.linspace(
        max(start_tai_s, first_tai_s or 0.0), min(end_tai_s, last_tai_s or 0.0), points // 2 + 1
    )
    kept, count = list[Series](), 0
    for part in _read_from(tx, streams, name, start_tai_s, end_tai_s):
        part = part if (finite := np.isfinite(part.values)).all() else part[finite]
        count += len(part)
        kept.append(part if count <= points else _extremes(part, edges_tai_s))
    series = Series.joined(kept)
    return series if count <= points else _extremes(series, edges_tai_s), count


def read_numbers(
    tx: Transaction, decoding: Decoding | None, names: Collection[str], start_tai_s: float, end_tai_s: float
) -> dict[Stream, Rows]:
    """The rows of each stream that has any of the columns in the span, with those that are numbers."""
    streams = streams_of(tx, decoding, names)
    chunks = bounded_chunks(tx, streams, start_tai_s, end_tai_s)
    found = {}
    for stream in streams:
        numbers = [name for name, dtype in stream.dtypes.items() if name in names and dtype != "object"]
        parts = load_rows_of_each(tx, [each for each in chunks if each.stream_id == stream.id], numbers)
        inside = [rows[(rows.tai_s >= start_tai_s) & (rows.tai_s <= end_tai_s)] for rows in parts]
        if any(map(len, inside)):
            found[stream] = Rows.joined(inside)
    return found


def bounded_chunks(
    tx: Transaction, streams: Sequence[Stream], start_tai_s: float, end_tai_s: float
) -> Sequence[Chunk]:
    """For a caller that holds all their rows at once."""
    chunks = tx.session.scalars(chunks_between(streams, start_tai_s, end_tai_s)).all()
    if sum(chunk.rows for chunk in chunks) > MAX_ROWS_AT_ONCE:
        raise InputError(f"the span has over {MAX_ROWS_AT_ONCE:,} rows; give a shorter one by start and end")
    return chunks


def _read_from(
    tx: Transaction, streams: Sequence[Stream], name: str, start_tai_s: float, end_tai_s: float
) -> Iterator[Series]:
    chunks = tx.session.scalars(chunks_between(streams, start_tai_s, end_tai_s)).all()
    for tai_s, columns in load_columns(tx, chunks, [name]):
        yield Series.of(tai_s, columns[name]).between(start_tai_s, end_tai_s)


def _with_numbers(tx: Transaction, decoding: Decoding | None, name: str) -> list[Stream]:
    return [stream for stream in streams_of(tx, decoding, [name]) if stream.dtypes[name] != "object"]


def _extremes(series: Series, edges_tai_s: Floats) -> Series:
    """The first least and the last greatest reading between each two edges."""
    if not len(series):
        return series
    firsts = np.unique(np.append(0, np.searchsorted(series.tai_s, edges_tai_s[1:-1])))
    firsts = firsts[firsts < len(series)]
    sizes = np.diff(firsts, append=len(series))
    least, greatest = (
        np.flatnonzero(series.values == np.repeat(extreme.reduceat(series.values, firsts), sizes))
        for extreme in (np.minimum, np.maximum)
    )
    return series[
        np.union1d(
            least[np.searchsorted(least, firsts)], greatest[np.searchsorted(greatest, firsts + sizes) - 1]
        )
    ]
