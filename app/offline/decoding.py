"""Files of frames to values, with an account of all that gave none."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from app.missions.loading import load_mission
from app.missions.packets import packet_dictionary
from onboard_models.errors import InputError
from telemetry.decoding.loading import xtce_dictionary
from telemetry.decoding.recordings import Block, Loss, Recording, Recordings, nothing_decoded
from telemetry.dictionary import Dictionary
from telemetry.frames.formats import FrameFormat
from telemetry.input_file import InputFile

_MAX_HELD_LOSSES = 100_000


def open_recordings(
    paths: Sequence[Path], mission: str | None, xtce: Path | None, file_format: FrameFormat | None
) -> Recordings:
    return Recordings(_dictionary(mission, xtce), [Recording.at(path, file_format) for path in paths])


def write_values(
    recordings: Recordings, file: BinaryIO, tell: Callable[[str], None], *, as_csv: bool, raw: bool
) -> None:
    """As one CSV or Parquet table."""
    # It is slow to import, and JSON Lines do not need it.
    from telemetry.decoding.export import write_table

    packets = {name: recordings.dictionary.packets[name] for name in recordings.kind_names}
    write_table(file, packets, reported_blocks(recordings, tell), as_csv=as_csv, raw=raw)


def reported_blocks(recordings: Recordings, tell: Callable[[str], None]) -> Iterator[Block]:
    """Losses are held back until a packet is decoded, so that the wrong definitions get one message."""
    held: list[tuple[str, Loss]] = []
    remarks: Counter[str] = Counter()
    packets = losses = 0
    source = ""
    for block in recordings.blocks():
        source = block.source
        packets += sum(len(kind) for kind, _ in block.kinds)
        losses += len(block.losses)
        held += [(source, loss) for loss in block.losses]
        if packets or len(held) > _MAX_HELD_LOSSES:
            for name, loss in held:
                tell(f"{name}, {loss.place}: {loss.detail}")
            held.clear()
        remarks += _remarks(block)
        yield block
    if not packets:
        raise nothing_decoded(*held[0]) if held else nothing_decoded(source, None)
    for remark, count in remarks.items():
        tell(f"{count} {remark}")
    for note in recordings.mapping.notes if recordings.mapping else ():
        tell(f"Clock: {note}")
    if losses:
        tell(f"Packets decoded: {packets}. Frames and stretches that gave none: {losses}.")


def _remarks(block: Block) -> Counter[str]:
    remarks: Counter[str] = Counter()
    for kind, times in block.kinds:
        remarks[f"of {kind.name} are longer than their definition; the spare bytes are not decoded"] = (
            kind.longer
        )
        remarks[f"of {kind.name} fit several runs of the clock; the latest is used"] = int(
            times.ambiguous.sum()
        )
        if kind.packet.repeated:
            remarks[f"of {kind.name} repeat {', '.join(kind.packet.repeated)}; the last value is given"] = (
                len(kind)
            )
        if kind.clock_s is not None:
            remarks[f"of {kind.name} have a clock reading that gives no time"] = int(
                np.isnan(times.tai_s).sum()
            )
    return remarks


def _dictionary(mission: str | None, xtce: Path | None) -> Dictionary:
    if mission is not None and xtce is None:
        return packet_dictionary(load_mission(mission), follow_paths=True)
    if xtce is not None and mission is None:
        return xtce_dictionary(InputFile.read(xtce))
    raise InputError("give the packet definitions in one way: --mission M, or --xtce FILE")
