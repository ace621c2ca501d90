"""The life of an alarm. Limits, staleness and the twin each report what they see through `observe`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Select, select

from app.alarms.models import Alarm, AlarmKind, Severity, Watch
from app.alarms.webhook import announce
from app.audit.service import record
from app.database.store import Transaction


@dataclass(frozen=True)
class Breach:
    """A stretch in which something was wrong."""

    severity: Severity
    message: str
    began_at: datetime
    ended_at: datetime | None = None
    """When it was next seen to be well, if it was."""


def watches_on(
    tx: Transaction, spacecraft_id: int, kind: AlarmKind, subjects: Iterable[str] = ()
) -> dict[str, Watch]:
    """All of one kind, by subject. Those named are made if they are new."""
    own = {"spacecraft_id": spacecraft_id, "kind": kind}
    watches = {watch.subject: watch for watch in tx.session.scalars(select(Watch).filter_by(**own))}
    return watches | {name: tx.add(Watch(**own, subject=name)) for name in subjects if name not in watches}


def observe(tx: Transaction, watch: Watch, breaches: Sequence[Breach], through: datetime) -> None:
    """Takes evidence up to a time: these breaches, in order, and all well otherwise.

    Evidence older than what has been judged can neither clear the open alarm nor open one.
    """
    through = min(through, tx.now)  # A clock that runs ahead must not blind the watch until then.
    since = watch.judged_through or through
    if through < since:
        note_past(tx, watch, breaches, through)
        return
    watch.judged_through = through
    lasting = breaches[-1] if breaches and breaches[-1].ended_at is None else None
    if alarm := _open_alarm(tx, watch):
        sequel = breaches[0] if breaches else None
        if sequel:
            _escalate(tx, alarm, sequel)
        if sequel is None or sequel is not lasting:
            _clear(tx, alarm, (sequel and sequel.ended_at) or through)
    note_past(tx, watch, [breach for breach in breaches if breach is not lasting], through)
    if lasting and not _open_alarm(tx, watch):
        _raise(tx, watch, lasting, None)


def note_past(tx: Transaction, watch: Watch, breaches: Sequence[Breach], through: datetime) -> None:
    """Records, as already over, those that no alarm covers, so that stored telemetry is not ignored."""
    for breach in breaches:
        ended_at = max(breach.ended_at or through, breach.began_at)
        covering = _alarms_of(watch).where(Alarm.began_at <= ended_at)
        covering = covering.where(Alarm.ended_at.is_(None) | (Alarm.ended_at >= breach.began_at))
        if breach.severity is Severity.CRITICAL:
            covering = covering.filter_by(severity=Severity.CRITICAL)
        if (alarm := tx.session.scalar(covering.order_by(Alarm.id).limit(1))) is None:
            _raise(tx, watch, breach, ended_at)
        elif alarm.ended_at and watch.kind is AlarmKind.LIMIT and alarm.severity is breach.severity:
            # An excursion that is played back a record at a time is one alarm, which grows.
            alarm.began_at, alarm.ended_at = (
                min(alarm.began_at, breach.began_at),
                max(alarm.ended_at, ended_at),
            )


def note_unseen(tx: Transaction, watch: Watch, breach: Breach, through: datetime) -> None:
    """Records one that is news. An alarm that has cleared told nobody of it, whatever its span."""
    ended_at, alarm = max(breach.ended_at or through, breach.began_at), _open_alarm(tx, watch)
    if alarm is None or alarm.began_at > ended_at:
        _raise(tx, watch, breach, ended_at)


def acknowledge(tx: Transaction, alarm: Alarm) -> None:
    if alarm.acknowledged_at is None:
        alarm.acknowledged_at, alarm.acknowledged_by = tx.now, tx.actor
        record(tx, "alarm.acknowledge", alarm, severity=alarm.severity)
        announce(tx, alarm, "acknowledged")


def newest_alarms(
    spacecraft_id: int | None = None, *, cleared: bool | None = None, acknowledged: bool | None = None
) -> Select[Alarm]:
    """Open alarms come first."""
    query = select(Alarm).order_by(Alarm.cleared_at.is_not(None), Alarm.id.desc())
    if spacecraft_id is not None:
        query = query.filter_by(spacecraft_id=spacecraft_id)
    for wanted, column in ((cleared, Alarm.cleared_at), (acknowledged, Alarm.acknowledged_at)):
        if wanted is not None:
            query = query.where(column.is_not(None) if wanted else column.is_(None))
    return query


def _alarms_of(watch: Watch) -> Select[Alarm]:
    return select(Alarm).filter_by(spacecraft_id=watch.spacecraft_id, kind=watch.kind, subject=watch.subject)


def _open_alarm(tx: Transaction, watch: Watch) -> Alarm | None:
    return tx.session.scalar(_alarms_of(watch).filter_by(cleared_at=None))


def _clear(tx: Transaction, alarm: Alarm, ended_at: datetime) -> None:
    alarm.ended_at, alarm.cleared_at = max(ended_at, alarm.began_at), tx.now
    announce(tx, alarm, "cleared")


def _escalate(tx: Transaction, alarm: Alarm, breach: Breach) -> None:
    """Whoever acknowledged a warning has not seen it turn critical."""
    if alarm.severity is Severity.WARNING and breach.severity is Severity.CRITICAL:
        alarm.severity, alarm.message = breach.severity, breach.message
        alarm.acknowledged_at = alarm.acknowledged_by = None
        announce(tx, alarm, "escalated")


def _raise(tx: Transaction, watch: Watch, breach: Breach, ended_at: datetime | None) -> None:
    alarm = Alarm(
        spacecraft_id=watch.spacecraft_id,
        kind=watch.kind,
        subject=watch.subject,
        severity=breach.severity,
        message=breach.message,
        began_at=breach.began_at,
        ended_at=ended_at,
        raised_at=tx.now,
        cleared_at=tx.now if ended_at else None,
    )
    announce(tx, tx.add(alarm), "raised")
