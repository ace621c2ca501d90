"""Frames that wait long for their commit are also kept in a file, so that they outlast the process.

The link's next sender archives what it finds there. A frame that was committed after all is kept once, as
its exact time is in the file. The lines are those of a SatNOGS export, so a person can upload them too.
"""

import logging
import os
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from app.links.models import StoredLink
from app.links.modem import Modem, Reception

_log = logging.getLogger(__name__)


class Spool:
    """Make it before anything is archived from the modem. Frames are counted as the modem numbers them."""

    def __init__(self, folder: Path, link: StoredLink, modem: Modem) -> None:
        # The time tells this link from one with the same number in another database.
        self._stem = folder / f"unarchived-link-{link.id}-{link.created_at:%Y%m%dT%H%M%S%f}"
        self._path, self._modem, self._files = self._new_path(), modem, set[Path]()
        left = sorted(self._take_over(), key=lambda reception: reception[0])
        modem.put_back(left)
        self._saved, self._seen, self._size_bytes = len(left), 0, 0
        self._has_failed, self._turn = False, threading.Lock()

    def look(self) -> None:
        """Saves all that waits, if any of it already waited at the last look."""
        with self._turn:
            first, waiting = self._waiting()
            if first < self._seen:
                try:
                    self._save(first, waiting)
                except OSError as error:
                    if not self._has_failed:
                        _log.warning("Frames wait in memory alone; %s: %s", self._path, error.strerror)
                    self._has_failed = True
            self._seen = first + len(waiting)

    def finish(self) -> None:
        """For a link that ends. It waits for no commit, as one may hang."""
        with self._turn:
            first, waiting = self._waiting()
            try:
                self._save(first, waiting)
            except OSError as error:
                lost = first + len(waiting) - max(first, self._saved)
                _log.error("%d frames are lost; %s cannot be written: %s", lost, self._path, error.strerror)
            if self._files:
                _log.warning("Frames wait in %s for the link's next gateway", self._path.parent)

    def _new_path(self) -> Path:
        return Path(f"{self._stem}-{uuid.uuid4().hex[:8]}.csv")

    def _take_over(self) -> Iterator[Reception]:
        """Each file is renamed first. A writer that still lives then misses it, and begins another."""
        try:
            found = list(self._stem.parent.glob(f"{self._stem.name}-*.csv"))
        except OSError as error:
            _log.warning("%s cannot be searched for frames: %s", self._stem.parent, error.strerror)
            return
        for path in found:
            try:
                path = path.rename(self._new_path())
                yield from _read(path)
                self._files.add(path)
            except (OSError, ValueError) as error:
                _log.error("%s holds frames, and cannot be read (%s); upload it", path, error)

    def _waiting(self) -> tuple[int, list[Reception]]:
        """The files go as soon as all that they hold is committed."""
        first, waiting = self._modem.backlog()
        if first >= self._saved:
            for path in self._files:
                with suppress(OSError):
                    path.unlink()
            self._files, self._size_bytes = set(), 0
        return first, waiting

    def _save(self, first: int, waiting: Sequence[Reception]) -> None:
        if self._size_bytes and not self._path.exists():  # The link's next sender has taken it.
            self._saved, self._size_bytes = first, 0
        if not (new := waiting[max(self._saved - first, 0) :]):
            return
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with self._path.open("ab") as file:
            self._files.add(self._path)
            file.truncate(self._size_bytes)  # A write that failed may have left half a line.
            lines = "".join(f"{time:%F %T.%f}|{frame.hex()}\n" for time, frame in new).encode()
            file.write(lines)
            file.flush()
            os.fsync(file.fileno())
        self._saved, self._has_failed = first + len(waiting), False
        self._size_bytes += len(lines)


def _read(path: Path) -> list[Reception]:
    """A last line with no end was cut short, and is no frame."""
    lines = (line.split("|") for line in path.read_text("ascii").split("\n")[:-1])
    return [(datetime.fromisoformat(time).replace(tzinfo=UTC), bytes.fromhex(text)) for time, text in lines]
