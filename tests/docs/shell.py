"""A real bash for the manual's examples, which can reach no host but the test's own service.

Its path has only the programs below, and its curl connects to one port whatever the address. `groundtruth` is
handed to the test's process, which saves the seconds that each start of Python costs.
"""

import os
import select
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest

from tests.app.processes import GROUNDTRUTH
from tests.app.production.servers import PATIENCE_S

PROGRAMS = ["awk", "bash", "cat", "cp", "curl", "jq", "rm", "sed", "seq", "sleep", "tee"]
COMPILER = ["cc", "as", "ld"]
"""Only one page needs these."""

_STAND_IN = """
if [[ $1 = flatsat && ${FLATSAT_CLOCK-} ]]; then exec "$PYTHON" -c "$MAIN" "$@" $FLATSAT_CLOCK; fi
printf '%s\\0' "$@" > "$HOME/words"
echo groundtruth >&$TO_TEST
read -r -u $FROM_TEST status
cat "$HOME/stdout"
cat "$HOME/stderr" >&2
exit $status
"""


class Shell:
    def __init__(self, home, groundtruth):
        self.home, self.groundtruth = home, groundtruth
        self._from_shell, to_test = os.pipe()
        from_test, self._to_shell = os.pipe()
        variables = {"HOME": home, "CURL_HOME": home, "PATH": home / "bin", "TO_TEST": to_test}
        variables |= {"FROM_TEST": from_test, "PYTHON": sys.executable, "MAIN": GROUNDTRUTH[-1]}
        self._bash = subprocess.Popen(
            [home / "bin/bash", "-u", "-o", "pipefail"],
            stdin=subprocess.PIPE,
            env=os.environ | {name: str(value) for name, value in variables.items()},
            pass_fds=(to_test, from_test),
            start_new_session=True,
        )
        os.close(to_test)
        os.close(from_test)

    def run(self, statement):
        """What it prints. It must succeed."""
        (self.home / "statement").write_text(statement)
        self._bash.stdin.write(b"source ~/statement < /dev/null > ~/output 2>&1; echo $? >&$TO_TEST\n")
        self._bash.stdin.flush()
        while (said := self._listen()) == "groundtruth":
            finished = self.groundtruth(*(self.home / "words").read_text().split("\0")[:-1])
            (self.home / "stdout").write_text(finished.stdout)
            (self.home / "stderr").write_text(finished.stderr)
            os.write(self._to_shell, b"%d\n" % finished.status)
        output = (self.home / "output").read_text(errors="replace")
        assert said == "0", f"$ {statement}\n{output}"
        assert "curl: (" not in output, f"$ {statement}\n{output}"
        return output

    def connect_curl_to(self, port):
        (self.home / ".curlrc").write_text(f'noproxy = "*"\nconnect-to = "::127.0.0.1:{port}"\n')
        (self.home / "bin/curl").symlink_to(shutil.which("curl"))

    def close(self):
        with suppress(ProcessLookupError):
            os.killpg(self._bash.pid, signal.SIGKILL)
        self._bash.communicate()
        os.close(self._from_shell)
        os.close(self._to_shell)

    def _listen(self):
        is_ready, _, _ = select.select([self._from_shell], [], [], PATIENCE_S)
        return os.read(self._from_shell, 100).decode().strip() if is_ready else "no end in sight"


@contextmanager
def open_shell(home, groundtruth):
    """It works in the present folder, and has no curl until there is a service."""
    if missing := [name for name in PROGRAMS if not shutil.which(name)]:
        pytest.skip(f"the manual's examples need {', '.join(missing)}")
    (home / "bin").mkdir(parents=True)
    for name in {*PROGRAMS, *filter(shutil.which, COMPILER)} - {"curl"}:
        (home / "bin" / name).symlink_to(shutil.which(name))
    (home / "bin/groundtruth").write_text(f"#!{shutil.which('bash')}{_STAND_IN}")
    (home / "bin/groundtruth").chmod(0o700)
    shell = Shell(home, groundtruth)
    try:
        yield shell
    finally:
        shell.close()
