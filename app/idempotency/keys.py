"""Claiming a key, and keeping the reply that goes with it."""

import hashlib
import hmac
import json
from base64 import urlsafe_b64encode
from dataclasses import dataclass, field

from cryptography.fernet import Fernet, InvalidToken
from sqlalchemy import select

from app.accounts.credentials import without_secrets
from app.database.store import Transaction
from app.idempotency.fingerprints import Fingerprint
from app.idempotency.models import UsedKey
from app.refusals import ConflictError

_HEADER = "Idempotency-Key"


@dataclass(frozen=True)
class Key:
    """A key is its user's own, at one path."""

    user_id: int
    path: str
    text: str
    credential: str = field(repr=False)
    """The caller's token or session secret, of which the database has only a hash."""

    @property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps([self.user_id, self.path, self.text]).encode()).hexdigest()

    def cipher(self) -> Fernet:
        return Fernet(urlsafe_b64encode(hmac.digest(self.credential.encode(), self.text.encode(), "sha256")))


class AnsweredError(Exception):
    """Stops a request whose key has a reply already."""

    def __init__(self, reply: bytes) -> None:
        self.reply = reply


def check_unanswered(tx: Transaction, key: Key, asked: Fingerprint) -> UsedKey | None:
    """Returns the key's row, if the same request has begun and not finished."""
    used = tx.session.scalar(select(UsedKey).filter_by(digest=key.digest))
    if used and not asked.matches(used.fingerprint):
        raise ConflictError(
            "this key was used for another request; give each request its own", source=_HEADER
        )
    if used and used.reply is not None:
        raise AnsweredError(_decrypted(key, used.reply) if used.is_encrypted else used.reply)
    return used


def claim(tx: Transaction, key: Key, asked: Fingerprint, fingerprint: str) -> UsedKey:
    """A repeat that comes meanwhile waits here until the transaction ends."""
    tx.lock(f"idempotency/{key.digest}")
    return check_unanswered(tx, key, asked) or tx.add(
        UsedKey(digest=key.digest, user_id=key.user_id, fingerprint=fingerprint, created_at=tx.now)
    )


def keep_reply(used: UsedKey, key: Key, reply: bytes) -> None:
    """One that holds a token can be read again only with the key and the credential that asked for it."""
    text = reply.decode()
    used.is_encrypted = without_secrets(text) != text
    used.reply = key.cipher().encrypt(reply) if used.is_encrypted else reply


def _decrypted(key: Key, reply: bytes) -> bytes:
    try:
        return key.cipher().decrypt(reply)
    except InvalidToken:
        raise ConflictError(
            "this request was done, and its reply holds a secret that only the token or login that asked "
            "may see again; revoke what it issued, and ask with a new key",
            source=_HEADER,
        ) from None
