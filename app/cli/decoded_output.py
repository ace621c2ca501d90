"""What `groundtruth decode` writes: the values, and on standard error all that gave none."""

import os
import sys
from pathlib import Path

from app.atomic_files import open_output
from app.cli.terminal import notice
from app.offline.decoding import reported_blocks, write_values
from telemetry.decoding.recordings import Recordings
from telemetry.decoding.records import json_lines


def print_json_lines(recordings: Recordings, *, raw: bool) -> None:
    try:
        for block in reported_blocks(recordings, notice):
            sys.stdout.writelines(json_lines(block, raw=raw))
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has what it wanted. Python flushes again on exit, so that must go nowhere.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def save_table(recordings: Recordings, path: Path, *, as_csv: bool, raw: bool) -> None:
    with open_output(path) as file:
        write_values(recordings, file, notice, as_csv=as_csv, raw=raw)
    notice(f"Wrote {path}")
