"""API tokens, station tokens, sessions and login links: issuing, recognising and revoking them."""

import hashlib
import hmac
import re
import secrets
from datetime import timedelta

from sqlalchemy import Select, bindparam, select

from app.accounts.models import Credential, User
from app.audit.service import record
from app.callers import Caller, CredentialKind, Role
from app.database.store import Transaction
from app.refusals import ForbiddenError, NotLoggedInError
from app.spacecraft.models import Spacecraft

TOKEN_KINDS = (CredentialKind.API, CredentialKind.STATION)

_SECRET = re.compile(r"gt_[0-9a-f]{16,}")
_BY_SECRET = select(Credential).filter_by(digest=bindparam("digest"), kind=bindparam("kind"))


def issue(
    tx: Transaction,
    user: User,
    kind: CredentialKind,
    *,
    label: str = "",
    lifetime: timedelta | None = None,
    spacecraft_id: int | None = None,
) -> tuple[Credential, str]:
    """The new credential and its secret, which cannot be had again."""
    secret = f"gt_{secrets.token_hex(24)}"
    credential = Credential(
        user=user,
        kind=kind,
        digest=_digest(secret),
        label=label,
        spacecraft_id=spacecraft_id,
        created_at=tx.now,
        expires_at=tx.now + lifetime if lifetime else None,
    )
    return tx.add(credential), secret


def issue_token(
    tx: Transaction, user: User, label: str, days: int | None = None, spacecraft_id: int | None = None
) -> tuple[Credential, str]:
    """An API token or, given a spacecraft, a station token."""
    kind = CredentialKind.API
    if spacecraft_id is not None:
        if not user.role.covers(Role.OPERATOR):
            raise ForbiddenError(f"a station token submits frames, which {user.name}, a viewer, may not")
        tx.get(Spacecraft, spacecraft_id)
        kind = CredentialKind.STATION
    lifetime = timedelta(days=days) if days else None
    token, secret = issue(tx, user, kind, label=label, lifetime=lifetime, spacecraft_id=spacecraft_id)
    record(tx, "token.issue", token, user=user.name, kind=kind, label=label)
    return token, secret


def tokens_of(user_id: int) -> Select[Credential]:
    mine = select(Credential).where(Credential.user_id == user_id, Credential.kind.in_(TOKEN_KINDS))
    return mine.order_by(Credential.id.desc())


def revoke(tx: Transaction, credential: Credential) -> None:
    if credential.revoked_at is None:
        credential.revoked_at = tx.now
        action = "token.revoke" if credential.kind in TOKEN_KINDS else "user.log_out"
        record(tx, action, credential, user=credential.user.name)


def identify(tx: Transaction, kind: CredentialKind, secret: str) -> Caller:
    """A secret works only as the kind that it was issued as, and with its user's present role."""
    found = tx.session.scalar(_BY_SECRET, {"digest": _digest(secret), "kind": kind})
    if (
        not found
        or found.revoked_at
        or found.user.disabled
        or (found.expires_at and found.expires_at <= tx.now)
    ):
        raise NotLoggedInError(f"this {kind.replace('_', ' ')} token is unknown, expired or revoked")
    return Caller(found.user_id, found.user.name, found.user.role, found.id, kind, found.spacecraft_id)


def csrf_token(session_secret: str) -> str:
    return hmac.new(session_secret.encode(), b"csrf", "sha256").hexdigest()


def without_secrets(text: str) -> str:
    return _SECRET.sub("gt_[hidden]", text)


def _digest(secret: str) -> bytes:
    """A fast hash is enough for 192 random bits."""
    return hashlib.sha256(secret.encode(errors="replace")).digest()
