"""UTC at the edges, a continuous scale inside.

`tai_s` counts SI seconds from 1970-01-01 00:00:00 TAI, as PTP does: it is Unix time plus the leap
seconds. Whole UTC seconds stay whole, and a float64 resolves a quarter of a microsecond. Leap seconds
and UT1 come from the tables built into Skyfield; nothing is downloaded.
"""

import functools
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from onboard_models.arrays import Floats
from onboard_models.errors import InputError

DAY_S = 86_400.0
UNIX_EPOCH_JD = 2_440_587.5
J2000_JD = 2_451_545.0
TT_MINUS_TAI_S = 32.184
TAI_MINUS_GPS_S = 19.0

_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TAI_MINUS_UTC_IN_1972_S = 10.0


def tai_from_unix(unix_s: ArrayLike) -> Floats:
    leap_unix_s, offset_s = _leap_seconds()
    unix_s = np.asarray(unix_s, dtype=np.float64)
    tai_s: Floats = unix_s + offset_s[np.searchsorted(leap_unix_s, unix_s, side="right")]
    return tai_s


def unix_from_tai(tai_s: ArrayLike) -> Floats:
    """Unix time has no 23:59:60, so a leap second reads as the first second of the next day."""
    leap_unix_s, offset_s = _leap_seconds()
    tai_s = np.asarray(tai_s, dtype=np.float64)
    unix_s: Floats = tai_s - offset_s[np.searchsorted(leap_unix_s + offset_s[1:], tai_s, side="right")]
    return unix_s


def tai_from_datetime(moment: datetime) -> float:
    """A datetime with no zone is UTC."""
    return float(tai_from_unix(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()))


def datetime_from_tai(tai_s: float) -> datetime:
    return _UNIX_EPOCH + timedelta(seconds=float(unix_from_tai(tai_s)))


def datetime64_from_tai(tai_s: ArrayLike) -> NDArray[np.datetime64]:
    """UTC, to the microsecond."""
    return np.round(unix_from_tai(tai_s) * 1e6).astype(np.int64).astype("datetime64[us]")


def datetimes_from_tai(tai_s: Floats) -> list[datetime]:
    """Adding to the epoch is ten times as fast as giving each its zone."""
    return [_UNIX_EPOCH + each for each in datetime64_from_tai(tai_s).astype("timedelta64[us]").tolist()]


def parse_utc(text: str) -> float:
    """`tai_s` of an ISO 8601 time, which is UTC unless it has an offset."""
    try:
        tai_s = tai_from_datetime(datetime.fromisoformat(text.strip().upper()))
        datetime_from_tai(tai_s)  # An offset can take it outside the calendar.
    except (ValueError, OverflowError):
        raise InputError(f"{text!r} is not an ISO 8601 time such as 2026-03-10T06:00:00Z") from None
    return tai_s


def format_utc(tai_s: float) -> str:
    """ISO 8601 UTC, with as many decimals as the time needs."""
    moment = datetime_from_tai(tai_s).replace(tzinfo=None)
    whole_milliseconds = moment.microsecond and moment.microsecond % 1000 == 0
    return moment.isoformat(timespec="milliseconds" if whole_milliseconds else "auto") + "Z"


def tt_days_since_j2000(tai_s: ArrayLike) -> Floats:
    return (np.asarray(tai_s, dtype=np.float64) + TT_MINUS_TAI_S) / DAY_S + (UNIX_EPOCH_JD - J2000_JD)


def skyfield_time(tai_s: Floats) -> Any:
    """The same instants as a Skyfield `Time`."""
    days, seconds = np.divmod(tai_s, DAY_S)
    return _timescale().tai_jd(UNIX_EPOCH_JD + days, seconds / DAY_S)


@functools.cache
def _timescale() -> Any:
    from skyfield.api import load

    return load.timescale(builtin=True)


@functools.cache
def _leap_seconds() -> tuple[Floats, Floats]:
    """The Unix times at which TAI - UTC steps, and its value before the first step and after each."""
    scale = _timescale()
    offset_s = np.concatenate([[_TAI_MINUS_UTC_IN_1972_S], scale.leap_offsets])
    return (scale.leap_dates - UNIX_EPOCH_JD) * DAY_S, offset_s
