"""When each spacecraft was last heard, and in which mode, in a few queries however many there are."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from sqlalchemy import bindparam, select

from app.archive.chunks import last_of_each
from app.archive.latest import last_readings, newest_chunks
from app.archive.models import NO_RECEPTION_TIME, Chunk, Decoding, Frame, Stream
from app.database.store import Transaction
from app.spacecraft.models import MissionRevision, Spacecraft
from app.spacecraft.revisions import once_for_each_revision
from app.spacecraft.service import dictionary_of, mission_of

_USUAL_PARAMETER = "mode"

_LAST_FRAME = select(Frame.received_tai_s).filter_by(spacecraft_id=Spacecraft.id).order_by(Frame.id.desc())
_RECEPTIONS = select(Spacecraft.id, _LAST_FRAME.limit(1).scalar_subquery()).where(
    Spacecraft.id.in_(bindparam("ids"))
)
_NEWEST_OF_STREAM = newest_chunks(Stream.id.expression).with_only_columns(Chunk.id).limit(1).correlate(Stream)
_NEWEST_CHUNKS = (
    select(
        Chunk.id, Chunk.last_ground_tai_s, Stream.name, Decoding.spacecraft_id, Decoding.id, MissionRevision
    )
    .select_from(Decoding)
    .join(MissionRevision)
    .join(Stream)
    .join(Chunk, Chunk.id == _NEWEST_OF_STREAM.scalar_subquery())
    .where(Decoding.is_live, Decoding.spacecraft_id.in_(bindparam("ids")))
    .order_by(Chunk.last_ground_tai_s)
)


@dataclass(frozen=True)
class LastHeard:
    last_tai_s: dict[int, float]
    modes: dict[int, tuple[float, str]]
    """The time and the name. Both mappings are by spacecraft."""


@dataclass(frozen=True)
class _ModeSource:
    parameter: str
    packets: frozenset[str]
    labels: Mapping[int, str]

    def name_of(self, code: float) -> str:
        return self.labels.get(int(code), f"code {code:g}") if math.isfinite(code) else "unreadable"


class _NewestChunk(NamedTuple):
    id: int
    ground_tai_s: float
    packet: str
    spacecraft_id: int
    decoding_id: int
    revision: MissionRevision


def last_heard(tx: Transaction, spacecraft_ids: Collection[int], until_tai_s: float) -> LastHeard:
    """By ground time. What is dated after `until_tai_s` comes from a wrong clock, and is passed over."""
    wanted = {"ids": list(spacecraft_ids), "until_tai_s": until_tai_s}
    last_tai_s = {
        number: tai_s
        for number, tai_s in tx.session.execute(_RECEPTIONS, wanted)
        if tai_s not in (None, NO_RECEPTION_TIME) and tai_s <= until_tai_s
    }
    with_mode: dict[int, _NewestChunk] = {}
    for chunk in map(_NewestChunk._make, tx.session.execute(_NEWEST_CHUNKS, wanted).all()):
        number = chunk.spacecraft_id
        if chunk.ground_tai_s <= until_tai_s:
            last_tai_s[number] = max(chunk.ground_tai_s, last_tai_s.get(number, -np.inf))
        if chunk.packet in _mode_source(chunk.revision).packets:
            with_mode[number] = chunk
    return LastHeard(last_tai_s, _modes(tx, list(with_mode.values()), until_tai_s))


def _modes(tx: Transaction, chunks: list[_NewestChunk], until_tai_s: float) -> dict[int, tuple[float, str]]:
    newest = last_of_each(tx, {chunk.id: _mode_source(chunk.revision).parameter for chunk in chunks})
    modes = {}
    for chunk in chunks:
        source = _mode_source(chunk.revision)
        if chunk.ground_tai_s <= until_tai_s and chunk.id in newest:
            modes[chunk.spacecraft_id] = chunk.ground_tai_s, source.name_of(newest[chunk.id])
        else:  # Another row or another chunk then holds the newest.
            decoding = tx.get(Decoding, chunk.decoding_id)
            for last in last_readings(tx, decoding, [source.parameter], until_tai_s).values():
                modes[chunk.spacecraft_id] = (
                    float(last.ground_tai_s[0]),
                    source.name_of(float(last.values[0])),
                )
    return modes


@once_for_each_revision
def _mode_source(revision: MissionRevision) -> _ModeSource:
    mission, dictionary = mission_of(revision).mission, dictionary_of(revision)
    name = mission.uplink.mode_parameter or _USUAL_PARAMETER
    packets = frozenset(kind for kind, packet in dictionary.packets.items() if name in packet.parameters)
    listed = dict(enumerate(mission.modes)) if mission.uplink.mode_parameter else {}
    return _ModeSource(name, packets, (dictionary.parameters[name].enum if packets else None) or listed)
