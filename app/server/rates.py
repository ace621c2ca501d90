"""How often one token or login may call, so that a script gone wrong cannot crowd the operators out."""

import time
from collections.abc import Callable

from app.refusals import TooOftenError

BURST_S = 10.0
"""The requests of this long may come at once."""

_TIDY_FROM = 10_000


class Rates:
    """The generic cell rate algorithm: a request books its share of time, and only so much can be booked.

    It is asked from the event loop alone, so it needs no lock.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._booked_until_s: dict[int, float] = {}

    def admit(self, credential_id: int, per_second: float) -> None:
        now_s = self._clock()
        until_s = max(self._booked_until_s.get(credential_id, now_s), now_s)
        if until_s - now_s >= BURST_S:
            cause = f"this token or login is over the limit of {per_second:g} requests a second; slow down"
            raise TooOftenError(cause, retry_after_s=1 / per_second)
        if len(self._booked_until_s) >= _TIDY_FROM:
            self._booked_until_s = {
                key: end_s for key, end_s in self._booked_until_s.items() if end_s > now_s
            }
        self._booked_until_s[credential_id] = until_s + 1 / per_second
