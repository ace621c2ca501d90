"""A command's `--out` files: checked before the long work, and never left half written."""

import os
from collections.abc import Callable, Collection, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from app.atomic_files import open_output
from app.cli.terminal import notice
from onboard_models.errors import InputError


def check_output(path: Path, extensions: Collection[str], inputs: Iterable[Path]) -> None:
    if cause := _obstacle(path, extensions, inputs):
        raise InputError(cause, source=str(path))


def write_outputs(paths: Iterable[Path], write: Callable[[str, BinaryIO], object]) -> None:
    """Each by its extension. All are drafted before any takes its place, so a refusal changes no file."""
    paths = dict.fromkeys(paths)
    with ExitStack() as drafts:
        for path in paths:
            write(path.suffix.lower(), drafts.enter_context(open_output(path)))
    for path in paths:
        notice(f"Wrote {path}")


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
