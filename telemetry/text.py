"""The one place where a user's bytes become text."""

import codecs
import re
from collections.abc import Iterable, Iterator

from onboard_models.errors import InputError
from telemetry.input_file import InputFile

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096
_BLOCK_BYTES = 1 << 22
_MAX_QUOTED_CHARACTERS = 48
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_PADDING = b"\x00\x1a"
"""What a logger that lost power, or DOS, leaves at the end of a file."""


def decode_text(file: InputFile) -> str:
    """The file's text, with no byte-order mark and with `\\n` ending its lines.

    UTF-8, UTF-16 and UTF-32 are told apart with or without a mark. Anything else is read as
    Windows-1252, which agrees with the other Windows code pages on ASCII and on the degree and micro signs.
    """
    return decode_to_utf8(file).decode()


def decode_to_utf8(file: InputFile) -> bytes:
    """The same text for a reader that takes bytes."""
    return b"".join(decode_in_pieces(file))


def decode_in_pieces(file: InputFile) -> Iterator[bytes]:
    """The same bytes, a few megabytes at a time. Each piece but the last ends a line."""
    blocks = file.blocks(_BLOCK_BYTES)
    if encoding := _wide_encoding(file.head(_SAMPLE_BYTES)):
        blocks = _from_wide(blocks, encoding, file.name)
    for number, piece in enumerate(_whole_lines(blocks)):
        if number == 0 and _CONTROL.search(piece, 0, _SAMPLE_BYTES):
            cause = "is binary, not text; check that it is the right file, unpacked"
            raise InputError(cause, source=file.name)
        yield _as_plain_utf8(piece)


def quoted(text: str) -> str:
    """A user's text, made short and free of control characters for a message."""
    return repr(text if len(text) <= _MAX_QUOTED_CHARACTERS else text[:_MAX_QUOTED_CHARACTERS] + "...")


def _wide_encoding(content: bytes) -> str | None:
    """By its mark, or else by where the zero bytes of its ASCII characters fall."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE_BYTES].rstrip(b"\0")
    pattern = "".join("0" if 2 * sample[k::4].count(0) > len(sample[k::4]) else "x" for k in range(4))
    return {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(pattern)


def _from_wide(blocks: Iterable[bytes], encoding: str, source: str) -> Iterator[bytes]:
    decoder, read = codecs.getincrementaldecoder(encoding)(), 0
    for block in blocks:
        read += len(block)
        try:
            # Not final, so that a file cut inside its last character is read like any other cut file.
            yield decoder.decode(block, final=False).encode()
        except UnicodeDecodeError as error:
            raise InputError(
                f"begins as {encoding.upper()} text but does not go on so; save it as UTF-8",
                source=source,
                place=f"byte {read - len(error.object) + error.start}",
            ) from None


def _whole_lines(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """A block is held until the next has come, so a short file is one piece, and is not copied."""
    held: list[bytes] = []
    for block in blocks:
        # A carriage return at a block's very end may be half of a line break.
        end = block.find(b"\n") + 1 or block.rstrip(b"\r").rfind(b"\r") + 1
        if held and end:
            yield b"".join([*held, block[:end]])
            held = [block[end:]]
        else:
            held.append(block)
    yield b"".join(held).rstrip(_PADDING)


def _as_plain_utf8(lines: bytes) -> bytes:
    if not lines.isascii():
        # Files joined end to end have a mark at the start of each part.
        lines = _from_narrow(lines.replace(codecs.BOM_UTF8, b""))
    if b"\r" in lines:
        lines = lines.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return lines


def _from_narrow(content: bytes) -> bytes:
    try:
        content.decode()
    except UnicodeDecodeError:
        # Line by line, so that one stray byte does not change how the other lines read.
        return b"".join(_line_to_utf8(line) for line in content.splitlines(keepends=True))
    return content


def _line_to_utf8(line: bytes) -> bytes:
    try:
        line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace").encode()
    return line
