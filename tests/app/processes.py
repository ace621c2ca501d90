"""Starting `groundtruth` in a process of its own, and waiting for what it does."""

import subprocess
import sys
import time

GROUNDTRUTH = [sys.executable, "-c", "from app.cli.main import main; main()"]


def wait_until(condition, timeout_s=120):
    """The first true value. The deadline is for a machine that is very busy."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "the condition never came true"
        time.sleep(0.1)
    return value


def output_and_imports_of(*words, status=0):
    """What the command prints, and the names of the modules that it has loaded by its end."""
    at_exit = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    command = [sys.executable, "-c", f"{at_exit}; {GROUNDTRUTH[-1]}", *words]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    imported = set(finished.stderr.split())
    assert finished.returncode == status, finished.stderr
    assert "app.cli.main" in imported
    return finished.stdout, imported
