"""The onboard attitude on its way into telemetry, where it can be spoiled."""

import math

import numpy as np

from onboard_models.arrays import Flags, Floats
from onboard_models.attitude import series
from onboard_models.frames import frame_to_gcrs
from onboard_models.simulation import faults as kinds
from onboard_models.simulation.faults import MAX_LAG_S, TelemetryFault
from onboard_models.simulation.recording import Recording


class AttitudeDownlink:
    """Takes a simulation's recordings in order, and remembers what a lag or a freeze needs."""

    def __init__(self, start_tai_s: float, resolution: float | None = None) -> None:
        self._resolution = resolution
        self.faults: list[TelemetryFault] = []
        self._start_tai_s = start_tai_s
        self._past_s, self._past_q = np.empty(0), np.empty((0, 4))
        self._frozen: dict[TelemetryFault, Floats] = {}

    def report(self, recording: Recording) -> Floats:
        elapsed_s, q = recording.tai_s - self._start_tai_s, recording.q_onboard.copy()
        if not len(q):
            return q
        recent = self._past_s >= elapsed_s[0] - 2 * MAX_LAG_S
        self._past_s = np.concatenate([self._past_s[recent], elapsed_s])
        self._past_q = np.concatenate([self._past_q[recent], q])
        for fault in self.faults:
            rows = (
                (elapsed_s >= fault.from_s) & (elapsed_s < (fault.until_s or math.inf)) & np.isfinite(q[:, 0])
            )
            if rows.any():
                q[rows] = self._spoiled(fault, q[rows], recording, rows)
        return self._resolution * np.round(q / self._resolution) if self._resolution else q

    def _spoiled(self, fault: TelemetryFault, q: Floats, recording: Recording, rows: Flags) -> Floats:
        elapsed_s = recording.tai_s[rows] - self._start_tai_s
        match fault:
            case kinds.QuaternionConvention():
                return series.conjugate(q) if fault.written == "conjugate" else np.roll(q, -1, axis=1)
            case kinds.WrongFrame():
                tai_s, r_km, v_km_s = recording.onboard_tai_s, recording.r_gcrs_km, recording.v_gcrs_km_s
                to_gcrs = frame_to_gcrs(fault.frame, tai_s[rows], r_km[rows], v_km_s[rows])
                return series.multiply(series.conjugate(to_gcrs), q)
            case kinds.FrozenAttitude():
                return self._frozen.setdefault(fault, q[:1])
            case kinds.FilterDivergence():
                drift_rad = np.outer(elapsed_s - fault.from_s, np.radians(fault.drift_gcrs_dps))
                return series.multiply(series.from_rotation_vectors(drift_rad), q)
            case kinds.AttitudeOffset():
                return series.multiply(q, series.from_rotation_vectors(np.radians(fault.rotation_deg)))
            case kinds.AttitudeJump():
                left = np.exp((fault.from_s - elapsed_s) / (fault.recovery_s or math.inf))
                turn_rad = np.outer(left, np.radians(fault.turn_gcrs_deg))
                return series.multiply(series.from_rotation_vectors(turn_rad), q)
            case kinds.AttitudeLag():
                return self._onboard_at(elapsed_s - fault.lag_s)

    def _onboard_at(self, elapsed_s: Floats) -> Floats:
        """By spherical interpolation; NaN before the first sample."""
        position = np.interp(elapsed_s, self._past_s, np.arange(len(self._past_s)), left=np.nan)
        before = np.nan_to_num(position).astype(np.int64)
        q_before, q_after = self._past_q[before], self._past_q[np.minimum(before + 1, len(self._past_q) - 1)]
        turn_rad = series.turns_between(q_before, q_after) * (position - before)[:, None]
        return series.multiply(q_before, series.from_rotation_vectors(turn_rad))
