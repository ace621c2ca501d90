"""A command with its arguments, ready to approve; and what telemetry says in return."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from pydantic import JsonValue

from onboard_models.protocol.unpacking import Value


@dataclass(frozen=True)
class Telecommand:
    name: str
    arguments: Mapping[str, JsonValue]
    """With defaults, and without those that the sender fills."""
    body: bytes = field(repr=False)
    """The whole packet, with zeros for the counters and the secrets. An approval binds to this."""
    release_tai_s: float | None = None
    """Its time tag, by the onboard clock."""

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.body).hexdigest()


@dataclass(frozen=True)
class Check:
    """What a telemetry parameter reads once a command has worked."""

    parameter: str
    value: float

    def holds(self, reading: float) -> bool:
        return math.isclose(reading, self.value, rel_tol=1e-12)


@dataclass(frozen=True)
class Report:
    """One decoded telemetry packet."""

    packet: str
    values: Mapping[str, Value]
    """By field, with labels and bytes."""
    numbers: Mapping[str, float]
    """By parameter, with codes in place of labels."""
    tai_s: float | None = None
    """By the onboard clock."""
    frame: int = 0
    """Its place among the frames that were decoded together."""
    clock_s: float | None = None
    """The onboard clock's reading, which a clock with no epoch has too."""
    sequence: tuple[int, int] | None = None
    """The APID and the sequence count of a space packet."""
