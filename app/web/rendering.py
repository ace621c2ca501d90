"""Turning a template into a page. Everything that is put in is escaped."""

from functools import partial
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from app.api.access import store_of
from app.callers import Role
from app.database.store import Store
from app.overview.schemas import SpacecraftSummary
from app.overview.service import summary_of
from app.reports.page import equip
from app.web.filters import FILTERS

_templates = Environment(
    loader=ChoiceLoader([PackageLoader("app.web"), PackageLoader("app.reports")]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters.update(FILTERS)
equip(_templates)


def render(request: Request, template: str, status: int = 200, **values: object) -> HTMLResponse:
    return HTMLResponse(markup_of(request, template, **values), status)


def markup_of(request: Request, template: str, **values: object) -> Markup:
    caller = getattr(request.state, "caller", None)
    store = store_of(request)
    page = _templates.get_template(template).render(
        caller=caller,
        may_operate=bool(caller and caller.role.covers(Role.OPERATOR)),
        is_admin=bool(caller and caller.role.covers(Role.ADMIN)),
        csrf_token=getattr(request.state, "csrf_token", ""),
        simulated=request.app.state.simulated,
        now=store.clock(),
        path=request.scope["path"],
        query=dict(request.query_params),
        query_with=partial(_query_with, request),
        summary_of=partial(_summary_of, store),
        **values,
    )
    return Markup(page)


def _query_with(request: Request, **changes: object) -> str:
    """A link to the same page, with some of its query changed, or left out if None. A list starts afresh."""
    query = {**request.query_params, "offset": None, **changes}
    return "?" + urlencode({name: value for name, value in query.items() if value is not None})


def _summary_of(store: Store, spacecraft_id: int) -> SpacecraftSummary:
    """For the strip that heads a spacecraft's pages, so that none of them has to fetch it."""
    with store.read() as tx:
        return summary_of(tx, spacecraft_id)
