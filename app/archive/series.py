"""Reading values back: one parameter over a span, the newest readings, and tables for the twin."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import bindparam, func, select

from app.archive.chunks import chunks_between, load_columns
from app.archive.decodings import streams_of
from app.archive.models import Chunk, Decoding, Stream
from app.database.store import Transaction
from app.refusals import NotFoundError
from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.errors import InputError
from onboard_models.protocol.unpacking import Column
from telemetry.signals.units import same_unit
from telemetry.table import Table

CLOCK_LEAD_S = 600.0
"""How far ahead of the present a reading may be dated, and still count as the newest."""
MAX_ROWS_AT_ONCE = 5_000_000
_MAX_CHUNKS_BACK = 50
_NEWEST_CHUNKS = (
    select(Chunk)
    .where(Chunk.stream_id == bindparam("stream_id"), Chunk.start_tai_s <= bindparam("until_tai_s"))
    .order_by(Chunk.end_tai_s.desc())
    .limit(_MAX_CHUNKS_BACK)
)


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


def read_series(
    tx: Transaction, decoding: Decoding | None, name: str, start_tai_s: float, end_tai_s: float
) -> Iterator[Series]:
    """A chunk at a time, from every stream that has the parameter as a number. The parts may overlap."""
    return _read_from(tx, _with_numbers(tx, decoding, name), name, start_tai_s, end_tai_s)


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


def last_readings(
    tx: Transaction, decoding: Decoding | None, names: Collection[str], until_tai_s: float, count: int = 1
) -> dict[str, Series]:
    """The newest readings up to a time, of those parameters that have any."""
    return last_readings_in(tx, streams_of(tx, decoding, names), names, until_tai_s, count)


def last_readings_in(
    tx: Transaction, streams: Sequence[Stream], names: Collection[str], until_tai_s: float, count: int = 1
) -> dict[str, Series]:
    found: dict[str, Series] = {}
    for stream in streams:
        chunks = tx.session.scalars(
            _NEWEST_CHUNKS, {"stream_id": stream.id, "until_tai_s": float(until_tai_s)}
        ).all()
        wanted = stream.dtypes.keys() & names
        # The newest mostly has all. For the rest, such as the Sun in eclipse, the others are read together.
        for some in (chunks[:1], chunks[1:]):
            loaded = None
            for chunk in some:
                wanted -= {name for name in wanted if _has_all_after(found.get(name), count, chunk)}
                if not wanted:
                    break
                loaded = loaded or load_columns(tx, some, set(wanted))
                tai_s, columns = next(loaded)
                columns = {name: column for name, column in columns.items() if name in wanted}
                for name, part in _last_of(tai_s, columns, until_tai_s, count):
                    found[name] = Series.joined([found[name], part])[-count:] if name in found else part
    return found


def _has_all_after(found: Series | None, count: int, chunk: Chunk) -> bool:
    return found is not None and len(found) == count and found.tai_s[0] >= (chunk.end_tai_s or 0)


def _last_of(
    tai_s: Floats, columns: Mapping[str, Column], until_tai_s: float, count: int
) -> Iterator[tuple[str, Series]]:
    """The columns of a chunk share their times, which are put in order once."""
    timed = np.flatnonzero(np.isfinite(tai_s) & (tai_s <= until_tai_s))
    in_order = timed[np.argsort(tai_s[timed], kind="stable")]
    for name, column in columns.items():
        known = in_order[~np.isnan(column[in_order])] if column.dtype.kind == "f" else in_order
        if len(last := known[-count:]):
            yield (
                name,
                Series(
                    tai_s[last], column[last] if column.dtype == object else column[last].astype(np.float64)
                ),
            )


def read_tables(
    tx: Transaction, decoding: Decoding | None, names: Collection[str], start_tai_s: float, end_tai_s: float
) -> list[Table]:
    """One table for each stream that has any of the columns in the span."""
    streams = streams_of(tx, decoding, names)
    chunks = bounded_chunks(tx, streams, start_tai_s, end_tai_s)
    tables = []
    for stream in streams:
        numbers = [name for name, dtype in stream.dtypes.items() if name in names and dtype != "object"]
        if parts := list(load_columns(tx, [each for each in chunks if each.stream_id == stream.id], numbers)):
            tai_s = np.concatenate([times for times, _ in parts])
            columns = {
                name: np.concatenate([c[name] for _, c in parts], dtype=np.float64) for name in numbers
            }
            source = "uploaded tables" if stream.is_table else stream.name
            tables.append(Table(source, tai_s, columns, stream.units).between(start_tai_s, end_tai_s))
    return [table for table in tables if len(table.tai_s)]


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
