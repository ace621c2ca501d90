"""Contacts beside Skyfield's `find_events`: `python -m benchmarks.passes [SATELLITES]`."""

import argparse
import sys
import time
from datetime import UTC, datetime

import numpy as np
from skyfield.api import EarthSatellite, load, wgs84

from onboard_models.orbit import ElementHistory, ElementSet
from onboard_models.timescales import DAY_S, skyfield_time, tai_from_datetime
from onboard_models.visibility.contacts import find_contacts
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from onboard_models.visibility.track import track_of

EPOCH = datetime(2026, 3, 10, tzinfo=UTC)
WEEK = TimeSpan(tai_from_datetime(EPOCH), tai_from_datetime(EPOCH) + 7 * DAY_S)
STATIONS = [
    Station(latitude_deg=latitude, longitude_deg=-170 + 37 * k)
    for k, latitude in enumerate([78, 65, 52, 47, 35, 20, 1, -26, -43, -72])
]
MIN_SPEEDUP = 10


def random_low_orbit(rng):
    inclination_deg = rng.choice([51.6, 97.5, rng.uniform(0, 110)])
    shape = rng.uniform(14.2, 15.5), rng.uniform(0, 0.01), inclination_deg
    return ElementSet(1, EPOCH, *shape, *rng.uniform(0, 360, 3), bstar=1e-4)


def our_rises_s(elements):
    track = track_of(ElementHistory([elements]), WEEK)
    return [[c.aos_tai_s for c in find_contacts(track, s) if not c.aos_clipped] for s in STATIONS]


def skyfield_rises_s(elements, timescale):
    satellite = EarthSatellite.from_satrec(elements.satrec(), timescale)
    start, end = skyfield_time(np.array(WEEK))
    found = [
        satellite.find_events(wgs84.latlon(s.latitude_deg, s.longitude_deg), start, end) for s in STATIONS
    ]
    return [(times.tt[events == 0] - start.tt) * DAY_S + WEEK.start_tai_s for times, events in found]


def timed(find, fleet):
    started_s = time.process_time()
    rises_s = [pair for elements in fleet for pair in find(elements)]
    return rises_s, time.process_time() - started_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("satellites", type=int, nargs="?", default=100)
    rng, timescale = np.random.default_rng(0), load.timescale(builtin=True)
    fleet = [random_low_orbit(rng) for _ in range(parser.parse_args().satellites)]

    our_rises_s(random_low_orbit(rng))  # loads the compiled kernels
    ours, our_s = timed(our_rises_s, fleet)
    theirs, their_s = timed(lambda elements: skyfield_rises_s(elements, timescale), fleet)
    print("| Search | Rises | CPU s | ms a pair |\n|---|---|---|---|")
    for name, rises, cpu_s in (("Groundtruth", ours, our_s), ("Skyfield", theirs, their_s)):
        print(f"| {name} | {sum(map(len, rises))} | {cpu_s:.2f} | {1000 * cpu_s / len(rises):.2f} |")
    worst_s = max(np.abs(np.subtract(a, t)).min() for a, b in zip(ours, theirs, strict=True) for t in b)
    print(f"{their_s / our_s:.1f} times as fast. Each of Skyfield's rises is within {worst_s:.2f} s of ours.")
    return 0 if their_s / our_s >= MIN_SPEEDUP and worst_s < 1 else 1


if __name__ == "__main__":
    sys.exit(main())
