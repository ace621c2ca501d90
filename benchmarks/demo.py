"""From `groundtruth demo` to its first page. The first of the two runs may have to compile."""

import os
import re
import subprocess
import sys
import time

import httpx

_COMMAND = [sys.executable, "-c", "from app.cli.main import main; main()", "demo", "--port", "0"]


def main() -> None:
    for run in ("first", "warm"):
        began_s, cpu_before_s = time.monotonic(), _children_cpu_s()
        with subprocess.Popen(_COMMAND, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as demo:
            try:
                link = next(found[0] for line in demo.stdout or () if (found := re.search(r"http\S+", line)))
                httpx.get(link, follow_redirects=True, trust_env=False, timeout=120).raise_for_status()
                waited_s = time.monotonic() - began_s
            finally:
                demo.terminate()
        print(f"{run}: the overview after {waited_s:.1f} s; {_children_cpu_s() - cpu_before_s:.1f} s of CPU")


def _children_cpu_s() -> float:
    return os.times().children_user + os.times().children_system


if __name__ == "__main__":
    main()
