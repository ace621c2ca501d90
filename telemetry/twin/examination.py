"""All that is done to one window of an arc: analyse it, diagnose it, and replay the onboard filter."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Floats
from telemetry.twin.analysis import Analysis, Case, screen
from telemetry.twin.diagnosis.inquiry import Diagnosis, diagnose
from telemetry.twin.diagnosis.listing import root_cause_first
from telemetry.twin.replay.onboard import Onboard
from telemetry.twin.replay.outcome import Replayed, replay
from telemetry.twin.residuals import residuals_rad
from telemetry.twin.results import NO_REPLAY, Finding, Residuals
from telemetry.twin.sensor_series import SensorSeries


@dataclass(frozen=True)
class Examination:
    diagnosis: Diagnosis
    residuals: tuple[Residuals, ...]
    """Of the readings as they came."""
    findings: tuple[Finding, ...]
    replayed: Replayed

    @property
    def analysis(self) -> Analysis:
        return self.diagnosis.analysis


def examine(case: Case, onboard: Onboard | None, progress: Callable[[float], None]) -> Examination:
    uncorrected = screen(case)
    residuals = tuple(
        _residuals(one, uncorrected.downlinked.q) for one in uncorrected.seen if not one.is_roll
    )
    diagnosis = diagnose(uncorrected, lambda done: progress(0.8 * done))
    replayed = (
        replay(uncorrected, onboard, root_cause_first(diagnosis.findings)) if onboard else Replayed(NO_REPLAY)
    )
    return Examination(diagnosis, residuals, (*diagnosis.findings, *replayed.findings), replayed)


def _residuals(sensor: SensorSeries, q_downlinked: Floats) -> Residuals:
    angle_rad = residuals_rad(sensor, q_downlinked)
    known = np.isfinite(angle_rad)
    return Residuals(sensor.name, sensor.kind, sensor.tai_s[known], np.degrees(angle_rad[known]))
