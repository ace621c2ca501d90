"""Validations a second with one worker process, and with two. docs/scaling.md has the method.

    python -m benchmarks.workers

Each worker has one job thread. It needs PostgreSQL's `initdb` and `redis-server`.
"""

import argparse
import os
import time
from itertools import cycle, islice
from typing import Any

import psutil
from sqlalchemy import func, select

from app.database.store import Store
from app.jobs.models import JobKind, JobStatus
from app.spacecraft.models import Spacecraft
from app.validation.models import ValidationRun
from app.validation.schemas import NewValidation
from app.validation.service import request_validation
from benchmarks.fleet.flights import MISSIONS, fly
from benchmarks.fleet.service import count_jobs, cpu_s, fleet_service, wait_until
from telemetry.twin.results import Verdict

SPACECRAFT = 12
BACKLOG_PER_S = 60
"""More than two workers finish."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=30.0, help="of each of the three rounds")
    parser.add_argument("--arc-minutes", type=int, default=60, help="of 1 Hz telemetry in each validation")
    options = parser.parse_args()

    arc_s = 60 * options.arc_minutes
    fleet = list(islice(cycle([fly(name, arc_s) for name in MISSIONS]), SPACECRAFT))
    variables = {"GROUNDTRUTH_JOB_THREADS": 1, "GROUNDTRUTH_LOG_LEVEL": "debug"}
    with fleet_service(fleet, arc_s, **variables) as (stack, store):
        stack.up("worker", "scheduler")
        wait_until(
            lambda: not count_jobs(store, [JobKind.DECODE], JobStatus.QUEUED, JobStatus.RUNNING), "decoding"
        )
        print(f"Validations of {options.arc_minutes} minutes at 1 Hz, on {os.cpu_count()} cores")
        before = _round(stack, store, ["worker"], options.seconds)
        stack.up("worker-2")
        both = _round(stack, store, ["worker", "worker-2"], options.seconds)
        stack["worker-2"].stop()
        after = _round(stack, store, ["worker"], options.seconds)
    print(f"A second worker gives {2 * both / (before + after):.2f} times the throughput")


def _round(stack: Any, store: Store, workers: list[str], duration_s: float) -> float:
    """Counts only what ends as `valid`, once every worker has loaded its kernels."""
    _fill_backlog(store, round(BACKLOG_PER_S * (duration_s + 10)))
    for name in workers:
        wait_until(lambda name=name: stack[name].log.count("(validate) succeeded") >= SPACECRAFT, name)  # type: ignore[misc]
    processes = [psutil.Process(stack[name].popen.pid) for name in [*workers, "postgres"]]

    def tally() -> tuple[float, int, float]:
        with store.read() as tx:
            valid = tx.session.scalar(select(func.count()).where(ValidationRun.verdict == Verdict.VALID))
        return time.monotonic(), valid or 0, sum(map(cpu_s, processes))

    first = tally()
    time.sleep(duration_s)
    wall_s, done, used_s = (end - start for start, end in zip(first, tally(), strict=True))
    if not done or not count_jobs(store, [JobKind.VALIDATE], JobStatus.QUEUED):
        raise SystemExit("Nothing was valid, or the backlog ran out, so there is no figure.")
    print(
        f"Workers: {len(workers)}. {done / wall_s:.1f} a second, "
        f"{1000 * used_s / done:.0f} ms of CPU each with the database's, {used_s / wall_s:.2f} cores",
        flush=True,
    )
    return done / wall_s


def _fill_backlog(store: Store, size: int) -> None:
    missing = size - count_jobs(store, [JobKind.VALIDATE], JobStatus.QUEUED)
    with store.write() as tx:
        for spacecraft in islice(cycle(tx.session.scalars(select(Spacecraft)).all()), max(missing, 0)):
            request_validation(tx, spacecraft, NewValidation())


if __name__ == "__main__":
    main()
