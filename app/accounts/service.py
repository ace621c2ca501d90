import re

from sqlalchemy import Select, delete, select

from app.accounts.credentials import TOKEN_KINDS
from app.accounts.models import Credential, User
from app.audit.service import record
from app.callers import Role
from app.database.store import Transaction
from app.refusals import ConflictError, NotFoundError
from onboard_models.errors import InputError

_NAME = re.compile(r"[a-z0-9][a-z0-9._@+-]{0,63}")


def all_users() -> Select[User]:
    return select(User).order_by(User.name)


def has_users(tx: Transaction) -> bool:
    return tx.session.scalar(select(User.id).limit(1)) is not None


def user_named(tx: Transaction, name: str) -> User:
    user = tx.session.scalar(select(User).filter_by(name=name.lower()))
    if user is None:
        raise NotFoundError(f"there is no user {name!r}")
    return user


def add_user(tx: Transaction, name: str, role: Role, password_hash: str) -> User:
    name = name.lower()
    if not _NAME.fullmatch(name):
        raise InputError("a user's name has up to 64 letters, digits and . _ @ + -, and starts with no sign")
    tx.lock("users")
    if tx.session.scalar(select(User.id).filter_by(name=name)):
        raise ConflictError(f"there is already a user {name!r}")
    user = tx.add(User(name=name, role=role, password_hash=password_hash, created_at=tx.now))
    record(tx, "user.add", user, name=name, role=role)
    return user


def set_password(tx: Transaction, user: User, password_hash: str) -> None:
    """Also ends the user's sessions, as the old password may have started them."""
    user.password_hash = password_hash
    _end_sessions(tx, user)
    record(tx, "user.set_password", user, name=user.name)


def set_role(tx: Transaction, user: User, role: Role) -> None:
    if role is not Role.ADMIN:
        _keep_an_admin_besides(tx, user)
    user.role = role
    record(tx, "user.set_role", user, name=user.name, role=role)


def set_disabled(tx: Transaction, user: User, disabled: bool) -> None:
    if disabled:
        _keep_an_admin_besides(tx, user)
        _end_sessions(tx, user)
    user.disabled = disabled
    record(tx, "user.disable" if disabled else "user.enable", user, name=user.name)


def _keep_an_admin_besides(tx: Transaction, user: User) -> None:
    tx.lock("users")
    if tx.session.scalars(select(User.id).filter_by(role=Role.ADMIN, disabled=False)).all() == [user.id]:
        raise ConflictError(f"{user.name} is the last admin; make another one first")


def _end_sessions(tx: Transaction, user: User) -> None:
    tx.session.execute(
        delete(Credential).where(Credential.user_id == user.id, Credential.kind.not_in(TOKEN_KINDS))
    )
