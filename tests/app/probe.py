"""A small spacecraft for the tests of the archive and of what reads it."""

import struct
from datetime import datetime, timedelta

from app.archive.service import ingest_frames
from app.spacecraft.service import locked_spacecraft
from onboard_models.protocol.ccsds import Ccsds
from onboard_models.timescales import tai_from_datetime
from telemetry.frames.batch import FrameBatch


class Probe:
    """A spacecraft with three kinds of space packet. Times are in seconds from an hour before the present."""

    MISSION = """
framing: {ccsds: {crc: CCITT-FALSE}}
clock: {reading: ticks, epoch: unix, stored_packets: [log]}
packets:
  hk:
    apid: 1
    fields: &record
      ticks: u32
      volts: {type: u16, formula: raw / 1000, unit: V}
      mode: {type: u8, enum: {0: safe, 1: science}}
  log: {apid: 2, fields: *record}
  note: {apid: 3, fields: {level: u8, text: {type: string, length: 8}}}
"""

    def __init__(self, service, mission, name):
        self.service = service
        self.zero = service.store.clock() - timedelta(hours=1)
        self.path = service.add_spacecraft(mission, name)
        self.id = int(self.path.rpartition("/")[2])

    def packet(self, apid, count, data):
        return Ccsds(crc="CCITT-FALSE").packet(apid, count % 16384, data)

    def hk(self, at_s, volts=8.0, mode=0, *, count=None, apid=1, ticks=None):
        ticks = int(self.zero.timestamp()) + at_s if ticks is None else ticks
        data = struct.pack(">IHB", ticks, round(volts * 1000), mode)
        return self.packet(apid, at_s if count is None else count, data)

    def note(self, level, text=b"", count=0):
        return self.packet(3, count, struct.pack("B8s", level, text))

    def upload(self, content, **fields):
        return self.service.upload(f"{self.path}/frames", content, **fields).raise_for_status().json()

    def hear(self, receptions, station="home"):
        """Uploads (time, frame) pairs as a SatNOGS export."""
        lines = (f"{self.zero + timedelta(seconds=at_s):%F %T}|{frame.hex()}\n" for at_s, frame in receptions)
        return self.upload("".join(lines), station=station)

    def hear_live(self, frame):
        """Stored as a station's frame is, and not yet decoded."""
        with self.service.store.write() as tx:
            batch = FrameBatch.of([frame], tai_from_datetime(tx.now))
            ingest_frames(tx, locked_spacecraft(tx, self.id), batch, "home")

    def get(self, part, **query):
        return self.service.get(f"{self.path}/{part}", **query)

    def seconds(self, time):
        return (datetime.fromisoformat(time) - self.zero).total_seconds()

    def series(self, parameter="volts", **query):
        found = self.get("series", parameter=parameter, **query)
        return [
            (self.seconds(time), value) for time, value in zip(found["times"], found["values"], strict=True)
        ]
