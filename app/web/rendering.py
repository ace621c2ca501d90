"""Turning a template into a page. Everything that is put in is escaped."""

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from app.accounts.roles import Role
from app.api.access import store_of
from app.web.filters import FILTERS

_templates = Environment(
    loader=PackageLoader("app.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters.update(FILTERS)


def render(request: Request, template: str, status: int = 200, **values: object) -> HTMLResponse:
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
        **values,
    )
    return HTMLResponse(page, status)
