"""How a route gets at the database: by naming the least role that may use it.

def add_spacecraft(store: Operator, ...):
    with store.write() as tx: ...
"""

from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import Depends, Request

from app.callers import Caller, Role
from app.database.store import Store


async def _caller(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


def store_of(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


async def _store(request: Request) -> Store:
    """FastAPI would give a plain function a thread."""
    return store_of(request)


Calling = Annotated[Caller, Depends(_caller)]
Anyone = Annotated[Store, Depends(_store)]
"""For the few routes that the gate lets through without a login."""


def _at_least(role: Role) -> Callable[[Caller, Store], Awaitable[Store]]:
    async def store_for_caller(caller: Calling, store: Anyone) -> Store:
        caller.require(role)
        return store.acting_as(caller.name)

    return store_for_caller


Viewer = Annotated[Store, Depends(_at_least(Role.VIEWER))]
Operator = Annotated[Store, Depends(_at_least(Role.OPERATOR))]
Admin = Annotated[Store, Depends(_at_least(Role.ADMIN))]


def client_address(request: Request) -> str:
    return request.client.host if request.client else ""
