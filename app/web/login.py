"""Logging in and out in a browser."""

import re
from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response
from fastapi.responses import RedirectResponse

from app.accounts import logins
from app.accounts.credentials import revoke
from app.accounts.models import Credential, User
from app.accounts.service import has_users
from app.api.access import Anyone, Calling, Viewer, client_address
from app.api.credentials import SESSION_COOKIE
from app.callers import CredentialKind
from app.database.store import Store
from app.refusals import RefusalError
from app.web.rendering import render

_OWN_PATH = re.compile(r"(/[\w.-]+)+", re.ASCII)

router = APIRouter(include_in_schema=False)

Field = Annotated[str, Form()]
Destination = Annotated[str, Query(alias="next")]


@router.get("/login")
def show_login(request: Request, store: Anyone, destination: Destination = "/", link: str = "") -> Response:
    if not link:
        return _form(request, store, destination)
    try:
        return _enter(request, store, logins.check_link(store, link), destination)
    except RefusalError as refusal:
        return _form(request, store, destination, refusal)


@router.post("/login")
def log_in(
    request: Request, store: Anyone, name: Field = "", password: Field = "", destination: Destination = "/"
) -> Response:
    try:
        user = logins.check_password(store, name, password, client_address(request))
    except RefusalError as refusal:
        return _form(request, store, destination, refusal)
    return _enter(request, store, user, destination)


@router.post("/logout", status_code=204)
def log_out(store: Viewer, caller: Calling, response: Response) -> None:
    if caller.kind is CredentialKind.SESSION:
        with store.write() as tx:
            revoke(tx, tx.get(Credential, caller.credential_id))
    response.delete_cookie(SESSION_COOKIE)


def _form(request: Request, store: Store, destination: str, refusal: RefusalError | None = None) -> Response:
    with store.read() as tx:
        nobody_yet = not has_users(tx)
    status = refusal.status if refusal else 200
    return render(
        request, "login.html", status, destination=destination, refusal=refusal, nobody_yet=nobody_yet
    )


def _enter(request: Request, store: Store, user: User, destination: str) -> Response:
    with store.acting_as(user.name).write() as tx:
        secret = logins.start_session(tx, user.id, client_address(request))
    response = RedirectResponse(destination if _OWN_PATH.fullmatch(destination) else "/", 303)
    response.set_cookie(
        SESSION_COOKIE,
        secret,
        max_age=round(store.settings.login_hours * 3600),
        httponly=True,
        samesite="lax",
        secure=store.settings.secure_cookies or request.url.scheme == "https",
    )
    return response
