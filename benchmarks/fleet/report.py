"""Printing what a run under load has shown."""

from collections.abc import Sequence

import numpy as np

from benchmarks.fleet.traffic import Traffic
from benchmarks.fleet.watching import Sample

SETTLING_S = 40.0
"""Until the twin has been round once, ages count from the history, and not from the load."""


def print_lags(samples: Sequence[Sample], frames_per_s: float) -> None:
    most = max(sample.unstored for sample in samples)
    print(f"Sent and not yet committed: at most {most} frames, or {most / frames_per_s:.2f} s")
    settled = [sample for sample in samples if sample.at_s >= SETTLING_S] or samples[-1:]
    print(f"\n{'Age, s':<44}{'median':>8}{'p95':>8}{'most':>8}")
    for name, ages_s in {
        "newest decoded value": [age for each in settled for age in each.value_age_s],
        "the twin's last look (validation lag)": [age for each in settled for age in each.twin_age_s],
        "last sample of the stored report": [age for each in settled for age in each.report_age_s],
    }.items():
        print(
            f"{name:<44}" + "".join(f"{age:8.1f}" for age in np.percentile(ages_s or [np.nan], [50, 95, 100]))
        )


def print_reads(traffic: Traffic) -> None:
    rows = {route.partition("?")[0]: taken_s for route, taken_s in sorted(traffic.read_s.items())}
    rows |= {"all reads": [s for taken_s in rows.values() for s in taken_s], "SiDS": traffic.submission_s}
    print(f"\n{'From when it was due, ms':<44}{'count':>8}{'p50':>8}{'p95':>8}{'p99':>8}")
    for name, taken_s in rows.items():
        if taken_s:
            quantiles_ms = 1000 * np.percentile(taken_s, [50, 95, 99])
            print(f"{name:<44}{len(taken_s):8}" + "".join(f"{ms:8.0f}" for ms in quantiles_ms))
    print(
        f"Events streamed: {len(traffic.events):,}. Requests that failed: {dict(traffic.failures) or 'none'}"
    )


def print_processes(samples: Sequence[Sample]) -> None:
    first, last = samples[0], samples[-1]
    shown = [samples[index] for index in np.unique(np.linspace(0, len(samples) - 1, 11).round().astype(int))]
    print(f"\n{'Process':<16}{'cores':>6}   MB at second" + "".join(f"{each.at_s:6.0f}" for each in shown))
    cores = {name: (last.cpu_s[name] - first.cpu_s[name]) / (last.at_s - first.at_s) for name in first.cpu_s}
    for name, share in cores.items():
        print(f"{name:<16}{share:6.2f}{'':15}" + "".join(f"{each.memory_mb[name]:6.0f}" for each in shown))
    print(f"{'all':<16}{sum(cores.values()):6.2f}")
    print(f"Cores withheld by the host: {(last.stolen_s - first.stolen_s) / (last.at_s - first.at_s):.2f}")
    print(f"Database connections: at most {max(sample.connections for sample in samples)}")


def print_growth(before: dict[str, int], after: dict[str, int], frames: int) -> None:
    grown = sorted(((after[name] - size, name) for name, size in before.items()), reverse=True)
    print("Bytes a frame: " + ", ".join(f"{name} {size / frames:,.0f}" for size, name in grown[:6]))
