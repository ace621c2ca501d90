"""The log of every process: on standard error, as text or JSON lines, with secrets masked."""

import json
import logging
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

from app.accounts.credentials import without_secrets
from app.settings import Settings

Fields = Mapping[str, str | float | None]

CONTEXT: ContextVar[Fields | None] = ContextVar("log_context", default=None)
"""Added to every record of this request or job. One record's own go in `extra={"fields": ...}`."""

_URL_PASSWORD = re.compile(r"(://[^\s/:@]*:)[^\s/]+@")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def start_logging(settings: Settings, service: str, *, quiet: bool = False) -> None:
    """Libraries are heard only from warnings up, and so is everything if it is `quiet`."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines(service) if settings.log_format == "json" else TextLines())
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    logging.basicConfig(level=max(level, logging.WARNING), handlers=[handler])
    logging.getLogger("app").setLevel(logging.NOTSET if quiet else level)
    logging.captureWarnings(True)
    threading.excepthook = _log_crash


@contextmanager
def log_context(**fields: str | float) -> Iterator[None]:
    token = CONTEXT.set(fields)
    try:
        yield
    finally:
        CONTEXT.reset(token)


class TextLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        """Control characters are escaped, so that text from outside cannot forge a line."""
        message = _CONTROL.sub(lambda found: repr(found[0])[1:-1], record.getMessage())
        context = "".join(f" {name}={value}" for name, value in (CONTEXT.get() or {}).items())
        trace = f"\n{self.formatException(record.exc_info)}" if record.exc_info else ""
        return _masked(f"{_time_of(record):%Y-%m-%dT%H:%M:%SZ} {record.levelname} {message}{context}{trace}")


class JsonLines(logging.Formatter):
    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": _time_of(record).isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "level": record.levelname.lower(),
            "service": self._service,
            "logger": record.name,
            "thread": record.threadName,
            "message": record.getMessage(),
            **(CONTEXT.get() or {}),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps({name: _masked(v) if isinstance(v, str) else v for name, v in line.items()})


def _time_of(record: logging.LogRecord) -> datetime:
    return datetime.fromtimestamp(record.created, UTC)


def _masked(text: str) -> str:
    """Station tokens and login links stand in URLs, and so do the passwords of servers."""
    return _URL_PASSWORD.sub(r"\1[hidden]@", without_secrets(text))


def _log_crash(crash: threading.ExceptHookArgs) -> None:
    logging.getLogger(__name__).critical("A thread has crashed", exc_info=crash.exc_value)
