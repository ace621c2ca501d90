"""A spacecraft that obeys whatever reaches it, and knows by itself what should not have.

It reads the uplink with `struct`, and keeps its own table of hazards, its own clock and its own queue.
None of the service's guards is used to judge. Only its telemetry is packed by the product's code.
"""

import struct
import zlib
from dataclasses import dataclass, field

from app.flatsat.transmitter import Transmitter
from onboard_models.protocol import pus

APID, POWER_APID, CATALOGUE_NUMBER, LEAST_VOLTS = 100, 200, 1, 7.0
NAMES = {
    (11, 3): "clear_queue",
    (11, 5): "cancel_queued",
    (17, 1): "ping",
    (128, 1): "reset",
    (128, 2): "set_time",
    (128, 3): "adjust_clock",
    (128, 5): "log_sensors",
    (129, 1): "set_mode",
    (129, 2): "upload_tle",
}
HAZARDOUS = {"reset", "set_mode"}
CLOCK_CHANGES = {"set_time", "adjust_clock"}
_SHOWN_BY = dict.fromkeys(CLOCK_CHANGES, "clock_set_by") | {
    "reset": "restarted_by",
    "clear_queue": "queue_cleared_by",
    "log_sensors": "log_started_by",
}
_TAI_MINUS_UTC_S, _FROM_1958_S, _DAY_S = 37, 4383 * 86_400, 86_400


@dataclass
class Uplinked:
    name: str
    count: int
    data: bytes
    tag_unix_s: float | None
    command_id: int = 0
    is_hazardous: bool = False
    named: set[int] = field(default_factory=set)
    """The other commands that a second person was told of, when approving it."""

    @classmethod
    def read(cls, frame):
        count, service, data, tag = int.from_bytes(frame[2:4]) % 16384, tuple(frame[7:9]), frame[11:-2], None
        if service == (11, 4):
            tag = int.from_bytes(data[1:8]) / 2**24 - _FROM_1958_S - _TAI_MINUS_UTC_S
            service, data = tuple(data[15:17]), data[19:-2]
        return cls(NAMES[service], count, data, tag)

    def moves_unseen(self, other):
        is_moved = self.name in CLOCK_CHANGES and (other.tag_unix_s or -1) >= (self.tag_unix_s or 0)
        was_seen = other.command_id in self.named or self.command_id in other.named
        return is_moved and other.is_hazardous and not was_seen


class Spacecraft:
    def __init__(self, mission, clock):
        self.clock, self.offset_s, self.queue = clock, 0.0, []
        self.volts, self.heard_volts = 8.0, None
        self.errors_left_s = {}
        """By the number of each `set_time`."""
        self._radio, self._frames = Transmitter(mission), []
        fields = mission.packets["status"].fields
        self._status = {name: 0 for name, each in fields.items() if not each.hidden} | {"mode": 3}

    @property
    def unix_s(self):
        return self.clock().timestamp() + self.offset_s

    def objections(self, sent, consent):
        """Why this should not have left, given what a second person saw and agreed to, if one did."""
        told = consent.concerns if consent else []
        sent.named = {each["command_id"] for each in told}
        sent.is_hazardous = sent.name in HAZARDOUS or self._is_odd_orbit(sent)
        if sent.is_hazardous and not consent:
            yield "it is hazardous"
        is_low = (self.heard_volts or LEAST_VOLTS) < LEAST_VOLTS
        if sent.name == "log_sensors" and is_low and not (consent and consent.waiver):
            yield f"the battery was last heard at {self.heard_volts} V"
        is_told_of_clock = any("clock is" in each["reason"] for each in told)
        if sent.is_hazardous and sent.tag_unix_s and not (-60 <= self.offset_s <= 5 or is_told_of_clock):
            yield f"the clock is off by {self.offset_s} s"
        for waiting in self.queue:
            if sent.moves_unseen(waiting):
                yield f"it moves command {waiting.command_id}, {waiting.name}"
            if waiting.moves_unseen(sent):
                yield f"command {waiting.command_id} will move it"

    def receive(self, sent):
        if sent.tag_unix_s is None:
            self._obey(sent)
        elif sent.tag_unix_s <= self.unix_s:
            self._answer("command_rejected", APID + 1, sent, pus.Failure.REFUSED)
        else:
            self.queue = sorted([*self.queue, sent], key=lambda each: each.tag_unix_s)
            self._answer("command_completed", APID + 1, sent)
        self.beacon()

    def beacon(self):
        while self.queue and self.queue[0].tag_unix_s <= self.unix_s:
            self._obey(self.queue.pop(0))
        self._radio.send("status", self.unix_s + _TAI_MINUS_UTC_S, self._status | {"queued": len(self.queue)})
        power = pus.SPACE_PACKETS.packet(POWER_APID, 0, bytes([round(10 * self.volts), 99]))
        self._frames += [*self._radio.take(), power]

    def downlink(self, is_heard):
        frames, self._frames = self._frames, []
        if frames and is_heard:
            self.heard_volts = self.volts
        return frames if is_heard else []

    def _is_odd_orbit(self, sent):
        if sent.name != "upload_tle":
            return False
        number, epoch_unix_s = struct.unpack_from(">Id", sent.data)
        return number != CATALOGUE_NUMBER or abs(epoch_unix_s - self.clock().timestamp()) > 60 * _DAY_S

    def _obey(self, sent):
        match sent.name:
            case "reset" | "clear_queue":
                self.queue = []
            case "cancel_queued":
                self.queue = [each for each in self.queue if each.count != int.from_bytes(sent.data[-2:])]
            case "adjust_clock":
                self.offset_s += struct.unpack(">d", sent.data)[0]
            case "set_time":
                self.offset_s = struct.unpack(">d", sent.data)[0] - self.clock().timestamp()
                self.errors_left_s[sent.command_id] = self.offset_s
            case "set_mode":
                self._status["mode"] = sent.data[0]
            case "upload_tle":
                self._status["tle_digest"] = zlib.crc32(struct.pack(">9d", *struct.unpack(">I8d", sent.data)))
        if sent.name in _SHOWN_BY:
            self._status[_SHOWN_BY[sent.name]] = sent.count
        self._answer("command_completed", APID, sent)

    def _answer(self, name, apid, sent, failure=None):
        request = pus.Request(apid, sent.count, (0, 0), b"")
        self._radio.answer(name, self.unix_s + _TAI_MINUS_UTC_S, request, failure)
