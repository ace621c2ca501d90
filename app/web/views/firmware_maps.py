"""What lies where in a memory, and which chunks of a transfer have arrived."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.firmware.models import FirmwareTransfer
from telecommands.firmware.targets import SlotTarget, StagedTarget
from telecommands.firmware.transfer import runs

_BLOCKS = 256
"""An image is searched for blank stretches in about this many blocks, so its map stays short."""
_LEAST_BLOCK_BYTES = 256
_MOST_CELLS, _COLUMNS = 2048, (64, 128)


class Region(NamedTuple):
    kind: str
    name: str
    offset: int
    """From the start of the memory."""
    size_bytes: int


def regions_of(target: StagedTarget | SlotTarget, data: bytes) -> list[Region]:
    """The whole memory in order, with this image in it."""
    first, table = target.bootloader_bytes, target.size_bytes - target.table_bytes
    regions = [
        Region("protected", "Bootloader", 0, first),
        *(each._replace(offset=first + each.offset) for each in _segments(data, target.fill_byte)),
        Region("free", "Free" if data else "Room for an image", first + len(data), table - first - len(data)),
        Region("protected", "Page hashes", table, target.table_bytes),
    ]
    return [region for region in regions if region.size_bytes > 0]


def _segments(data: bytes, fill_byte: int) -> list[Region]:
    """An image is kept with its gaps filled, so a gap is told by holding nothing else."""
    block = max(_LEAST_BLOCK_BYTES, 1 << (len(data) // _BLOCKS).bit_length())
    padded = data.ljust(math.ceil(len(data) / block) * block, bytes([fill_byte]))
    is_used = (np.frombuffer(padded, np.uint8).reshape(-1, block) != fill_byte).any(axis=1)
    found = [
        Region(kind, name, run.start * block, min(run.stop * block, len(data)) - run.start * block)
        for kind, name, flags in (("data", "Image", is_used), ("blank", "Blank in the image", ~is_used))
        for run in runs(np.flatnonzero(flags).tolist())
    ]
    return sorted(found, key=lambda region: region.offset)


@dataclass(frozen=True)
class ChunkMap:
    """Cells in rows, as SVG paths in which a cell is one unit square."""

    columns: int
    rows: int
    chunks_a_cell: int
    every: str
    arrived: str


def chunk_map(transfer: FirmwareTransfer) -> ChunkMap:
    """A cell of several chunks has arrived once they all have."""
    chunks_a_cell = math.ceil(transfer.chunks / _MOST_CELLS)
    starts = np.arange(0, transfer.chunks, chunks_a_cell)
    arrived = np.logical_and.reduceat(transfer.progress.flags(transfer.chunks), starts).tolist()
    columns = _COLUMNS[len(arrived) > _MOST_CELLS // 2]

    def path(cells: list[bool]) -> str:
        return "".join(
            f"M{run.start} {first // columns}h{len(run)}v1h-{len(run)}z"
            for first in range(0, len(cells), columns)
            for run in runs(k for k, is_set in enumerate(cells[first : first + columns]) if is_set)
        )

    rows = math.ceil(len(arrived) / columns)
    return ChunkMap(columns, rows, chunks_a_cell, path([True] * len(arrived)), path(arrived))
