"""From the modems' memory into the database. A frame leaves memory only once it is committed.

This needs no lease: what was heard is kept, whoever may send.
"""

import threading
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field

from app.archive.frames import insert_frames
from app.archive.service import decode_soon
from app.database.store import Store, Transaction
from app.links.modem import Modem, Reception
from app.spacecraft.service import lock_those_free, locked_spacecraft
from onboard_models.timescales import tai_from_datetime

_AT_ONCE = 5000
_BURST = 100
"""So many frames of one link get a transaction of their own, and keep no other link waiting."""


@dataclass(frozen=True, eq=False)
class Downlink:
    """What one station's modem hears of one spacecraft."""

    modem: Modem
    spacecraft_id: int
    station_id: int
    turn: threading.Lock = field(default_factory=threading.Lock)
    """Held from reading the modem's frames until they are forgotten there."""


def archive(store: Store, downlink: Downlink) -> None:
    """Waits for the spacecraft's lock, however long that takes."""
    with downlink.turn:
        while receptions := downlink.modem.unarchived(_AT_ONCE):
            with store.write() as tx:
                locked_spacecraft(tx, downlink.spacecraft_id)
                _store(tx, {downlink: receptions})
            downlink.modem.forget(len(receptions))
            if len(receptions) < _AT_ONCE:
                return


def archive_together(store: Store, downlinks: Sequence[Downlink]) -> list[Downlink]:
    """One transaction for a whole fleet, which waits for no spacecraft. Returns those left for `archive`."""
    with ExitStack() as turns:
        heard = {}
        for downlink in downlinks:
            if downlink.modem.unarchived(1) and downlink.turn.acquire(blocking=False):
                turns.callback(downlink.turn.release)
                heard[downlink] = downlink.modem.unarchived(_BURST)
        taken = {each: receptions for each, receptions in heard.items() if 0 < len(receptions) < _BURST}
        if taken:
            with store.write() as tx:
                free = lock_those_free(tx, {downlink.spacecraft_id for downlink in taken})
                taken = {each: receptions for each, receptions in taken.items() if each.spacecraft_id in free}
                _store(tx, taken)
        for downlink, receptions in taken.items():
            downlink.modem.forget(len(receptions))
        return [downlink for downlink in heard if downlink not in taken]


def _store(tx: Transaction, heard: dict[Downlink, list[Reception]]) -> None:
    """As few statements for a hundred links as for one, so that an archiver that is late catches up."""
    frames = (
        (downlink.spacecraft_id, downlink.station_id, None, tai_from_datetime(time), frame)
        for downlink, receptions in heard.items()
        for time, frame in receptions
    )
    insert_frames(tx, frames)
    decode_soon(tx, {downlink.spacecraft_id for downlink in heard})
