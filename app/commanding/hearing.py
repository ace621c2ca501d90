"""Reading the archive's frames for what they say of commands, whichever way they came in."""

import math
from dataclasses import dataclass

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
        true_tai_s = min(each.heard_tai_s, now_tai_s)
        if frame.upload_id is None:
            stations[frame.station.name] = max(stations.get(frame.station.name, 0.0), true_tai_s)
            true_tai_s -= _time_in_store_s(uplink, each)
        for name in watched & report.numbers.keys():
            reading = Reading(report.numbers[name], each.made_tai_s, true_tai_s)
            if math.isfinite(reading.value) and (
                name not in readings or _supersedes(reading, readings[name])
            ):
                readings[name] = reading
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


def _time_in_store_s(uplink: UplinkState, heard: Heard) -> float:
    """How long ago a packet that is played back was made, judged by the live ones.

    If every packet for a minute is old, it is the onboard clock that has gone back.
    """
    if heard.report.tai_s is None:
        return 0.0
    lead_s = heard.made_tai_s - heard.heard_tai_s
    if uplink.clock_lead_s is not None and lead_s < uplink.clock_lead_s - _CLOCKS_AGREE_S:
        uplink.lead_doubted_tai_s = uplink.lead_doubted_tai_s or heard.heard_tai_s
        if heard.heard_tai_s - uplink.lead_doubted_tai_s <= _CLOCKS_AGREE_S:
            return uplink.clock_lead_s - lead_s
    uplink.clock_lead_s, uplink.lead_doubted_tai_s = lead_s, None
    return 0.0


def _supersedes(new: Reading, old: Reading) -> bool:
    """Packets come out of order, so the onboard clock decides: but not for long, as it can be reset."""
    later_by_s = new.heard_tai_s - old.heard_tai_s
    return later_by_s > (-_CLOCKS_AGREE_S if new.made_tai_s >= old.made_tai_s else _CLOCKS_AGREE_S)


def _watched(mission: Mission) -> set[str]:
    names = {name for command in mission.commands.values() for name in (*command.requires, *command.verify)}
    for target in mission.firmware.values():
        if isinstance(target, SlotTarget):
            names |= {target.slots_parameter, target.crc_parameter}
    return names | {QUEUED_PARAMETER, mission.uplink.mode_parameter or QUEUED_PARAMETER}
