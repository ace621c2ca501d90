"""`groundtruth estimator`: a start for replaying a team's own flight code."""

from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from app.atomic_files import write_output
from app.cli.terminal import notice
from onboard_models.errors import InputError

_EXAMPLES = ("groundtruth_estimator.h", "complementary.c", "complementary.py")


def register(cli: typer.Typer) -> None:
    group = typer.Typer(help="Replay your own estimator: see validate --estimator.", no_args_is_help=True)
    group.command()(examples)
    cli.add_typer(group, name="estimator")


def examples(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")] = Path(),
) -> None:
    """Write the C header, and a small estimator in C and in Python."""
    shipped = resources.files("telemetry.twin.replay") / "examples"
    contents = {folder / name: (shipped / name).read_bytes() for name in _EXAMPLES}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        edited = [
            path for path, content in contents.items() if path.exists() and path.read_bytes() != content
        ]
    except OSError as error:
        raise InputError(f"cannot be written to: {error.strerror}", source=str(folder)) from None
    if edited:
        raise InputError(
            "is there already, and differs; move it, or name another folder", source=str(edited[0])
        )
    for path, content in contents.items():
        write_output(path, content)
        notice(f"Wrote {path}")
