from collections import Counter
from collections.abc import Sequence

from sqlalchemy import Select, select

from app.audit.service import record
from app.database.store import Transaction
from app.jobs.models import JobKind
from app.jobs.service import enqueue
from app.planning.models import RequestStatus, StoredRequest
from app.planning.problems import craft_of
from app.planning.status import ActivityStatus
from app.refusals import ConflictError
from app.spacecraft.models import Spacecraft
from app.stations.service import known_stations
from onboard_models.errors import InputError
from onboard_models.timescales import tai_from_datetime
from onboard_models.visibility.spans import TimeSpan
from telecommands.planning.modes import mode_for, routes
from telecommands.planning.problem import Craft
from telecommands.planning.requests import PointAtStation, Request, times_wanted


def newest_requests(spacecraft: Spacecraft, status: RequestStatus | None = None) -> Select[StoredRequest]:
    query = select(StoredRequest).filter_by(spacecraft_id=spacecraft.id).order_by(StoredRequest.id.desc())
    return query.filter_by(status=status) if status else query


def open_requests(tx: Transaction) -> Sequence[StoredRequest]:
    query = select(StoredRequest).filter_by(status=RequestStatus.OPEN).order_by(StoredRequest.id)
    return tx.session.scalars(query).all()


def unmet_requests(tx: Transaction, commitments: Sequence[ActivityStatus]) -> list[StoredRequest]:
    counts = Counter(status.row.request_id for status in commitments)
    return [row for row in open_requests(tx) if counts[row.id] < times_wanted(row.request)]


def check_able(craft: Craft, request: Request) -> None:
    """That a mode meets the request, and that commands lead there from rest and back."""
    if mode := mode_for(craft, request):
        routes(craft, mode)


def add_request(tx: Transaction, spacecraft: Spacecraft, name: str, request: Request) -> StoredRequest:
    """One that the spacecraft could never fly is refused, with the reason."""
    now_tai_s = tai_from_datetime(tx.now)
    check_able(craft_of(tx, spacecraft, TimeSpan(now_tai_s, now_tai_s)), request)
    if request.not_after and request.not_after <= tx.now:
        raise InputError("it has passed", place="not_after")
    if isinstance(request, PointAtStation) and request.station not in {s.name for s in known_stations(tx)}:
        raise InputError(f"there is no station called {request.station!r}; add it first", place="station")
    row = StoredRequest(
        spacecraft_id=spacecraft.id,
        name=name,
        request_json=request.model_dump_json(),
        status=RequestStatus.OPEN,
        created_at=tx.now,
        created_by=tx.actor,
    )
    record(tx, "request.add", tx.add(row), spacecraft_id=spacecraft.id, name=name, kind=request.kind)
    return row


def withdraw_request(tx: Transaction, row: StoredRequest) -> None:
    """Any approved activity of it is flagged, and stands until a plan that replaces it is approved."""
    if row.status is not RequestStatus.OPEN:
        raise ConflictError(f"only an open request can be withdrawn, and request {row.id} is {row.status}")
    row.status = RequestStatus.WITHDRAWN
    record(tx, "request.withdraw", row)
    enqueue(tx, JobKind.ROLL_PLAN)


def close_requests(tx: Transaction, commitments: Sequence[ActivityStatus]) -> None:
    """Those for which nothing more is to be planned or flown."""
    now_tai_s = tai_from_datetime(tx.now)
    sent = [status.row for status in commitments if not status.is_on_the_ground]
    over = Counter(row.request_id for row in sent if row.end_tai_s < now_tai_s)
    coming = {s.row.request_id for s in commitments if s.row.end_tai_s >= now_tai_s}
    for row in open_requests(tx):
        request = row.request
        if row.id in coming:
            continue
        if over[row.id] >= times_wanted(request):
            row.status = RequestStatus.COMMANDED
        elif request.window.end_tai_s < now_tai_s:
            row.status = RequestStatus.EXPIRED
