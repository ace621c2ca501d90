"""A team's own estimator, run in a child process so that nothing it does can stop or stall this one.

This guards against faults, and is no sandbox: the code has the rights of whoever runs it.
"""

import hashlib
import math
import os
import select
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.errors import InputError
from onboard_models.timescales import format_utc, tai_from_unix
from telemetry.input_file import InputFile
from telemetry.twin.replay import child

TIME_LIMIT_S = 20.0
MEMORY_LIMIT_MB = 2000

_TIME_FOR_A_ROW_S = 0.01
"""On average. A Kalman filter in plain Python takes a twentieth of this."""
_POLL_S = 0.02
_KEPT_OUTPUT_BYTES = 4096
_QUOTED_CHARACTERS = 300
_UNIT_LENGTH_WITHIN = 0.01


class EstimatorError(Exception):
    """The code crashed, hung or gave nonsense. The message is a clause, such as "crashed with SIGSEGV"."""


class UnloadableError(EstimatorError):
    def __init__(self, cause: str) -> None:
        self.cause = cause
        super().__init__(f"cannot be loaded: {cause}")


@dataclass
class TeamEstimator:
    """A shared library with the functions of `groundtruth_estimator.h`, or a Python file with the same."""

    path: Path
    time_limit_s: float = TIME_LIMIT_S
    """For loading, and for any one call."""
    memory_limit_mb: int = MEMORY_LIMIT_MB
    _hang: str | None = field(default=None, init=False, repr=False)
    """Kept, so that each window of a long arc does not wait for it again."""

    def describe(self) -> str:
        """Its name, and the start of its SHA-256."""
        try:
            return f"{self.path.name} ({hashlib.sha256(self.path.read_bytes()).hexdigest()[:12]})"
        except OSError:
            return self.path.name

    def checked(self) -> "TeamEstimator":
        """Refuses a file that is no estimator. Any other failure is left for the replay to report."""
        if not (0 < self.time_limit_s <= 86_400 and 0 < self.memory_limit_mb <= 1e9):
            raise InputError("an estimator's limits should be above 0 MB, and from above 0 s to a day")
        InputFile.read(self.path)
        try:
            self.run(np.empty((0, child.INPUT.stop)), np.empty((0, 4)))
        except UnloadableError as error:
            raise InputError(error.cause, source=str(self.path)) from None
        except EstimatorError:
            pass
        return self

    def run(self, inputs: Floats, q_start: Floats) -> Floats:
        """The attitude after each row of `groundtruth_input`, or NaN where the estimator gives none.

        A row whose `step_s` is NaN begins a stretch, from its `q_start`.
        """
        if self._hang:
            raise EstimatorError(self._hang)
        if not self.path.is_file():
            raise UnloadableError("there is no such file")
        with tempfile.NamedTemporaryFile(prefix="groundtruth-replay-") as file:
            rows = np.column_stack([inputs, q_start, np.zeros(len(inputs))])
            file.write(np.float64(child.LOADING).tobytes() + rows.tobytes())
            file.flush()
            self._supervise(file.name, inputs[:, 0], lambda: _row_reached(file.fileno()))
            rows = np.fromfile(file.name, offset=8).reshape(-1, child.WIDTH)
        return _attitudes(rows)

    def _supervise(self, rows_path: str, unix_s: Floats, reached: Callable[[], float]) -> None:
        longest_s = self.time_limit_s + _TIME_FOR_A_ROW_S * len(unix_s)
        lifeline, own_end = os.pipe()
        limits = (lifeline, self.memory_limit_mb * 10**6, math.ceil(2 * longest_s))
        try:
            with subprocess.Popen(
                [sys.executable, "-P", child.__file__, self.path.absolute(), rows_path, *map(str, limits)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=[lifeline],
                env=_environment(),
                start_new_session=True,
            ) as process:
                try:
                    overrun, printed = self._watch(process, reached, longest_s)
                finally:
                    with suppress(ProcessLookupError, PermissionError):
                        os.killpg(process.pid, signal.SIGKILL)
        finally:
            os.close(lifeline)
            os.close(own_end)
        row = reached()
        if overrun:
            self._hang = f"{overrun}, and was stopped {_where(row, unix_s)}"
            raise EstimatorError(self._hang)
        if (process.returncode, row) == (child.UNLOADABLE, child.LOADING):
            raise UnloadableError(_last_line(printed))
        if (process.returncode, row) != (0, len(unix_s)):
            raise EstimatorError(self._ending(process.returncode, _where(row, unix_s), _last_line(printed)))

    def _watch(
        self, process: subprocess.Popen[bytes], reached: Callable[[], float], longest_s: float
    ) -> tuple[str | None, bytes]:
        """Until it ends or overruns a limit. Gives which limit, and the end of what it printed."""
        assert process.stdout
        output, printed = process.stdout.fileno(), b""
        poller = select.poll()
        poller.register(output, select.POLLIN)
        began_s = moved_s = time.monotonic()
        row = reached()
        while True:
            has_ended = process.poll() is not None
            if poller.poll(0 if has_ended else 1000 * _POLL_S):
                more = os.read(output, 1 << 20)
                printed = (printed + more)[-_KEPT_OUTPUT_BYTES:]
                if not more:
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(_POLL_S)
            if has_ended:
                return None, printed
            now_s = time.monotonic()
            if (latest := reached()) != row:
                row, moved_s = latest, now_s
            if now_s - moved_s > self.time_limit_s:
                return f"hung for {self.time_limit_s:g} s, its time limit", printed
            if now_s - began_s > longest_s and row != child.LOADING:
                return f"ran for {longest_s:.0f} s, its time limit for these rows", printed

    def _ending(self, status: int, where: str, last_line: str) -> str:
        if status < 0:
            names = {one.value: one.name for one in signal.Signals}
            how = f"crashed with {names.get(-status, f'signal {-status}')}"
        else:
            how = "failed" if status == 1 and last_line else f"exited with status {status}"
        if "MemoryError" in last_line or "bad_alloc" in last_line:
            how = f"ran out of its {self.memory_limit_mb:,} MB of memory"
        return f"{how} {where}" + (f' ("{last_line}")' if last_line else "")


def _environment() -> dict[str, str]:
    """Without the service's secrets. Each thread of a numerical library would take from the memory limit."""
    kept = {name: value for name, value in os.environ.items() if not name.upper().startswith("GROUNDTRUTH_")}
    return kept | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": "1"}


def _row_reached(descriptor: int) -> float:
    return float(np.frombuffer(os.pread(descriptor, 8, 0))[0])


def _where(row: float, unix_s: Floats) -> str:
    if 0 <= row < len(unix_s):
        return f"at the row of {format_utc(float(tai_from_unix(unix_s[int(row)])))}"
    return "while it was loaded" if row == child.LOADING else "at its end"


def _last_line(printed: bytes) -> str:
    line = printed.decode(errors="replace").strip().rpartition("\n")[2]
    return "".join(letter if letter.isprintable() else " " for letter in line)[:_QUOTED_CHARACTERS]


def _attitudes(rows: Floats) -> Floats:
    q, is_given = rows[:, child.Q], rows[:, child.HAS_Q] != 0
    with np.errstate(all="ignore"):
        length = np.linalg.norm(q, axis=1)
        is_nonsense = is_given & ~(np.abs(length - 1) <= _UNIT_LENGTH_WITHIN)
        if is_nonsense.any():
            row = int(is_nonsense.argmax())
            parts = ", ".join(f"{part:.4g}" for part in q[row])
            raise EstimatorError(f"gave ({parts}), which is no unit quaternion, {_where(row, rows[:, 0])}")
        return np.where(is_given[:, None], q / length[:, None], np.nan)
