"""A link with a thread that never stops listening, whatever the database is doing."""

import threading
import time
from collections import deque
from collections.abc import Sequence
from datetime import datetime
from itertools import islice

from app.clock import Clock
from app.commanding.dispatch import Outgoing
from app.transports.link import Link

Reception = tuple[datetime, bytes]

_LISTEN_S = 0.25
_BETWEEN_READS_S = 0.02
"""So that a flood leaves the sender its turns."""
_REMEMBERED_SECRETS = 256


class Modem:
    def __init__(self, link: Link, clock: Clock) -> None:
        self.has_news = threading.Event()
        self._link, self._clock = link, clock
        self._turn, self._closing = threading.Lock(), threading.Event()
        self._inbox: deque[Reception] = deque()
        self._inbox_turn, self._forgotten = threading.Lock(), 0
        self._secrets: deque[tuple[bytes, bytes]] = deque(maxlen=_REMEMBERED_SECRETS)
        self._listener = threading.Thread(target=self._listen, name="modem", daemon=True)
        self._listener.start()

    @property
    def problem(self) -> str | None:
        return self._link.problem

    def unarchived(self, limit: int | None = None) -> list[Reception]:
        """The oldest. They stay here until `forget`."""
        with self._inbox_turn:
            return list(islice(self._inbox, limit))

    def forget(self, count: int) -> None:
        with self._inbox_turn:
            for _ in range(count):
                self._inbox.popleft()
            self._forgotten += count

    def backlog(self) -> tuple[int, list[Reception]]:
        """All that are unarchived, after how many have been forgotten before them."""
        with self._inbox_turn:
            return self._forgotten, list(self._inbox)

    def put_back(self, earlier: Sequence[Reception]) -> None:
        """Before those that it has heard itself."""
        with self._inbox_turn:
            self._inbox.extendleft(reversed(earlier))

    def ready(self, timeout_s: float) -> bool:
        with self._turn:
            is_ready = self._link.ready(timeout_s)
            self._collect()
        return is_ready

    def send(self, outgoing: Outgoing) -> None:
        with self._turn:
            if outgoing.sealed.packet != outgoing.sealed.shown:
                self._secrets.append((outgoing.sealed.packet, outgoing.sealed.shown))
            self._link.send(outgoing.frame)

    def close(self) -> None:
        self._closing.set()
        self._listener.join()
        self._collect()
        self._link.close()

    def _listen(self) -> None:
        while not self._closing.is_set():
            if self._link.wait(_LISTEN_S):
                with self._turn:
                    self._collect()
                time.sleep(_BETWEEN_READS_S)

    def _collect(self) -> None:
        if frames := self._link.receive(0.0):
            now = self._clock()
            with self._inbox_turn:
                self._inbox.extend((now, self._without_secrets(frame)) for frame in frames)
            self.has_news.set()

    def _without_secrets(self, frame: bytes) -> bytes:
        """A station can hear its own uplink, and the archive keeps whatever it is given."""
        for packet, shown in self._secrets:
            frame = frame.replace(packet, shown)
        return frame
