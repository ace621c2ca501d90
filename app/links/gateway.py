"""Runs every link that no other process is running.

Each has a thread that listens and one that sends. What all of them need all the time is done once for all:
one thread archives their frames, one spools those that wait too long, and one renews leases and finds work.
"""

import logging
import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sqlalchemy.exc import SQLAlchemyError

from app.database.store import Store
from app.heartbeat import record_heartbeat
from app.links import service
from app.links.archiving import archive_together
from app.links.following import pressing_work
from app.links.models import StoredLink
from app.links.running import RunningLink
from app.links.spool import Spool

LOOK_EVERY_S = 0.25
ARCHIVE_EVERY_S = 0.1
"""With the time of a commit, this is how much a gateway that is killed usually loses."""
SPOOL_EVERY_S = 1.0
"""It loses at most twice this, however long the database keeps it waiting."""
STARTS_AT_ONCE = 5
"""Each reads a mission file, which must not keep the frames of running links waiting."""
SHUTDOWN_WAIT_S = 8.0

_log = logging.getLogger(__name__)


@contextmanager
def running_gateway(store: Store) -> Iterator[None]:
    gateway = _Gateway(store)
    supervisor = threading.Thread(target=gateway.supervise, name="gateway", daemon=True)
    supervisor.start()
    threading.Thread(target=gateway.archive, name="archiver", daemon=True).start()
    threading.Thread(target=gateway.spool, name="spooler", daemon=True).start()
    try:
        yield
    finally:
        gateway.stopping.set()
        supervisor.join(SHUTDOWN_WAIT_S)
        gateway.save_the_rest()


class _Gateway:
    def __init__(self, store: Store) -> None:
        self.stopping = threading.Event()
        self._store = store
        self._links: dict[int, RunningLink] = {}
        """Replaced and never changed, as other threads read it."""

    def supervise(self) -> None:
        while not self.stopping.is_set():
            with suppress(SQLAlchemyError):
                self._look()
            self.stopping.wait(LOOK_EVERY_S)
        for link in self._links.values():
            link.rouse()
        for link in self._links.values():
            link.thread.join()

    def archive(self) -> None:
        """Frames that cannot go with the others fall to their link's own thread, which logs any fault."""
        while not self.stopping.wait(ARCHIVE_EVERY_S):
            links = {sender.downlink: link for link in self._links.values() if (sender := link.sender)}
            try:
                for downlink in archive_together(self._store, list(links)):
                    links[downlink].rouse()
            except Exception as error:
                _log.debug("The links archive their own frames, after %s", type(error).__name__)
                for downlink, link in links.items():
                    if downlink.modem.unarchived(1):
                        link.rouse()

    def spool(self) -> None:
        """It never asks the database, so nothing there can hold it up."""
        while not self.stopping.wait(SPOOL_EVERY_S):
            for spool in self._spools():
                spool.look()

    def save_the_rest(self) -> None:
        """For links that could not end in time, as the database hangs or their spacecraft stays locked."""
        for spool in self._spools():
            spool.finish()

    def _spools(self) -> list[Spool]:
        return [spool for link in self._links.values() if (spool := link.spool)]

    def _look(self) -> None:
        running = {number: link for number, link in self._links.items() if link.thread.is_alive()}
        with self._store.read() as tx:
            leases, pressing = service.leases(tx), pressing_work(tx)
            free = [
                number for number, lease in leases.items() if number not in running and service.is_free(lease)
            ]
            new = [
                tx.get(StoredLink, number) for number in random.sample(free, min(len(free), STARTS_AT_ONCE))
            ]
        record_heartbeat(self._store.settings)
        self._links = running | {
            link.id: RunningLink(self._store, link, len(running) + len(free), self.stopping) for link in new
        }
        for number, link in running.items():
            link.consider(leases[number].holder if number in leases else None, pressing, len(running))
        holders = {
            sender.name for link in running.values() if (sender := link.sender) and not link.is_failing
        }
        if any(
            each.holder in holders and service.is_half_over(each, self._store.settings)
            for each in leases.values()
        ):
            with self._store.write() as tx:
                service.renew_leases(tx, holders)
