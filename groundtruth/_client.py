"""A running service, for scripts: telemetry as tables, validations, and commands."""

import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from time import monotonic, sleep
from typing import TYPE_CHECKING, Any, Self

import httpx
import pyarrow as pa
from pyarrow import parquet
from pydantic import BaseModel, ConfigDict, JsonValue

from groundtruth import _inputs as inputs
from onboard_models.errors import InputError
from onboard_models.timescales import format_utc
from telemetry.input_file import InputFile

if TYPE_CHECKING:
    from groundtruth._validation import Validation

Spacecraft = int | str
"""Its id, or its name."""

_PAUSES_S = (0.5, 1.0, 2.0, 4.0)
"""Before each further try of a request."""
_MAY_PASS = frozenset({429, 502, 503, 504})
_POLL_S = 0.5
_PAGE_ITEMS = 1000
_WITHOUT_SUCCESS = frozenset({"failed", "expired", "cancelled", "unknown"})


class ServiceError(Exception):
    """The service refused, with a `status`. With none it gave no answer, and may have done what was asked."""

    def __init__(self, message: str, status: int | None = None, key: str | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.key = key
        """The request's `Idempotency-Key`. Give it as `key` to ask again with no risk of doing it twice."""


class Command(BaseModel):
    """A command as it stood when it was read. It has the other fields of the API's record too."""

    model_config = ConfigDict(frozen=True, extra="allow")

    id: int
    name: str
    arguments: dict[str, JsonValue]
    state: str
    reason: str
    """Why it is in this state, or what it waits for."""
    succeeded: bool
    digest: str
    """Of its bytes, which an approval names."""

    def __repr__(self) -> str:
        return f"<Command {self.id}, {self.name}: {self.state}{f' ({self.reason})' if self.reason else ''}>"


class CommandError(Exception):
    """A command has failed, expired or been cancelled, or it is unknown whether it ran."""

    def __init__(self, command: Command) -> None:
        super().__init__(f"command {command.id}, {command.name}, is {command.state}: {command.reason}")
        self.command = command


class Client:
    """`token` is from `groundtruth user token`, and has its user's role.

    A request that gets no answer is tried again. Every POST has an `Idempotency-Key`, so it is done once.
    """

    def __init__(self, url: str, token: str, *, timeout_s: float = 60.0) -> None:
        self.url = url.rstrip("/").removesuffix("/api/v1")
        if not self.url.startswith(("http://", "https://")):
            raise InputError(f"{url!r} should be such as http://127.0.0.1:8000", source="url")
        token = token.strip()
        if not (token and token.isascii() and token.isprintable()):
            raise InputError("should be what `groundtruth user token` prints", source="token")
        headers = {"Authorization": f"Bearer {token}"}
        self._http = httpx.Client(base_url=f"{self.url}/api/v1", headers=headers, timeout=timeout_s)

    def spacecraft(self) -> list[dict[str, Any]]:
        return list(self._items("/spacecraft"))

    def telemetry(
        self,
        spacecraft: Spacecraft,
        parameters: str | Sequence[str] = (),
        *,
        start: inputs.Time | None = None,
        end: inputs.Time | None = None,
        packet: str | None = None,
    ) -> pa.Table:
        """The archive's values in order of time: by default, all of them."""
        query = _given(parameter=parameters or None, start=_utc(start), end=_utc(end), packet=packet)
        reply = self._request("GET", f"{self._path(spacecraft)}/export.parquet", params=query)
        return parquet.read_table(pa.BufferReader(reply.content))

    def latest(self, spacecraft: Spacecraft) -> dict[str, dict[str, Any]]:
        """By parameter: its `value`, `label`, `time` and `level`, and whether it is `stale`."""
        return {item["name"]: item for item in self._items(f"{self._path(spacecraft)}/latest")}

    def upload_elements(self, spacecraft: Spacecraft, tle: inputs.Elements) -> None:
        for file in inputs.element_files(tle):
            self._upload(spacecraft, "elements", file)

    def upload_telemetry(self, spacecraft: Spacecraft, telemetry: inputs.Telemetry) -> list[int]:
        """Puts tables into the archive, and gives their ids."""
        return [self._upload(spacecraft, "tables", file)["id"] for file in inputs.telemetry_files(telemetry)]

    def validate(
        self,
        spacecraft: Spacecraft,
        *,
        start: inputs.Time | None = None,
        end: inputs.Time | None = None,
        table_ids: Sequence[int] = (),
        tolerance_deg: float | None = None,
        timeout_s: float = 600.0,
    ) -> "Validation":
        """Has the service validate a span of its archive, or uploaded tables, and waits for the result."""
        asked = _given(
            start=_utc(start), end=_utc(end), table_ids=list(table_ids), tolerance_deg=tolerance_deg
        )
        run = self.post(f"{self._path(spacecraft)}/validations", asked)
        return self.validation(run["id"], timeout_s=timeout_s)

    def validation(self, validation_id: int, *, timeout_s: float = 600.0) -> "Validation":
        """The result of one that was asked for, once it has one."""
        # These are slow to import, and a script that only commands does not need them.
        from groundtruth._validation import Validation
        from telemetry.twin.results import Report

        path = f"/validations/{validation_id}"
        run = self._poll(path, lambda run: run["status"] in ("succeeded", "failed"), timeout_s)
        if run["status"] == "failed":
            raise ServiceError(f"validation {validation_id} has no result: {run['error']}", 409)
        if run["status"] != "succeeded":
            raise TimeoutError(f"validation {validation_id} is still {run['status']} after {timeout_s:g} s")
        return Validation(
            Report.model_validate(run["report"]),
            lambda extension: self._request("GET", f"{path}/result{extension}").content,
        )

    def command(
        self,
        spacecraft: Spacecraft,
        name: str,
        arguments: Mapping[str, JsonValue] | None = None,
        *,
        approve: bool = False,
        release_at: inputs.Time | None = None,
        not_before: inputs.Time | None = None,
        expires_at: inputs.Time | None = None,
        blind: bool = False,
        key: str | None = None,
    ) -> Command:
        """Drafts a command. With `approve` it is also sent, unless it needs a second person: that is refused.

        A `key` of your own makes it safe to run a whole script again: the same key gives the same command.
        """
        times = _given(release_at=_utc(release_at), not_before=_utc(not_before), expires_at=_utc(expires_at))
        asked = {
            "name": name,
            "arguments": dict(arguments or {}),
            "approve": approve,
            "blind": blind,
            **times,
        }
        return Command.model_validate(self.post(f"{self._path(spacecraft)}/commands", asked, key=key))

    def get_command(self, command_id: int) -> Command:
        return Command.model_validate(self.get(f"/commands/{command_id}"))

    def approve(self, command: Command) -> Command:
        """Approves the bytes that `command` had when it was read. It is refused if they have changed."""
        return Command.model_validate(
            self.post(f"/commands/{command.id}/approval", {"digest": command.digest})
        )

    def cancel(self, command: Command, reason: str = "") -> Command:
        return Command.model_validate(self.post(f"/commands/{command.id}/cancellation", {"reason": reason}))

    def wait(self, command: Command, *, timeout_s: float = 600.0) -> Command:
        """Returns once it has succeeded, and raises otherwise, so that a procedure stops there.

        After a `TimeoutError` the command is not cancelled, and may still be sent.
        """
        path = f"/commands/{command.id}"
        record = self._poll(path, lambda now: now["succeeded"] or now["state"] in _WITHOUT_SUCCESS, timeout_s)
        command = Command.model_validate(record)
        if command.succeeded:
            return command
        if command.state in _WITHOUT_SUCCESS:
            raise CommandError(command)
        raise TimeoutError(f"{command!r} has not succeeded in {timeout_s:g} s. It stands, and may still run.")

    def get(self, path: str, **query: Any) -> Any:
        """The JSON of any route under /api/v1."""
        return self._request("GET", path, params=query or None).json()

    def post(self, path: str, body: Mapping[str, Any] | None = None, *, key: str | None = None) -> Any:
        reply = self._request("POST", path, key, json=body)
        return reply.json() if reply.content else None

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Client of {self.url}>"

    def _path(self, spacecraft: Spacecraft) -> str:
        if not isinstance(spacecraft, str):
            return f"/spacecraft/{int(spacecraft)}"
        ids = {one["name"]: one["id"] for one in self.spacecraft()}
        if spacecraft not in ids:
            raise ServiceError(f"no spacecraft is named {spacecraft!r}; there are {list(ids)}", 404)
        return f"/spacecraft/{ids[spacecraft]}"

    def _items(self, path: str) -> Iterator[dict[str, Any]]:
        offset = 0
        while True:
            page = self.get(path, limit=_PAGE_ITEMS, offset=offset)
            yield from page["items"]
            offset += _PAGE_ITEMS
            if offset >= page["total"]:
                return

    def _upload(self, spacecraft: Spacecraft, kind: str, file: InputFile) -> Any:
        path = f"{self._path(spacecraft)}/{kind}"
        return self._request("POST", path, files={"file": (file.name, file.content)}).json()

    def _poll(self, path: str, is_done: Callable[[Any], bool], timeout_s: float) -> Any:
        """The last answer, done or not."""
        deadline_s = monotonic() + timeout_s
        while not is_done(record := self.get(path)) and monotonic() < deadline_s:
            sleep(_POLL_S)
        return record

    def _request(self, method: str, path: str, key: str | None = None, **options: Any) -> httpx.Response:
        if not path.startswith("/") or path.startswith("//"):  # The token is for this service alone.
            raise InputError(f"{path!r} should be a route, such as /spacecraft", source="path")
        key = (key or str(uuid.uuid4())) if method == "POST" else None
        headers = {"Idempotency-Key": key} if key else {}
        for pause_s in (*_PAUSES_S, 0.0):
            try:
                reply = self._http.request(method, path, headers=headers, **options)
            except httpx.TransportError as error:
                advice = (
                    f"; the request may have been done, so repeat it only with key={key!r}" if key else ""
                )
                failure = ServiceError(f"{self.url} gives no answer ({error}){advice}", None, key)
            else:
                if reply.is_success:
                    return reply
                failure = ServiceError(_message_of(reply), reply.status_code, key)
                if reply.status_code not in _MAY_PASS:
                    break
            sleep(pause_s)
        raise failure


def _message_of(reply: httpx.Response) -> str:
    try:
        return str(reply.json()["error"]["message"])
    except (ValueError, KeyError, TypeError):
        return f"{reply.url.path} answered {reply.status_code} {reply.reason_phrase}"


def _utc(moment: str | datetime | None) -> str | None:
    tai_s = inputs.tai_s_of(moment, "a time")
    return None if tai_s is None else format_utc(tai_s)


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
