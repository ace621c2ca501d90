from datetime import datetime
from typing import Annotated

from pydantic import JsonValue, StringConstraints

from app.api.schemas import Record

Words = Annotated[str, StringConstraints(strip_whitespace=True, max_length=100, pattern=r"^[^\x00]*$")]


class AuditRecord(Record):
    id: int
    at: datetime
    actor: str
    action: str
    subject: str
    details: dict[str, JsonValue]
