"""Telemetry that the virtual satellite has flown beforehand, so that sending it costs next to nothing."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from app.commanding.wire import Wire
from app.flatsat.launch import drawn_start, usual_elements
from app.flatsat.satellite import Satellite
from app.missions.loading import load_mission
from onboard_models.orbit import ElementSet
from onboard_models.timescales import tai_from_datetime

START = datetime(2026, 3, 21, tzinfo=UTC)
"""That of a validation window too."""
MISSIONS = ("ttu100", "soci", "move2")
LIMITS = """
limits:
  gyro_x_dps: &rate {warning: [-30, 30], critical: [-60, 60], persistence: 3, stale_after_s: 600}
  gyro_y_dps: *rate
  gyro_z_dps: *rate
  failed_boots: {critical: [0, 0]}
  queued: {warning: [0, 50]}
"""


@dataclass(frozen=True)
class RecordedTelemetry:
    mission_text: str
    elements: ElementSet
    frames_by_second: list[list[bytes]]
    """From `START`: an attitude packet each second, and a status packet every tenth."""


def fly(mission_name: str, duration_s: int) -> RecordedTelemetry:
    file, elements = load_mission(mission_name), usual_elements(START)
    mission = file.mission
    assert mission.planning
    start = drawn_start(START, 1, 0.2, mission.planning.resting_mode, attitude_known=True)
    frames = Satellite(mission, elements, start).advance(duration_s).frames
    by_second: list[list[bytes]] = [[] for _ in range(duration_s + 1)]
    for report in Wire(mission).reports(frames):
        by_second[math.ceil((report.tai_s or 0.0) - tai_from_datetime(START) - 1e-3)].append(
            frames[report.frame]
        )
    return RecordedTelemetry(file.text + LIMITS, elements, by_second)


def time_of(second: float) -> datetime:
    return START + timedelta(seconds=second)
