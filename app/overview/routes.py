from fastapi import APIRouter

from app.api.access import Viewer
from app.api.paging import Page, Paging
from app.api.schemas import Id
from app.overview.schemas import SpacecraftSummary
from app.overview.service import summaries, summary_of
from app.spacecraft.service import names_by_id

router = APIRouter(tags=["overview"])


@router.get("/overview")
def list_summaries(store: Viewer, paging: Paging) -> Page[SpacecraftSummary]:
    """Each spacecraft's mode, attitude verdict, contacts, elements and alarms, in order of name."""
    with store.read() as tx:
        names = list(names_by_id(tx).items())
        items = summaries(tx, dict(names[paging.offset : paging.offset + paging.limit]))
    return Page(items=items, total=len(names), limit=paging.limit, offset=paging.offset)


@router.get("/spacecraft/{spacecraft_id}/overview")
def get_summary(store: Viewer, spacecraft_id: Id) -> SpacecraftSummary:
    with store.read() as tx:
        return summary_of(tx, spacecraft_id)
