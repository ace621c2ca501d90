"""Runs every link that no other process is running, each in a thread."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sqlalchemy.exc import SQLAlchemyError

from app.database.store import Store
from app.links import service
from app.links.models import StoredLink
from app.links.sender import LinkLostError, Sender
from app.monitoring.pulse import pulse

LOOK_EVERY_S = 0.5
IDLE_S = 0.25
GATHER_S = 0.03
"""After a frame, for those that come with it."""
AFTER_FAULT_S = 1.0
SHUTDOWN_WAIT_S = 8.0

_log = logging.getLogger(__name__)


@contextmanager
def running_gateway(store: Store) -> Iterator[None]:
    stopping = threading.Event()
    thread = threading.Thread(target=_supervise, args=(store, stopping), name="gateway", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(SHUTDOWN_WAIT_S)


def _supervise(store: Store, stopping: threading.Event) -> None:
    threads: dict[int, threading.Thread] = {}
    while not stopping.is_set():
        threads = {link_id: thread for link_id, thread in threads.items() if thread.is_alive()}
        for link in _free_links(store):
            if link.id not in threads:
                threads[link.id] = threading.Thread(
                    target=_run, args=(store, link, stopping), name=f"link-{link.id}", daemon=True
                )
                threads[link.id].start()
        stopping.wait(LOOK_EVERY_S)
    for thread in threads.values():
        thread.join()


def _free_links(store: Store) -> list[StoredLink]:
    try:
        with store.read() as tx:
            links = tx.session.scalars(service.all_links()).all()
    except SQLAlchemyError:
        return []
    pulse(store.settings)
    return [link for link in links if service.is_free(link)]


def _run(store: Store, link: StoredLink, stopping: threading.Event) -> None:
    try:
        sender = Sender(store, link)
    except (LinkLostError, SQLAlchemyError):
        return
    with suppress(LinkLostError):
        _work(sender, link, stopping)
    sender.modem.close()
    _archive_the_rest(store, sender, link, stopping)
    with suppress(LinkLostError, SQLAlchemyError):
        sender.release()


def _work(sender: Sender, link: StoredLink, stopping: threading.Event) -> None:
    is_failing = False
    while not stopping.is_set():
        sender.modem.has_news.clear()
        try:
            if not sender.step() and sender.modem.has_news.wait(IDLE_S):
                time.sleep(GATHER_S)
            is_failing = False
        except LinkLostError:
            raise
        except Exception:
            if not is_failing:
                _log.exception("Link %d goes on listening, and sends nothing until this is over", link.id)
            is_failing = True
            stopping.wait(AFTER_FAULT_S)


def _archive_the_rest(store: Store, sender: Sender, link: StoredLink, stopping: threading.Event) -> None:
    """If the process must end while the database is away, the frames go to a file that can be uploaded."""
    while receptions := sender.modem.unarchived():
        try:
            sender.archive()
        except SQLAlchemyError:
            if stopping.wait(AFTER_FAULT_S):
                folder = store.settings.data_dir.expanduser()
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                path = folder / f"unarchived-link-{link.id}.csv"
                with path.open("a", encoding="ascii") as file:
                    file.writelines(f"{time:%F %T}|{frame.hex()}\n" for time, frame in receptions)
                _log.error("%d frames could not be archived; upload %s", len(receptions), path)
                return
