"""The compose file's own processes, on a PostgreSQL and a Redis of their own, with a fleet in them."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import psutil
from sqlalchemy import func, select

from app.archive.service import ingest_frames
from app.database.store import Store, open_store
from app.jobs.models import Job, JobKind, JobStatus
from app.orbits.service import add_elements
from app.spacecraft.service import add_spacecraft, choose_mission
from app.stations.service import add_station
from benchmarks.fleet.flights import START, RecordedTelemetry, time_of
from onboard_models.timescales import tai_from_datetime
from onboard_models.visibility.station import Station
from telemetry.frames.batch import FrameBatch
from telemetry.input_file import InputFile
from tests.app.production.stack import compose_stack

STATION = Station(name="Svalbard", latitude_deg=78.23, longitude_deg=15.39)
PATIENCE_S = 600.0


@contextmanager
def fleet_service(
    fleet: Sequence[RecordedTelemetry], history_s: int, **variables: object
) -> Iterator[tuple[Any, Store]]:
    """Only the database runs. The clock goes on from the end of the history, which waits to be decoded."""
    clock = {
        "GROUNDTRUTH_CLOCK_START": time_of(history_s).isoformat(),
        "GROUNDTRUTH_CLOCK_SINCE": time.time(),
    }
    with compose_stack(**clock, **variables) as stack:
        stack.up("postgres", "redis")
        with open_store(stack.settings()) as store:
            with store.write() as tx:
                add_station(tx, STATION)
            for number, flight in enumerate(fleet, 1):
                _add(store, f"Sat {number:04}", flight, history_s)
            yield stack, store


def _add(store: Store, name: str, flight: RecordedTelemetry, history_s: int) -> None:
    """Each has a mission file of its own, so that no cache serves two."""
    mission = choose_mission(None, InputFile(f"{name}.yaml", f"# {name}\n{flight.mission_text}".encode()))
    history = flight.frames_by_second[:history_s]
    seconds = np.repeat(np.arange(history_s), [len(frames) for frames in history])
    batch = FrameBatch.of([each for frames in history for each in frames], tai_from_datetime(START) + seconds)
    with store.write() as tx:
        spacecraft = add_spacecraft(tx, name, flight.elements.norad_id, mission)
        add_elements(tx, spacecraft, [flight.elements], "the simulator")
        ingest_frames(tx, spacecraft, batch, STATION.name)


def count_jobs(store: Store, kinds: Sequence[JobKind], *statuses: JobStatus) -> int:
    with store.read() as tx:
        found = select(func.count()).where(Job.kind.in_(kinds), Job.status.in_(statuses))
        return tx.session.scalar(found) or 0


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline_s:
            raise SystemExit(f"Gave up waiting for {what}.")
        time.sleep(0.5)


def cpu_s(process: psutil.Process) -> float:
    """With its children, living or ended, as PostgreSQL has one for each connection."""
    times = process.cpu_times()
    total_s = times.user + times.system + times.children_user + times.children_system
    for child in process.children():
        with suppress(psutil.NoSuchProcess):
            total_s += cpu_s(child)
    return float(total_s)


def memory_mb(process: psutil.Process) -> float:
    """The resident set, and for each child what it does not share."""
    total = process.memory_info().rss
    for child in process.children():
        with suppress(psutil.NoSuchProcess):
            memory = child.memory_info()
            total += memory.rss - memory.shared
    return float(total / 1e6)
