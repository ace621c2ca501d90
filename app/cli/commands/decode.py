"""`groundtruth decode`: from files of frames to values."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.output_files import check_output
from telemetry.frames.formats import FrameFormat

_CSV, _PARQUET = ".csv", ".parquet"


def register(cli: typer.Typer) -> None:
    cli.command()(decode)


def decode(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="Raw binary, KISS, hex lines, SatNOGS exports or .frames files."),
    ],
    mission: Annotated[str | None, typer.Option(metavar="M", help="A bundled name or a YAML file.")] = None,
    xtce: Annotated[
        Path | None, typer.Option(metavar="FILE", help="XTCE packet definitions instead.")
    ] = None,
    raw: Annotated[bool, typer.Option("--raw", help="Leave the values uncalibrated.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a .csv or .parquet table, not JSON Lines.")
    ] = None,
    file_format: Annotated[
        FrameFormat | None, typer.Option("--format", help="The files' format, if it is not told by content.")
    ] = None,
) -> None:
    """Decode frames into JSON Lines, one a packet. What gives no values is reported on standard error."""
    from app.cli.decoded_output import print_json_lines, save_table
    from app.offline.decoding import open_recordings

    if out:
        check_output(out, (_CSV, _PARQUET), files)
    recordings = open_recordings(files, mission, xtce, file_format)
    if out:
        save_table(recordings, out, as_csv=out.suffix.lower() == _CSV, raw=raw)
    else:
        print_json_lines(recordings, raw=raw)
