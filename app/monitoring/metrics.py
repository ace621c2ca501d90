"""Prometheus metrics.

Only requests are counted in memory. All else is read from the database when it is asked for, so it is right
whichever process did the work, and no worker or gateway has to be scraped.
"""

import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import product
from typing import TypeVar

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from sqlalchemy import func, select

from app.alarms.models import Alarm, AlarmKind, Severity
from app.archive.models import Decoding, Frame
from app.commanding.models import CommandState, StoredCommand, UplinkState
from app.commanding.uplink import inhibit_in_force
from app.database.store import Store, Transaction
from app.jobs.models import Job, JobKind, JobStatus
from app.links.models import StoredLink
from app.links.service import is_free, opening_of
from app.spacecraft.models import Spacecraft

_Labels = TypeVar("_Labels", bound=tuple[str, ...])

_BUCKETS_S = (0.01, 0.025, 0.05, 0.1, 0.2, 0.5, 1.0, 2.5, 10.0)
_VALIDATIONS = (JobKind.VALIDATE, JobKind.VALIDATE_NEWEST)
_UNFINISHED = Job.status.in_([JobStatus.QUEUED, JobStatus.RUNNING])


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        self._requests = Histogram(
            "groundtruth_request_duration_seconds",
            "Requests to this process, by the time until the answer began.",
            ["method", "route", "status"],
            buckets=_BUCKETS_S,
            registry=self._registry,
        )
        self._frames, self._one_scrape = _FrameCounter(), threading.Lock()

    def note_request(self, method: str, route: str, status: int, duration_s: float) -> None:
        self._requests.labels(method, route, status).observe(duration_s)

    def exposition(self, store: Store) -> bytes:
        with self._one_scrape, store.read() as tx:
            families = [self._frames.read(tx), _undecoded(tx), *_jobs(tx), *_uplink(tx), _alarms(tx)]
        return generate_latest(_Collected([*families, *self._registry.collect()]))


@dataclass(frozen=True)
class _Collected:
    families: list[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.families


class _FrameCounter:
    """Counts on from the first scrape, as counting a whole archive would take minutes.

    A spacecraft's frames are stored under its lock, so they commit in the order of their numbers.
    """

    def __init__(self) -> None:
        self._counted_to: dict[int, int] | None = None
        self._counts = Counter[int]()

    def read(self, tx: Transaction) -> Metric:
        newest = select(func.max(Frame.id)).where(Frame.spacecraft_id == Spacecraft.id).scalar_subquery()
        fleet = tx.session.execute(select(Spacecraft.id, Spacecraft.name, func.coalesce(newest, 0))).all()
        if self._counted_to is None:
            self._counted_to = {number: newest_id for number, _, newest_id in fleet}
        family = CounterMetricFamily("groundtruth_frames", "Frames archived.", labels=["spacecraft"])
        for number, name, newest_id in fleet:
            if newest_id > (counted_to := self._counted_to.get(number, 0)):
                new = select(func.count()).where(Frame.spacecraft_id == number, Frame.id > counted_to)
                self._counts[number] += tx.session.execute(new).scalar_one()
                self._counted_to[number] = newest_id
            family.add_metric([name], self._counts[number])
        return family


def _undecoded(tx: Transaction) -> Metric:
    waiting = select(func.count()).where(
        Frame.spacecraft_id == Decoding.spacecraft_id, Frame.id > Decoding.last_frame_id
    )
    live = select(Spacecraft.name, waiting.scalar_subquery()).join_from(Decoding, Spacecraft)
    counts = {(name,): count for name, count in tx.session.execute(live.where(Decoding.is_live))}
    return _gauge("undecoded_frames", "Frames that wait to be decoded.", ["spacecraft"], counts)


def _jobs(tx: Transaction) -> Iterator[Metric]:
    def age_s(since: datetime | None) -> float:
        return max((tx.now - since).total_seconds(), 0.0) if since else 0.0

    kept = select(Job.kind, Job.status, func.count()).group_by(Job.kind, Job.status)
    counts = {(kind, status): count for kind, status, count in tx.session.execute(kept)}
    every = {pair: counts.get(pair, 0) for pair in product(JobKind, JobStatus)}
    yield _gauge("jobs", "Jobs that the database holds.", ["kind", "status"], every)
    due = select(func.count(), func.min(Job.due_at)).where(_UNFINISHED, Job.due_at <= tx.now)
    depth, oldest = tx.session.execute(due).one()
    yield _gauge("job_queue_depth", "Jobs that are due, and that no runner has.", [], {(): depth})
    yield _gauge("job_queue_age_seconds", "How long the oldest has been due.", [], {(): age_s(oldest)})
    asked = select(func.min(Job.created_at)).where(_UNFINISHED, Job.kind.in_(_VALIDATIONS))
    lag_s = age_s(tx.session.scalar(asked))
    yield _gauge("validation_lag_seconds", "The age of the oldest unfinished validation.", [], {(): lag_s})


def _uplink(tx: Transaction) -> Iterator[Metric]:
    by_state = select(StoredCommand.state, func.count()).group_by(StoredCommand.state)
    counts = {state: count for state, count in tx.session.execute(by_state)}  # noqa: C416
    yield _gauge("commands", "Commands.", ["state"], {(each,): counts.get(each, 0) for each in CommandState})
    is_inhibited = inhibit_in_force(tx) is not None
    yield _gauge("uplink_inhibited", "1 while nothing may be sent.", [], {(): is_inhibited})

    up, in_contact = {}, {}
    links = select(StoredLink, Spacecraft.name, UplinkState).where(
        StoredLink.spacecraft_id == Spacecraft.id, UplinkState.spacecraft_id == Spacecraft.id
    )
    for link, name, uplink in tx.session.execute(links):
        labels = (str(link.id), name, link.station)
        up[labels] = not is_free(link) and link.problem is None
        in_contact[labels] = opening_of(tx, link, uplink).heard_tai_s is not None
    names = ["link", "spacecraft", "station"]
    yield _gauge("link_up", "1 if a gateway runs the link, and reaches its modem.", names, up)
    yield _gauge("link_in_contact", "1 if its station hears the spacecraft.", names, in_contact)


def _alarms(tx: Transaction) -> Metric:
    raised = select(Alarm.kind, Alarm.severity, func.count()).where(Alarm.cleared_at.is_(None))
    rows = tx.session.execute(raised.group_by(Alarm.kind, Alarm.severity))
    counts = {(kind, severity): count for kind, severity, count in rows}
    every = {pair: counts.get(pair, 0) for pair in product(AlarmKind, Severity)}
    return _gauge("alarms", "Alarms that have not cleared.", ["kind", "severity"], every)


def _gauge(name: str, meaning: str, labels: list[str], values: Mapping[_Labels, float]) -> Metric:
    family = GaugeMetricFamily(f"groundtruth_{name}", meaning, labels=labels)
    for label_values, value in values.items():
        family.add_metric([*map(str, label_values)], value)
    return family
