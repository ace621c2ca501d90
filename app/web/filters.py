"""How times, numbers and the service's messages are written on a page."""

import re
from datetime import UTC, datetime

from app.database.store import SYSTEM
from onboard_models.timescales import datetime_from_tai
from telemetry.sensors.registry import KINDS
from telemetry.signals.readings import SensorKind
from telemetry.twin.results import Cause

_ABSENT = "\N{EM DASH}"
_ISO_TIME = re.compile(r"\b(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d)(?:\.\d+)?Z")
_REQUEST_LABEL = re.compile(r"""(['"])#\d+ ((?:\\.|[^\\])*?)\1""")
_FLAG = re.compile(r" \(--[^)]*\)")


def moment(time: datetime | float) -> datetime:
    """A number is TAI seconds."""
    return time.astimezone(UTC) if isinstance(time, datetime) else datetime_from_tai(time)


def utc(time: datetime | float | None) -> str:
    return _ABSENT if time is None else f"{moment(time):%Y-%m-%d %H:%M:%S}"


def duration(seconds: float) -> str:
    """In its two largest units. `static/clock.js` writes the same."""
    minutes, seconds = divmod(int(abs(seconds)), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    if days:
        return f"{days} d {hours} h"
    if hours:
        return f"{hours} h {minutes:02} min"
    return f"{minutes} min {seconds:02} s" if minutes else f"{seconds} s"


def reading(value: float | str) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def size(size_bytes: int) -> str:
    for unit, scale in (("MB", 1e6), ("kB", 1e3)):
        if size_bytes >= 10 * scale:
            return f"{size_bytes / scale:,.1f} {unit}"
    return f"{size_bytes:,} byte{'' if size_bytes == 1 else 's'}"


def thousands(number: float) -> str:
    return f"{number:,.0f}"


def words(name: object) -> str:
    return str(name).replace("_", " ")


def person(actor: str) -> str:
    return "the service" if actor == SYSTEM else actor


def octets(content: bytes | str) -> str:
    """In hex, with a space between bytes. Text is hex already."""
    return (bytes.fromhex(content) if isinstance(content, str) else content).hex(" ")


def readable(message: object) -> str:
    """A message also serves scripts and the command line: it has ISO times, requests' labels and flags."""
    text = _FLAG.sub("", _ISO_TIME.sub(r"\1 \2 UTC", str(message)))
    return _REQUEST_LABEL.sub(lambda label: "“" + re.sub(r"\\(['\\])", r"\1", label[2]) + "”", text)


def sentence(message: object) -> str:
    """A refusal begins in lower case, and may name a finding's cause as scripts know it."""
    text = readable(message).rstrip(".")
    for cause in Cause:
        text = text.replace(cause, words(cause))
    return f"{text[:1].upper()}{text[1:]}."


def is_calibrated_alone(kind: SensorKind) -> bool:
    return KINDS[kind].calibrated_alone


FILTERS = {
    each.__name__: each
    for each in (
        moment,
        utc,
        duration,
        reading,
        size,
        thousands,
        words,
        person,
        octets,
        readable,
        sentence,
        is_calibrated_alone,
    )
}
