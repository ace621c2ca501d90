"""Whole tables, out of either database and into either, a row at a time.

Tables are found in the database and not in the models, so none can be forgotten and any revision can be read.
Rows go through the driver itself, which streams them and leaves each value as it is stored.
"""

from base64 import b64decode, b64encode
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from typing import Any

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    ColumnElement,
    Connection,
    DateTime,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    cast,
    func,
    select,
    text,
)

from app.backups.file import Row, TableStart

_SEQUENCE = "pg_get_serial_sequence(:name, 'id')"


def tables_in(connection: Connection) -> list[Table]:
    """Each comes after those that it refers to."""
    found = MetaData()
    found.reflect(connection)
    return [table for table in found.sorted_tables if table.name != "alembic_version"]


def dump(connection: Connection) -> Generator[tuple[TableStart, Iterator[Row]], None, None]:
    """Close it if it is left early: a stream of rows that is open blocks its connection, even a rollback."""
    for table in tables_in(connection):
        last_id = _last_id(connection, table)
        encoders: dict[int, Callable[[Any], str]] = {}
        for place, column in enumerate(table.columns):
            if isinstance(column.type, LargeBinary):
                encoders[place] = lambda content: b64encode(content).decode()
            elif isinstance(column.type, DateTime) and not _is_sqlite(connection):
                encoders[place] = lambda time: time.isoformat(" ", "microseconds")  # As SQLite holds it.
        start = TableStart(table=table.name, columns=table.columns.keys(), last_id=last_id)
        with closing(_rows(connection, table)) as rows:
            yield start, _converted(rows, encoders)


def load(connection: Connection, table: Table, start: TableStart, rows: Iterable[Row]) -> None:
    """In one statement, so that a row may refer to a later one."""
    columns = [table.columns[name] for name in start.columns]
    binary = [place for place, column in enumerate(columns) if isinstance(column.type, LargeBinary)]
    rows = _converted(rows, dict.fromkeys(binary, b64decode))
    quote = connection.dialect.identifier_preparer.quote
    into = f"{quote(table.name)} ({', '.join(quote(column.name) for column in columns)})"
    with closing(_cursor(connection)) as cursor:
        if _is_sqlite(connection):
            cursor.execute("PRAGMA defer_foreign_keys = ON")
            cursor.executemany(f"INSERT INTO {into} VALUES ({', '.join('?' * len(columns))})", rows)
        else:
            with cursor.copy(f"COPY {into} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
    if start.last_id:
        _set_last_id(connection, table, start.last_id)


def _rows(connection: Connection, table: Table) -> Generator[Iterable[Any], None, None]:
    query = str(select(*map(_portable, table.columns)).order_by(*table.primary_key).compile(connection))
    with closing(_cursor(connection)) as cursor:
        yield from cursor.execute(query) if _is_sqlite(connection) else cursor.stream(query, binary=True)


def _portable(column: Column[Any]) -> ColumnElement[Any]:
    if isinstance(column.type, JSON):
        return cast(column, Text)
    return cast(column, Integer) if isinstance(column.type, Boolean) else column


def _converted(rows: Iterable[Iterable[Any]], converters: dict[int, Callable[[Any], Any]]) -> Iterator[Row]:
    for row in map(list, rows):
        for place, convert in converters.items():
            if row[place] is not None:
                row[place] = convert(row[place])
        yield row


def _last_id(connection: Connection, table: Table) -> int:
    if "id" not in table.columns or not isinstance(table.c.id.type, Integer):
        return 0
    given = (
        "SELECT seq FROM sqlite_sequence WHERE name = :name"
        if _is_sqlite(connection)
        else f"SELECT pg_sequence_last_value({_SEQUENCE})"
    )
    highest = connection.scalar(select(func.max(table.c.id)))
    return max(highest or 0, connection.scalar(text(given), {"name": table.name}) or 0)


def _set_last_id(connection: Connection, table: Table, last_id: int) -> None:
    values = {"name": table.name, "last": last_id}
    if _is_sqlite(connection):
        connection.execute(text("DELETE FROM sqlite_sequence WHERE name = :name"), values)
        connection.execute(text("INSERT INTO sqlite_sequence VALUES (:name, :last)"), values)
    else:
        connection.execute(text(f"SELECT setval({_SEQUENCE}, :last)"), values)


def _cursor(connection: Connection) -> Any:
    return connection.connection.cursor()


def _is_sqlite(connection: Connection) -> bool:
    return connection.dialect.name == "sqlite"
