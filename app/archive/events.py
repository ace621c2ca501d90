from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from app.archive.models import Decoding, Stream
from app.archive.rows import Rows
from onboard_models.arrays import Floats
from telemetry.clock.tracking import Run


@dataclass(frozen=True)
class RowsAdded:
    """They have just been stored, or have just got their place in time."""

    decoding: Decoding
    rows: Mapping[Stream, Rows]


@dataclass(frozen=True)
class RowsMoved:
    """A new fit of the clock has changed the times of stored rows."""

    decoding: Decoding
    stream: Stream
    tai_s: Floats
    """The times that rows have left, and those that they have now."""
    newly_timed: Rows
    """Those that had no time before."""


@dataclass(frozen=True)
class ClockRunsEnded:
    """An onboard clock that is taken at its word has stepped."""

    decoding: Decoding
    runs: Sequence[Run]


@dataclass(frozen=True)
class DecodingReplaced:
    """The whole archive has been decoded under a new revision. The old values can still be read."""

    decoding: Decoding
    before: Decoding
