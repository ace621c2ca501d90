"""What frames hold, as the mission file reads them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from app.archive.models import Frame
from app.archive.rows import packet_values
from onboard_models.protocol.layout import PacketField
from onboard_models.protocol.unpacking import plain_values
from telemetry.decoding.columns import PacketColumns, Rejected
from telemetry.decoding.decoder import decode_frames
from telemetry.dictionary import Dictionary, series_names
from telemetry.frames.batch import FrameBatch


@dataclass(frozen=True)
class FieldValue:
    name: str
    field: PacketField
    value: object
    raw: object
    """None unless the field is calibrated or has labels."""
    place: range
    """The frame's bytes that hold it. Empty for a field that varies in length, and for those after one."""


@dataclass(frozen=True)
class PacketContents:
    name: str
    description: str
    apid: int | None
    sequence_count: int | None
    fields: list[FieldValue]


def packet_names(dictionary: Dictionary, frames: Sequence[Frame]) -> list[tuple[list[str], list[Rejected]]]:
    """For each frame, the kinds of packet in it, and why any of it gave no values."""
    decoded = decode_frames(dictionary, FrameBatch.of([frame.content for frame in frames]))
    return [
        (
            [kind.name for kind in decoded.kinds if k in kind.frame],
            [r for r in decoded.rejected if r.frame == k],
        )
        for k in range(len(frames))
    ]


def contents_of(dictionary: Dictionary, frame: Frame) -> tuple[list[PacketContents], Sequence[Rejected]]:
    decoded = decode_frames(dictionary, FrameBatch.of([frame.content]))
    rows = [(kind, row) for kind in decoded.kinds for row in range(len(kind))]
    packets = [
        PacketContents(
            kind.name,
            kind.packet.description,
            None if kind.apid is None else int(kind.apid[row]),
            None if kind.sequence_count is None else int(kind.sequence_count[row]),
            list(_fields(kind, row, int(kind.spans.starts[row]) + dictionary.margins(kind.packet)[0])),
        )
        for kind, row in sorted(rows, key=lambda each: each[0].spans.starts[each[1]])
    ]
    return packets, decoded.rejected


def _fields(kind: PacketColumns, row: int, first_byte: int) -> Iterator[FieldValue]:
    """Under the names that the archive gives them."""
    values = packet_values(kind)
    bit: int | None = 8 * first_byte
    for name, field in kind.packet.fields.items():
        start, bit = bit, None if bit is None or field.fixed_bits is None else bit + field.fixed_bits
        if field.hidden:
            continue
        names = series_names(name, field) or [name]
        for k, each in enumerate(names):
            place = range(0)
            if start is not None and bit is not None:
                width = (bit - start) // len(names)
                place = range((start + k * width) // 8, (start + (k + 1) * width + 7) // 8)
            value, raw = plain_values(values[each])[row], None
            if each in kind.packet.parameters and (field.enum or field.is_calibrated):
                raw = kind.raw[name].reshape(len(kind), -1)[row, k].item()
                value = field.enum.get(raw, raw) if field.enum else value
            yield FieldValue(each, field, value, raw, place)
