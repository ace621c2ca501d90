"""Giving `Idempotency-Key` to every POST route of a router."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, BackgroundTasks, Depends, Header, Request, Response
from fastapi.routing import APIRoute
from pydantic import TypeAdapter

from app.api.access import Calling
from app.api.credentials import credential_of
from app.callers import Caller
from app.database.store import Store
from app.idempotency.fingerprints import fingerprint_of
from app.idempotency.keys import AnsweredError, Key
from app.idempotency.transactions import run_once

Endpoint = TypeVar("Endpoint", bound=Callable[..., object])

IdempotencyKey = Annotated[
    str | None,
    Header(
        min_length=1,
        max_length=255,
        description="A request that is repeated with the same key changes nothing more. It gets the first "
        "reply, with `Idempotent-Replayed: true`. The same key with another request is a conflict.",
    ),
]

_NOT_ASKED = (Store, Caller, Request, Response, BackgroundTasks)
_IN_STEPS: set[Callable[..., object]] = set()


def commits_in_steps(endpoint: Endpoint) -> Endpoint:
    """Marks a route that is too slow for one transaction. Running it twice must make nothing twice."""
    _IN_STEPS.add(endpoint)
    return endpoint


def honouring_keys(router: APIRouter) -> APIRouter:
    """A router with the same routes. Each POST must take a store, and answer with a record or nothing."""
    return APIRouter(
        routes=[
            _with_key(route) if isinstance(route, APIRoute) and "POST" in (route.methods or ()) else route
            for route in router.routes
        ]
    )


async def _key(request: Request, caller: Calling, idempotency_key: IdempotencyKey = None) -> Key | None:
    if idempotency_key is None:
        return None
    return Key(caller.user_id, request.scope["path"], idempotency_key, credential_of(request)[1])


def _with_key(route: APIRoute) -> APIRoute:
    """Wraps the endpoint, and not the application, so that one thread holds the whole transaction."""
    endpoint, replies = route.endpoint, TypeAdapter[Any](route.response_model)
    if inspect.iscoroutinefunction(endpoint):
        raise TypeError(f"{route.name} is a POST route, which uses the database and so cannot be async")

    @functools.wraps(endpoint)
    def once(*, sent_key: Key | None, **arguments: Any) -> object:
        if sent_key is None:
            return endpoint(**arguments)
        (store_name,) = (name for name, value in arguments.items() if isinstance(value, Store))
        asked = fingerprint_of({name: v for name, v in arguments.items() if not isinstance(v, _NOT_ASKED)})

        def answer(store: Store) -> bytes:
            record = replies.validate_python(endpoint(**arguments | {store_name: store}))
            return b"" if record is None else replies.dump_json(record, by_alias=True)

        headers = {}
        try:
            reply = run_once(arguments[store_name], sent_key, asked, answer, in_steps=endpoint in _IN_STEPS)
        except AnsweredError as answered:
            reply, headers = answered.reply, {"Idempotent-Replayed": "true"}
        return Response(reply, route.status_code or 200, headers, "application/json" if reply else None)

    signature = inspect.signature(endpoint, eval_str=True)
    key = inspect.Parameter(
        "sent_key", inspect.Parameter.KEYWORD_ONLY, annotation=Annotated[Key | None, Depends(_key)]
    )
    vars(once)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), key])
    options: dict[str, Any] = {
        name: getattr(route, name) for name in inspect.signature(APIRoute).parameters if hasattr(route, name)
    }
    options["endpoint"] = once
    return APIRoute(**options)
