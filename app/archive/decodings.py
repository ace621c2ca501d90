"""Which decoding queries read, and what it is made of."""

from collections.abc import Collection, Mapping, Sequence

from sqlalchemy import bindparam, select

from app.archive.models import Decoding, Stream
from app.archive.rows import Rows
from app.database.store import Transaction
from app.spacecraft.models import Spacecraft

_LIVE = select(Decoding).filter_by(spacecraft_id=bindparam("spacecraft_id"), is_live=True)
_STREAMS = select(Stream).filter_by(decoding_id=bindparam("decoding_id")).order_by(Stream.name)


def live_decoding(tx: Transaction, spacecraft_id: int) -> Decoding | None:
    """None until the spacecraft's first job has run."""
    decoding = tx.session.scalar(_LIVE, {"spacecraft_id": spacecraft_id})
    if decoding is None:
        tx.get(Spacecraft, spacecraft_id)
    return decoding


def streams_of(
    tx: Transaction, decoding: Decoding | None, columns: Collection[str] | None = None
) -> Sequence[Stream]:
    """All of them, or those that have any of the columns."""
    if decoding is None:
        return []
    streams = tx.session.scalars(_STREAMS, {"decoding_id": decoding.id})
    return [stream for stream in streams if columns is None or not stream.dtypes.keys().isdisjoint(columns)]


def stream_for(
    tx: Transaction,
    decoding: Decoding,
    name: str,
    rows: Rows,
    units: Mapping[str, str],
    *,
    is_table: bool = False,
) -> Stream:
    if stream := tx.session.scalar(select(Stream).filter_by(decoding_id=decoding.id, name=name)):
        return stream
    dtypes = {column: values.dtype.name for column, values in rows.values.items()}
    return tx.add(
        Stream(decoding_id=decoding.id, name=name, is_table=is_table, dtypes=dtypes, units=dict(units))
    )
