"""Checking the limits as the archive changes."""

from app.alarms.limits import check_limits, start_afresh
from app.archive.events import DecodingReplaced, RowsAdded, RowsMoved
from app.database.store import Transaction


def check_added(tx: Transaction, added: RowsAdded) -> None:
    check_limits(tx, added.decoding, {stream.name: rows for stream, rows in added.rows.items()})


def check_newly_timed(tx: Transaction, moved: RowsMoved) -> None:
    check_limits(tx, moved.decoding, {moved.stream.name: moved.newly_timed})


def check_replacement(tx: Transaction, replaced: DecodingReplaced) -> None:
    start_afresh(tx, replaced.decoding, replaced.before)
