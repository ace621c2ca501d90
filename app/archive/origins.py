"""From a value back to the frame that brought it."""

import numpy as np

from app.archive.chunks import chunks_between, load_rows
from app.archive.decodings import streams_of
from app.archive.models import Decoding
from app.archive.schemas import OriginRecord
from app.database.store import Transaction
from app.refusals import NotFoundError
from onboard_models.timescales import datetime_from_tai, format_utc

_ROUNDING_S = 0.001
"""A browser knows a time only to the millisecond."""


def origin_of(
    tx: Transaction, decoding: Decoding | None, name: str, tai_s: float, packet: str | None = None
) -> OriginRecord:
    """Of the reading at that time, never of a neighbour. If packets share the time, the first by name."""
    found = []
    for stream in streams_of(tx, decoding, [name]):
        chunks = chunks_between([stream], tai_s - _ROUNDING_S, tai_s + _ROUNDING_S)
        for chunk in tx.session.scalars(chunks).all() if packet in (None, stream.name) else ():
            rows = load_rows(tx, chunk, [name])
            is_reading = rows.values[name] == rows.values[name]  # Which NaN is not.
            rows = rows[is_reading & (np.abs(rows.tai_s - tai_s) <= _ROUNDING_S)]
            found += [
                OriginRecord(time=at, packet=stream.name, frame_id=frame_id or None)
                for at, frame_id in zip(rows.tai_s.tolist(), rows.origins["frame_id"].tolist(), strict=True)
            ]
    if not found:
        raise NotFoundError(
            f"the archive has no reading of {name!r} at {format_utc(tai_s)}; "
            "a new fit of the clock may have moved it, so look it up again"
        )
    wanted = datetime_from_tai(tai_s)
    return min(found, key=lambda origin: abs(origin.time - wanted))
