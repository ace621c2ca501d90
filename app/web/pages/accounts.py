"""Users, their tokens, and the log of what they did."""

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from app.accounts.credentials import tokens_of
from app.accounts.models import User
from app.accounts.schemas import TokenRecord, UserRecord
from app.accounts.service import all_users
from app.api.access import Admin, Calling, Viewer
from app.api.paging import paged
from app.api.schemas import Id
from app.audit.schemas import AuditRecord, Words
from app.audit.service import newest_entries
from app.callers import Role
from app.spacecraft.service import names_by_id
from app.web.paging import Paging
from app.web.rendering import render

router = APIRouter(include_in_schema=False)


@router.get("/account")
def show_account(request: Request, store: Viewer, caller: Calling, paging: Paging) -> HTMLResponse:
    with store.read() as tx:
        tokens = paged(tx, tokens_of(caller.user_id), paging, TokenRecord)
        return render(request, "setup/account.html", tokens=tokens, names=names_by_id(tx))


@router.get("/users")
def show_users(request: Request, store: Admin, paging: Paging) -> HTMLResponse:
    with store.read() as tx:
        return render(
            request, "setup/users.html", users=paged(tx, all_users(), paging, UserRecord), roles=Role
        )


@router.get("/users/{user_id}")
def show_user(request: Request, store: Admin, user_id: Id, paging: Paging) -> HTMLResponse:
    with store.read() as tx:
        user = tx.get(User, user_id)
        tokens = paged(tx, tokens_of(user.id), paging, TokenRecord)
        return render(request, "setup/user.html", user=user, tokens=tokens, names=names_by_id(tx), roles=Role)


@router.get("/audit")
def show_audit_log(
    request: Request, store: Admin, paging: Paging, actor: Words = "", action: Words = "", subject: Words = ""
) -> HTMLResponse:
    with store.read() as tx:
        entries = paged(tx, newest_entries(actor, action, subject), paging, AuditRecord)
    return render(request, "setup/audit.html", entries=entries)
