"""Alarms from the limits in a mission file: on values, and on their absence. All times are ground times."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
from sqlalchemy import select

from app.alarms.arrivals import Arrivals
from app.alarms.models import AlarmKind, Severity, Watch
from app.alarms.service import Breach, note_past, observe, watches_on
from app.archive.decodings import live_decoding
from app.archive.latest import last_readings, present_until_tai_s, readings_between
from app.archive.models import Decoding
from app.archive.rows import Rows
from app.archive.series import Series
from app.database.store import Transaction
from app.jobs.attempt import Attempt
from app.spacecraft.service import dictionary_of, locked_spacecraft
from onboard_models.arrays import Floats
from onboard_models.errors import InputError
from onboard_models.timescales import datetime_from_tai, tai_from_datetime
from telemetry.limits import Level, Levels, Limit, LimitState, check_limit, mode_at
from telemetry.stretches import runs

_MAX_BREACHES = 5
"""From one batch. More are told as one alarm, so that a value that flaps cannot bury the others."""
_IN_A_ROW_S = 3600.0


@dataclass(frozen=True)
class _Judged:
    breaches: list[Breach]
    state: LimitState


def check_limits(tx: Transaction, decoding: Decoding, added: Mapping[str, Rows]) -> None:
    """Judges rows that have just been stored, by stream. A rebuild, going over the past, raises none."""
    dictionary = dictionary_of(decoding.revision)
    names = [name for name in dictionary.limits if any(name in rows.values for rows in added.values())]
    if not decoding.is_live or not names:
        return
    arrivals, until_tai_s = Arrivals.of(added.values(), tai_from_datetime(tx.now)), present_until_tai_s(tx)
    watches = watches_on(tx, decoding.spacecraft_id, AlarmKind.LIMIT, names)
    for name in names:
        watch, series = watches[name], arrivals.dated(name)
        since_tai_s = tai_from_datetime(watch.judged_through) if watch.judged_through else -np.inf
        is_old, is_ahead = series.tai_s < since_tai_s, series.tai_s > until_tai_s
        if len(current := series[~is_old & ~is_ahead]):
            _judge_present(tx, decoding, watch, current, arrivals)
        old = _with_neighbours(tx, decoding, name, series[is_old])
        for other in (old, series[is_ahead], arrivals.undated(name)):
            if len(other):
                breaches = _judge(tx, decoding, name, other, LimitState(), arrivals).breaches
                note_past(tx, watch, breaches, datetime_from_tai(other.tai_s[-1]))


def start_afresh(tx: Transaction, decoding: Decoding, before: Decoding | None = None) -> None:
    """A new revision has its own limits and values. Only the newest readings are judged by them.

    An open alarm stands if neither differs from those `before`, as it may rest on more readings.
    """
    limits = dictionary_of(decoding.revision).limits
    newest, unchanged = _newest_readings(tx, decoding), set[str]()
    if before:
        with suppress(InputError):  # It may have been replaced because it cannot be read.
            unchanged = {
                name
                for name, old in _newest_readings(tx, before).items()
                if name in newest
                and limits[name] == dictionary_of(before.revision).limits[name]
                and np.array_equal(old.values, newest[name].values)
            }
    for name, watch in watches_on(tx, decoding.spacecraft_id, AlarmKind.LIMIT, newest).items():
        if name in unchanged and watch.level:
            continue
        watch.judged_through, watch.level, watch.recent_levels = None, Level.NOMINAL, []
        if name in newest:
            _judge_present(tx, decoding, watch, newest[name][-limits[name].persistence :], Arrivals())
        else:
            observe(tx, watch, [], tx.now)
            watch.judged_through = None


def check_staleness(attempt: Attempt) -> None:
    with attempt.store.read() as tx:
        spacecraft_ids = tx.session.scalars(
            select(Watch.spacecraft_id).filter_by(kind=AlarmKind.LIMIT).distinct()
        ).all()
    for spacecraft_id in spacecraft_ids:
        with attempt.store.write() as tx:
            locked_spacecraft(tx, spacecraft_id)
            _check_staleness_of(tx, spacecraft_id)


def _newest_readings(tx: Transaction, decoding: Decoding) -> dict[str, Series]:
    limits = dictionary_of(decoding.revision).limits
    most = max((limit.persistence for limit in limits.values()), default=1)
    return {name: last.series for name, last in last_readings(tx, decoding, limits, count=most).items()}


def _check_staleness_of(tx: Transaction, spacecraft_id: int) -> None:
    """A parameter that has never been heard is not stale."""
    decoding = live_decoding(tx, spacecraft_id)
    limits = dictionary_of(decoding.revision).limits if decoding else {}
    breaches = {}
    for name, watch in watches_on(tx, spacecraft_id, AlarmKind.LIMIT).items():
        allowed_s = limits[name].stale_after_s if name in limits else None
        if allowed_s and (heard := watch.judged_through) and (tx.now - heard).total_seconds() > allowed_s:
            message = (
                f"{name} has had no reading for over {allowed_s:g} s, since {heard:%Y-%m-%d %H:%M:%S} UTC"
            )
            breaches[name] = [Breach(Severity.WARNING, message, heard + timedelta(seconds=allowed_s))]
    for name, watch in watches_on(tx, spacecraft_id, AlarmKind.STALE, breaches).items():
        observe(tx, watch, breaches.get(name, []), tx.now)


def _with_neighbours(tx: Transaction, decoding: Decoding, name: str, old: Series) -> Series:
    """Stored records that are played back one by one still count as readings in a row, and as one alarm."""
    if not len(old):
        return old
    count = dictionary_of(decoding.revision).limits[name].persistence
    first_tai_s, last_tai_s = old.tai_s[[0, -1]]
    before = last_readings(tx, decoding, [name], np.nextafter(first_tai_s, -np.inf), count).get(name)
    earlier = [before.series.between(first_tai_s - _IN_A_ROW_S, first_tai_s)] if before else []
    after = readings_between(tx, decoding, name, last_tai_s, last_tai_s + _IN_A_ROW_S)
    return Series.joined([*earlier, old, after[after.tai_s > last_tai_s][:count]])


def _judge_present(
    tx: Transaction, decoding: Decoding, watch: Watch, series: Series, arrivals: Arrivals
) -> None:
    before = LimitState(Level(watch.level), tuple(watch.recent_levels))
    judged = _judge(tx, decoding, watch.subject, series, before, arrivals)
    watch.level, watch.recent_levels = judged.state.level, list(judged.state.recent)
    through = datetime_from_tai(series.tai_s[-1])
    if judged.breaches or watch.judged_through is None:  # Or else all was well and still is.
        watch.judged_through = None
        observe(tx, watch, judged.breaches, through)
    watch.judged_through = through


def _judge(
    tx: Transaction, decoding: Decoding, name: str, series: Series, before: LimitState, arrivals: Arrivals
) -> _Judged:
    limit = dictionary_of(decoding.revision).limits[name]
    modes = _modes(tx, decoding, limit, series.tai_s, arrivals)
    levels, state = check_limit(limit, series.values, modes, before)
    # A breach under way gets a row of its own at the start, so that it ends at the first good reading.
    levels = np.insert(levels, 0, before.level)
    series = series[np.insert(np.arange(len(series)), 0, 0)]
    breaches = [_breach(name, series, levels, first, last) for first, last in runs(levels > 0)]
    if len(breaches) > _MAX_BREACHES:
        first, *between, last = breaches
        worst = next((each for each in between if each.severity is Severity.CRITICAL), between[0])
        message = f"{worst.message}, one of {len(between)} excursions"
        breaches = [
            first,
            replace(worst, message=message, began_at=between[0].began_at, ended_at=between[-1].ended_at),
            last,
        ]
    return _Judged(breaches, state)


def _breach(name: str, series: Series, levels: Levels, first: int, last: int) -> Breach:
    worst = first + int(levels[first : last + 1].argmax())
    severity = Severity[Level(int(levels[worst])).name]
    ended_at = datetime_from_tai(series.tai_s[last + 1]) if last + 1 < len(series) else None
    message = f"{name} read {series.values[worst]:.6g}, outside its {severity} limits"
    return Breach(severity, message, datetime_from_tai(series.tai_s[first]), ended_at)


def _modes(
    tx: Transaction, decoding: Decoding, limit: Limit, tai_s: Floats, arrivals: Arrivals
) -> Floats | None:
    if (name := limit.mode_parameter) is None:
        return None
    before = [last.series for last in last_readings(tx, decoding, [name], tai_s[0]).values()]
    stored = readings_between(tx, decoding, name, tai_s[0], tai_s[-1])
    modes = Series.joined([*before, stored, arrivals.dated(name), arrivals.undated(name)])
    return mode_at(tai_s, modes.tai_s, modes.values)
