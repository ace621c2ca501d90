from pydantic import JsonValue
from sqlalchemy import Select, select

from app.audit.models import AuditEntry
from app.database.base import Numbered
from app.database.store import Transaction


def record(tx: Transaction, action: str, row: Numbered, /, **details: JsonValue) -> None:
    """Notes a change in the transaction that makes it, so that both commit or neither does."""
    subject = f"{row.__tablename__}/{row.id}"
    tx.session.add(AuditEntry(at=tx.now, actor=tx.actor, action=action, subject=subject, details=details))


def newest_entries(actor: str = "", action: str = "", subject: str = "") -> Select[AuditEntry]:
    """Of one actor, of actions that begin so, and of one subject, where these are given."""
    query = select(AuditEntry).order_by(AuditEntry.id.desc())
    if action:
        query = query.where(AuditEntry.action.startswith(action, autoescape=True))
    exact = {"actor": actor, "subject": subject}
    return query.filter_by(**{name: value for name, value in exact.items() if value})
