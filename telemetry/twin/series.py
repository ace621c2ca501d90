"""The samples and residuals of an arc, filled in from the core of one window after another."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from onboard_models.arrays import Flags, Floats
from onboard_models.attitude.series import with_continuous_sign
from onboard_models.reference_frame import Frame
from telemetry.signals.readings import Signals
from telemetry.stretches import rows_at
from telemetry.twin.examination import Examination
from telemetry.twin.results import Residuals, Samples
from telemetry.twin.windows import Core

_ONLY_SHOWN = ("q_downlinked", "q_replayed", "rate_dps", "sunlight")
"""Nothing is judged by these or by the residuals, so an arc of several windows keeps them in 32 bits."""


class Series:
    def __init__(self, signals: Signals, is_sample: Flags) -> None:
        self._signals, attitude = signals, signals.attitude
        self._tai_s = signals.tai_s if is_sample.all() else signals.tai_s[is_sample]
        self._given: dict[str, NDArray[Any]] = {"tai_s": self._tai_s}
        """The columns that the signals already hold."""
        if attitude and attitude.frame is Frame.GCRS and len(attitude.tai_s) == len(self._tai_s):
            self._given["q_downlinked"] = attitude.q
        self._columns: dict[str, NDArray[Any]] = {}
        self._angles_deg: dict[str, NDArray[Any]] = {}
        """For each reading of a sensor; NaN where it has no residual."""
        self._last_q = np.zeros(4)

    def add(self, core: Core, examination: Examination) -> None:
        part, rows = _samples_of(examination), core.rows(self._tai_s)
        own, whole = core.rows(part.tai_s), rows.stop - rows.start == len(self._tai_s)
        self._continue_sign(part.q_ground[own])
        for name, values in vars(part).items():
            if values is None or name in self._given:
                continue
            if whole:
                self._columns[name] = values[own]
            elif rows.stop > rows.start:
                self._column(name, values)[rows] = values[own]
        for one in examination.residuals:
            own, read_tai_s = core.rows(one.tai_s), self._signals.sensors[one.sensor].tai_s
            if one.sensor not in self._angles_deg:
                kind = np.float64 if whole else np.float32
                self._angles_deg[one.sensor] = np.full(len(read_tai_s), np.nan, dtype=kind)
            self._angles_deg[one.sensor][rows_at(read_tai_s, one.tai_s[own])] = one.angle_deg[own]

    def samples(self) -> Samples:
        return Samples(**self._given, **self._columns)

    def residuals(self) -> tuple[Residuals, ...]:
        found = []
        for name, readings in self._signals.sensors.items():
            if (angle_deg := self._angles_deg.get(name)) is not None:
                known = np.isfinite(angle_deg)
                rows = slice(None) if known.all() else known
                found.append(Residuals(name, readings.kind, readings.tai_s[rows], angle_deg[rows]))
        return tuple(found)

    def _column(self, name: str, like: NDArray[Any]) -> NDArray[Any]:
        """A window that could not be replayed leaves its rows of that column unknown."""
        if name not in self._columns:
            kind = np.float32 if name in _ONLY_SHOWN else like.dtype
            self._columns[name] = np.empty((len(self._tai_s), *like.shape[1:]), dtype=kind)
            if name == "q_replayed":
                self._columns[name].fill(np.nan)
        return self._columns[name]

    def _continue_sign(self, q: Floats) -> None:
        known = np.flatnonzero(np.isfinite(q[:, 0]))
        if len(known):
            if q[known[0]] @ self._last_q < 0:
                q *= -1.0
            self._last_q = q[known[-1]].copy()


def _samples_of(examination: Examination) -> Samples:
    analysis = examination.analysis
    timeline, reference, judgement = analysis.timeline, analysis.reference, analysis.judgement
    q_ground = reference.q.take(timeline.samples, axis=0)
    q_ground[np.isnan(judgement.sigma_rad)] = np.nan
    return Samples(
        tai_s=timeline.sample_tai_s,
        q_ground=with_continuous_sign(q_ground),
        sigma_deg=np.degrees(judgement.sigma_rad),
        q_downlinked=timeline.q_downlinked,
        error_deg=np.degrees(judgement.error_rad),
        status=judgement.status,
        rate_dps=np.degrees(reference.rate_rad_s.take(timeline.samples, axis=0)),
        sunlight=timeline.around.sunlight[timeline.samples],
        q_replayed=examination.replayed.q,
    )
