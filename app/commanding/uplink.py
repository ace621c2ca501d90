"""What all of a spacecraft's commands share: the switch, the counters and the latest readings."""

from itertools import count, islice
from typing import NamedTuple

from sqlalchemy import select

from app.archive.models import Frame
from app.audit.service import record
from app.commanding.models import UNDER_WAY, Inhibit, UplinkState
from app.commanding.queries import open_commands
from app.database.store import Transaction
from app.missions.guards import misreadings
from app.missions.model import Mission
from app.refusals import ConflictError
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force
from onboard_models.timescales import tai_from_datetime
from telecommands.acknowledgements import pus_key
from telemetry.clock.tracking import Tracker

FRESH_S = 120.0
"""An older reading does not count before sending."""
STATION_CLOCK_SLACK_S = 5.0
CLOCKS_AGREE_S = 60.0
"""A packet may be this old on reception, with no fault of the clock."""
_FRESH_REAL_S = 10.0
_LATENCY_REAL_S = 0.2
_FIRST_LOOK_BACK_FRAMES = 1000


class Reading(NamedTuple):
    value: float
    made_tai_s: float
    heard_tai_s: float
    """Its ground time: when it was received, less any time that it was stored on board."""
    unplaced: float | None = None
    """A value heard since, with an older tag: playback, or the newest if the clock has stepped back."""


def inhibit_in_force(tx: Transaction) -> Inhibit | None:
    return tx.session.scalar(select(Inhibit))


def inhibit(tx: Transaction, reason: str) -> None:
    """It waits for no spacecraft's lock, so that nothing can hold it up."""
    tx.lock("inhibit")
    row = inhibit_in_force(tx) or tx.add(Inhibit(reason=reason, created_at=tx.now, created_by=tx.actor))
    row.reason = reason
    record(tx, "uplink.inhibit", row, reason=reason)


def lift_inhibit(tx: Transaction) -> None:
    tx.lock("inhibit")
    if row := inhibit_in_force(tx):
        record(tx, "uplink.allow", row)
        tx.session.delete(row)


def find_uplink(tx: Transaction, spacecraft_id: int) -> UplinkState | None:
    """None until the spacecraft has had a command or a link."""
    return tx.session.scalar(select(UplinkState).filter_by(spacecraft_id=spacecraft_id))


def uplink_of(tx: Transaction, spacecraft_id: int) -> UplinkState:
    """The spacecraft must be locked."""
    if uplink := find_uplink(tx, spacecraft_id):
        return uplink
    newest = select(Frame.id).filter_by(spacecraft_id=spacecraft_id).order_by(Frame.id.desc())
    start = tx.session.scalar(newest.offset(_FIRST_LOOK_BACK_FRAMES).limit(1))
    return tx.add(UplinkState(spacecraft_id=spacecraft_id, last_frame_id=start or 0))


def take_counts(tx: Transaction, uplink: UplinkState, how_many: int) -> list[int]:
    """Sequence counts wrap, so those under which a command still expects an answer are passed over."""
    under_way = open_commands(tx, uplink.spacecraft_id, UNDER_WAY)
    in_use = {sending.key for command in under_way for sending in command.sendings}
    free = (each for each in count(uplink.last_count + 1) if pus_key(each) not in in_use)
    counts = list(islice(free, how_many))
    uplink.last_count = counts[-1]
    return counts


def raise_counters(
    tx: Transaction, uplink: UplinkState, last_count: int | None, generations: dict[str, int]
) -> None:
    """For a spacecraft that other software has commanded, or a database that was restored."""
    if (last_count is not None and last_count < uplink.last_count) or any(
        generation < uplink.generations.get(component, 0) for component, generation in generations.items()
    ):
        raise ConflictError("a counter can only be raised, as no count may be used twice")
    uplink.last_count = last_count or uplink.last_count
    uplink.generations = uplink.generations | generations
    record(tx, "uplink.raise_counters", uplink, last_count=last_count, generations={**generations})


def forget_onboard_time(uplink: UplinkState) -> None:
    """For when the onboard clock has been changed. The readings stay as the last known, and none is fresh."""
    uplink.readings = {
        name: list(each._replace(made_tai_s=0.0, heard_tai_s=0.0))
        for name, each in readings_of(uplink).items()
    }


def clock_error_s(tx: Transaction, uplink: UplinkState | None) -> float:
    """How far the onboard clock is ahead. Zero if that is unknown, or the packets' delay could explain it."""
    lead_s = Tracker.from_json(uplink.tracker_json if uplink else None).runs[-1].lead_s
    latest_s = max(CLOCKS_AGREE_S, _FRESH_REAL_S * tx.settings.clock_speed)
    return 0.0 if -latest_s <= lead_s <= clock_tolerance_s(tx) else lead_s


def clock_tolerance_s(tx: Transaction, latency_s: float = 0.0) -> float:
    """How near the time in a live packet is to its reception, if the onboard clock is right."""
    return max(STATION_CLOCK_SLACK_S, latency_s, _LATENCY_REAL_S * tx.settings.clock_speed)


def forget_misread(tx: Transaction, spacecraft: Spacecraft, revised: Mission) -> None:
    """Before a revision that reads the packets otherwise: what the old one read then clears no command."""
    if (uplink := find_uplink(tx, spacecraft.id)) and misreadings(mission_in_force(spacecraft), revised):
        uplink.readings = {}


def readings_of(uplink: UplinkState) -> dict[str, Reading]:
    return {name: Reading(*fields) for name, fields in uplink.readings.items()}


def latest_readings(tx: Transaction, spacecraft: Spacecraft) -> dict[str, float]:
    """Of the parameters that commands require or change, however old."""
    uplink = find_uplink(tx, spacecraft.id)
    return {name: reading.value for name, reading in readings_of(uplink).items()} if uplink else {}


def unplaced_readings(uplink: UplinkState) -> dict[str, float]:
    """Those that may be the newest. Until telemetry tells, they clear no command, but can hold one back."""
    return {name: each.unplaced for name, each in readings_of(uplink).items() if each.unplaced is not None}


def fresh_readings(tx: Transaction, uplink: UplinkState) -> dict[str, float]:
    oldest_tai_s = tai_from_datetime(tx.now) - max(FRESH_S, _FRESH_REAL_S * tx.settings.clock_speed)
    return {
        name: each.value for name, each in readings_of(uplink).items() if each.heard_tai_s >= oldest_tai_s
    }
