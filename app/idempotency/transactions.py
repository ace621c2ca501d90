"""Running a route so that what it writes, its key and its reply commit together."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field, replace

from app.database.store import Store, Transaction
from app.idempotency.fingerprints import Fingerprint
from app.idempotency.keys import Key, check_unanswered, claim, keep_reply
from app.idempotency.models import UsedKey

Opener = Callable[[], AbstractContextManager[Transaction]]


@dataclass(frozen=True)
class _KeyedStore(Store):
    """The route's store, whose transactions are opened for it."""

    open_read: Opener = field(kw_only=True)
    open_write: Opener = field(kw_only=True)

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        with self.open_read() as tx:
            yield replace(tx, actor=self.actor)

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        with self.open_write() as tx:
            yield replace(tx, actor=self.actor)


def run_once(
    store: Store, key: Key, asked: Fingerprint, route: Callable[[Store], bytes], *, in_steps: bool
) -> bytes:
    """Raises `AnsweredError` for a repeat. A route that is refused or writes nothing leaves the key free."""
    with store.read() as tx:
        check_unanswered(tx, key, asked)
    fingerprint = asked.to_store()
    run = _run_in_steps if in_steps else _run_whole
    return run(store, key, route, lambda tx: claim(tx, key, asked, fingerprint))


def _run_whole(
    store: Store, key: Key, route: Callable[[Store], bytes], claim_key: Callable[[Transaction], UsedKey]
) -> bytes:
    """The transaction begins at the route's first write, and stays open until there is a reply."""
    begun: tuple[Transaction, UsedKey] | None = None

    @contextmanager
    def write() -> Iterator[Transaction]:
        nonlocal begun
        if begun is None:
            tx = ending.enter_context(store.write())
            begun = tx, claim_key(tx)
        with begun[0].session.begin_nested():
            yield begun[0]

    def read() -> AbstractContextManager[Transaction]:
        return nullcontext(begun[0]) if begun else store.read()

    with ExitStack() as ending:
        reply = route(_KeyedStore(**vars(store), open_read=read, open_write=write))
        if begun:
            keep_reply(begun[1], key, reply)
    return reply


def _run_in_steps(
    store: Store, key: Key, route: Callable[[Store], bytes], claim_key: Callable[[Transaction], UsedKey]
) -> bytes:
    """The key commits with the first step. Until there is a reply, a repeat runs the route too."""
    is_claimed = False

    @contextmanager
    def write() -> Iterator[Transaction]:
        nonlocal is_claimed
        with store.write() as tx:
            if not is_claimed:
                claim_key(tx)
            yield tx
        is_claimed = True

    reply = route(_KeyedStore(**vars(store), open_read=store.read, open_write=write))
    with store.write() as tx:
        keep_reply(claim_key(tx), key, reply)
    return reply
