"""How much of a list a page shows."""

from typing import Annotated

from fastapi import Depends, Query

from app.api.paging import PageRequest


async def _paging(offset: Annotated[int, Query(ge=0, le=2**31)] = 0) -> PageRequest:
    return PageRequest(limit=25, offset=offset)


Paging = Annotated[PageRequest, Depends(_paging)]
