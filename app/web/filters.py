"""How times and numbers are written on a page."""

from datetime import UTC, datetime

from onboard_models.timescales import datetime_from_tai

_ABSENT = "\N{EM DASH}"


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


FILTERS = {each.__name__: each for each in (moment, utc, duration, reading, size, thousands, words)}
