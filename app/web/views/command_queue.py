"""Which of a spacecraft's commands its queue shows, and in what order."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import case, select

from app.commanding.models import OPEN, CommandState, StoredCommand
from app.commanding.queries import lately_ended
from app.database.store import Transaction
from app.spacecraft.models import Spacecraft

_MOST_QUEUED, _MOST_OF_A_SEQUENCE, _MOST_ENDED, _MOST_LINGERING = 30, 4, 6, 2
_LINGERING_REAL_S = 60.0
"""A command that ends keeps its place for this long, so that whoever watches it sees how it ended."""

_MOVING, _FOR_A_PERSON, _LATER = range(3)
_URGENCY = case(
    (StoredCommand.state.in_((CommandState.DRAFT, CommandState.UNKNOWN)), _FOR_A_PERSON),
    (StoredCommand.is_on_board | (StoredCommand.state == CommandState.APPROVED), _LATER),
    else_=_MOVING,
)


@dataclass(frozen=True)
class Queue:
    shown: Sequence[StoredCommand]
    waiting: int
    """How many have not ended, shown or not."""
    left_out: int
    ended: Sequence[StoredCommand]


def queue_of(tx: Transaction, spacecraft: Spacecraft) -> Queue:
    """Neither a long sequence nor a day's time tags may push a command that is going now out of sight."""
    own = select(_URGENCY, StoredCommand.id, StoredCommand.sequence_id).where(
        StoredCommand.spacecraft_id == spacecraft.id, ~StoredCommand.succeeded, StoredCommand.state.in_(OPEN)
    )
    waiting, seen = tx.session.execute(own).all(), Counter[int]()
    places: list[tuple[int, int]] = []
    for urgency, number, sequence_id in sorted(waiting):
        seen[sequence_id] += 1
        if seen[sequence_id] <= _MOST_OF_A_SEQUENCE and len(places) < _MOST_QUEUED:
            places.append((urgency, number))
    left_out = len(waiting) - len(places)

    ended = tx.session.scalars(lately_ended(spacecraft).limit(_MOST_ENDED)).all()
    since = tx.now - timedelta(seconds=_LINGERING_REAL_S * tx.settings.clock_speed)
    lingering = [command for command in ended[:_MOST_LINGERING] if command.changed_at >= since]
    numbers = [number for _, number in sorted(places + [(_MOVING, command.id) for command in lingering])]
    found = tx.session.scalars(select(StoredCommand).where(StoredCommand.id.in_(numbers)))
    shown = sorted(found, key=lambda command: numbers.index(command.id))
    return Queue(shown, len(waiting), left_out, [command for command in ended if command not in shown])
