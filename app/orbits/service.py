from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import datetime, timedelta

from sqlalchemy import Select, func, select

from app.audit.service import record
from app.database.store import Transaction
from app.events import announce
from app.jobs.models import JobKind
from app.jobs.service import enqueue
from app.orbits.events import ElementsWithdrawn, HeldElementsWithdrawn, OrbitChanged
from app.orbits.models import ElementsStatus, StoredElements
from app.orbits.schemas import ElementsReceipt
from app.orbits.screening import confirmed, screen, tell_alarm
from app.spacecraft.models import Spacecraft
from onboard_models.errors import InputError
from onboard_models.orbit import MAX_ELEMENT_AGE_DAYS, ElementHistory, ElementSet
from onboard_models.timescales import datetime_from_tai, tai_from_datetime
from onboard_models.visibility.spans import TimeSpan
from telemetry.elements.reading import select_object

_REACH = timedelta(days=MAX_ELEMENT_AGE_DAYS)


def recorded_elements(spacecraft: Spacecraft, status: ElementsStatus | None = None) -> Select[StoredElements]:
    """The newest first. Sets under an earlier number may be another object's, and are left out."""
    query = select(StoredElements).filter_by(spacecraft_id=spacecraft.id, norad_id=spacecraft.norad_id)
    query = query.order_by(StoredElements.epoch.desc(), StoredElements.id.desc())
    return query.filter_by(status=status) if status else query


def newest_elements(spacecraft: Spacecraft) -> Select[StoredElements]:
    """Those in use."""
    return recorded_elements(spacecraft, ElementsStatus.IN_USE)


def add_elements(
    tx: Transaction, spacecraft: Spacecraft, sets: Sequence[ElementSet], source: str
) -> ElementsReceipt:
    """Keeps the spacecraft's sets that are new. A spacecraft with no number takes that of its first file."""
    sets = select_object(sets, spacecraft.norad_id, source, named_by="the spacecraft's norad_id")
    spacecraft.norad_id = sets[0].norad_id
    epochs, given = [elements.epoch for elements in sets], {_unnamed(s): s for s in sets}
    same_span = recorded_elements(spacecraft).where(StoredElements.epoch.between(min(epochs), max(epochs)))
    known = {_unnamed(row.element_set()): row for row in tx.session.scalars(same_span)}
    rows = [
        StoredElements(spacecraft_id=spacecraft.id, source=source, created_at=tx.now, **asdict(elements))
        for elements in sorted((s for key, s in given.items() if key not in known), key=lambda s: s.epoch)
    ]
    if rows:
        in_use = _around(tx, spacecraft, rows[0].epoch, rows[-1].epoch)
        tx.session.add_all(rows)
        tx.session.flush()
        screen(rows, in_use)
    held = [row for row in rows if row.status is ElementsStatus.HELD]
    if rows:
        record(tx, "elements.add", spacecraft, source=source, sets=len(rows), held=[row.id for row in held])
        _follow(tx, spacecraft, [row for row in rows if row.status is ElementsStatus.IN_USE])
    unused = [row for key, row in known.items() if key in given and row.status is not ElementsStatus.IN_USE]
    warnings = [warning_of(row) for row in (*unused, *(row for row in rows if row.jump_warning))]
    return ElementsReceipt(
        added=len(rows), duplicates=len(sets) - len(rows), held=len(held), warnings=warnings
    )


def accept(tx: Transaction, stored: StoredElements, reason: str = "") -> None:
    """Puts a held or withdrawn set in use, and with it the held sets that then fit."""
    if stored.status is not ElementsStatus.IN_USE:
        spacecraft = tx.get(Spacecraft, stored.spacecraft_id)
        _decide(tx, stored, ElementsStatus.IN_USE, reason)
        _follow(tx, spacecraft, [stored, *_release_confirmed(tx, spacecraft)])


def withdraw(tx: Transaction, stored: StoredElements, reason: str = "") -> None:
    """It stays on record, so a file or a source that has it again does not bring it back."""
    if stored.status is ElementsStatus.WITHDRAWN:
        return
    spacecraft, was_in_use = tx.get(Spacecraft, stored.spacecraft_id), stored.status is ElementsStatus.IN_USE
    span = _reach(tx, spacecraft, stored.epoch, stored.epoch)
    _decide(tx, stored, ElementsStatus.WITHDRAWN, reason)
    _follow(tx, spacecraft, [stored, *_release_confirmed(tx, spacecraft)] if was_in_use else [])
    announce(tx, (ElementsWithdrawn if was_in_use else HeldElementsWithdrawn)(spacecraft, stored, span))


def warning_of(row: StoredElements) -> str:
    if row.status is ElementsStatus.WITHDRAWN:
        return f"{row.epoch:%FT%TZ}: These elements were withdrawn by {row.decided_by}, and are not used."
    held = "These elements are held until someone accepts them. " * (row.status is ElementsStatus.HELD)
    return f"{row.epoch:%FT%TZ}: {held}{row.jump_warning}"


def current_elements(tx: Transaction, spacecraft: Spacecraft) -> StoredElements | None:
    """The set whose epoch is nearest the present."""
    around = [epoch for epoch in _neighbours(tx, spacecraft, tx.now, tx.now) if epoch]
    near = newest_elements(spacecraft).where(StoredElements.epoch.in_([*around, tx.now]))
    return min(tx.session.scalars(near), key=lambda row: abs(row.epoch - tx.now), default=None)


def known_orbit(tx: Transaction, spacecraft: Spacecraft, span_tai_s: tuple[float, float]) -> ElementHistory:
    if orbit := element_history(tx, spacecraft, span_tai_s):
        return orbit
    raise InputError(f"the orbit of {spacecraft.name} is not known; upload its elements, as a TLE or an OMM")


def element_history(
    tx: Transaction, spacecraft: Spacecraft, span_tai_s: tuple[float, float] | None = None
) -> ElementHistory | None:
    """All the sets in use, or only those that can be the nearest to a time in the span."""
    if span_tai_s:
        rows = _around(tx, spacecraft, *map(datetime_from_tai, span_tai_s))
    else:
        rows = tx.session.scalars(_of(spacecraft).order_by(StoredElements.id)).all()
    return ElementHistory(row.element_set() for row in rows) if rows else None


def _of(spacecraft: Spacecraft) -> Select[StoredElements]:
    return newest_elements(spacecraft).order_by(None)


def _around(
    tx: Transaction, spacecraft: Spacecraft, start: datetime, end: datetime
) -> Sequence[StoredElements]:
    """The sets in use that can be the nearest to a time in the span, in order of upload."""
    before, after = _neighbours(tx, spacecraft, start, end)
    query = _of(spacecraft).where(StoredElements.epoch.between(before or start, after or end))
    return tx.session.scalars(query.order_by(StoredElements.id)).all()


def _decide(tx: Transaction, stored: StoredElements, status: ElementsStatus, reason: str) -> None:
    stored.status, stored.decided_at, stored.decided_by, stored.reason = status, tx.now, tx.actor, reason
    action = "elements.accept" if status is ElementsStatus.IN_USE else "elements.withdraw"
    record(
        tx, action, stored, spacecraft_id=stored.spacecraft_id, epoch=stored.epoch.isoformat(), reason=reason
    )


def _release_confirmed(tx: Transaction, spacecraft: Spacecraft) -> list[StoredElements]:
    held = tx.session.scalars(recorded_elements(spacecraft, ElementsStatus.HELD)).all()
    found = confirmed(held, _around(tx, spacecraft, held[-1].epoch, held[0].epoch)) if held else []
    for row in found:
        _decide(tx, row, ElementsStatus.IN_USE, "it fits the sets that are now in use")
    return found


def _follow(tx: Transaction, spacecraft: Spacecraft, changed: Sequence[StoredElements]) -> None:
    """`changed` are the sets that have come into use, or gone out of it."""
    held = recorded_elements(spacecraft, ElementsStatus.HELD).order_by(None).order_by(StoredElements.id)
    tell_alarm(tx, spacecraft, tx.session.scalar(held.limit(1)))
    if epochs := [row.epoch for row in changed]:
        announce(tx, OrbitChanged(spacecraft, _reach(tx, spacecraft, min(epochs), max(epochs))))
        enqueue(tx, JobKind.ROLL_PLAN)


def _reach(tx: Transaction, spacecraft: Spacecraft, first: datetime, last: datetime) -> TimeSpan:
    """The times to which sets of these epochs are the nearest."""
    before, after = _neighbours(tx, spacecraft, first, last)
    start = first - min((first - before) / 2, _REACH) if before else first - _REACH
    end = last + min((after - last) / 2, _REACH) if after else last + _REACH
    return TimeSpan(tai_from_datetime(start), tai_from_datetime(end))


def _unnamed(elements: ElementSet) -> ElementSet:
    return replace(elements, name="", designator="")


def _neighbours(
    tx: Transaction, spacecraft: Spacecraft, start: datetime, end: datetime
) -> tuple[datetime | None, datetime | None]:
    """The last epoch before a span and the first after it."""
    epoch, own = StoredElements.epoch, _of(spacecraft)
    before = tx.session.scalar(own.with_only_columns(func.max(epoch)).where(epoch < start))
    after = tx.session.scalar(own.with_only_columns(func.min(epoch)).where(epoch > end))
    return before, after
