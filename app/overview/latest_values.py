"""The newest value of each parameter, with its level against the limits."""

import functools
import math

from fastapi import APIRouter
from sqlalchemy import select

from app.alarms.models import AlarmKind, Watch
from app.api.access import Viewer
from app.api.paging import Page, Paging, paged_list
from app.api.schemas import Id
from app.archive.decodings import live_decoding, streams_of
from app.archive.latest import last_readings_in
from app.archive.models import Decoding
from app.archive.schemas import (
    LatestValue,
)
from app.database.store import Transaction
from app.spacecraft.service import dictionary_of
from onboard_models.timescales import datetime_from_tai, tai_from_datetime
from telemetry.limits import Level, is_stale

router = APIRouter(tags=["archive"])


@router.get("/spacecraft/{spacecraft_id}/latest")
def list_latest_values(store: Viewer, spacecraft_id: Id, paging: Paging) -> Page[LatestValue]:
    with store.read() as tx:
        return paged_list(latest_values(tx, live_decoding(tx, spacecraft_id)), paging)


def latest_values(tx: Transaction, decoding: Decoding | None) -> list[LatestValue]:
    """Each with the unit and the label of the packet that brought it."""
    if decoding is None:
        return []
    now_tai_s, dictionary = tai_from_datetime(tx.now), dictionary_of(decoding.revision)
    limits = dictionary.limits
    watches = select(Watch).filter_by(spacecraft_id=decoding.spacecraft_id, kind=AlarmKind.LIMIT)
    levels = {
        w.subject: Level(w.level).name.lower() for w in tx.session.scalars(watches) if w.subject in limits
    }
    latest: dict[str, LatestValue] = {}
    time_of = functools.cache(datetime_from_tai)
    streams = streams_of(tx, decoding)
    for stream in streams:
        fields = {} if stream.is_table else dictionary.packets[stream.name].parameters
        for name, last in last_readings_in(tx, [stream], stream.dtypes).items():
            (ground_tai_s,), (value,) = last.ground_tai_s.tolist(), last.values.tolist()
            if name not in latest or time_of(ground_tai_s) > latest[name].ground_time:
                latest[name] = LatestValue(
                    name=name,
                    time=time_of(float(last.tai_s[0])),
                    ground_time=time_of(ground_tai_s),
                    value=value if isinstance(value, str) or math.isfinite(value) else None,
                    label=(fields[name].enum or {}).get(value) if name in fields else None,
                    unit=stream.units.get(name, ""),
                    level=levels.get(name),
                    stale=name in limits and is_stale(limits[name], ground_tai_s, now_tai_s),
                )
    in_order = dict.fromkeys(name for stream in streams for name in stream.dtypes)
    return [latest[name] for name in in_order if name in latest]
