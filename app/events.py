"""How a package tells those above it that something has happened, without importing them."""

import importlib

from app.database.store import Transaction


def announce(tx: Transaction, event: object) -> None:
    """Runs the event's listeners, in the same transaction.

    Their table is found by name, so no process can forget to load it.
    """
    for listener in importlib.import_module("app.listeners").LISTENERS[type(event)]:
        listener(tx, event)
