"""The entry point: gathers the commands, and turns bad input into one message and exit status 2."""

import atexit
import gc
import importlib
import pkgutil
import sys
import traceback

import typer

from app.cli import commands
from app.cli.terminal import notice
from onboard_models.errors import InputError

BAD_INPUT = 2
INTERNAL_ERROR = 70
"""Python's own status for a crash is 1, which a script would read as an invalid attitude."""


def build_cli() -> typer.Typer:
    cli = typer.Typer(name="groundtruth", no_args_is_help=True, pretty_exceptions_enable=False)

    @cli.callback()
    def groundtruth() -> None:
        """Mission operations for CubeSat teams: is the attitude that the spacecraft reports true?"""

    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(cli)
    return cli


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        _collect_garbage_seldom()
    try:
        build_cli()(arguments, prog_name="groundtruth")
    except InputError as error:
        notice(f"groundtruth: {error}")
        sys.exit(BAD_INPUT)
    except Exception:
        traceback.print_exc()
        sys.exit(INTERNAL_ERROR)


def _collect_garbage_seldom() -> None:
    """Walking what was imported, again and again and once more at the exit, is a tenth of a validation."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
