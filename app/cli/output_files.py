"""A command's `--out` files: checked before the long work, and never left half written."""

import os
import secrets
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

from app.cli.terminal import notice
from onboard_models.errors import InputError


def check_output(path: Path, extensions: Collection[str], inputs: Iterable[Path]) -> None:
    if cause := _obstacle(path, extensions, inputs):
        raise InputError(cause, source=str(path))


def write_output(path: Path, content: bytes) -> None:
    with open_output(path) as file:
        file.write(content)


def write_outputs(paths: Iterable[Path], write: Callable[[str, BinaryIO], object]) -> None:
    """Each by its extension. All are drafted before any takes its place, so a refusal changes no file."""
    paths = dict.fromkeys(paths)
    with ExitStack() as drafts:
        for path in paths:
            write(path.suffix.lower(), drafts.enter_context(open_output(path)))
    for path in paths:
        notice(f"Wrote {path}")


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


def _obstacle(path: Path, extensions: Collection[str], inputs: Iterable[Path]) -> str | None:
    if path.suffix.lower() not in extensions:
        return f"the extension picks the format; use one of {', '.join(extensions)}"
    try:
        folder = path.resolve().parent
        if not folder.is_dir():
            return f"there is no folder {path.parent}; make it first"
        if path.exists() and not path.is_file():
            return "this is a folder or a device; name a file"
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            return "this is one of the input files; choose another name for the output"
    except OSError as error:
        return f"cannot be written: {error.strerror}"
    return None if os.access(folder, os.W_OK) else "its folder cannot be written to; choose another"
