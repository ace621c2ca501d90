"""docker-compose.yml without Docker: each service's own command, settings and health check, as a process.

Only what a container would give is replaced. Its host name becomes loopback, its port a free one, and its
volumes and /tmp folders of the test's. The kernels' cache stays that of the checkout.
"""

import os
import re
import secrets
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import yaml

from tests.app.production.servers import PATIENCE_S, Postgres, Process, Redis, free_port

ROOT = Path(__file__).parents[3]
PORTS = {"postgres": 5432, "redis": 6379, "api": 8000, "flatsat": 8001}

_VARIABLE = re.compile(r"\$\$|\$\{(\w+)(?::([-?])([^}]*))?\}")


def read_compose(variables):
    """With `${NAME}`, `${NAME:-default}`, `${NAME:?error}` and `$$` filled in as Compose does."""

    def value_of(found):
        name, kind, text = found.groups()
        if name and kind == "?" and not variables.get(name):
            raise LookupError(f"{name}: {text}")
        return (variables.get(name) or text or "") if name else "$"

    return yaml.safe_load(_VARIABLE.sub(value_of, (ROOT / "docker-compose.yml").read_text()))


def image_variables():
    (line,) = re.findall(r"^ENV (.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE)
    return dict(pair.split("=") for pair in line.split())


@contextmanager
def compose_stack(**variables):
    """Nothing runs until `up`, and nothing is left afterwards. The variables stand for `.env`."""
    with tempfile.TemporaryDirectory(prefix="groundtruth-stack-") as folder, ExitStack() as cleanup:
        Path(folder).chmod(0o711)  # PostgreSQL may run as another user.
        yield Stack(Path(folder), variables, cleanup)


class Stack:
    def __init__(self, folder, variables, cleanup):
        self.folder, self._cleanup, self._processes = folder, cleanup, {}
        self.variables = {"POSTGRES_PASSWORD": f"{secrets.token_hex(8)}@/:%"}
        self.variables |= {name: str(value) for name, value in variables.items()}
        self.services = read_compose(self.variables)["services"]
        self.ports = {name: free_port() for name in PORTS}
        self.url = f"http://127.0.0.1:{self.ports['api']}"

    def __getitem__(self, name):
        """A service's process. `worker-2` is a second worker."""
        if name not in self._processes:
            self._processes[name] = self._make(name)
            self._cleanup.callback(self._processes[name].kill)
        return self._processes[name]

    def up(self, *names):
        """Starts them after what they depend on, and waits for health. By default, all with no profile."""
        names = names or [name for name, service in self.services.items() if "profiles" not in service]
        needed = {each for name in names for each in self._service(name).get("depends_on", {})}
        if needed:
            self.up(*needed)
        for name in names:
            if not (self[name].is_running or self._has_completed(name)):
                self[name].start()
        for name in names:
            if self[name].check:
                self[name].wait_until_healthy()
            else:
                assert self[name].popen.wait(PATIENCE_S) == 0, self[name].log
        return self

    def settings(self):
        """For `open_store`, to look into the database from the test."""
        from sqlalchemy import make_url

        from app.settings import Settings

        environment = self["api"].environment
        url = make_url(environment["GROUNDTRUTH_DATABASE_URL"]).set(password=environment["PGPASSWORD"])
        shared = {
            field: environment[name]
            for field in Settings.model_fields
            if (name := f"GROUNDTRUTH_{field}".upper()) in environment and field != "pulse_file"
        }
        return Settings(**shared | {"database_url": url.render_as_string(hide_password=False)})

    def user(self, name, role):
        """A client for the API, as a new user."""
        from app.accounts.credentials import issue_token
        from app.accounts.passwords import hash_password
        from app.accounts.service import add_user
        from app.callers import Role
        from app.database.store import open_store

        with open_store(self.settings()) as store, store.write() as tx:
            user = add_user(tx, name, Role(role), hash_password(secrets.token_hex()))
            headers = {"Authorization": f"Bearer {issue_token(tx, user, 'tests')[1]}"}
        # A connection that is kept can be closed by the server just as it is used again.
        options = {"timeout": PATIENCE_S, "trust_env": False, "limits": httpx.Limits(keepalive_expiry=1)}
        client = httpx.Client(base_url=f"{self.url}/api/v1", headers=headers, **options)
        self._cleanup.callback(client.close)
        return client

    def local(self, text):
        """`kiss+tcp://flatsat:8001`, or any other address of the compose network, as it is here."""
        text = re.sub(rf"(?<=[@/])({'|'.join(PORTS)})(?=:\d)|^0\.0\.0\.0$", "127.0.0.1", text)
        ports = {str(port): str(self.ports[name]) for name, port in PORTS.items()}
        return re.sub(r"(?:^|(?<=:))\d{4}\b", lambda found: ports.get(found[0], found[0]), text)

    def _service(self, name):
        return self.services[name.partition("-")[0]]

    def _has_completed(self, name):
        return not self[name].check and self[name].popen is not None and self[name].popen.returncode == 0

    def _make(self, name):
        service, folder = self._service(name), self.folder / name
        folder.mkdir()
        words = [self.local(word) for word in service["command"]]
        if name == "postgres":
            process = Postgres(folder, words, service["environment"], self.ports[name])
        elif name == "redis":
            process = Redis(folder, words, self.ports[name])
        else:
            process = Process(name, words, folder, self._environment(service, folder))
        if "healthcheck" in service:
            form, *check = service["healthcheck"]["test"]
            process.check = [*{"CMD": [], "CMD-SHELL": ["sh", "-c"]}[form], *map(self.local, check)]
        return process

    def _environment(self, service, folder):
        own = image_variables() | {name: self.local(value) for name, value in service["environment"].items()}
        del own["NUMBA_CACHE_DIR"]
        for name, value in own.items():
            if value.startswith("/"):
                own[name] = f"{folder}{value.removeprefix('/tmp')}"
        own["GROUNDTRUTH_DATA_DIR"] = str(self.folder / "data")
        outer = {name: value for name, value in os.environ.items() if name.startswith(("NUMBA_", "HOME"))}
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        return outer | {"PATH": path, "PYTHONPATH": str(ROOT)} | self.variables | own
