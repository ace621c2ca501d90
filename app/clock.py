"""The present time. Everything in the service asks the one clock of its `Store`."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from app.settings import Settings
from onboard_models.errors import InputError

Clock = Callable[[], datetime]


@dataclass(frozen=True)
class FastClock:
    """Faster than life, and the same in every process that is given the same three numbers."""

    start: datetime
    speed: float
    since_unix_s: float
    """The real time at which it read `start`."""

    def __call__(self) -> datetime:
        return self.start + timedelta(seconds=self.speed * (time.time() - self.since_unix_s))


def system_clock() -> datetime:
    return datetime.now(UTC)


def clock_of(settings: Settings) -> Clock:
    start, since = settings.clock_start, settings.clock_since
    if (start, since, settings.clock_speed) == (None, None, 1.0):
        return system_clock
    if start is None or since is None:
        raise InputError(
            "a simulated clock needs GROUNDTRUTH_CLOCK_START and GROUNDTRUTH_CLOCK_SINCE; "
            "groundtruth flatsat prints both"
        )
    return FastClock(start.replace(tzinfo=start.tzinfo or UTC).astimezone(UTC), settings.clock_speed, since)
