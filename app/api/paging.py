"""The one way that lists are paged."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import ConfigDict
from sqlalchemy import Select, func, select

from app.api.schemas import Record
from app.database.store import Row, Transaction

MAX_PAGE_ITEMS = 1000

Item = TypeVar("Item", bound=Record)


@dataclass(frozen=True)
class PageRequest:
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE_ITEMS)] = 50
    offset: Annotated[int, Query(ge=0, le=2**31)] = 0


Paging = Annotated[PageRequest, Depends()]


class Page(Record, Generic[Item]):
    # Pydantic would look for them in the source at each `Page[...]`, and can fail to parse it from there.
    model_config = ConfigDict(use_attribute_docstrings=False)

    items: list[Item]
    total: int
    limit: int
    offset: int


def paged(tx: Transaction, query: Select[Row], paging: PageRequest, shape: type[Item]) -> Page[Item]:
    """One page of an ordered query."""
    return page_of(tx, query, paging, lambda rows: [shape.model_validate(row) for row in rows])


def page_of(
    tx: Transaction, query: Select[Row], paging: PageRequest, items_of: Callable[[Sequence[Row]], list[Item]]
) -> Page[Item]:
    """As `paged`, for items that are made from all of the page's rows together."""
    rows = tx.session.scalars(query.limit(paging.limit).offset(paging.offset)).all()
    total = len(rows)
    if paging.offset or total == paging.limit:
        total = tx.session.scalar(select(func.count()).select_from(query.order_by(None).subquery())) or 0
    return Page(items=items_of(rows), total=total, limit=paging.limit, offset=paging.offset)


def paged_list(items: Sequence[Item], paging: PageRequest) -> Page[Item]:
    """One page of what is computed whole."""
    page = list(items[paging.offset : paging.offset + paging.limit])
    return Page(items=page, total=len(items), limit=paging.limit, offset=paging.offset)
