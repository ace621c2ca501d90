"""What a load balancer and Prometheus ask."""

from typing import Literal

from fastapi import APIRouter, HTTPException, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from sqlalchemy import select

from app.api.access import Anyone, Viewer
from app.api.files import file_of
from app.api.schemas import Record
from app.database.migration import known_revisions, revision_of

router = APIRouter()


class Health(Record):
    status: Literal["ok"] = "ok"


@router.get("/healthz")
def check_health(store: Anyone) -> Health:
    """Answers once the database does."""
    with store.read() as tx:
        tx.session.execute(select(1))
    return Health()


@router.get("/readyz")
def check_readiness(request: Request, store: Anyone) -> Health:
    """Whether requests should be sent here. Redis does not count, as jobs wait for it in the database."""
    if request.app.state.stopping.is_set():
        raise HTTPException(503, "this server is stopping")
    with store.read() as tx:
        if revision_of(tx.session.connection()) != known_revisions()[-1]:
            raise HTTPException(503, "another release has migrated the database; restart with that release")
    return Health()


@router.get("/metrics", response_class=Response, responses=file_of("text/plain"))
def read_metrics(request: Request, store: Viewer) -> Response:
    """For Prometheus, which logs in with a viewer's API token."""
    return Response(request.app.state.metrics.exposition(store), media_type=CONTENT_TYPE_PLAIN_0_0_4)
