from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.database.base import Numbered


class UsedKey(Numbered):
    """A key under which a request changed something, and what the request was answered."""

    __tablename__ = "idempotency_keys"

    digest: Mapped[str] = mapped_column(unique=True)
    """Of the user, the path and the key."""
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id"))
    fingerprint: Mapped[str]
    """Of what was asked."""
    created_at: Mapped[datetime]
    reply: Mapped[bytes | None]
    """None while a route that commits in steps has not finished."""
    is_encrypted: Mapped[bool] = mapped_column(default=False)
