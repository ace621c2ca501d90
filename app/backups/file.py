"""The backup file: JSON lines in gzip, written and read in one pass.

A `Header` comes first. Each table is a `TableStart` and then one array a row. The last line holds the SHA-256
of all the lines before it.
"""

import gzip
import hashlib
import json
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from typing import BinaryIO, Literal

from pydantic import AwareDatetime, BaseModel, ValidationError

from onboard_models.errors import InputError

Row = list[str | float | None]

_OPENING = b'{"format":"groundtruth-backup"'
_CLOSING = b'{"sha256":'
_FAST = 1
"""Most of the bytes are of chunks, which are compressed already."""


class Header(BaseModel):
    format: Literal["groundtruth-backup"] = "groundtruth-backup"
    version: int = 1
    revision: str
    created_at: AwareDatetime
    """In real time, however fast the service's clock runs."""


class TableStart(BaseModel):
    table: str
    columns: list[str]
    last_id: int
    """The highest number ever given, as those of deleted rows must not be given again."""


Tables = Iterable[tuple[TableStart, Iterable[Row]]]


def write_backup(file: BinaryIO, header: Header, tables: Tables) -> int:
    """Returns how many rows it wrote."""
    digest, count, encode = hashlib.sha256(), 0, json.JSONEncoder(separators=(",", ":")).encode
    with gzip.GzipFile("", "wb", _FAST, file) as packed:

        def write(text: str) -> None:
            digest.update(line := f"{text}\n".encode())
            packed.write(line)

        write(header.model_dump_json())
        for start, rows in tables:
            write(start.model_dump_json())
            for row in rows:
                write(encode(row))
                count += 1
        packed.write(_closing_line(digest.hexdigest()))
    return count


class BackupReader:
    """What it gives is known to be whole only once `tables` has been read to its end."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self.name, self._lines = name, self._checked_lines(file)
        try:
            self.header = Header.model_validate_json(next(self._lines))
        except ValidationError:
            raise self._damaged() from None
        if self.header.version != 1:
            raise InputError("a newer release made this backup; upgrade Groundtruth", source=name)

    def tables(self) -> Iterator[tuple[TableStart, Iterator[Row]]]:
        tables_begun = 0

        def table_of(line: bytes) -> int:
            nonlocal tables_begun
            tables_begun += line.startswith(b"{")
            return tables_begun

        for _, lines in groupby(self._lines, table_of):
            yield TableStart.model_validate_json(next(lines)), map(json.loads, lines)  # noqa: B031

    def check_the_rest(self) -> None:
        for _ in self._lines:
            pass

    def _checked_lines(self, file: BinaryIO) -> Iterator[bytes]:
        digest = hashlib.sha256()
        try:
            with gzip.GzipFile(fileobj=file, mode="rb") as packed:
                if packed.read(len(_OPENING)) != _OPENING:
                    raise InputError("this is not a file of 'groundtruth db backup'", source=self.name)
                for line in chain([_OPENING + packed.readline()], packed):
                    if line.startswith(_CLOSING):
                        if line == _closing_line(digest.hexdigest()) and not packed.read(1):
                            return
                        break
                    digest.update(line)
                    yield line
        except (gzip.BadGzipFile, EOFError, zlib.error):
            pass
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", source=self.name) from None
        raise self._damaged()

    def _damaged(self) -> InputError:
        return InputError("this is damaged, cut short or no backup; use another copy", source=self.name)


def _closing_line(sha256: str) -> bytes:
    return b'%s"%s"}\n' % (_CLOSING, sha256.encode())
