"""The one shape of every error that the API gives."""

from app.api.schemas import Record


class Fault(Record):
    source: str | None
    """A file's name, or the part of the request."""
    place: str | None
    """A line, a column or a field."""
    cause: str


class Error(Record):
    code: str
    message: str
    details: list[Fault]


class ErrorReply(Record):
    error: Error
