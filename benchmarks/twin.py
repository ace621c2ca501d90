"""The twin's speed and memory, beside Skyfield, ppigrf and the EKF of ahrs on the same samples.

    python -m benchmarks.twin [core] [faults] [process] [month]

core     A day at 1 Hz, in memory. Ours is the whole of `validate`: orbit, field, Sun, screening, tuning,
         filter, smoother, diagnosis and verdict. The peers do the orbit, the field and a forward filter.
faults   The same day with faults planted, beside the healthy one.
process  A day at 4 Hz. Ours is the whole command, warm, from a CSV file. The peers are spared starting up
         and reading the file.
month    The command on 1, 10 and 30 days at 1 Hz, and on 30 days with faults and every output file.

Times are CPU seconds. The exit status is 1 if a target is missed.
"""

import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.twin_arcs import ORBIT, healthy_day, write_days
from onboard_models.environment.igrf import igrf14
from onboard_models.timescales import skyfield_time
from telemetry.signals.readings import Signals
from telemetry.twin.analysis import Case, analyse
from telemetry.twin.settings import TwinSettings
from telemetry.twin.validation import validate

MIN_CORE_SPEEDUP = 100
MIN_PROCESS_SPEEDUP = 20
MAX_FAULTY_SLOWDOWN = 5
MAX_PEAK_MB = 1000
PEER_BLOCK = 2000
"""Skyfield and ppigrf need gigabytes for a day at once, and are no faster for it."""

_METER = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-c", "from app.cli.main import main; main()", *sys.argv[1:]])
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6, file=sys.stderr)
"""
"""A child's peak memory starts from its parent's, so a small process stands between."""


def our_seconds(signals: Signals, expected: str = "valid") -> float:
    started = time.process_time()
    verdict = validate(signals, ORBIT).report.verdict
    elapsed_s = time.process_time() - started
    if verdict != expected:
        raise SystemExit(f"a day that is {expected} was called {verdict}")
    return elapsed_s


def estimating_seconds(signals: Signals) -> float:
    started = time.process_time()
    analyse(Case(signals, ORBIT, igrf14(), math.radians(TwinSettings().tolerance_deg)))
    return time.process_time() - started


def peer_seconds(signals: Signals, rate_hz: float) -> float:
    import ppigrf
    from ahrs.filters import EKF
    from skyfield.api import EarthSatellite, load, wgs84

    satellite = EarthSatellite.from_satrec(ORBIT.satrec(), load.timescale())
    field_nt = signals.sensors["magnetometer"].values
    sun = signals.sensors["sun_sensor"]
    second_vector = sun.values[np.searchsorted(sun.tai_s, signals.tai_s).clip(max=len(sun.tai_s) - 1)]
    started = time.process_time()
    for first in range(0, len(signals.tai_s), PEER_BLOCK):
        place = wgs84.geographic_position_of(
            satellite.at(skyfield_time(signals.tai_s[first : first + PEER_BLOCK]))
        )
        ppigrf.igrf(
            place.longitude.degrees,
            place.latitude.degrees,
            place.elevation.km,
            ORBIT.epoch.replace(tzinfo=None),
        )
    EKF(
        gyr=signals.sensors["gyro"].values,
        acc=second_vector,
        mag=field_nt,
        frequency=rate_hz,
        magnetic_ref=60.0,
    )
    return time.process_time() - started


def run_command(table: Path, verdict: str, *options: str) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    arguments = ["validate", str(table), "--tle", str(table.with_suffix(".tle")), "--json", *options]
    ran = subprocess.run(
        [sys.executable, "-c", _METER, *arguments], capture_output=True, text=True, check=True
    )
    if not ran.stdout or json.loads(ran.stdout)["verdict"] != verdict:
        raise SystemExit(f"{table.name} was not called {verdict}:\n{ran.stdout}{ran.stderr}")
    cpu_s, peak_mb = map(float, ran.stderr.split()[-2:])
    return cpu_s, peak_mb


def compare(title: str, samples: int, ours_s: float, peers_s: float, least: int) -> bool:
    print(title)
    for name, cpu_s in (("Groundtruth", ours_s), ("Skyfield + ppigrf + ahrs", peers_s)):
        print(f"  {name:26}{cpu_s:8.2f} s {samples / cpu_s:9,.0f} samples/s")
    print(f"  {peers_s / ours_s:.0f} times as fast; the target is {least}", flush=True)
    return peers_s / ours_s >= least


def core(_: Path) -> bool:
    signals = healthy_day()
    our_seconds(signals)
    # Ours is timed on both sides of the peers, as a machine's speed drifts.
    before_s = [(our_seconds(signals), estimating_seconds(signals)) for _ in range(5)]
    peers_s = peer_seconds(signals, 1.0)
    after_s = [(our_seconds(signals), estimating_seconds(signals)) for _ in range(5)]
    ours_s, estimating_s = np.median([*before_s, *after_s], axis=0).tolist()
    is_met = compare("The core, a day at 1 Hz", len(signals.tai_s), ours_s, peers_s, MIN_CORE_SPEEDUP)
    print(f"  Without diagnosis and the report: {estimating_s:.2f} s, {peers_s / estimating_s:.0f} times")
    return is_met


def faults(_: Path) -> bool:
    healthy, biased, diverging = (healthy_day() for _ in range(3))
    biased.sensors["magnetometer"].values[:] += [6000.0, -4000.0, 3000.0]
    biased.attitude.q[:, 1:] *= -1
    drift_deg = (np.arange(len(diverging.tai_s)) - 50_000).clip(0, 3000)[:, None] * [0.01, 0.01, 0]
    true = Rotation.from_quat(diverging.attitude.q, scalar_first=True)
    diverging.attitude.q[:] = (Rotation.from_rotvec(drift_deg, degrees=True) * true).as_quat(
        scalar_first=True
    )
    print(f"A faulty day at 1 Hz; the target is at most {MAX_FAULTY_SLOWDOWN} times a healthy one")
    ratios = []
    for name, signals in (("a bias and a wrong convention", biased), ("a divergence", diverging)):
        pairs_s = [(our_seconds(healthy), our_seconds(signals, "invalid")) for _ in range(5)]
        healthy_s, faulty_s = np.median(pairs_s, axis=0).tolist()
        ratios.append(faulty_s / healthy_s)
        print(f"  {name:34}{faulty_s:6.2f} s {ratios[-1]:5.1f} times", flush=True)
    return max(ratios) <= MAX_FAULTY_SLOWDOWN


def process(table: Path) -> bool:
    write_days(table, 1, rate_hz=4)
    run_command(table, "valid")
    signals = healthy_day(rate_hz=4)
    before_s = [run_command(table, "valid")[0] for _ in range(3)]
    peers_s = peer_seconds(signals, 4.0)
    ours_s = float(np.median([*before_s, *(run_command(table, "valid")[0] for _ in range(3))]))
    return compare(
        "The whole process, a day at 4 Hz", len(signals.tai_s), ours_s, peers_s, MIN_PROCESS_SPEEDUP
    )


def month(table: Path) -> bool:
    print(f"The whole process at 1 Hz; the target is linear time and under {MAX_PEAK_MB} MB")
    outputs = [f"--out={table.with_name('out')}.{kind}" for kind in ("csv", "parquet", "html", "aem")]
    peaks_mb = []
    for days, faulty in ((1, False), (10, False), (30, False), (30, True)):
        write_days(table, days, faulty=faulty)
        if days == 1:
            run_command(table, "valid")
        cpu_s, peak_mb = run_command(table, "invalid", *outputs) if faulty else run_command(table, "valid")
        what = f"{days} d, {table.stat().st_size / 1e6:.0f} MB{', faults, 4 outputs' if faulty else ''}"
        print(f"  {what:34}{cpu_s:6.1f} s {cpu_s / days:5.2f} s a day {peak_mb:5.0f} MB at peak", flush=True)
        peaks_mb.append(peak_mb)
    return max(peaks_mb) < MAX_PEAK_MB


def main() -> int:
    parts = {part.__name__: part for part in (core, faults, process, month)}
    if not parts.keys() >= set(sys.argv[1:]):
        raise SystemExit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        met = [parts[name](Path(folder, "telemetry.csv")) for name in sys.argv[1:] or parts]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
