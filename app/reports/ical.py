"""Events as an iCalendar file (RFC 5545)."""

import re
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

from onboard_models.timescales import datetime_from_tai
from onboard_models.visibility.spans import TimeSpan

_STAMP = "%Y%m%dT%H%M%SZ"
_MAX_LINE_BYTES = 75


@dataclass(frozen=True)
class Event:
    key: str
    """Says which event this is, so that importing a file twice makes no duplicates."""
    span: TimeSpan
    summary: str
    description: str


def render_calendar(events: Iterable[Event]) -> bytes:
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//Groundtruth//Planning//EN"]
    for event in events:
        start_s = round(event.span.start_tai_s)
        lines += [
            "BEGIN:VEVENT",
            f"UID:{uuid.uuid5(uuid.NAMESPACE_OID, ascii(event.key))}",
            f"DTSTAMP:{datetime.now(UTC):{_STAMP}}",
            f"DTSTART:{datetime_from_tai(start_s):{_STAMP}}",
            f"DTEND:{datetime_from_tai(max(round(event.span.end_tai_s), start_s + 1)):{_STAMP}}",
            f"SUMMARY:{_escaped(event.summary)}",
            f"DESCRIPTION:{_escaped(event.description)}",
            "END:VEVENT",
        ]
    return b"".join(piece + b"\r\n" for line in (*lines, "END:VCALENDAR") for piece in _folded(line))


def _escaped(text: str) -> str:
    """Section 3.3.11."""
    escaped = r"\n".join(re.sub(r"[\\;,]", r"\\\g<0>", text).splitlines())
    return re.sub("[\x00-\x1f\x7f]", " ", escaped)


def _folded(line: str) -> Iterator[bytes]:
    """Section 3.1, never inside a character."""
    piece = b""
    for character in line:
        encoded = character.encode(errors="replace")
        if len(piece) + len(encoded) > _MAX_LINE_BYTES:
            yield piece
            piece = b" "
        piece += encoded
    yield piece
