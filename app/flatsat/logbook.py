"""The truth, in files, to check what the ground believes against."""

import dataclasses
import json
from pathlib import Path

import numpy as np

from app.atomic_files import write_output
from app.flatsat.satellite import Flown
from onboard_models.errors import InputError
from onboard_models.timescales import datetime64_from_tai, format_utc

_TRUTH_HEADER = "time,true_q_w,true_q_x,true_q_y,true_q_z,mode,pointing_error_deg\n"


class Logbook:
    """`commands.jsonl`, `truth.csv` with a row a second, and the installed image as `flash.bin`."""

    def __init__(self, folder: Path) -> None:
        self._commands, self._truth = folder / "commands.jsonl", folder / "truth.csv"
        self._flash, self._image, self._last_second = folder / "flash.bin", b"", -np.inf
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._commands.write_text("")
            self._truth.write_text(_TRUTH_HEADER)
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", source=str(folder)) from None

    def write(self, flown: Flown, image: bytes) -> None:
        if image != self._image:
            self._image = image
            write_output(self._flash, image)
        events = [{"time": format_utc(event.tai_s), **dataclasses.asdict(event)} for event in flown.events]
        _append(self._commands, [json.dumps(event) for event in events])
        _append(self._truth, self._truth_lines(flown))

    def _truth_lines(self, flown: Flown) -> list[str]:
        recording, seconds = flown.recording, np.floor(flown.recording.tai_s)
        rows = np.flatnonzero(np.diff(seconds, prepend=self._last_second))
        self._last_second = seconds.max(initial=self._last_second)
        times, errors_deg = datetime64_from_tai(recording.tai_s), np.degrees(recording.pointing_error_rad)
        return [
            f"{times[k]}Z,{','.join(f'{part:.9f}' for part in recording.q_true[k])},{recording.mode[k]},"
            + ("" if np.isnan(errors_deg[k]) else f"{errors_deg[k]:.4f}")
            for k in rows
        ]


def _append(path: Path, lines: list[str]) -> None:
    if lines:
        with path.open("a", encoding="utf-8") as file:
            file.write("".join(f"{line}\n" for line in lines))
