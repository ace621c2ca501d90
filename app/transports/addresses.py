"""From a link's URL to the link."""

import re
from dataclasses import dataclass

from app.transports.kiss_tcp import KissTcpLink
from app.transports.link import Link
from app.transports.udp import UdpLink
from onboard_models.errors import InputError

KISS_TCP, UDP = "kiss+tcp", "udp"

_MAX_PORT = 65_535
_URL = re.compile(
    r"(?P<scheme>kiss\+tcp|udp)://(?P<host>[\w.-]{1,253}|\[[0-9a-f:.]{2,45}\]):(?P<port>\d{1,5})/?"
    r"(\?listen=(?P<listen>\d{1,5}))?",
    re.ASCII | re.IGNORECASE,
)


@dataclass(frozen=True)
class Address:
    scheme: str
    host: str
    port: int
    listen: int = 0
    """The UDP port that the modem sends to. With 0, it answers to wherever commands come from."""


def parse_address(url: str) -> Address:
    found = _URL.fullmatch(url.strip())
    if found:
        scheme, host = found["scheme"].lower(), found["host"].strip("[]")
        port, listen = int(found["port"]), int(found["listen"] or 0)
        if 0 < port <= _MAX_PORT and listen <= _MAX_PORT and (scheme == UDP or found["listen"] is None):
            return Address(scheme, host, port, listen)
    raise InputError("a link is kiss+tcp://HOST:PORT, udp://HOST:PORT or udp://HOST:PORT?listen=PORT")


def open_link(url: str, bit_rate_bps: float | None = None, timeout_s: float = 5.0) -> Link:
    """It connects when it is first used, and again whenever the connection is lost."""
    address = parse_address(url)
    if address.scheme == UDP:
        return UdpLink(address.host, address.port, address.listen, bit_rate_bps, timeout_s)
    return KissTcpLink(address.host, address.port, bit_rate_bps, timeout_s)
