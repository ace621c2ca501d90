"""What was used, set aside and replayed, counted over the core of one window after another."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from onboard_models.arrays import Flags, Floats
from telemetry.sensor_errors.model import Target
from telemetry.signals.readings import SensorKind, Signals
from telemetry.stretches import set_aside
from telemetry.table import SetAside
from telemetry.twin.diagnosis.checks import GYRO
from telemetry.twin.examination import Examination
from telemetry.twin.replay.outcome import joined_replay
from telemetry.twin.results import Replay, SensorUse
from telemetry.twin.windows import Core

_NOISE_UNITS = {SensorKind.MAGNETOMETER: "nT", SensorKind.GYRO: "deg/s"}


class Books:
    def __init__(self) -> None:
        self.believed: set[Target] = set()
        """What the readings that passed screening measure."""
        self.has_gyro = False
        self.flaws_rad: dict[tuple[str, str], float] = {}
        """By sensor and name, the largest that any window fitted to a direction."""
        self.tags_confirmed_s = 0.0
        self.tags_doubted = False
        self.position_sigma_km = 0.0
        """The largest that was allowed for."""
        self.beyond_field_model = False
        self._uses: dict[str, list[tuple[int, float]]] = defaultdict(list)
        self._dropped: dict[tuple[str, str, str], list[tuple[Floats, Flags]]] = defaultdict(list)
        self._replays: list[Replay] = []
        self._replay_differences_rad: list[Floats] = []

    def add(self, core: Core, examination: Examination) -> None:
        analysis, replayed = examination.analysis, examination.replayed
        reference, around = analysis.reference, analysis.timeline.around
        for sensor, rejected in zip(reference.sensors, reference.rejected, strict=True):
            if not sensor.is_roll:
                self._uses[sensor.name].append(
                    (int(np.sum(~rejected[core.rows(sensor.tai_s)])), sensor.noise)
                )
        if analysis.gyro:
            name, gyro = analysis.gyro
            self._uses[name].append((len(gyro.tai_s[core.rows(gyro.tai_s)]), reference.gyro_noise_rad_s))
        self.believed |= {sensor.target for sensor in reference.sensors if len(sensor)}
        self.has_gyro |= len(analysis.increments.with_gyro) > 0
        for one in (flaw for flaw in examination.diagnosis.flaws if flaw.term.sensor != GYRO):
            key = (one.term.name, one.term.flaw.name)
            self.flaws_rad[key] = max(self.flaws_rad.get(key, 0.0), one.size_rad)
        self.tags_confirmed_s = max(self.tags_confirmed_s, examination.diagnosis.tags_confirmed_s)
        self.tags_doubted |= examination.diagnosis.tags_doubted
        for source, reason, detail, tai_s, flags in analysis.objections.dropped:
            own = core.rows(tai_s)
            self._dropped[source, reason, detail].append(_with_same_stretches(tai_s[own], flags[own]))
        known = around.known
        self.position_sigma_km = around.position_sigma_km[known].max(initial=self.position_sigma_km)
        self.beyond_field_model |= not analysis.case.field_model.covers(analysis.timeline.tai_s[known]).all()
        self._replays.append(replayed.summary)
        if replayed.difference_rad is not None:
            own = core.rows(analysis.timeline.sample_tai_s)
            self._replay_differences_rad.append(replayed.difference_rad[own])

    def replay(self) -> Replay:
        return joined_replay(self._replays, self._replay_differences_rad)

    def set_aside(self) -> Iterator[SetAside]:
        for why, parts in self._dropped.items():
            tai_s, flags = (np.concatenate(column) for column in zip(*parts, strict=True))
            yield from set_aside(*why, tai_s, flags)

    def sensor_uses(self, signals: Signals) -> Iterator[SensorUse]:
        """Each window tunes the noise for itself, and the median is given."""
        for name, readings in signals.sensors.items():
            unit = _NOISE_UNITS.get(readings.kind, "deg")
            noises = [
                noise if unit == "nT" else math.degrees(noise) for used, noise in self._uses[name] if used
            ]
            yield SensorUse(
                name=name,
                kind=readings.kind,
                readings=len(readings.tai_s),
                used=sum(used for used, _ in self._uses[name]),
                noise=float(f"{statistics.median(noises):.3g}") if noises else None,
                noise_unit=unit,
            )


def _with_same_stretches(tai_s: Floats, flags: Flags) -> tuple[Floats, Flags]:
    """The flagged rows, and of the others only the first of each run."""
    kept = np.ones_like(flags)
    kept[1:] = flags[1:] | flags[:-1]
    return tai_s[kept], flags[kept]
