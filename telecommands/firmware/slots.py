"""PW-Sat2's flown upload: erase the slots one by one, write, finalize, then choose them for booting.

It cannot be asked what is missing, so a part is sent again until its own reply is heard.
"""

import math
from collections.abc import Iterable, Mapping

from telecommands.firmware.image import Image, firmware_id
from telecommands.firmware.targets import SlotTarget
from telecommands.firmware.transfer import Batch, Phase, Progress, Upload
from telecommands.preconditions import Obstacle
from telecommands.telecommand import Check, Report, Telecommand
from telecommands.uplink import Commanding

_WRONG_CRC, _MALFORMED = 0x14, b"\x0a"


class SlotUpload(Upload):
    def __init__(self, mission: Commanding, image: Image, target: SlotTarget) -> None:
        super().__init__(mission, image)
        self._target, self._mask = target, _mask(target.slots)
        padding = target.pad_to_bytes - len(image.data) % target.pad_to_bytes
        self._payload = image.data + bytes([target.pad_byte]) * padding
        self.chunks = math.ceil(len(self._payload) / target.chunk_bytes)
        self.size_bytes, self.crc16 = len(self._payload), target.crc.of(self._payload)
        self.firmware_id = firmware_id(image.data)
        self.confirmation = (
            Check(target.slots_parameter, self._mask),
            Check(target.crc_parameter, self.crc16),
        )

    def commands(self) -> list[Telecommand]:
        erasures, parts = map(self._erase, self._target.slots), map(self._chunk, range(self.chunks))
        return [*erasures, *parts, self._finalize(), self._activation()]

    def rollback(self) -> Telecommand:
        failsafe = _mask(self._target.failsafe_slots)
        return self._command("set_boot_slots", primary_mask=failsafe, failsafe_mask=failsafe)

    def obstacles(self, readings: Mapping[str, float]) -> list[Obstacle]:
        running = readings.get(self._target.slots_parameter, math.nan)
        if not math.isfinite(running):
            return [Obstacle("no telemetry says which slots are running", certain=False)]
        if int(running) & self._mask:
            return [Obstacle("the spacecraft runs from slots that this would erase; choose another target")]
        return []

    def _next(self, progress: Progress, limit: int) -> Batch:
        progress = progress.but(waiting=True)
        if progress.prepared < len(self._target.slots):
            return Batch([self._erase(self._target.slots[progress.prepared])], progress)
        missing = progress.missing(self.chunks)[:limit]
        if not missing:
            return Batch([self._finalize()], progress)
        progress = progress.but(token=missing[-1], chunks_sent=progress.chunks_sent + len(missing))
        return Batch([self._chunk(index) for index in missing], progress)

    def _heard(self, progress: Progress, report: Report) -> Progress:
        slots, to_erase = report.numbers.get("slots"), self._target.slots[progress.prepared :]
        is_written = progress.arrived == self.chunks
        match report.packet:
            case "slots_erased" if to_erase and slots == _mask(to_erase[:1]):
                return progress.but(prepared=progress.prepared + 1, waiting=False)
            case "part_written" if not to_erase and slots == self._mask:
                chunk, astray = divmod(int(report.numbers["offset"]), self._target.chunk_bytes)
                return progress if astray or chunk >= self.chunks else progress.with_chunk(chunk, self.chunks)
            case "slots_finalized" if is_written and (slots, report.numbers["crc"]) == (
                self._mask,
                self.crc16,
            ):
                return progress.but(phase=Phase.VERIFIED, waiting=False)
            case "upload_failure" if report.numbers["status"] == _WRONG_CRC:
                # The flight software has already marked the slots valid, so they must be erased again.
                return progress.started_over() if is_written else progress
            case "upload_failure":
                problem = "a malformed command" if report.values["detail"] == _MALFORMED else "a flash error"
                return progress.failed(
                    f"the spacecraft reports {problem} in the {report.values['upload_step']!s} step"
                )
        return progress

    def _erase(self, slot: int) -> Telecommand:
        return self._command("erase_slots", slots=[slot])

    def _chunk(self, index: int) -> Telecommand:
        offset = index * self._target.chunk_bytes
        data = self._payload[offset : offset + self._target.chunk_bytes]
        return self._command("write_part", slots=self._target.slots, offset=offset, data_hex=data)

    def _finalize(self) -> Telecommand:
        longest = self._mission.commands["finalize"].fields["name"].max_length
        name = self._image.name.encode("ascii", "replace").decode()[:longest]
        return self._command(
            "finalize", slots=self._target.slots, length=self.size_bytes, crc=self.crc16, name=name
        )

    def _activation(self) -> Telecommand:
        failsafe = _mask(self._target.failsafe_slots)
        return self._command("set_boot_slots", primary_mask=self._mask, failsafe_mask=failsafe)

    def _sendings_a_chunk(self, loss: float) -> float:
        return 1 / (1 - loss) ** 2


def _mask(slots: Iterable[int]) -> int:
    return sum(1 << slot for slot in set(slots))
