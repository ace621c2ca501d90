"""A two-way link to a radio modem. Its calls block, each for a bounded time; use it from one thread."""

import socket
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from multiprocessing.connection import wait

_RETRY_S = 0.25


class NotSentError(Exception):
    """No byte of the frame left, so it is safe to send it again."""


class MaybeSentError(Exception):
    """The frame may have reached the spacecraft."""


class Link(ABC):
    def __init__(self, bit_rate_bps: float | None, timeout_s: float) -> None:
        self.problem: str | None = None
        """Why it is down, while it is."""
        self._bit_rate_bps, self._timeout_s = bit_rate_bps, timeout_s
        self._air_free_s = self._retry_s = 0.0
        self._inbox: list[bytes] = []
        self._socket: socket.socket | None = None

    def ready(self, timeout_s: float) -> bool:
        """Wait until it is connected, and the last frame has had its time on the air."""
        deadline_s = time.monotonic() + timeout_s
        _sleep_until(min(self._air_free_s, deadline_s))
        self._notice_a_hang_up()
        return time.monotonic() >= self._air_free_s and self._is_up_by(deadline_s)

    def send(self, frame: bytes) -> None:
        """Frames are paced to the bit rate, so that none goes stale in the modem's buffer."""
        _sleep_until(self._air_free_s)
        self._notice_a_hang_up()
        if not self._is_up_by(time.monotonic()):
            raise NotSentError(self.problem)
        self._write(frame)
        if self._bit_rate_bps:
            self._air_free_s = time.monotonic() + 8 * len(frame) / self._bit_rate_bps

    def receive(self, timeout_s: float) -> list[bytes]:
        """The frames that have come, as soon as there is one. Trouble shows only in `problem`."""
        deadline_s = time.monotonic() + timeout_s
        while not self._inbox and self._is_up_by(deadline_s):
            self._read(max(deadline_s - time.monotonic(), 0.0))
            if time.monotonic() >= deadline_s:
                break
        frames, self._inbox = self._inbox, []
        return frames

    def wait(self, timeout_s: float) -> bool:
        """Whether `receive` has anything to do by then. It reads nothing, so a second thread may call it."""
        if self._inbox:
            return True
        if open_socket := self._socket:
            with suppress(OSError, ValueError):  # The first thread has closed it.
                return bool(wait([open_socket], timeout_s))
        time.sleep(timeout_s)
        return True

    def _is_open(self) -> bool:
        return self._socket is not None

    def _is_up_by(self, deadline_s: float) -> bool:
        while not self._is_open():
            _sleep_until(min(self._retry_s, deadline_s))
            if time.monotonic() < self._retry_s:
                return False
            try:
                self._open()
                self.problem = None
            except (OSError, UnicodeError) as error:
                self._fail(f"cannot connect: {error}")
            self._retry_s = time.monotonic() + _RETRY_S
        return True

    def _notice_a_hang_up(self) -> None:
        """A write to a socket that the other end has closed succeeds, and is lost. Only a read tells."""
        if self._is_open():
            self._read(0.0)

    def _fail(self, problem: str) -> None:
        self.problem = problem
        self.close()

    @abstractmethod
    def close(self) -> None:
        """Any later call connects again."""

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _write(self, frame: bytes) -> None: ...

    @abstractmethod
    def _read(self, timeout_s: float) -> None:
        """Into the inbox: all that has come, waiting only if nothing has."""


def _sleep_until(monotonic_s: float) -> None:
    if (wait_s := monotonic_s - time.monotonic()) > 0.0:
        time.sleep(wait_s)
