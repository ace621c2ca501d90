"""The summary behind the overview and each spacecraft's strip.

The queries do not grow with the fleet, and are built once, as building them costs more than running them.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta

from sqlalchemy import bindparam, func, select
from sqlalchemy.orm import lazyload, undefer

from app.alarms.models import Alarm
from app.archive.latest import present_until_tai_s
from app.database.store import Transaction
from app.orbits.onboard import TOO_OLD
from app.overview import schemas
from app.overview.ground import position
from app.overview.last_heard import last_heard
from app.overview.outlook import Outlook, outlooks
from app.spacecraft.models import Spacecraft
from app.validation.models import ValidationRun
from app.validation.service import newest_windows, report_of
from onboard_models.timescales import datetime_from_tai, format_utc, tai_from_datetime

CURRENT = timedelta(minutes=10)
"""Older telemetry tells of the past, and is never shown as the present."""

_NEWEST_JUDGED = (
    newest_windows(Spacecraft.id.expression, bindparam("until_tai_s"))
    .with_only_columns(ValidationRun.id)
    .where(ValidationRun.verdict.is_not(None))
    .limit(1)
    .correlate(Spacecraft)
)
_NEWEST_OF_EACH = select(_NEWEST_JUDGED.scalar_subquery()).where(Spacecraft.id.in_(bindparam("ids")))
_RUNS = (
    select(ValidationRun)
    .options(undefer(ValidationRun.minute_counts), lazyload(ValidationRun.job))
    .where(ValidationRun.id.in_(_NEWEST_OF_EACH))
)
_IS_OPEN, _IS_UNSEEN = Alarm.cleared_at.is_(None), Alarm.acknowledged_at.is_(None)
_ALARMS = (
    select(
        Alarm.spacecraft_id, Alarm.severity, func.count().filter(_IS_OPEN), func.count().filter(_IS_UNSEEN)
    )
    .where(_IS_OPEN | _IS_UNSEEN, Alarm.spacecraft_id.in_(bindparam("ids")))
    .group_by(Alarm.spacecraft_id, Alarm.severity)
)


def summary_of(tx: Transaction, spacecraft_id: int) -> schemas.SpacecraftSummary:
    return summaries(tx, {spacecraft_id: tx.get(Spacecraft, spacecraft_id).name})[0]


def summaries(tx: Transaction, names: Mapping[int, str]) -> list[schemas.SpacecraftSummary]:
    """Of the spacecraft with these numbers and names, in the same order."""
    numbers, now_tai_s = list(names), tai_from_datetime(tx.now)
    heard = last_heard(tx, numbers, present_until_tai_s(tx))
    contacts = {n: datetime_from_tai(min(tai_s, now_tai_s)) for n, tai_s in heard.last_tai_s.items()}
    modes = {
        number: schemas.HeardMode(name=name, time=time, is_current=tx.now - time <= CURRENT)
        for number, (tai_s, name) in heard.modes.items()
        for time in [datetime_from_tai(tai_s)]
    }
    orbits = {number: _orbit(each, tx.now, now_tai_s) for number, each in outlooks(tx, numbers).items()}
    verdicts, alarms = _verdicts(tx, numbers, present_until_tai_s(tx)), _alarm_counts(tx, numbers)
    return [
        schemas.SpacecraftSummary(
            id=number,
            name=name,
            mode=modes.get(number),
            attitude=verdicts.get(number),
            last_contact=contacts.get(number),
            orbit=orbits.get(number),
            alarms=schemas.AlarmCounts(**alarms[number]),
        )
        for number, name in names.items()
    ]


def _verdicts(
    tx: Transaction, spacecraft_ids: list[int], until_tai_s: float
) -> dict[int, schemas.AttitudeVerdict]:
    runs = tx.session.scalars(_RUNS, {"ids": spacecraft_ids, "until_tai_s": until_tai_s})
    return {run.spacecraft_id: _verdict(run, tx.now) for run in runs}


def _verdict(run: ValidationRun, now: datetime) -> schemas.AttitudeVerdict:
    report, mended_tai_s = report_of(run), run.mended_tai_s
    time = run.verdict_time(report)
    return schemas.AttitudeVerdict(
        verdict=run.present_verdict or report.verdict,
        summary=f"Mended at {format_utc(round(mended_tai_s))}." if mended_tai_s else report.summary,
        causes=[] if mended_tai_s else list(dict.fromkeys(finding.cause for finding in report.findings)),
        validation_id=run.id,
        time=time,
        is_current=abs(now - time) <= CURRENT,
    )


def _alarm_counts(tx: Transaction, spacecraft_ids: list[int]) -> defaultdict[int, Counter[str]]:
    counts = defaultdict[int, Counter[str]](Counter)
    for number, severity, still_open, unacknowledged in tx.session.execute(_ALARMS, {"ids": spacecraft_ids}):
        counts[number].update({severity.value: still_open, "unacknowledged": unacknowledged})
    return counts


def _orbit(outlook: Outlook, now: datetime, now_tai_s: float) -> schemas.OrbitSummary:
    track, age = outlook.track, now - outlook.elements.epoch
    place = None
    if track and track.span.start_tai_s <= now_tai_s <= track.span.end_tai_s:
        latitude_deg, longitude_deg, altitude_km = position(track, now_tai_s)
        place = schemas.Position(
            latitude_deg=latitude_deg, longitude_deg=longitude_deg, altitude_km=altitude_km
        )
    return schemas.OrbitSummary(
        epoch=outlook.elements.epoch,
        age_days=age / timedelta(days=1),
        is_old=abs(age) >= TOO_OLD,
        position=place,
        next_contact=next(outlook.contacts_after(now), None),
    )
