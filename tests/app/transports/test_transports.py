import socket
import time
from contextlib import closing

import pytest

from app.commanding.keys import read_keys
from app.flatsat.ports import KissPort, UdpPort
from app.transports.addresses import Address, open_link, parse_address
from app.transports.link import MaybeSentError, NotSentError
from onboard_models.errors import InputError

LOOPBACK = "127.0.0.1"
AWKWARD = b"\xc0\xdb\xdc frame"


@pytest.fixture
def modem():
    """Its port is held from the start, and refuses connections until it listens."""
    with socket.socket() as server:
        server.bind((LOOPBACK, 0))
        server.settimeout(5)
        yield server


def link_to(server, **options):
    return closing(open_link(f"kiss+tcp://{LOOPBACK}:{server.getsockname()[1]}", **options))


@pytest.mark.parametrize("kind", [KissPort, UdpPort])
def test_frames_go_both_ways(kind):
    with closing(kind(LOOPBACK, 0)) as port, closing(open_link(port.url)) as link:
        link.send(AWKWARD)
        assert (port.receive(5) or port.receive(5)) == [AWKWARD]
        port.send([AWKWARD[::-1]])
        assert link.receive(5) == [AWKWARD[::-1]]
        assert (link.receive(0), link.problem) == ([], None)


@pytest.mark.skipif(not hasattr(socket, "TCP_KEEPIDLE"), reason="the option has another name here")
def test_a_silent_modem_is_missed_within_a_minute(modem):
    modem.listen()
    with link_to(modem) as link:
        assert link.ready(5)
        idle_s, every_s, probes = (
            link._socket.getsockopt(socket.IPPROTO_TCP, option)
            for option in (socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL, socket.TCP_KEEPCNT)
        )
        assert link._socket.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
    assert idle_s + every_s * probes <= 60


def test_kiss_with_time_stamps_shared_delimiters_and_split_reads(modem):
    modem.listen()
    with link_to(modem) as link:
        link.send(b"a\xc0")
        with modem.accept()[0] as peer:
            assert peer.recv(99) == b"\xc0\x00a\xdb\xdc\xc0"
            peer.sendall(b"\xc0\x09" + bytes(8) + b"\xc0\xc0\x00one\xc0\x00t\xdb")
            assert link.receive(5) == [b"one"]
            peer.sendall(b"\xddo\xc0")
            assert link.receive(5) == [b"t\xdbo"]


def test_nothing_is_sent_while_the_modem_is_away_and_the_link_comes_back(modem):
    with link_to(modem) as link:
        with pytest.raises(NotSentError, match="cannot connect"):
            link.send(b"early")
        assert (link.ready(0), link.receive(0)) == (False, [])
        modem.listen()
        assert link.ready(5)
        with modem.accept()[0] as first:
            first.sendall(b"\xc0\x00last words\xc0\xc0\x00cut")
        assert link.ready(5)
        link.send(b"again")
        with modem.accept()[0] as second:
            assert second.recv(99) == b"\xc0\x00again\xc0"
            assert link.receive(0) == [b"last words"]
            second.sendall(b"\xc0\x00whole\xc0")
            assert (link.receive(5), link.problem) == ([b"whole"], None)


def test_a_write_that_stalls_half_way_may_have_been_sent(modem):
    modem.listen()
    with link_to(modem, timeout_s=0.1) as link, pytest.raises(MaybeSentError):
        link.send(bytes(64 << 20))


def test_frames_are_paced_to_the_bit_rate(modem):
    modem.listen()
    with link_to(modem, bit_rate_bps=8000) as link:
        begun_s = time.monotonic()
        for _ in range(3):
            link.send(bytes(50))
        assert time.monotonic() - begun_s >= 0.1
        link.send(bytes(60_000))
        assert not link.ready(0)


def test_a_datagram_that_is_too_large_is_not_sent():
    with closing(UdpPort(LOOPBACK, 0)) as port, closing(open_link(port.url)) as link:
        with pytest.raises(NotSentError):
            link.send(bytes(70_000))
        assert link.ready(5)


def test_addresses():
    assert parse_address("UDP://[::1]:52001?listen=52002") == Address("udp", "::1", 52001, 52002)
    for url in ("tcp://a:1", "kiss+tcp://a", "kiss+tcp://a:0", "udp://a:70000", "kiss+tcp://a:1?listen=2"):
        with pytest.raises(InputError, match="HOST:PORT"):
            parse_address(url)


def test_a_spacecraft_has_its_own_secret_first_and_a_bad_one_is_not_repeated(monkeypatch):
    monkeypatch.setenv("GROUNDTRUTH_HMAC_KEY", "11" * 16)
    monkeypatch.setenv("GROUNDTRUTH_HMAC_KEY_SOC_I", "22" * 32)
    assert (read_keys("other").hmac_key, read_keys("soc-i").hmac_key) == (b"\x11" * 16, b"\x22" * 32)
    monkeypatch.setenv("GROUNDTRUTH_SECURITY_CODE", "hunter2")
    with pytest.raises(
        InputError, match=r"GROUNDTRUTH_SECURITY_CODE: it must be whole bytes, as 8 hex digits$"
    ):
        read_keys()
