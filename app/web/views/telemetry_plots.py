"""What the plot of one parameter needs: its readings over a span, its labels and its limits."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from app.api.schemas import Record
from app.archive.chunks import chunks_between, load_columns
from app.archive.decodings import streams_of
from app.archive.latest import last_readings
from app.archive.models import Chunk, Decoding, Stream
from app.archive.series import Series, downsample
from app.database.store import Transaction
from app.refusals import NotFoundError
from app.spacecraft.service import dictionary_of
from onboard_models.timescales import unix_from_tai
from telemetry.limits import Bounds, Limit

POINTS = 1600
"""A least and a greatest for each pixel or so."""
MAX_TEXTS = 200


class Trace(Record):
    packet: str | None
    """Named if the parameter has more than one trace."""
    unit: str
    labels: dict[int, str]
    is_text: bool
    is_complete: bool
    """If not, these are the extremes of equal parts of the span, or the last of the texts."""
    unix_s: list[float]
    values: list[float] | list[str]


class Plot(Record):
    name: str
    traces: list[Trace]
    warning: tuple[float | None, float | None]
    critical: tuple[float | None, float | None]
    limits_vary: bool
    """Whether they depend on the mode. They are then those of the latest."""


def bounds_in_mode(limit: Limit, readings: Mapping[str, object]) -> Bounds:
    mode = readings.get(limit.mode_parameter or "")
    return next((bounds for code, bounds in limit.modes.items() if code == mode), limit)


def plot_of(
    tx: Transaction, decoding: Decoding | None, name: str, start_tai_s: float, end_tai_s: float
) -> Plot:
    """Packets share a trace only if they agree on the unit and on the meaning of each code."""
    if decoding is None or not (streams := streams_of(tx, decoding, [name])):
        raise NotFoundError(f"the archive has no values of {name!r}")
    dictionary = dictionary_of(decoding.revision)
    alike = defaultdict[tuple[str, bool, tuple[tuple[int, str], ...]], list[Stream]](list)
    for stream in streams:
        field = None if stream.is_table else dictionary.packets[stream.name].parameters.get(name)
        codes = tuple(sorted(field.enum.items())) if field and field.enum else ()
        alike[stream.units.get(name, ""), stream.dtypes[name] == "object", codes].append(stream)
    traces = []
    for (unit, is_text, codes), group in alike.items():
        series, is_complete = (_texts if is_text else _numbers)(tx, group, name, start_tai_s, end_tai_s)
        traces.append(
            Trace(
                packet=", ".join(stream.name for stream in group) if len(alike) > 1 else None,
                unit=unit,
                labels=dict(codes),
                is_text=is_text,
                is_complete=is_complete,
                unix_s=unix_from_tai(series.tai_s).tolist(),
                values=series.values.tolist(),
            )
        )
    limit = dictionary.limits.get(name, Limit())
    mode_names = [limit.mode_parameter] if limit.mode_parameter else []
    modes = last_readings(tx, decoding, mode_names)
    bounds = bounds_in_mode(limit, {mode: series.values[-1] for mode, series in modes.items()})
    return Plot(
        name=name,
        traces=traces,
        warning=bounds.warning,
        critical=bounds.critical,
        limits_vary=bool(limit.modes),
    )


def _numbers(
    tx: Transaction, streams: Sequence[Stream], name: str, start_tai_s: float, end_tai_s: float
) -> tuple[Series, bool]:
    series, readings = downsample(tx, streams, name, start_tai_s, end_tai_s, POINTS)
    return series, readings == len(series)


def _texts(
    tx: Transaction, streams: Sequence[Stream], name: str, start_tai_s: float, end_tai_s: float
) -> tuple[Series, bool]:
    chunks = chunks_between(streams, start_tai_s, end_tai_s).order_by(None).order_by(Chunk.end_tai_s.desc())
    parts = list[Series]()
    for chunk in tx.session.scalars(chunks).all():
        if sum(map(len, parts)) > MAX_TEXTS:
            break
        tai_s, columns = next(load_columns(tx, [chunk], [name]))
        parts.append(Series.of(tai_s, columns[name]).between(start_tai_s, end_tai_s))
    series = Series.joined(parts)
    return series[-MAX_TEXTS:], len(series) <= MAX_TEXTS
