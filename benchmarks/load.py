"""A fleet at 1 Hz on the production processes, with operators reading. docs/scaling.md has the method.

    python -m benchmarks.load
    python -m benchmarks.load --via sids --spacecraft 50 --minutes 2

It needs PostgreSQL's `initdb` and `redis-server`, and ends with status 1 if a frame or a request is lost.
"""

import argparse
import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

import psutil
from sqlalchemy import func, select

from app.accounts.credentials import issue_token
from app.accounts.passwords import hash_of_no_password
from app.accounts.service import add_user
from app.archive.models import Frame
from app.callers import Role
from app.database.store import Store
from app.flatsat.ports import KissPort
from app.jobs.models import JobKind, JobStatus
from app.links.schemas import NewLink
from app.links.service import add_link
from benchmarks.fleet import report, watching
from benchmarks.fleet.flights import MISSIONS, START, RecordedTelemetry, fly
from benchmarks.fleet.service import PATIENCE_S, STATION, count_jobs, fleet_service, wait_until
from benchmarks.fleet.traffic import Traffic

SAMPLE_EVERY_S = 5.0
UNFINISHED = (JobStatus.QUEUED, JobStatus.RUNNING)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--spacecraft", type=int, default=100)
    parser.add_argument("--minutes", type=float, default=10.0)
    parser.add_argument("--operators", type=int, default=20)
    parser.add_argument("--via", choices=["kiss", "sids"], default="kiss")
    parser.add_argument("--history-minutes", type=int, default=31, help="in the archive at the start")
    options = parser.parse_args()
    if min(options.spacecraft, options.history_minutes) < 1 or options.minutes < 0.2 or options.operators < 0:
        parser.error("it takes at least 1 spacecraft, 1 minute of history, and 0.2 minutes")

    began_s, history_s, duration_s = (
        time.monotonic(),
        60 * options.history_minutes,
        round(60 * options.minutes),
    )
    flights = [fly(name, history_s + int(PATIENCE_S) + duration_s) for name in MISSIONS[: options.spacecraft]]
    fleet = [flights[number % len(flights)] for number in range(options.spacecraft)]
    with fleet_service(fleet, history_s) as (stack, store), ExitStack() as cleanup:
        names = ["api", "worker", "scheduler", *(["gateway"] if options.via == "kiss" else [])]
        ports = [
            cleanup.enter_context(closing(KissPort("127.0.0.1", 0))) for _ in fleet if "gateway" in names
        ]
        _start(stack, store, names, ports, len(fleet))
        start_s = math.ceil((store.clock() - START).total_seconds()) + 3
        if start_s > history_s + PATIENCE_S:
            raise SystemExit("The set-up has outlasted the flights; try a quieter machine.")
        print(
            f"{len(fleet)} spacecraft by {options.via}, set up in {time.monotonic() - began_s:.0f} s",
            flush=True,
        )
        traffic = Traffic(store.clock, stack.ports["api"], start_s, start_s + duration_s)
        cleanup.callback(traffic.stopping.set)
        processes = {name: psutil.Process(stack[name].popen.pid) for name in [*names, "postgres", "redis"]}
        is_whole = _measure(
            store, traffic, _tasks(store, traffic, fleet, ports, options.operators), processes
        )
        _print_complaints(stack, names)
    raise SystemExit(0 if is_whole else 1)


def _start(
    stack: Any, store: Store, names: Sequence[str], ports: Sequence[KissPort], fleet_size: int
) -> None:
    """Returns once the history has been decoded and validated, and every link is connected."""
    with store.write() as tx:
        for number, port in enumerate(ports, 1):
            add_link(tx, NewLink(spacecraft_id=number, url=port.url, station=STATION.name))
    stack["worker"].words[:0] = ["nice", "-n", "10"]  # As the compose file's `cpu_shares`.
    stack.up(*names)
    for port in ports:
        wait_until(lambda port=port: port.receive(0.0) or port.has_listener, "the gateway")  # type: ignore[misc]
    wait_until(lambda: not count_jobs(store, [JobKind.DECODE, JobKind.VALIDATE], *UNFINISHED), "the history")
    token = stack.user("first", "viewer").headers["Authorization"].removeprefix("Bearer ")
    Traffic(store.clock, stack.ports["api"], 0, 0).warm_up(token, fleet_size)


def _tasks(
    store: Store,
    traffic: Traffic,
    fleet: Sequence[RecordedTelemetry],
    ports: Sequence[KissPort],
    operators: int,
) -> list[Callable[[], None]]:
    tasks: list[Callable[[], None]] = [partial(traffic.run_modems, fleet, ports)] if ports else []
    with store.write() as tx:
        users = [
            add_user(tx, f"user{number}", Role.OPERATOR, hash_of_no_password())
            for number in range(operators + 1)
        ]
        for number, flight in enumerate([] if ports else fleet, 1):
            token = issue_token(tx, users[0], "station", spacecraft_id=number)[1]
            tasks.append(partial(traffic.run_sids, number, flight, token))
        for user in users[1:]:
            token = issue_token(tx, user, "console")[1]
            tasks += [
                partial(traffic.run_operator, user.id, token, len(fleet)),
                partial(traffic.run_event_stream, token),
            ]
    return tasks


def _measure(
    store: Store, traffic: Traffic, tasks: Sequence[Callable[[], None]], processes: dict[str, psutil.Process]
) -> bool:
    """Says whether nothing was lost."""
    with store.read() as tx:
        last_id = tx.session.scalar(select(func.max(Frame.id))) or 0
        rows_before, bytes_before = watching.decoded_rows(tx), watching.database_bytes(tx)
    threads = [threading.Thread(target=task, daemon=True) for task in tasks]
    for thread in threads:
        thread.start()
    samples: list[watching.Sample] = []
    while (due_s := traffic.start_s + SAMPLE_EVERY_S * len(samples)) <= traffic.end_s:
        time.sleep(max(due_s - traffic.now_s(), 0.0))
        sent = sum(map(len, list(traffic.sent.values())))
        samples.append(
            watching.take_sample(store, processes, traffic.now_s() - traffic.start_s, sent, last_id)
        )
    for thread in threads:
        thread.join()
    time.sleep(2.0)  # For the last frames to be committed. Any that are not count as lost.
    wait_until(lambda: not count_jobs(store, [JobKind.DECODE], *UNFINISHED), "the last frames to be decoded")

    sent = sum(map(len, traffic.sent.values()))
    with store.read() as tx:
        stored = {number: watching.stored_frames(tx, number, last_id) for number in traffic.sent}
        decoded = watching.decoded_rows(tx) - rows_before
        verdicts = Counter(str(run.verdict) for run in watching.newest_results(tx))
        bytes_after = watching.database_bytes(tx)
    is_same = stored == traffic.sent
    failed_jobs = count_jobs(store, list(JobKind), JobStatus.FAILED)
    print(f"Frames: {sent:,} sent, {sum(map(len, stored.values())):,} stored, {decoded:,} decoded")
    print(f"The same bytes in the same order: {'yes' if is_same else 'NO'}")
    print(f"Verdicts: {dict(verdicts)}. Jobs that failed: {failed_jobs}")
    report.print_lags(samples, sent / (traffic.end_s - traffic.start_s))
    report.print_reads(traffic)
    report.print_processes(samples)
    report.print_growth(bytes_before, bytes_after, sent)
    return is_same and decoded == sent and not traffic.failures and not failed_jobs


def _print_complaints(stack: Any, names: Sequence[str]) -> None:
    for name in names:
        if lines := [line for line in stack[name].log.splitlines() if '"level": "info"' not in line]:
            print(f"{name} logged {len(lines)} warnings or errors, the last being {lines[-1][:400]}")


if __name__ == "__main__":
    main()
