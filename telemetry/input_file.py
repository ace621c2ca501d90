"""A user's file, whether it came from a disk or an upload."""

import functools
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from onboard_models.errors import InputError

LEFT_ON_DISK_BYTES = 1 << 26
"""A longer file is not held in memory for a reader that can take it in blocks."""
CHANGED = "changed while it was being read; try again, or use a copy"


class _OnDisk(NamedTuple):
    path: Path
    inode: int
    size: int
    """When it was named. What a logger appends later is not read."""


@dataclass(frozen=True)
class InputFile:
    name: str
    """What messages call it."""
    _stored: bytes | _OnDisk = field(repr=False)

    @classmethod
    def read(cls, path: Path | str) -> "InputFile":
        name = os.fsencode(path).decode(errors="replace")
        with _reading(str(path)), Path(path).open("rb") as file:
            status = os.fstat(file.fileno())
            if status.st_size > LEFT_ON_DISK_BYTES:
                return cls(name, _OnDisk(Path(path).absolute(), status.st_ino, status.st_size))
            return cls(name, file.read())

    @property
    def size(self) -> int:
        return len(self._stored) if isinstance(self._stored, bytes) else self._stored.size

    @functools.cached_property
    def content(self) -> bytes:
        return self._stored if isinstance(self._stored, bytes) else self.head(self.size)

    def head(self, count: int) -> bytes:
        return next(self.blocks(count), b"")

    def blocks(self, block_bytes: int) -> Iterator[bytes]:
        stored = self._stored
        with (
            _reading(self.name),
            io.BytesIO(stored) if isinstance(stored, bytes) else stored.path.open("rb") as file,
        ):
            replaced = isinstance(stored, _OnDisk) and os.fstat(file.fileno()).st_ino != stored.inode
            for start in range(0, self.size, block_bytes):
                count = min(block_bytes, self.size - start)
                if replaced or len(block := file.read(count)) < count:
                    raise InputError(CHANGED, source=self.name)
                yield block


@contextmanager
def _reading(source: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", source=source) from None
