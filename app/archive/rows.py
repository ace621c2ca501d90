"""Decoded values in memory, as the archive stores them: from packets, or from a table."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.protocol.unpacking import Column, plain_values
from telemetry.clock.steps import in_order_of_making
from telemetry.clock.tracking import NO_APID
from telemetry.decoding.columns import PacketColumns
from telemetry.dictionary import series_names
from telemetry.signals.clock_range import is_plausible
from telemetry.table import Table

ORIGIN = np.dtype(
    [
        ("digest", np.uint64),  # Of the packet's bytes, or of the table's row.
        ("clock_s", np.float64),  # The onboard clock's reading, or the table's time. NaN if there is none.
        ("boot", np.int64),
        ("received_tai_s", np.float64),
        ("station_id", np.int64),
        ("frame_id", np.int64),  # 0 for a table.
        ("apid", np.int16),
        ("sequence_count", np.int16),
        ("clock_run", np.int32),
    ]
)
Origins = NDArray[np.void]


@dataclass(frozen=True)
class Rows:
    tai_s: Floats
    """NaN where the time is not known yet."""
    origins: Origins
    values: Mapping[str, Column]
    ground_tai_s: Floats
    """When each was made, by the ground's clock. It differs from `tai_s` where the onboard clock is wrong."""

    def __len__(self) -> int:
        return len(self.tai_s)

    def __getitem__(self, rows: Flags | Integers | slice) -> "Rows":
        values = {name: column[rows] for name, column in self.values.items()}
        return Rows(self.tai_s[rows], self.origins[rows], values, self.ground_tai_s[rows])

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        return cls(
            np.concatenate([part.tai_s for part in parts]),
            np.concatenate([part.origins for part in parts]),
            {name: np.concatenate([part.values[name] for part in parts]) for name in parts[0].values},
            np.concatenate([part.ground_tai_s for part in parts]),
        )


def keys_of(origins: Origins) -> Floats:
    """What places a row whatever the correlation says: its clock reading, or else its reception time."""
    return np.nan_to_num(
        np.where(np.isnan(origins["clock_s"]), origins["received_tai_s"], origins["clock_s"])
    )


def packet_origins(kind: PacketColumns, frame_ids: Integers, station_ids: Integers) -> Origins:
    """The numbers are those of the frames in the batch that `kind` was decoded from."""
    digests = b"".join(hashlib.blake2b(packet, digest_size=8).digest() for packet in kind.spans.packets())
    origins = np.zeros(len(kind), ORIGIN)
    origins["digest"] = np.frombuffer(digests, "<u8")
    origins["clock_s"] = np.nan if kind.clock_s is None else kind.clock_s
    origins["boot"], origins["received_tai_s"] = kind.boot, kind.received_tai_s
    origins["station_id"], origins["frame_id"] = station_ids[kind.frame], frame_ids[kind.frame]
    origins["apid"] = NO_APID if kind.apid is None else kind.apid
    origins["sequence_count"] = 0 if kind.sequence_count is None else kind.sequence_count
    return origins


def packet_values(kind: PacketColumns) -> dict[str, Column]:
    """Calibrated numbers in their own types, codes for labels, and text for whatever is no series."""
    values: dict[str, Column] = {}
    for name, raw in kind.raw.items():
        field = kind.packet.fields[name]
        if names := series_names(name, field):
            columns = (raw if field.enum else kind.values[name]).reshape(len(kind), -1).T
            values.update(zip(names, columns, strict=True))
        else:
            values[name] = np.array(
                [_as_text(value) for value in plain_values(kind.values[name])], dtype=object
            )
    return values


def table_rows(table: Table) -> Rows:
    """A row from a clock that was reset is kept, with no time."""
    values = dict(sorted(table.columns.items()))
    origins = np.zeros(len(table.tai_s), ORIGIN)
    origins["digest"] = _row_digests([table.tai_s, *values.values()])
    origins["clock_s"], origins["received_tai_s"], origins["apid"] = table.tai_s, np.nan, NO_APID
    tai_s = np.where(is_plausible(table.tai_s), table.tai_s, np.nan)
    return Rows(tai_s, origins, values, in_order_of_making(tai_s, list(values.values())))


def _as_text(value: object) -> str:
    if isinstance(value, bytes):
        return value.hex()
    return value if isinstance(value, str) else json.dumps(value)


def _row_digests(columns: Sequence[Floats]) -> NDArray[np.uint64]:
    """Multiply and fold, a column at a time. The constant is 2^64 over the golden ratio."""
    digests = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        digests = (digests ^ column.view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        digests ^= digests >> np.uint64(32)
    return digests
