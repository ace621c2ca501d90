"""All that is done to one window of an arc: analyse it, diagnose it, and replay the onboard filter."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from onboard_models.arrays import Floats
from telemetry.twin.analysis import Analysis, Case, analyse
from telemetry.twin.diagnosis.causes import diagnose
from telemetry.twin.diagnosis.listing import root_cause_first
from telemetry.twin.replay.onboard import Onboard
from telemetry.twin.replay.outcome import Replayed, replay
from telemetry.twin.residuals import residuals_rad
from telemetry.twin.results import NO_REPLAY, Finding, Residuals
from telemetry.twin.tracks import Track


@dataclass(frozen=True)
class Examination:
    analysis: Analysis
    """With each faulty sensor corrected or left out."""
    residuals: tuple[Residuals, ...]
    """Of the readings as they came."""
    findings: tuple[Finding, ...]
    imperfections: tuple[Finding, ...]
    replayed: Replayed


def examine(case: Case, onboard: Onboard | None, progress: Callable[[float], None]) -> Examination:
    uncorrected = analyse(case, lambda done: progress(0.8 * done))
    residuals = tuple(_residuals(track, uncorrected.downlinked.q) for track in uncorrected.seen)
    diagnosis = diagnose(uncorrected)
    replayed = (
        replay(uncorrected, onboard, root_cause_first(diagnosis.findings)) if onboard else Replayed(NO_REPLAY)
    )
    findings = (*diagnosis.findings, *replayed.findings)
    return Examination(diagnosis.analysis, residuals, findings, diagnosis.imperfections, replayed)


def _residuals(track: Track, q_downlinked: Floats) -> Residuals:
    angle_rad = residuals_rad(track, q_downlinked)
    known = np.isfinite(angle_rad)
    return Residuals(track.name, track.kind, track.tai_s[known], np.degrees(angle_rad[known]))
