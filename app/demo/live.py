"""The satellites fly on in threads of this process, so that none can outlive it."""

import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager

from app.clock import FastClock
from app.database.store import Store
from app.demo.history import RELAY, DemoSpacecraft
from app.flatsat.ports import KissPort
from app.flatsat.radio import Impairments, Radio
from app.flatsat.server import serve
from app.links.schemas import NewLink
from app.links.service import add_link

_PLAYBACK_BPS = 256_000.0


@contextmanager
def flying(store: Store, flights: Iterable[DemoSpacecraft]) -> Iterator[None]:
    """Each listens on a port of its own, and has a link by which the gateway finds it."""
    clock, stopped = FastClock(store.clock(), store.settings.clock_speed, time.time()), threading.Event()
    with ExitStack() as stack:
        for flight in flights:
            port = stack.enter_context(closing(KissPort("127.0.0.1", 0)))
            with store.write() as tx:
                add_link(tx, NewLink(spacecraft_id=flight.spacecraft_id, url=port.url, station=RELAY))
            radio = Radio(flight.orbit, None, Impairments(), _PLAYBACK_BPS, seed=0)
            arguments = (flight.satellite, radio, port, clock, None, stopped.is_set)
            thread = threading.Thread(target=serve, args=arguments, name=port.url, daemon=True)
            thread.start()
            stack.callback(thread.join)
            stack.callback(stopped.set)
        yield
