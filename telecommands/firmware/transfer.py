"""What every transfer to or from a spacecraft's memory has in common.

A transfer holds no state of its own. `next` gives the commands to send for some `Progress`, and `heard` takes
in a telemetry packet. Store the progress before sending, and the transfer can be cut at any point.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from onboard_models.arrays import Flags
from onboard_models.errors import InputError
from telecommands.firmware.image import Image
from telecommands.packing import prepare
from telecommands.preconditions import Obstacle
from telecommands.telecommand import Check, Report, Telecommand
from telecommands.uplink import Commanding

MAX_ATTEMPTS = 3
BATCH_CHUNKS = 32
"""The end of a pass can waste a whole batch and a command waits for one, but each costs a turnaround."""

_FRAMING_BYTES = 22
"""What the radio adds to a packet: about an AX.25 header, check sequence, flags and stuffing."""
_TURNAROUND_S = 2.0
"""From the end of a batch to its answer."""


class Phase(StrEnum):
    SENDING = "sending"
    VERIFIED = "verified"
    FAILED = "failed"


class Progress(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_bytes="hex", val_json_bytes="hex")

    phase: Phase = Phase.SENDING
    reason: str = ""
    """Why it failed."""
    waiting: bool = False
    """Whether the answer to the last batch is still to come."""
    token: int = 0
    """What that answer is known by."""
    received: bytes = b""
    """A bit for each chunk that is known to have arrived, the first in the top bit."""
    chunks_sent: int = 0
    prepared: int = 0
    """How many of the steps before the first chunk are done."""
    copy_rounds: int = 0
    corrupt_attempts: int = 0

    @property
    def arrived(self) -> int:
        return int.from_bytes(self.received).bit_count()

    def flags(self, chunks: int) -> Flags:
        padded = self.received.ljust(math.ceil(chunks / 8), b"\0")
        return np.unpackbits(np.frombuffer(padded, np.uint8), count=chunks).astype(bool)

    def missing(self, chunks: int) -> list[int]:
        return [int(chunk) for chunk in np.flatnonzero(~self.flags(chunks))]

    def with_chunk(self, chunk: int, chunks: int) -> Self:
        """The last chunk of a batch is the answer to it."""
        flags = self.flags(chunks)
        flags[chunk] = True
        return self.but(received=np.packbits(flags).tobytes(), waiting=self.waiting and chunk != self.token)

    def but(self, **changes: object) -> Self:
        return self.model_copy(update=changes)

    def failed(self, reason: str) -> Self:
        return self.but(phase=Phase.FAILED, reason=reason, waiting=False)

    def started_over(self) -> Self:
        """After the whole image has failed its check on board."""
        if self.corrupt_attempts + 1 >= MAX_ATTEMPTS:
            return self.failed(
                f"the image failed its check on board {MAX_ATTEMPTS} times; suspect the memory"
            )
        return self.but(received=b"", prepared=0, waiting=False, corrupt_attempts=self.corrupt_attempts + 1)


@dataclass(frozen=True)
class Batch:
    commands: Sequence[Telecommand]
    progress: Progress


@dataclass(frozen=True)
class Estimate:
    air_time_s: float
    passes: int


class Transfer(ABC):
    chunks: int

    def __init__(self, mission: Commanding, image: Image) -> None:
        self._mission, self._image = mission, image

    def next(self, progress: Progress, limit: int = BATCH_CHUNKS) -> Batch:
        """Call it when the progress is not waiting, when an answer is overdue, and after a restart."""
        return self._next(progress, max(limit, 1)) if progress.phase is Phase.SENDING else Batch([], progress)

    def heard(self, progress: Progress, report: Report) -> Progress:
        return self._heard(progress, report) if progress.phase is Phase.SENDING else progress

    @abstractmethod
    def _next(self, progress: Progress, limit: int) -> Batch: ...

    @abstractmethod
    def _heard(self, progress: Progress, report: Report) -> Progress: ...

    def _command(self, name: str, /, **arguments: object) -> Telecommand:
        return prepare(self._mission, name, arguments)


class Upload(Transfer):
    size_bytes: int
    crc16: int
    firmware_id: int
    confirmation: tuple[Check, ...]
    """What telemetry shows once the image runs."""

    @abstractmethod
    def commands(self) -> list[Telecommand]:
        """The whole upload over a perfect link. The last is the activation."""

    @abstractmethod
    def rollback(self) -> Telecommand: ...

    def activation(self, progress: Progress) -> Telecommand:
        if progress.phase is not Phase.VERIFIED:
            raise InputError("the spacecraft has not verified this image, so it cannot be activated")
        return self._activation()

    def obstacles(self, readings: Mapping[str, float]) -> list[Obstacle]:
        return []

    def estimate(self, pass_s: float = 480.0, loss: float = 0.2) -> Estimate:
        """For passes of this length, in which this share of the frames is lost each way."""
        if not (0.0 <= loss < 1.0 and pass_s > 0.0):
            raise InputError("the loss must be from 0 to under 1, and a pass must last")
        frames = self._chunks_to_send() * self._sendings_a_chunk(loss)
        frame_s = 8 * (len(self._chunk(0).body) + _FRAMING_BYTES) / self._mission.uplink.bit_rate_bps
        air_time_s = frames * frame_s + (math.ceil(frames / BATCH_CHUNKS) + 2) * _TURNAROUND_S
        return Estimate(air_time_s, math.ceil(air_time_s / pass_s))

    def _chunks_to_send(self) -> int:
        return self.chunks

    @abstractmethod
    def _sendings_a_chunk(self, loss: float) -> float: ...

    @abstractmethod
    def _chunk(self, index: int) -> Telecommand: ...

    @abstractmethod
    def _activation(self) -> Telecommand: ...


def runs(numbers: Iterable[int]) -> Iterator[range]:
    """Rising numbers, grouped where they follow each other."""
    for _, group in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        members = [number for _, number in group]
        yield range(members[0], members[-1] + 1)
