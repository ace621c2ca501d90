"""Logging in with a password or a link, at a limited rate."""

from datetime import timedelta

from sqlalchemy import delete, select

from app.accounts.credentials import TOKEN_KINDS, identify, issue
from app.accounts.models import Credential, LoginAttempt, User
from app.accounts.passwords import password_matches
from app.audit.service import record
from app.callers import CredentialKind
from app.database.store import Store, Transaction
from app.refusals import NotLoggedInError, TooOftenError

ATTEMPT_WINDOW = timedelta(minutes=5)
# One address cannot lock a user out of the others, and many addresses together still get few guesses.
MAX_ATTEMPTS_ON_NAME_FROM_ADDRESS = 5
MAX_ATTEMPTS_ON_NAME_OR_FROM_ADDRESS = 30


def check_password(store: Store, name: str, password: str, address: str) -> User:
    """The attempt is counted before the slow check, so guesses sent together are counted too."""
    name = name.strip().lower()[:100]
    with store.write() as tx:
        _count_attempt(tx, name, address)
        user = tx.session.scalar(select(User).filter_by(name=name, disabled=False))
    if not password_matches(password, user.password_hash if user else None) or user is None:
        raise NotLoggedInError("the name or the password is wrong")
    with store.write() as tx:
        tx.session.execute(delete(LoginAttempt).filter_by(name=name, address=address))
    return user


def check_link(store: Store, secret: str) -> User:
    with store.read() as tx:
        return tx.get(User, identify(tx, CredentialKind.LOGIN_LINK, secret).user_id)


def start_session(tx: Transaction, user_id: int, address: str) -> str:
    """The secret for the session's cookie."""
    tx.session.execute(
        delete(Credential).where(Credential.kind.not_in(TOKEN_KINDS), Credential.expires_at < tx.now)
    )
    user = tx.get(User, user_id)
    record(tx, "user.log_in", user, address=address)
    lifetime = timedelta(hours=tx.settings.login_hours) * tx.settings.clock_speed
    return issue(tx, user, CredentialKind.SESSION, lifetime=lifetime)[1]


def _count_attempt(tx: Transaction, name: str, address: str) -> None:
    tx.lock("login attempts")
    tx.session.execute(delete(LoginAttempt).where(LoginAttempt.at < tx.now - ATTEMPT_WINDOW))
    related = tx.session.scalars(
        select(LoginAttempt).where((LoginAttempt.name == name) | (LoginAttempt.address == address))
    ).all()
    same = sum(attempt.name == name and attempt.address == address for attempt in related)
    if same >= MAX_ATTEMPTS_ON_NAME_FROM_ADDRESS or len(related) >= MAX_ATTEMPTS_ON_NAME_OR_FROM_ADDRESS:
        cause = f"too many failed logins; wait {ATTEMPT_WINDOW.seconds // 60} minutes"
        raise TooOftenError(cause, retry_after_s=ATTEMPT_WINDOW.seconds)
    tx.add(LoginAttempt(name=name, address=address, at=tx.now))
