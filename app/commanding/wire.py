"""Between a link's frames and a mission's packets, in both directions."""

import math
from collections.abc import Iterator, Sequence

from app.commanding.keys import read_callsign
from app.missions.model import Mission
from onboard_models.errors import InputError
from onboard_models.protocol.unpacking import plain_values
from telecommands.telecommand import Report
from telemetry.decoding.columns import PacketColumns
from telemetry.decoding.decoder import decode_frames
from telemetry.decoding.loading import load_dictionary
from telemetry.frames.batch import FrameBatch


class Wire:
    def __init__(self, mission: Mission) -> None:
        self._ax25 = mission.framing.ax25
        self._dictionary = load_dictionary(mission) if mission.has_packets else None
        self.clock = self._dictionary.clock if self._dictionary else None

    def frame(self, packet: bytes) -> bytes:
        """As a modem takes it, with no frame check sequence."""
        if self._ax25 is None:
            return packet
        if self._ax25.callsign is None:
            raise InputError("to be sent commands, the spacecraft needs a callsign", place="framing.ax25")
        return self._ax25.frame(packet, read_callsign(), self._ax25.callsign, fcs=False)

    def reports(self, frames: Sequence[bytes]) -> list[Report]:
        """In the order of the frames. One that is damaged or unknown gives none."""
        if self._dictionary is None or not frames:
            return []
        decoded = decode_frames(self._dictionary, FrameBatch.of(frames, math.nan))
        reports = [report for kind in decoded.kinds for report in self._reports(kind)]
        return sorted(reports, key=lambda report: report.frame)

    def _reports(self, kind: PacketColumns) -> Iterator[Report]:
        values = {name: plain_values(column) for name, column in kind.values.items()}
        numbers = {name: column.tolist() for name, column in kind.numbers().items()}
        clock, times = self.clock, [None] * len(kind)
        if clock and clock.epoch is not None and kind.clock_s is not None:
            times = clock.nominal_tai_s(kind.clock_s).tolist()
        for row, frame in enumerate(kind.frame.tolist()):
            yield Report(
                kind.name,
                {name: column[row] for name, column in values.items()},
                {name: column[row] for name, column in numbers.items()},
                times[row],
                frame,
                None if kind.clock_s is None else float(kind.clock_s[row]),
                None
                if kind.apid is None or kind.sequence_count is None
                else (int(kind.apid[row]), int(kind.sequence_count[row])),
            )
