from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.callers import CredentialKind, Role
from app.database.base import Numbered


class User(Numbered):
    """Users are disabled and never deleted, so a name in the audit log always means one person."""

    __tablename__ = "users"

    name: Mapped[str] = mapped_column(unique=True)
    role: Mapped[Role]
    password_hash: Mapped[str]
    disabled: Mapped[bool] = mapped_column(default=False)
    created_at: Mapped[datetime]


class Credential(Numbered):
    """A random secret, of which only the hash is kept."""

    __tablename__ = "credentials"

    user_id: Mapped[int] = mapped_column(ForeignKey("users.id"), index=True)
    kind: Mapped[CredentialKind]
    digest: Mapped[bytes] = mapped_column(unique=True)
    label: Mapped[str]
    spacecraft_id: Mapped[int | None] = mapped_column(ForeignKey("spacecraft.id"))
    created_at: Mapped[datetime]
    expires_at: Mapped[datetime | None]
    revoked_at: Mapped[datetime | None]

    user: Mapped[User] = relationship(lazy="joined", innerjoin=True)


class LoginAttempt(Numbered):
    """A recent login that has not succeeded."""

    __tablename__ = "login_attempts"

    name: Mapped[str]
    address: Mapped[str]
    at: Mapped[datetime] = mapped_column(index=True)
