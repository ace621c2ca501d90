"""The program that runs a team's estimator, in a process of its own.

It imports nothing of Groundtruth, so the team's modules may have any names. It shares one file of doubles
with its parent: the number of the row that it has reached, and then the rows.
"""

import ctypes
import importlib.util
import math
import mmap
import os
import signal
import sys
import threading
import traceback
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NoReturn

VECTORS = (
    "field_nt",
    "sun",
    "rate_rad_s",
    "dipole_am2",
    "r_gcrs_km",
    "v_gcrs_km_s",
    "field_gcrs_nt",
    "sun_gcrs",
)
INPUT = slice(0, 2 + 3 * len(VECTORS))
"""A row begins with `groundtruth_input`: `unix_s`, `step_s` and the vectors."""
Q = slice(INPUT.stop, INPUT.stop + 4)
"""The attitude to start from where `step_s` is NaN, and otherwise the result."""
HAS_Q = Q.stop
WIDTH = HAS_Q + 1

LOADING = -1
"""In place of a row's number. The number of rows means that all is done."""
UNLOADABLE = 65
"""The exit status when the file is no estimator at all."""

_FUNCTIONS = ("groundtruth_start", "groundtruth_step", "groundtruth_stop")


class _UnloadableError(Exception):
    pass


class _Library:
    def __init__(self, path: Path) -> None:
        try:
            library = ctypes.CDLL(str(path))
        except OSError as error:
            why = str(error).removeprefix(f"{path}: ")
            raise _UnloadableError(f"it is no shared library that this machine can load: {why}") from None
        _require(library, _FUNCTIONS, "export it, and from C++ with groundtruth_estimator.h included")
        self._start, self._step, self.stop = (getattr(library, name) for name in _FUNCTIONS)
        self._start.argtypes, self._start.restype = [ctypes.c_void_p], ctypes.c_void_p
        self._step.argtypes, self._step.restype = [ctypes.c_void_p] * 3, ctypes.c_int
        self.stop.argtypes, self.stop.restype = [ctypes.c_void_p], None

    def start(self, q: Sequence[float]) -> object:
        return self._start((ctypes.c_double * 4)(*q))

    def step(self, state: object, values: Sequence[float]) -> Sequence[float] | None:
        q = (ctypes.c_double * 4)(*[math.nan] * 4)
        return None if self._step(state, (ctypes.c_double * len(values))(*values), q) else list(q)


class _Module:
    def __init__(self, path: Path) -> None:
        import numpy as np

        self._array = np.array
        sys.path.insert(0, str(path.parent))
        sys.argv = [str(path)]
        spec = importlib.util.spec_from_file_location("groundtruth_estimator", path)
        assert spec
        assert spec.loader
        self._module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(self._module)
        except (SyntaxError, ImportError) as error:
            raise _UnloadableError(_described(error, path)) from None
        _require(self._module, _FUNCTIONS[:2], "define it")
        self.stop = getattr(self._module, _FUNCTIONS[2], lambda _: None)

    def start(self, q: Sequence[float]) -> object:
        return self._module.groundtruth_start(self._array(q))

    def step(self, state: object, values: Sequence[float]) -> Sequence[float] | None:
        vectors = dict(zip(VECTORS, self._array(values[2:]).reshape(-1, 3), strict=True))
        q = self._module.groundtruth_step(
            state, SimpleNamespace(unix_s=values[0], step_s=values[1], **vectors)
        )
        if q is None:
            return None
        with suppress(TypeError, ValueError):
            if len(q) == 4:
                return [float(part) for part in q]
        raise TypeError(f"groundtruth_step should return four numbers or None, and not {q!r:.60}")


def _require(code: object, names: Sequence[str], advice: str) -> None:
    for name in names:
        if not callable(getattr(code, name, None)):
            raise _UnloadableError(f"it has no function {name}; {advice}")


def _described(error: BaseException, path: Path) -> str:
    lines = [
        frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
    ]
    what = ": ".join(filter(None, [type(error).__name__, " ".join(str(error).split())]))
    return f"line {lines[-1]}: {what}" if lines else what


def _run(estimator: _Library | _Module, shared: Any) -> None:
    count = (len(shared) - 1) // WIDTH
    states: list[object] = []
    for k in range(count):
        shared[0], first = k, 1 + k * WIDTH
        row = shared[first : first + WIDTH]
        if math.isnan(row[1]):
            while states:
                estimator.stop(states.pop())
            states.append(estimator.start(row[Q]))
        elif (q := estimator.step(states[0], row[INPUT])) is not None:
            shared[first + Q.start : first + WIDTH] = [*q, 1.0]
    while states:
        estimator.stop(states.pop())
    shared[0] = count


def _limit(memory_bytes: int, longest_s: int, lifeline: int) -> None:
    """The parent keeps the time. If it dies, its end of the lifeline closes; the alarm is the last resort."""
    import resource

    def end_with_parent() -> None:
        os.read(lifeline, 1)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=end_with_parent, daemon=True).start()
    signal.alarm(longest_s)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError):  # A lower limit is in force already, or the system has none.
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))


def _leave(status: int, last_words: str = "") -> NoReturn:
    """At once, as the estimator may have left threads running."""
    with suppress(OSError, ValueError):
        sys.stdout.flush()
        os.write(2, f"\n{last_words}\n".encode(errors="replace"))
    os._exit(status)


def main(code: str, rows: str, lifeline: str, memory_bytes: str, longest_s: str) -> NoReturn:
    path = Path(code)
    with Path(rows).open("r+b") as file:
        memory = mmap.mmap(file.fileno(), 0)
    shared = (ctypes.c_double * (len(memory) // 8)).from_buffer(memory)
    _limit(int(memory_bytes) + len(memory), int(longest_s), int(lifeline))
    try:
        _run(_Module(path) if path.suffix.lower() == ".py" else _Library(path), shared)
    except _UnloadableError as error:
        _leave(UNLOADABLE, str(error))
    except Exception as error:
        _leave(1, _described(error, path))
    _leave(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
