"""Reading the archive's frames for what they say of commands, whichever way they came in."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import select

from app.archive.models import NO_RECEPTION_TIME, Frame
from app.commanding.models import UplinkState
from app.commanding.uplink import CLOCKS_AGREE_S, STATION_CLOCK_SLACK_S, Reading, readings_of
from app.commanding.wire import Wire
from app.database.store import Transaction
from app.missions.model import Mission
from app.spacecraft.models import MissionRevision, Spacecraft
from app.spacecraft.revisions import once_for_each_revision
from app.spacecraft.service import mission_in_force, mission_of
from onboard_models.timescales import tai_from_datetime
from telecommands.acknowledgements import acknowledgement, queued_commands
from telecommands.telecommand import Report
from telemetry.clock.spec import Clock
from telemetry.clock.tracking import NO_APID, Packets, Tracker

BATCH_FRAMES = 2000

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ReceivedReport:
    report: Report
    frame_id: int
    made_tai_s: float
    """By the onboard clock, or else its reception."""
    heard_tai_s: float
    """Its reception, or else by the onboard clock."""
    lead_s: float | None = None
    """How far the one is ahead of the other, if it has both."""

    def follows(self, frame_id: int, tai_s: float) -> bool:
        """An old recording that is uploaded now has a new frame number, and still answers nothing."""
        return self.frame_id > frame_id and self.heard_tai_s >= tai_s - STATION_CLOCK_SLACK_S


@once_for_each_revision
def wire_of(revision: MissionRevision) -> Wire:
    return Wire(mission_of(revision).mission)


def read_reports(
    tx: Transaction, spacecraft: Spacecraft, uplink: UplinkState
) -> tuple[list[ReceivedReport], bool]:
    """The next packets, and whether they are the last."""
    unread = select(Frame).where(Frame.spacecraft_id == spacecraft.id, Frame.id > uplink.last_frame_id)
    frames = tx.session.scalars(unread.order_by(Frame.id).limit(BATCH_FRAMES)).all()
    if not frames:
        return [], True
    heard, now_tai_s = [], tai_from_datetime(tx.now)
    readings, stations = readings_of(uplink), dict(uplink.heard_tai_s)
    watched = mission_in_force(spacecraft).watched_parameters
    for report, frame in _reports(wire_of(spacecraft.mission), mission_in_force(spacecraft), frames):
        if (each := _timed(report, frame, now_tai_s)) is None:
            continue
        heard.append(each)
        if frame.upload_id is None:
            true_tai_s = min(each.heard_tai_s, now_tai_s)
            stations[frame.station.name] = max(stations.get(frame.station.name, 0.0), true_tai_s)
    received = {
        frame.id: frame.received_tai_s for frame in frames if frame.received_tai_s != NO_RECEPTION_TIME
    }
    ground_times = _ground_times(uplink, wire_of(spacecraft.mission).clock, heard, received, now_tai_s)
    for each, (ground_tai_s, may_be_live) in zip(heard, ground_times, strict=True):
        for name in watched & each.report.numbers.keys():
            value, newest = each.report.numbers[name], readings.get(name)
            if not math.isfinite(value):
                continue
            if ground_tai_s >= (newest.heard_tai_s if newest else -math.inf):
                readings[name] = Reading(value, each.made_tai_s, ground_tai_s)
            elif newest and may_be_live:
                readings[name] = newest._replace(unplaced=value)
    uplink.last_frame_id, uplink.heard_tai_s = frames[-1].id, stations
    uplink.readings = {name: list(reading) for name, reading in readings.items()}
    return heard, len(frames) < BATCH_FRAMES


def _reports(wire: Wire, mission: Mission, frames: Sequence[Frame]) -> list[tuple[Report, Frame]]:
    """A frame that our code fails on is found by halving and passed over, or no command could go again."""
    try:
        reports = wire.reports([frame.content for frame in frames])
        for report in reports:
            acknowledgement(mission, report)
            queued_commands(report)
        return [(report, frames[report.frame]) for report in reports]
    except Exception:
        if len(frames) == 1:
            _log.exception("Commanding cannot read frame %d, and goes on without it", frames[0].id)
            return []
    half = len(frames) // 2
    return [*_reports(wire, mission, frames[:half]), *_reports(wire, mission, frames[half:])]


def _timed(report: Report, frame: Frame, now_tai_s: float) -> ReceivedReport | None:
    """A packet with no time, or in a file with a time that is yet to come, is evidence of nothing."""
    received_tai_s = None if frame.received_tai_s == NO_RECEPTION_TIME else frame.received_tai_s
    times = [tai_s for tai_s in (report.tai_s, received_tai_s) if tai_s is not None and math.isfinite(tai_s)]
    if not times or (frame.upload_id is not None and times[-1] > now_tai_s + CLOCKS_AGREE_S):
        return None
    return ReceivedReport(report, frame.id, times[0], times[-1], times[0] - times[1] if times[1:] else None)


def _ground_times(
    uplink: UplinkState,
    clock: Clock | None,
    heard: Sequence[ReceivedReport],
    received: Mapping[int, float],
    now_tai_s: float,
) -> list[tuple[float, bool]]:
    """By the archive's rule, each with whether it may be live after all. `received` is by frame."""
    if clock is None or not heard:
        return [(min(each.heard_tai_s, now_tai_s), False) for each in heard]
    reports, tracker = [each.report for each in heard], Tracker.from_json(uplink.tracker_json)
    with np.errstate(invalid="ignore"):
        reading_s = clock.nominal_tai_s(np.array([report.clock_s for report in reports], dtype=np.float64))
    # A packet that carries the clock is never dated by its reception: it may have been stored.
    made_tai_s = np.array(
        [each.made_tai_s if each.report.clock_s is None else each.report.tai_s for each in heard],
        dtype=np.float64,
    )
    packets = Packets(
        [report.packet for report in reports],
        reading_s,
        made_tai_s,
        np.array([received.get(each.frame_id, np.nan) for each in heard]),
        *np.array([report.sequence or (NO_APID, 0) for report in reports]).T,
    )
    placed = tracker.follow(clock, packets, now_tai_s)
    uplink.tracker_json = tracker.to_json()
    return list(zip(placed.ground_tai_s.tolist(), placed.may_be_live.tolist(), strict=True))
