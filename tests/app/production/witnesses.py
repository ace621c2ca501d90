"""What the fault tests believe instead of the service: the station's own notes, and the satellite's."""

import json
import socket
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime

import httpx
from sqlalchemy import select

from app.archive.models import Frame
from app.transports.addresses import parse_address
from onboard_models.protocol import kiss


def archived(store, spacecraft_id):
    """How often each frame is in the database."""
    with store.read() as tx:
        return Counter(tx.session.scalars(select(Frame.content).filter_by(spacecraft_id=spacecraft_id)))


def answer_to(request, *arguments, **content):
    """The status, or None if the server has died."""
    with suppress(httpx.TransportError):
        return request(*arguments, **content).status_code


class Station:
    """Forwards frames by SiDS, each once, and notes every answer."""

    def __init__(self, client, spacecraft_id, frames):
        token = client.post("/tokens", json={"label": "station", "spacecraft_id": spacecraft_id}).json()
        self.answers, self._unsent = {}, iter(frames)
        self._client, self._path = client, f"/sids/{token['secret']}"

    @property
    def acknowledged(self):
        return Counter(frame for frame, status in self.answers.items() if status == 200)

    def forward(self, count=1):
        """Returns the answers."""
        frames = [next(self._unsent) for _ in range(count)]
        for frame in frames:
            fields = {"noradID": 1, "source": "far", "timestamp": datetime.now(UTC).isoformat()}
            self.answers[frame] = answer_to(
                self._client.post, self._path, data=fields | {"frame": frame.hex()}
            )
        return [self.answers[frame] for frame in frames]


def spooled(folder):
    """The frames in the gateway's files."""
    lines = []
    for file in folder.glob("unarchived-*"):
        with suppress(FileNotFoundError):
            lines += file.read_text().split("\n")[:-1]
    return Counter(bytes.fromhex(line.partition("|")[2]) for line in lines)


class Tap:
    """A second receiver beside the gateway's. The virtual satellite gives both the same frames."""

    def __init__(self, url):
        address = parse_address(url)
        self._socket = socket.create_connection((address.host, address.port))
        self._socket.setblocking(False)
        self._bytes = b""

    def heard(self):
        with suppress(BlockingIOError):
            while more := self._socket.recv(1 << 16):
                self._bytes += more
        return Counter(kiss.deframe(self._bytes).packets)

    def close(self):
        self._socket.close()


class Truth:
    """The virtual satellite's `--log-dir`."""

    def __init__(self, folder):
        self._folder = folder

    @property
    def flash(self):
        return (self._folder / "flash.bin").read_bytes()

    @property
    def seconds_flown(self):
        return len(self._lines("truth.csv"))

    def received(self, command=None):
        """Whatever it did with them, so a copy that it ignored is here too."""
        events = map(json.loads, self._lines("commands.jsonl"))
        return [event for event in events if command in (None, event["command"])]

    def copies(self):
        """The counts that have come more than once."""
        counts = Counter(event["count"] for event in self.received())
        return [count for count, times in counts.items() if times > 1]

    def _lines(self, name):
        """The last may be half written."""
        return (self._folder / name).read_text().split("\n")[:-1]
