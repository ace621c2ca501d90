"""The virtual satellite's end of a link, which stands where a station's modem would."""

import select
import socket
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from app.transports.addresses import KISS_TCP, UDP
from onboard_models.errors import InputError
from onboard_models.protocol import kiss

_READ_BYTES = 1 << 16
_MAX_BACKLOG_BYTES = 1 << 20
"""A client that is this far behind does not count as listening."""
_MAX_DATAGRAMS = 1024


class Port(ABC):
    def __init__(self, scheme: str, kind: socket.SocketKind, host: str, port: int) -> None:
        self._socket = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, kind)
        try:
            if kind == socket.SOCK_STREAM:
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self._socket.bind((host, port))
        except (OSError, TypeError) as error:
            self._socket.close()
            raise InputError(f"cannot listen on {host}, port {port}: {error}") from None
        self._socket.setblocking(False)
        self.number: int = self._socket.getsockname()[1]
        self.url = f"{scheme}://{f'[{host}]' if ':' in host else host}:{self.number}"

    def close(self) -> None:
        self._socket.close()

    @property
    @abstractmethod
    def has_listener(self) -> bool: ...

    @abstractmethod
    def receive(self, timeout_s: float) -> list[bytes]: ...

    @abstractmethod
    def send(self, frames: Sequence[bytes]) -> None: ...


@dataclass
class _Buffers:
    unread: bytes = b""
    unsent: bytearray = field(default_factory=bytearray)


class KissPort(Port):
    """Every client may send, and each gets all the telemetry."""

    def __init__(self, host: str, port: int) -> None:
        super().__init__(KISS_TCP, socket.SOCK_STREAM, host, port)
        self._socket.listen()
        self._clients: dict[socket.socket, _Buffers] = {}

    @property
    def has_listener(self) -> bool:
        return any(len(buffers.unsent) < _MAX_BACKLOG_BYTES for buffers in self._clients.values())

    def receive(self, timeout_s: float) -> list[bytes]:
        behind = [client for client, buffers in self._clients.items() if buffers.unsent]
        readable, _, _ = select.select([self._socket, *self._clients], behind, [], timeout_s)
        frames = [frame for client in readable if client in self._clients for frame in self._read(client)]
        if self._socket in readable:
            with suppress(OSError):
                client, _ = self._socket.accept()
                client.setblocking(False)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._clients[client] = _Buffers()
        return frames

    def send(self, frames: Sequence[bytes]) -> None:
        data = b"".join(map(kiss.frame, frames))
        for client, buffers in self._clients.items():
            if len(buffers.unsent) < _MAX_BACKLOG_BYTES:
                buffers.unsent += data
            # A client that has gone is dropped by the next read, after its last commands.
            with suppress(OSError):
                del buffers.unsent[: client.send(buffers.unsent) if buffers.unsent else 0]

    def close(self) -> None:
        for client in self._clients:
            client.close()
        super().close()

    def _read(self, client: socket.socket) -> list[bytes]:
        data = b""
        with suppress(OSError):
            data = client.recv(_READ_BYTES)
        if not data:
            del self._clients[client]
            client.close()
            return []
        deframed = kiss.deframe(self._clients[client].unread + data)
        self._clients[client].unread = deframed.remainder
        return deframed.packets


class UdpPort(Port):
    """Telemetry goes to wherever the last datagram came from, even an empty one."""

    def __init__(self, host: str, port: int) -> None:
        super().__init__(UDP, socket.SOCK_DGRAM, host, port)
        self._peer: tuple[str, int] | None = None

    @property
    def has_listener(self) -> bool:
        return self._peer is not None

    def receive(self, timeout_s: float) -> list[bytes]:
        select.select([self._socket], [], [], timeout_s)
        frames = []
        with suppress(OSError):
            for _ in range(_MAX_DATAGRAMS):
                frame, self._peer = self._socket.recvfrom(_READ_BYTES)
                frames.append(frame)
        return [frame for frame in frames if frame]

    def send(self, frames: Sequence[bytes]) -> None:
        for frame in frames:
            with suppress(OSError):
                self._socket.sendto(frame, self._peer or ())
