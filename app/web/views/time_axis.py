"""The axis of a timeline."""

from dataclasses import dataclass
from datetime import UTC, datetime

from app.web.filters import moment

_TICK_MINUTES = (1, 5, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 4320)


@dataclass(frozen=True)
class TimeAxis:
    start: datetime
    end: datetime

    def percent(self, time: datetime | float) -> float:
        """Under 0 or over 100 for a time that is off the axis. A number is TAI seconds."""
        return round(100 * ((moment(time) - self.start) / (self.end - self.start)), 3)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """At round times of UTC. Midnight has the date."""
        start_s, end_s = int(self.start.timestamp()), int(self.end.timestamp())
        fitting = (minutes for minutes in _TICK_MINUTES if end_s - start_s <= 60 * minutes * most)
        step_s = 60 * next(fitting, _TICK_MINUTES[-1])
        times = (datetime.fromtimestamp(s, UTC) for s in range(start_s + -start_s % step_s, end_s, step_s))
        return [
            (self.percent(at), f"{at:%H:%M}" if at.hour or at.minute else f"{at.day} {at:%b}") for at in times
        ]
