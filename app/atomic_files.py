"""Files that are never left half written."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

from onboard_models.errors import InputError


def write_output(path: Path, content: bytes) -> None:
    with open_output(path) as file:
        file.write(content)


@contextmanager
def open_output(path: Path, *, private: bool = False) -> Iterator[BinaryIO]:
    """A reader sees the old file or the whole new one. A link is followed, not replaced.

    A `private` file is for its owner alone from its first byte. Any other keeps the permissions that it had.
    """
    target = path.resolve()
    draft = target.with_name(f".groundtruth-{secrets.token_hex(8)}.part")
    try:
        with open(draft, "xb", opener=partial(os.open, mode=0o600 if private else 0o666)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists() and not private:
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", source=str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
