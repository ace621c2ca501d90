"""Holding back a set that does not fit those in use, and the alarm that says so."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Sequence
from datetime import datetime

import numpy as np

from app.alarms.models import AlarmKind, Severity
from app.alarms.service import Breach, observe, watches_on
from app.database.store import Transaction
from app.orbits.models import ElementsStatus, StoredElements
from app.spacecraft.models import Spacecraft
from onboard_models.orbit import MAX_ELEMENT_AGE_DAYS
from onboard_models.timescales import DAY_S
from onboard_models.visibility.element_jump import element_jump

_MAX_CHAINED = 50
"""Of a long history, only the newest sets are compared with each other. The rest has had its manoeuvres."""
_SUBJECT = "elements"


def screen(new: Sequence[StoredElements], in_use: Iterable[StoredElements]) -> None:
    """Gives each its status. A set that is held vouches for no other."""
    trusted = sorted(in_use, key=_order)
    for number, row in enumerate(sorted(new, key=_order)):
        nearest, is_chained = _nearest(trusted, row.epoch), len(new) - number <= _MAX_CHAINED
        if nearest and not is_chained and abs(nearest.epoch - row.epoch).days >= MAX_ELEMENT_AGE_DAYS - 1:
            nearest = None  # Or years of history would each bring a warning of the same gap.
        is_suspect = nearest is not None and _is_suspect(row, nearest)
        row.status = ElementsStatus.HELD if is_suspect else ElementsStatus.IN_USE
        if is_chained and not is_suspect:
            insort(trusted, row, key=_order)


def confirmed(held: Iterable[StoredElements], in_use: Iterable[StoredElements]) -> list[StoredElements]:
    """Those that now fit the nearest set in use, as the sets after an accepted manoeuvre do."""
    trusted, found = sorted(in_use, key=_order), []
    for row in sorted(held, key=_order):
        if nearest := _nearest(trusted, row.epoch):
            jump = element_jump(nearest.element_set(), row.element_set())
            if jump.warning is None:
                row.jump_km, row.jump_warning = jump.distance_km, None
                insort(trusted, row, key=_order)
                found.append(row)
    return found


def tell_alarm(tx: Transaction, spacecraft: Spacecraft, first_held: StoredElements | None) -> None:
    """One alarm is open for as long as any set is held."""
    breaches = []
    if first_held:
        message = (
            f"The elements of {first_held.epoch:%FT%TZ} are held, and are not used until someone accepts "
            f"them. {first_held.jump_warning}"
        )
        breaches.append(Breach(Severity.WARNING, message, tx.now))
    for watch in watches_on(tx, spacecraft.id, AlarmKind.ELEMENTS, [_SUBJECT] if breaches else []).values():
        observe(tx, watch, breaches, tx.now)


def _is_suspect(row: StoredElements, nearest: StoredElements) -> bool:
    """Notes the jump too. A set that is too old to reach the new one is no evidence against it."""
    elements = row.element_set()
    jump = element_jump(nearest.element_set(), elements)
    row.jump_km, row.jump_warning = jump.distance_km, jump.warning
    if jump.distance_km is not None:
        return jump.warning is not None
    one_orbit_s = np.linspace(0.0, DAY_S / elements.mean_motion_rev_day, 24, endpoint=False)
    return not elements.states(elements.epoch_tai_s + one_orbit_s).known.all()


def _nearest(trusted: Sequence[StoredElements], epoch: datetime) -> StoredElements | None:
    """Of two with one epoch, the later upload."""
    after = bisect_left(trusted, epoch, key=lambda row: row.epoch)
    around = trusted[max(after - 1, 0) : after + 1]
    if not around:
        return None
    best = min((row.epoch for row in around), key=lambda other: abs(other - epoch))
    return trusted[bisect_right(trusted, best, key=lambda row: row.epoch) - 1]


def _order(row: StoredElements) -> tuple[datetime, int]:
    return row.epoch, row.id
