"""Ingest into SQLite against space_packet_parser's parsing alone, its scaling, and a 30-day query.

    python -m benchmarks.archive

The packets have the `jpss1` layout, one a second, with random values. Wall time includes waiting
for the disk; CPU time is the one to compare on a busy machine.
"""

import argparse
import multiprocessing
import platform
import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import TypeVar

import numpy as np
from fastapi.testclient import TestClient

from app.accounts.credentials import issue_token
from app.accounts.passwords import hash_of_no_password
from app.accounts.service import add_user
from app.archive.models import UploadKind
from app.archive.service import ingest_file
from app.archive.uploads import IncomingFile
from app.callers import Role
from app.database.store import open_store
from app.missions.loading import load_mission
from app.server.application import create_app
from app.settings import Settings
from app.spacecraft.service import add_spacecraft
from benchmarks.decoding import PACKET, with_space_packet_parser

DAY_S = 86_400
FIRST_DAY = 23_109
"""2021-04-09, in days from 1958."""
PARAMETER = "ADGPSPOSX"


Result = TypeVar("Result")


@dataclass(frozen=True, order=True)
class Took:
    wall_s: float
    cpu_s: float

    def __str__(self) -> str:
        return f"{self.wall_s:.2f} s ({self.cpu_s:.2f} s CPU)"

    def over(self, other: "Took") -> str:
        return f"{self.wall_s / other.wall_s:.1f} times as long ({self.cpu_s / other.cpu_s:.1f} in CPU)"


@dataclass(frozen=True)
class Ingest:
    packets: int
    took: Took
    peak_mb: float
    """Of the whole process."""
    added_mb: float
    """Over the peak before the file was opened."""

    def __str__(self) -> str:
        memory = f"peak {self.peak_mb:.0f} MB, of which {self.added_mb:.0f} MB for the ingest"
        return f"{self.packets:>9,} packets in {self.took}; {memory}"


def timed(run: Callable[[], Result]) -> tuple[Took, Result]:
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    result = run()
    return Took(time.perf_counter() - wall_s, time.process_time() - cpu_s), result


def write_packets(path: Path, count: int) -> None:
    size, random = PACKET.size_range[0], np.random.default_rng(0)
    start = np.dtype(
        [("apid", ">u2"), ("count", ">u2"), ("length", ">u2"), ("day", ">u2"), ("ms", ">u4"), ("us", ">u2")]
    )
    with path.open("wb") as file:
        for first in range(0, count, DAY_S):
            second = np.arange(first, min(first + DAY_S, count))
            head = np.zeros(len(second), start)
            head["apid"], head["count"], head["length"] = (
                0x0800 | PACKET.apid,
                0xC000 | second % 16_384,
                size - 7,
            )
            head["day"], head["ms"] = FIRST_DAY + second // DAY_S, 1000 * (second % DAY_S)
            rest = random.integers(0, 127, (len(second), size - start.itemsize), dtype=np.uint8)
            file.write(np.hstack([head.view(np.uint8).reshape(len(second), -1), rest]).tobytes())


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if platform.system() == "Darwin" else 1e3
    )


def ingest(path: Path) -> Ingest:
    """All that an upload does once it has arrived: keep, deduplicate, decode and commit."""
    with open_store(settings_for(path)) as store, path.open("rb") as stream:
        with store.write() as tx:
            spacecraft = add_spacecraft(tx, "JPSS-1", None, load_mission("jpss1"))
        before_mb, file = peak_mb(), IncomingFile(UploadKind.FRAMES, path.name, stream, "bench")
        took, receipt = timed(lambda: ingest_file(store, spacecraft.id, file))
    assert (receipt.duplicates, receipt.quarantined, receipt.unframed_bytes) == (0, 0, 0)
    return Ingest(receipt.rows, took, peak_mb(), peak_mb() - before_mb)


def ingest_in_a_new_process(path: Path) -> Ingest:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(ingest, path).result()


def settings_for(path: Path) -> Settings:
    return Settings(data_dir=path.with_suffix(""), database_url=None)


def query(path: Path) -> str:
    """Through the whole application, from the token's check to the JSON."""
    with open_store(settings_for(path)) as store:
        with store.write() as tx:
            _, token = issue_token(tx, add_user(tx, "bench", Role.VIEWER, hash_of_no_password()), "bench")
        client = TestClient(create_app(store), headers={"Authorization": f"Bearer {token}"})
        url = f"/api/v1/spacecraft/1/series?parameter={PARAMETER}"
        took, series = sorted((timed(lambda: client.get(url).json()) for _ in range(5)), key=itemgetter(0))[2]
    return f"{series['readings']:,} readings as {len(series['values']):,} points in {took}"


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument(
        "--days", type=float, default=30.0, help="of the large file; the small one is a tenth"
    )
    packets = round(options.parse_args().days * DAY_S)
    print(f"{platform.machine()}, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as folder:
        small_file, large_file = Path(folder, "small.bin"), Path(folder, "large.bin")
        write_packets(small_file, packets // 10)
        write_packets(large_file, packets)
        small, large = map(ingest_in_a_new_process, (small_file, large_file))
        print(f"ingest  {small}\ningest  {large}")
        memory = f"{large.peak_mb / small.peak_mb:.2f} times the memory"
        print(f"ten times the file: {large.took.over(small.took)}, {memory}")
        parsing, _ = timed(lambda: with_space_packet_parser(small_file))
        print(f"space_packet_parser on the small file: {parsing}, {parsing.over(small.took)}")
        print(f"query   {query(large_file)}")


if __name__ == "__main__":
    main()
