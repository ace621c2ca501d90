"""The way into the database. Routes, commands and jobs open transactions; service functions never commit."""

import threading
from collections.abc import Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TypeVar

from sqlalchemy import Engine, text
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from app.clock import Clock, clock_of
from app.database.base import Base, Numbered
from app.database.engine import connect, for_reading
from app.database.migration import upgrade
from app.refusals import NotFoundError
from app.settings import Settings

Row = TypeVar("Row", bound=Numbered)

SYSTEM = "(system)"
"""The actor that is no person."""


@dataclass(frozen=True)
class Transaction:
    session: Session
    now: datetime
    actor: str
    """Who is acting, as the audit log names them."""
    settings: Settings

    def get(self, model: type[Row], row_id: int) -> Row:
        row = self.session.get(model, row_id)
        if row is None:
            raise NotFoundError(f"{model.__tablename__.replace('_', ' ')}: there is no number {row_id}")
        return row

    def add(self, row: Row) -> Row:
        """Inserts the row, which then has its number."""
        self.session.add(row)
        self.session.flush()
        return row

    def insert_if_new(self, model: type[Base], *rows: Mapping[str, object], **values: object) -> None:
        """Inserts a row, or several, unless it would break a unique constraint."""
        insert = sqlite.insert(model) if self._on_sqlite else postgresql.insert(model)
        self.session.execute(insert.on_conflict_do_nothing(), rows or values)

    def lock(self, name: str) -> None:
        """Waits for any other transaction that has locked this name. SQLite's writers take turns anyway."""
        if not self._on_sqlite:
            self.session.execute(text("SELECT pg_advisory_xact_lock(hashtextextended(:n, 0))"), {"n": name})

    def try_locks(self, names: Collection[str]) -> set[str]:
        """Locks those that are free, without waiting, and returns them."""
        if self._on_sqlite:
            return set(names)
        free = text(
            "SELECT n FROM unnest(CAST(:n AS text[])) n "
            "WHERE pg_try_advisory_xact_lock(hashtextextended(n, 0))"
        )
        return set(self.session.scalars(free, {"n": list(names)}))

    @property
    def _on_sqlite(self) -> bool:
        return self.session.get_bind().dialect.name == "sqlite"


@dataclass(frozen=True)
class Store:
    settings: Settings
    clock: Clock
    engine: Engine
    _reader: Engine
    _write_turn: AbstractContextManager[object]
    actor: str = SYSTEM

    def acting_as(self, actor: str) -> "Store":
        return replace(self, actor=actor)

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        with Session(self._reader) as session:
            yield Transaction(session, self.clock(), self.actor, self.settings)
            if session.in_transaction() and self.engine.dialect.name != "sqlite":
                # After a rollback psycopg drops its prepared statements, and the server plans each again.
                session.connection().exec_driver_sql("COMMIT")

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        """Commits when the block ends, or changes nothing if it raises. Keep slow work outside it."""
        with self._write_turn, Session(self.engine, expire_on_commit=False) as session, session.begin():
            yield Transaction(session, self.clock(), self.actor, self.settings)


@contextmanager
def open_store(settings: Settings, clock: Clock | None = None) -> Iterator[Store]:
    """Connects, and brings the schema up to date."""
    engine = connect(settings)
    # SQLite's own lock is polled, so a busy thread could starve the others. They queue here instead.
    write_turn = threading.Lock() if engine.dialect.name == "sqlite" else nullcontext()
    try:
        upgrade(engine)
        yield Store(settings, clock or clock_of(settings), engine, for_reading(engine), write_turn)
    finally:
        engine.dispose()
