"""Reading the archive's frames for what they say of commands, whichever way they came in."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import select

from app.archive.models import NO_RECEPTION_TIME, Frame
from app.commanding.models import UplinkState
from app.commanding.uplink import Reading, readings_of
from app.database.store import Transaction
from app.links.wire import Wire
from app.missions.model import Mission
from app.spacecraft.models import MissionRevision, Spacecraft
from app.spacecraft.revisions import once_for_each_revision
from app.spacecraft.service import mission_in_force, mission_of
from onboard_models.timescales import tai_from_datetime
from telecommands.firmware.targets import SlotTarget
from telecommands.telecommand import Report
from telemetry.clock.spec import Clock
from telemetry.clock.tracking import NO_APID, Packets, Tracker

QUEUED_PARAMETER = "queued"
"""How many commands wait on board, where telemetry says so."""
BATCH_FRAMES = 2000
_STATION_CLOCK_SLACK_S = 5.0
_CLOCKS_AGREE_S = 60.0


@dataclass(frozen=True)
class Heard:
    report: Report
    frame_id: int
    made_tai_s: float
    """By the onboard clock, or else its reception."""
    heard_tai_s: float
    """Its reception, or else by the onboard clock."""

    def follows(self, frame_id: int, tai_s: float) -> bool:
        """An old recording that is uploaded now has a new frame number, and still answers nothing."""
        return self.frame_id > frame_id and self.heard_tai_s >= tai_s - _STATION_CLOCK_SLACK_S


@once_for_each_revision
def wire_of(revision: MissionRevision) -> Wire:
    return Wire(mission_of(revision).mission)


def hear(tx: Transaction, spacecraft: Spacecraft, uplink: UplinkState) -> tuple[list[Heard], bool]:
    """The next packets, and whether they are the last."""
    unread = select(Frame).where(Frame.spacecraft_id == spacecraft.id, Frame.id > uplink.last_frame_id)
    frames = tx.session.scalars(unread.order_by(Frame.id).limit(BATCH_FRAMES)).all()
    if not frames:
        return [], True
    heard, now_tai_s = [], tai_from_datetime(tx.now)
    readings, stations = readings_of(uplink), dict(uplink.heard_tai_s)
    watched = _watched(mission_in_force(spacecraft))
    for report in wire_of(spacecraft.mission).reports([frame.content for frame in frames]):
        frame = frames[report.frame]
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
    for each, ground_tai_s in zip(heard, ground_times, strict=True):
        for name in watched & each.report.numbers.keys():
            newest_tai_s = readings[name].heard_tai_s if name in readings else -math.inf
            if math.isfinite(value := each.report.numbers[name]) and ground_tai_s >= newest_tai_s:
                readings[name] = Reading(value, each.made_tai_s, ground_tai_s)
    uplink.last_frame_id, uplink.heard_tai_s = frames[-1].id, stations
    uplink.readings = {name: list(reading) for name, reading in readings.items()}
    return heard, len(frames) < BATCH_FRAMES


def _timed(report: Report, frame: Frame, now_tai_s: float) -> Heard | None:
    """A packet with no time, or in a file with a time that is yet to come, is evidence of nothing."""
    received_tai_s = None if frame.received_tai_s == NO_RECEPTION_TIME else frame.received_tai_s
    times = [tai_s for tai_s in (report.tai_s, received_tai_s) if tai_s is not None and math.isfinite(tai_s)]
    if not times or (frame.upload_id is not None and times[-1] > now_tai_s + _CLOCKS_AGREE_S):
        return None
    return Heard(report, frame.id, times[0], times[-1])


def _ground_times(
    uplink: UplinkState,
    clock: Clock | None,
    heard: Sequence[Heard],
    received: Mapping[int, float],
    now_tai_s: float,
) -> list[float]:
    """By the rule that the archive has for the newest reading. `received` is by frame."""
    if clock is None or not heard:
        return [min(each.heard_tai_s, now_tai_s) for each in heard]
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
    ground_tai_s = tracker.follow(clock, packets, now_tai_s).ground_tai_s
    uplink.tracker_json = tracker.to_json()
    return list(map(float, ground_tai_s))


def _watched(mission: Mission) -> set[str]:
    names = {name for command in mission.commands.values() for name in (*command.requires, *command.verify)}
    for target in mission.firmware.values():
        if isinstance(target, SlotTarget):
            names |= {target.slots_parameter, target.crc_parameter}
    return names | {QUEUED_PARAMETER, mission.uplink.mode_parameter or QUEUED_PARAMETER}
