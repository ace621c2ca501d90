"""The thread of one link. It gives its sender a turn after each frame while it is busy, and else seldom."""

import logging
import random
import threading
import time
from contextlib import ExitStack, suppress

from sqlalchemy.exc import SQLAlchemyError

from app.database.store import Store
from app.links.archiving import archive
from app.links.following import Pressing
from app.links.models import StoredLink
from app.links.sender import LinkLostError, Sender
from app.links.spool import Spool

BUSY_EVERY_S = 0.25
GATHER_S = 0.03
"""After a frame, for those that come with it."""
AFTER_FAULT_S = 1.0
IDLE_TURNS_PER_S = 5.0
"""Of all of a gateway's links together. They keep contacts and readings fresh, and expire commands."""

_idle_turns = threading.Semaphore(3)
"""At once. A gateway that is short of time leaves the others out, and does not crowd its archiver."""
_log = logging.getLogger(__name__)


class RunningLink:
    def __init__(self, store: Store, link: StoredLink, fleet: int, stopping: threading.Event) -> None:
        self.sender: Sender | None = None
        self.spool: Spool | None = None
        """Both once it has the lease."""
        self.is_failing = False
        self._store, self._link, self._fleet, self._stopping = store, link, fleet, stopping
        self._is_busy, self._roused = False, threading.Event()
        self.thread = threading.Thread(target=self._run, name=f"link-{link.id}", daemon=True)
        self.thread.start()

    def rouse(self) -> None:
        self._roused.set()

    def consider(self, holder: str | None, pressing: Pressing, fleet: int) -> None:
        """Rouses it if need be. This only saves work: each turn checks all again, under the lock."""
        self._fleet = fleet
        if sender := self.sender:
            self._is_busy = self._link.spacecraft_id in (
                pressing.in_contact if sender.in_contact else pressing.regardless
            )
            may_begin_contact = not sender.in_contact and sender.modem.has_news.is_set()
            has_changed = holder != sender.name or sender.modem.problem != sender.noted_problem
            if self._is_busy or may_begin_contact or has_changed:
                self.rouse()

    def _run(self) -> None:
        try:
            sender = Sender(self._store, self._link)
        except (LinkLostError, SQLAlchemyError):
            return
        self.spool = Spool(self._store.settings.data_dir.expanduser(), self._link, sender.modem)
        self.sender = sender
        with suppress(LinkLostError):
            self._work(sender)
        sender.modem.close()
        self._archive_the_rest(sender)
        self.spool.finish()
        self.sender = self.spool = None
        with suppress(LinkLostError, SQLAlchemyError):
            sender.release()

    def _work(self, sender: Sender) -> None:
        turn = ExitStack()
        while not self._stopping.is_set():
            sender.modem.has_news.clear()
            try:
                with turn:
                    has_more = sender.step()
            except LinkLostError:
                raise
            except Exception:
                if not self.is_failing:
                    _log.exception(
                        "Link %d goes on listening, and sends nothing until this is over", self._link.id
                    )
                self.is_failing = True
                self._stopping.wait(AFTER_FAULT_S)
                continue
            self.is_failing = False
            if not has_more:
                self._rest(sender, turn)
        turn.close()

    def _rest(self, sender: Sender, turn: ExitStack) -> None:
        """Idle turns are uneven, so that links that started together do not go on together."""
        if not self._is_busy:
            every_s = min(self._fleet / IDLE_TURNS_PER_S, sender.contact_real_s / 2)
            while not self._roused.wait(max(every_s * random.uniform(0.6, 1.0), BUSY_EVERY_S)):
                if _idle_turns.acquire(blocking=False):
                    turn.callback(_idle_turns.release)
                    break
        elif sender.modem.has_news.wait(BUSY_EVERY_S):
            time.sleep(GATHER_S)
        self._roused.clear()

    def _archive_the_rest(self, sender: Sender) -> None:
        while sender.modem.unarchived(1):
            try:
                archive(self._store, sender.downlink)
            except SQLAlchemyError:
                if self._stopping.wait(AFTER_FAULT_S):
                    return
