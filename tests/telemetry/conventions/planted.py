"""Random conventions, units and mountings planted in a random arc, under names that give nothing away."""

from dataclasses import dataclass

import numpy as np

from onboard_models.attitude import series
from onboard_models.frames import frame_to_gcrs
from onboard_models.reference_frame import Frame
from telemetry.conventions.finder import find_conventions
from telemetry.conventions.results import Conventions
from telemetry.signals.axis_maps import AXIS_MAPS
from telemetry.signals.convention import CONVENTIONS
from telemetry.signals.signal_map import SignalMap
from telemetry.table import Table
from tests.telemetry.twin.arcs import FACES, make_arc

UNITS = {
    "magnetometer": {"nT": 1.0, "uT": 1e3, "mG": 1e2, "G": 1e5, "T": 1e9},
    "gyro": {"deg/s": np.pi / 180, "rad/s": 1.0},
}


@dataclass
class Finding:
    found: Conventions
    planted: dict
    """The keys of each signal, by its columns."""

    def outcomes(self):
        by_columns = {signal.columns: signal for signal in self.found.signals}
        yield from ("invented" for columns in by_columns if columns not in self.planted)
        for columns, keys in self.planted.items():
            if (signal := by_columns.get(columns)) is None:
                yield "missed"
            elif not signal.decisive:
                yield "undecided"
            else:
                yield "right" if keys.items() <= signal.keys.items() else "wrong"


def found_and_planted(seed, minutes=95):
    rng = np.random.default_rng(seed)
    face = str(rng.choice(list(FACES)))
    arc = make_arc(
        f"magnetometer sun gyro {face}",
        minutes=minutes,
        cadence_s=5.0,
        rate_dps=rng.uniform(0.5, 3),
        misalignment_deg=1.0,
        seed=seed,
    )
    around, planted = arc.around, {}
    columns = {
        "temperature": 10 + 15 * np.sin(arc.seconds / 900),
        "count": np.arange(len(arc.seconds), dtype=float),
    }

    def add(tai_s, values, keys):
        names = tuple(f"p{chr(ord('a') + len(columns) + k)}" for k in range(values.shape[1]))
        every = np.full((len(around.tai_s), len(names)), np.nan)
        every[np.searchsorted(around.tai_s, tai_s)] = values
        columns.update(zip(names, every.T, strict=True))
        planted[names] = keys

    convention = CONVENTIONS[
        rng.choice([k for k, one in enumerate(CONVENTIONS) if one.frame is not Frame.TEME])
    ]
    to_gcrs = frame_to_gcrs(convention.frame, around.tai_s, around.r_gcrs_km, around.v_gcrs_km_s)
    q = series.multiply(series.conjugate(to_gcrs), arc.signals.attitude.q)
    add(around.tai_s, convention.write(q), convention._asdict())
    for name, readings in arc.signals.sensors.items():
        if name == face:
            add(readings.tai_s, 40 + 900 * readings.values, {"normal": face})
            continue
        axes = AXIS_MAPS[rng.integers(48)]
        unit, factor = (
            list(UNITS[name].items())[rng.integers(len(UNITS[name]))] if name in UNITS else (None, 1.0)
        )
        add(
            readings.tai_s,
            axes.inverse.apply(readings.values) / factor,
            {"mounting": axes.names} | ({"unit": unit} if unit else {}),
        )
    return Finding(find_conventions([Table("arc", around.tai_s, columns)], arc.orbit, SignalMap()), planted)
