"""KISS over TCP, as Dire Wolf and gr-satellites serve it."""

import logging
import socket

from app.transports.link import Link, MaybeSentError, NotSentError
from onboard_models.protocol import kiss

_READ_BYTES = 1 << 16
_MAX_READS = 256
"""In one call, so that a flood cannot hold it for ever."""
_KEEPALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPALIVE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}
"""A modem that loses power says nothing, and by default is missed after two hours. macOS has the second."""

_log = logging.getLogger(__name__)


class KissTcpLink(Link):
    def __init__(self, host: str, port: int, bit_rate_bps: float | None, timeout_s: float) -> None:
        super().__init__(bit_rate_bps, timeout_s)
        self._address = (host, port)
        self._remainder = b""

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None
        self._take(b"", final=True)

    def _open(self) -> None:
        self._socket = socket.create_connection(self._address, self._timeout_s)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEPALIVE.items():
            if option := getattr(socket, name, None):
                self._socket.setsockopt(socket.IPPROTO_TCP, option, value)

    def _write(self, frame: bytes) -> None:
        assert self._socket
        data, written = kiss.frame(frame), 0
        try:
            self._socket.settimeout(self._timeout_s)
            while written < len(data):
                written += self._socket.send(data[written:])
        except OSError as error:
            self._fail(f"cannot write: {error}")
            raise (MaybeSentError if written else NotSentError)(self.problem) from None

    def _read(self, timeout_s: float) -> None:
        assert self._socket
        try:
            for reads in range(_MAX_READS):
                self._socket.settimeout(0.0 if reads else timeout_s)
                if not (data := self._socket.recv(_READ_BYTES)):
                    return self._fail("the other end closed the connection")
                self._take(data)
        except (TimeoutError, BlockingIOError):
            pass
        except OSError as error:
            self._fail(f"cannot read: {error}")

    def _take(self, data: bytes, final: bool = False) -> None:
        deframed = kiss.deframe(self._remainder + data, final=final)
        self._inbox += deframed.packets
        self._remainder = deframed.remainder
        for discard in deframed.discards:
            _log.warning("%s:%d: %d bytes skipped: %s", *self._address, len(discard.data), discard.detail)
