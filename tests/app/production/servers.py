"""Processes of a test's own, which it may stop, kill and start again: among them PostgreSQL and Redis."""

import os
import random
import shlex
import shutil
import signal
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest

PATIENCE_S = 300
"""For a machine that is very busy, and may have kernels to compile."""


def free_port():
    """Below those that the system hands to clients, so that it is still free after a restart."""
    while True:
        port = random.SystemRandom().randrange(15000, 32000)
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


def program(name):
    """Debian keeps PostgreSQL's server off the path."""
    found = shutil.which(name) or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None)
    return str(found) if found else pytest.skip(f"{name} is not installed")


class Process:
    """Its output is added to `NAME.out` and `NAME.log` in its folder."""

    stop_signal = signal.SIGTERM

    def __init__(self, name, words, folder, environment=None, check=None, user=None):
        self.name, self.words, self.folder, self.check = name, words, folder, check
        self.environment, self.popen = environment, None
        self._options = {"cwd": folder, "user": user}

    @property
    def is_running(self):
        return self.popen is not None and self.popen.poll() is None

    @property
    def output(self):
        return (self.folder / f"{self.name}.out").read_text()

    @property
    def log(self):
        return (self.folder / f"{self.name}.log").read_text()

    def start(self):
        """Returns at once."""
        assert not self.is_running
        with (
            (self.folder / f"{self.name}.out").open("a") as output,
            (self.folder / f"{self.name}.log").open("a") as log,
        ):
            streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": log}
            self.popen = subprocess.Popen(self.words, env=self.environment, **streams, **self._options)
        return self

    def run(self, *words, stdin=""):
        """Another command with the same settings, as `docker compose exec` runs it."""
        options = {"env": self.environment, "timeout": PATIENCE_S, **self._options}
        return subprocess.run([*map(str, words)], input=stdin, capture_output=True, text=True, **options)

    def is_healthy(self):
        return self.is_running and self.run(*self.check).returncode == 0

    def wait_until_healthy(self):
        deadline_s = time.monotonic() + PATIENCE_S
        while not self.is_healthy():
            assert self.is_running, f"{self.name} has ended:\n{self.output}{self.log}"
            assert time.monotonic() < deadline_s, f"{self.name} is not healthy:\n{self.output}{self.log}"
            time.sleep(0.5)
        return self

    def stop(self):
        """Asks it to, and returns its exit status."""
        self.popen.send_signal(self.stop_signal)
        return self.popen.wait(PATIENCE_S)

    def kill(self):
        if self.is_running:
            self.popen.kill()
            self.popen.wait()


class Redis(Process):
    def __init__(self, folder, words=("redis-server", "--save", ""), port=None):
        self.port = port or free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        words = [program(words[0]), *words[1:], "--bind", "127.0.0.1", "--port", str(self.port)]
        super().__init__("redis", words, folder, check=["redis-cli", "-p", self.port, "ping"])

    def ask(self, *words):
        return self.run("redis-cli", "-p", self.port, *words).stdout.strip()


class Postgres(Process):
    """A new cluster, made from the variables that the official image reads. Anyone may enter `folder`."""

    stop_signal = signal.SIGINT

    def __init__(self, folder, words, variables, port):
        initdb = Path(program("initdb")).resolve()
        user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root.
        self.port, self._role, self.data = port, variables["POSTGRES_USER"], folder / "data"
        environment = {"PATH": f"{initdb.parent}:{os.defpath}", "PGDATA": str(self.data), "LC_ALL": "C.UTF-8"}
        words = [*words, "-h", "127.0.0.1", "-p", str(port), "-k", ""]
        super().__init__("postgres", words, folder, environment, user=user)
        (folder / "password").write_text(variables["POSTGRES_PASSWORD"])
        for path in (folder, folder / "password") if user else ():
            shutil.chown(path, user)
        options = ["--no-sync", "--auth=scram-sha-256", "--pwfile=password", f"--username={self._role}"]
        for made in (
            self.run("initdb", *options, *shlex.split(variables.get("POSTGRES_INITDB_ARGS", ""))),
            self.run("postgres", "--single", "-F", "postgres", stdin=f"CREATE DATABASE {self._role}"),
        ):
            assert made.returncode == 0, made.stderr

    def kill(self):
        """A crash, from which it recovers at its next start. SIGKILL would orphan its children."""
        if self.is_running:
            self.popen.send_signal(signal.SIGQUIT)
            self.popen.wait()
