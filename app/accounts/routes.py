from fastapi import APIRouter, Request

from app.accounts import credentials, logins, service
from app.accounts.models import Credential, User
from app.accounts.passwords import hash_password
from app.accounts.schemas import (
    IssuedToken,
    NewToken,
    NewUser,
    PasswordChange,
    TokenRecord,
    UserChange,
    UserRecord,
)
from app.api.access import Admin, Calling, Viewer, client_address
from app.api.paging import Page, Paging, paged
from app.api.schemas import Id
from app.callers import Role

router = APIRouter(tags=["accounts"])


@router.get("/me")
def get_own_user(store: Viewer, caller: Calling) -> UserRecord:
    with store.read() as tx:
        return UserRecord.model_validate(tx.get(User, caller.user_id))


@router.put("/me/password", status_code=204)
def change_own_password(store: Viewer, caller: Calling, change: PasswordChange, request: Request) -> None:
    """Ends all of the user's sessions."""
    logins.check_password(
        store, caller.name, change.current_password.get_secret_value(), client_address(request)
    )
    password_hash = hash_password(change.new_password.get_secret_value())
    with store.write() as tx:
        service.set_password(tx, tx.get(User, caller.user_id), password_hash)


@router.get("/users")
def list_users(store: Admin, paging: Paging) -> Page[UserRecord]:
    with store.read() as tx:
        return paged(tx, service.all_users(), paging, UserRecord)


@router.post("/users", status_code=201)
def add_user(store: Admin, new: NewUser) -> UserRecord:
    password_hash = hash_password(new.password.get_secret_value())
    with store.write() as tx:
        return UserRecord.model_validate(service.add_user(tx, new.name, new.role, password_hash))


@router.patch("/users/{user_id}")
def change_user(store: Admin, user_id: Id, change: UserChange) -> UserRecord:
    password_hash = None if change.password is None else hash_password(change.password.get_secret_value())
    with store.write() as tx:
        user = tx.get(User, user_id)
        if change.role is not None:
            service.set_role(tx, user, change.role)
        if change.disabled is not None:
            service.set_disabled(tx, user, change.disabled)
        if password_hash is not None:
            service.set_password(tx, user, password_hash)
        return UserRecord.model_validate(user)


@router.get("/users/{user_id}/tokens")
def list_tokens_of_user(store: Admin, user_id: Id, paging: Paging) -> Page[TokenRecord]:
    with store.read() as tx:
        return paged(tx, credentials.tokens_of(tx.get(User, user_id).id), paging, TokenRecord)


@router.get("/tokens")
def list_own_tokens(store: Viewer, caller: Calling, paging: Paging) -> Page[TokenRecord]:
    with store.read() as tx:
        return paged(tx, credentials.tokens_of(caller.user_id), paging, TokenRecord)


@router.post("/tokens", status_code=201)
def issue_token(store: Viewer, caller: Calling, new: NewToken) -> IssuedToken:
    with store.write() as tx:
        user = tx.get(User, caller.user_id)
        token, secret = credentials.issue_token(tx, user, new.label, new.days, new.spacecraft_id)
        return IssuedToken(**dict(TokenRecord.model_validate(token)), secret=secret)


@router.delete("/tokens/{token_id}", status_code=204)
def revoke_token(store: Viewer, caller: Calling, token_id: Id) -> None:
    """Users revoke their own tokens, and admins anyone's."""
    with store.write() as tx:
        token = tx.get(Credential, token_id)
        if token.user_id != caller.user_id:
            caller.require(Role.ADMIN)
        credentials.revoke(tx, token)
