"""A 256 KB upload to the virtual TTU100 over a lossy link, and how fast the virtual satellites fly.

python -m benchmarks.firmware
"""

import random
import statistics
import time
from datetime import UTC, datetime
from itertools import count

from app.commanding.wire import Wire
from app.flatsat import launch
from app.flatsat.radio import Channel, Impairments
from app.flatsat.satellite import Satellite
from app.missions.loading import load_mission
from app.missions.model import Mission
from telecommands.firmware.image import Image
from telecommands.firmware.procedures import upload_of
from telecommands.firmware.transfer import Phase, Progress
from telecommands.packing import Keys, Stamp, seal

START = datetime(2026, 3, 10, tzinfo=UTC)
IMAGE = Image("adcs", "random", random.Random(0).randbytes(256 << 10))
SEEDS = 10
ORBIT_S = 5700.0


def launched(mission: Mission) -> Satellite:
    return Satellite(mission, launch.usual_elements(START), launch.drawn_start(START, 0, 0.2, None, False))


def sendings_a_chunk(mission: Mission, loss: float, seed: int) -> float:
    satellite, wire, upload = launched(mission), Wire(mission), upload_of(mission, IMAGE)
    up, down = (Channel(Impairments(loss), f"{way} {seed}") for way in ("up", "down"))
    progress, counts = Progress(), count(1)
    while progress.phase is Phase.SENDING:
        batch = upload.next(progress)
        progress = batch.progress
        for frame in up.carry(
            [seal(mission, c, Stamp(next(counts), 0.0), Keys()).packet for c in batch.commands]
        ):
            satellite.receive(frame)
        for report in wire.reports(down.carry(satellite.advance(0.0).frames)):
            progress = upload.heard(progress, report)
    satellite.receive(seal(mission, upload.activation(progress), Stamp(next(counts), 0.0), Keys()).packet)
    assert satellite.bootloader.image == IMAGE.data
    return progress.chunks_sent / upload.chunks


def main() -> None:
    ttu100 = load_mission("ttu100").mission
    for loss in (0.05, 0.2):
        ratios = [sendings_a_chunk(ttu100, loss, seed) for seed in range(SEEDS)]
        print(f"{loss:.0%} loss each way: {statistics.mean(ratios):.2f} a chunk, at most {max(ratios):.2f}")
    for name in ("pwsat2", "soci", "ttu100", "move2"):
        satellite, begun_s = launched(load_mission(name).mission), time.process_time()
        satellite.advance(ORBIT_S)
        print(f"{name}: {ORBIT_S / (time.process_time() - begun_s):.0f} times faster than life")


if __name__ == "__main__":
    main()
