"""One frame a datagram. Only datagrams from the modem's own host are taken."""

import socket

from app.transports.link import Link, NotSentError

_MAX_DATAGRAM_BYTES = 65_535
_MAX_READS = 4096
_BUFFER_BYTES = 4 << 20
"""What arrives between two reads must fit, or it is lost."""


class UdpLink(Link):
    def __init__(
        self, host: str, port: int, listen: int, bit_rate_bps: float | None, timeout_s: float
    ) -> None:
        super().__init__(bit_rate_bps, timeout_s)
        self._address = self._peer = (host, port)
        self._listen = listen

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def _open(self) -> None:
        found = socket.getaddrinfo(*self._address, type=socket.SOCK_DGRAM)
        family, *_, peer = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        # Connecting sends nothing, and finds the one interface that leads to the modem.
        with socket.socket(family, socket.SOCK_DGRAM) as route:
            route.connect(peer)
            interface, self._peer = route.getsockname()[0], route.getpeername()[:2]
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        self._socket.bind((interface, self._listen))

    def _write(self, frame: bytes) -> None:
        assert self._socket
        try:
            self._socket.settimeout(self._timeout_s)
            self._socket.sendto(frame, self._peer)
        except OSError as error:  # A datagram leaves whole, or not at all.
            self._fail(f"cannot write: {error}")
            raise NotSentError(self.problem) from None

    def _read(self, timeout_s: float) -> None:
        assert self._socket
        try:
            for reads in range(_MAX_READS):
                self._socket.settimeout(0.0 if reads else timeout_s)
                frame, source = self._socket.recvfrom(_MAX_DATAGRAM_BYTES)
                if frame and source[0] == self._peer[0]:
                    self._inbox.append(frame)
        except (TimeoutError, BlockingIOError):
            pass
        except OSError as error:
            self._fail(f"cannot read: {error}")
