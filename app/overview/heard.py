"""When each spacecraft was last heard, and in which mode, in a few queries however many there are."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import aliased

from app.archive.chunks import load_column_of_each
from app.archive.models import NO_RECEPTION_TIME, Chunk, Decoding, Frame, Stream
from app.archive.series import Series, last_readings
from app.database.store import Transaction
from app.spacecraft.models import MissionRevision, Spacecraft
from app.spacecraft.service import dictionary_of, mission_of

_USUAL_PARAMETER = "mode"


@dataclass(frozen=True)
class Heard:
    last_tai_s: dict[int, float]
    modes: dict[int, tuple[float, str]]
    """The time and the name. Both mappings are by spacecraft."""


@dataclass(frozen=True)
class _ModeSource:
    parameter: str
    packets: frozenset[str]
    labels: Mapping[int, str]

    def last_of(self, series: Series) -> tuple[float, str]:
        (tai_s,), (code,) = series[-1:].tai_s.tolist(), series[-1:].values.tolist()
        return tai_s, self.labels.get(code, f"code {code:g}")


class _NewestChunk(NamedTuple):
    id: int
    end_tai_s: float
    packet: str
    spacecraft_id: int
    decoding_id: int
    revision_id: int
    revision: str


_sources: dict[str, _ModeSource] = {}
"""By the hash of the mission's text, which need not then be fetched."""


def last_heard(tx: Transaction, spacecraft_ids: Collection[int], until_tai_s: float) -> Heard:
    """What is dated after `until_tai_s` comes from a wrong clock, and is passed over."""
    last_tai_s = _last_receptions(tx, spacecraft_ids, until_tai_s)
    with_mode: dict[int, _NewestChunk] = {}
    for chunk in _newest_chunks(tx, spacecraft_ids, until_tai_s):
        number = chunk.spacecraft_id
        if chunk.end_tai_s <= until_tai_s:
            last_tai_s[number] = max(chunk.end_tai_s, last_tai_s.get(number, -np.inf))
        if chunk.revision not in _sources:
            _sources[chunk.revision] = _mode_source(tx.get(MissionRevision, chunk.revision_id))
        if chunk.packet in _sources[chunk.revision].packets:
            with_mode[number] = chunk
    return Heard(last_tai_s, _modes(tx, list(with_mode.values()), until_tai_s))


def _last_receptions(
    tx: Transaction, spacecraft_ids: Collection[int], until_tai_s: float
) -> dict[int, float]:
    last = select(Frame.received_tai_s).filter_by(spacecraft_id=Spacecraft.id).order_by(Frame.id.desc())
    query = select(Spacecraft.id, last.limit(1).scalar_subquery()).where(Spacecraft.id.in_(spacecraft_ids))
    return {
        number: tai_s
        for number, tai_s in tx.session.execute(query)
        if tai_s not in (None, NO_RECEPTION_TIME) and tai_s <= until_tai_s
    }


def _newest_chunks(
    tx: Transaction, spacecraft_ids: Collection[int], until_tai_s: float
) -> list[_NewestChunk]:
    """One of each stream, the oldest first."""
    other = aliased(Chunk)
    newest = select(other.id).where(other.stream_id == Stream.id, other.start_tai_s <= until_tai_s)
    newest = newest.order_by(other.end_tai_s.desc()).limit(1).correlate(Stream)
    query = (
        select(Chunk.id, Chunk.end_tai_s, Stream.name, Decoding.spacecraft_id, Decoding.id)
        .add_columns(MissionRevision.id, MissionRevision.revision)
        .select_from(Decoding)
        .join(MissionRevision)
        .join(Stream)
        .join(Chunk, Chunk.id == newest.scalar_subquery())
        .where(Decoding.is_live, Decoding.spacecraft_id.in_(spacecraft_ids))
        .order_by(Chunk.end_tai_s)
    )
    return list(map(_NewestChunk._make, tx.session.execute(query)))


def _modes(tx: Transaction, chunks: list[_NewestChunk], until_tai_s: float) -> dict[int, tuple[float, str]]:
    columns = load_column_of_each(tx, {chunk.id: _sources[chunk.revision].parameter for chunk in chunks})
    modes = {}
    for chunk in chunks:
        source = _sources[chunk.revision]
        series = Series.of(*columns[chunk.id]) if chunk.id in columns else None
        if not series or series.tai_s[-1] > until_tai_s:  # Another chunk may then hold the newest.
            decoding = tx.get(Decoding, chunk.decoding_id)
            series = last_readings(tx, decoding, [source.parameter], until_tai_s).get(source.parameter)
        if series:
            modes[chunk.spacecraft_id] = source.last_of(series)
    return modes


def _mode_source(revision: MissionRevision) -> _ModeSource:
    mission, dictionary = mission_of(revision).mission, dictionary_of(revision)
    name = mission.uplink.mode_parameter or _USUAL_PARAMETER
    packets = frozenset(kind for kind, packet in dictionary.packets.items() if name in packet.parameters)
    listed = dict(enumerate(mission.modes)) if mission.uplink.mode_parameter else {}
    return _ModeSource(name, packets, (dictionary.parameters[name].enum if packets else None) or listed)
