"""The summary behind the overview and each spacecraft's strip. Its queries do not grow with the fleet."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from datetime import datetime, timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import aliased

from app.alarms.models import Alarm
from app.archive.series import CLOCK_LEAD_S
from app.database.store import Transaction
from app.orbits.onboard import TOO_OLD
from app.overview import schemas
from app.overview.ground import position
from app.overview.heard import last_heard
from app.overview.outlook import Outlook, outlooks
from app.spacecraft.models import Spacecraft
from app.validation.models import ValidationRun
from onboard_models.timescales import datetime_from_tai, format_utc, tai_from_datetime
from telemetry.twin.results import Report, Verdict

CURRENT = timedelta(minutes=10)
"""Older telemetry tells of the past, and is never shown as the present."""


def fleet_names(tx: Transaction) -> dict[int, str]:
    """By number, in order of name."""
    rows = tx.session.execute(select(Spacecraft.id, Spacecraft.name).order_by(Spacecraft.name))
    return {row.id: row.name for row in rows}


def summary_of(tx: Transaction, spacecraft_id: int) -> schemas.SpacecraftSummary:
    return summaries(tx, {spacecraft_id: tx.get(Spacecraft, spacecraft_id).name})[0]


def summaries(tx: Transaction, names: Mapping[int, str]) -> list[schemas.SpacecraftSummary]:
    """Of the spacecraft with these numbers and names, in the same order."""
    numbers, now_tai_s = list(names), tai_from_datetime(tx.now)
    heard = last_heard(tx, numbers, now_tai_s + CLOCK_LEAD_S)
    contacts = {n: datetime_from_tai(min(tai_s, now_tai_s)) for n, tai_s in heard.last_tai_s.items()}
    modes = {
        number: schemas.HeardMode(name=name, time=time, is_current=tx.now - time <= CURRENT)
        for number, (tai_s, name) in heard.modes.items()
        for time in [datetime_from_tai(tai_s)]
    }
    orbits = {number: _orbit(each, tx.now, now_tai_s) for number, each in outlooks(tx, numbers).items()}
    verdicts, alarms = _verdicts(tx, numbers, now_tai_s + CLOCK_LEAD_S), _alarm_counts(tx, numbers)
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
    tx: Transaction, spacecraft_ids: Collection[int], until_tai_s: float
) -> dict[int, schemas.AttitudeVerdict]:
    run = aliased(ValidationRun)
    judged = select(run.id).where(
        run.spacecraft_id == Spacecraft.id,
        run.window_number.is_not(None),
        run.verdict.is_not(None),
        run.start_tai_s <= until_tai_s,
    )
    newest = judged.order_by(run.window_number.desc()).limit(1).correlate(Spacecraft).scalar_subquery()
    query = select(
        ValidationRun.spacecraft_id, ValidationRun.id, ValidationRun.report_json, ValidationRun.mended_tai_s
    )
    query = query.where(ValidationRun.id.in_(select(newest).where(Spacecraft.id.in_(spacecraft_ids))))
    return {
        number: schemas.AttitudeVerdict(
            verdict=Verdict.VALID if mended_tai_s else report.verdict,
            summary=f"Mended at {format_utc(round(mended_tai_s))}." if mended_tai_s else report.summary,
            causes=[] if mended_tai_s else list(dict.fromkeys(finding.cause for finding in report.findings)),
            validation_id=run_id,
            time=report.end,
            is_current=abs(tx.now - report.end) <= CURRENT,
        )
        for number, run_id, report_json, mended_tai_s in tx.session.execute(query)
        for report in [Report.model_validate_json(report_json or "")]
    }


def _alarm_counts(tx: Transaction, spacecraft_ids: Collection[int]) -> defaultdict[int, Counter[str]]:
    is_open, is_unseen = Alarm.cleared_at.is_(None), Alarm.acknowledged_at.is_(None)
    groups = Alarm.spacecraft_id, Alarm.severity
    query = select(*groups, func.count().filter(is_open), func.count().filter(is_unseen)).group_by(*groups)
    query = query.where(is_open | is_unseen, Alarm.spacecraft_id.in_(spacecraft_ids))
    counts = defaultdict[int, Counter[str]](Counter)
    for number, severity, still_open, unacknowledged in tx.session.execute(query):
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
        next_contact=next(outlook.contacts_after(now_tai_s), None),
    )
