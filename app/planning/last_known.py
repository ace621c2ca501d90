"""The state that a rehearsal begins from, and a plain account of where each part of it came from."""

import math
from dataclasses import dataclass

import numpy as np

from app.archive.decodings import live_decoding
from app.archive.latest import last_readings
from app.commanding.onboard import OnboardState, onboard_state
from app.database.store import Transaction
from app.missions.model import Mission
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force
from onboard_models.attitude.quaternion import IDENTITY, Quaternion
from onboard_models.attitude.vector import ZERO, Vector
from onboard_models.simulation.simulator import Start
from onboard_models.timescales import DAY_S, format_utc, tai_from_datetime
from telecommands.planning.attitude import planned_attitude
from telecommands.planning.problem import Craft

_MAX_CATCH_UP_S = DAY_S
_TOGETHER_S = 120.0
"""A reading that is older than the mode's by more than this belongs to another time."""
_ATTITUDE = ("q_w", "q_x", "q_y", "q_z")
_RATES = ("gyro_x_dps", "gyro_y_dps", "gyro_z_dps")
_KNOWN = "attitude_known"


@dataclass(frozen=True)
class LastKnown:
    now_tai_s: float
    onboard: OnboardState
    heard_tai_s: float | None
    mode: str | None
    readings: dict[str, float]
    """Those of the time at which the mode was last heard."""


def last_known(tx: Transaction, spacecraft: Spacecraft) -> LastKnown:
    mission, now_tai_s = mission_in_force(spacecraft), tai_from_datetime(tx.now)
    mode_name, onboard = mission.uplink.mode_parameter or "", onboard_state(tx, spacecraft)
    names = {mode_name, _KNOWN, *_ATTITUDE, *_RATES, *_wheel_names(mission)}
    series = last_readings(tx, live_decoding(tx, spacecraft.id), names)
    if mode_name not in series:
        return LastKnown(now_tai_s, onboard, None, None, {})
    heard_tai_s = float(series[mode_name].ground_tai_s[-1])
    readings = {
        name: float(one.values[-1])
        for name, one in series.items()
        if one.ground_tai_s[-1] >= heard_tai_s - _TOGETHER_S and math.isfinite(one.values[-1])
    }
    mode = dict(enumerate(mission.modes)).get(int(readings.get(mode_name, -1)))
    return LastKnown(now_tai_s, onboard, heard_tai_s, mode, readings)


def start_of(known: LastKnown, mission: Mission, craft: Craft) -> tuple[Start, list[str]]:
    """The flight begins at the last telemetry, so as to fly what has happened unheard since."""
    notes: list[str] = []
    tai_s = _start_tai_s(known, notes)
    mode = known.mode or craft.planning.resting_mode
    notes.append(f"The mode is {mode!r}, {'as last heard' if known.mode else 'assumed as the resting mode'}.")
    wheels_rpm = _all_of(known, _wheel_names(mission))
    if mission.actuators.wheels and not wheels_rpm:
        notes.append("No wheel speeds were heard; they are assumed to be at their bias.")
    q, rate_rad_s = _attitude(known, craft, tai_s, notes), _rate_rad_s(known, notes)
    start = Start(tai_s, q, rate_rad_s, wheels_rpm, mode, bool(known.readings.get(_KNOWN, True)))
    return start, [*notes, *_onboard_notes(known.onboard)]


def _start_tai_s(known: LastKnown, notes: list[str]) -> float:
    if known.heard_tai_s is None:
        notes.append("There is no telemetry of the mode, so the flight starts now from an assumed state.")
        return known.now_tai_s
    heard, age_s = format_utc(round(known.heard_tai_s)), known.now_tai_s - known.heard_tai_s
    if age_s > _MAX_CATCH_UP_S:
        notes.append(
            f"The last telemetry, of {heard}, is {age_s / DAY_S:.1f} days old; it is assumed to hold now."
        )
        return known.now_tai_s
    notes.append(f"The flight starts from the telemetry of {heard}.")
    return min(known.heard_tai_s, known.now_tai_s)


def _attitude(known: LastKnown, craft: Craft, tai_s: float, notes: list[str]) -> Quaternion:
    q = _all_of(known, _ATTITUDE)
    if q and abs(math.hypot(*q) - 1) < 0.01:
        notes.append("The attitude that the spacecraft reported is assumed to be true.")
    else:
        notes.append("No attitude was heard; it is assumed to be the resting mode's, if that holds one.")
        resting = planned_attitude(craft, [], np.array([tai_s]))[0]
        q = tuple(resting.tolist()) if np.isfinite(resting).all() else IDENTITY
    return q[0], q[1], q[2], q[3]


def _rate_rad_s(known: LastKnown, notes: list[str]) -> Vector:
    if rate_dps := _all_of(known, _RATES):
        x, y, z = map(math.radians, rate_dps)
        return x, y, z
    notes.append("No body rate was heard; it is assumed to be zero.")
    return ZERO


def _onboard_notes(onboard: OnboardState) -> list[str]:
    notes = [
        f"The onboard elements are those of {onboard.elements.epoch:%FT%TZ}, as commanded."
        if onboard.elements
        else "No elements have been commanded; the onboard orbit is assumed to be the ground's.",
        "The settings are the mission file's, with those commanded since. The clock is assumed to be right.",
    ]
    if onboard.in_doubt:
        numbers = ", ".join(map(str, onboard.in_doubt))
        notes.append(f"These commands are not verified, and are assumed to have changed nothing: {numbers}.")
    return notes


def _all_of(known: LastKnown, names: tuple[str, ...]) -> tuple[float, ...] | None:
    has_all = names and known.readings.keys() >= set(names)
    return tuple(known.readings[name] for name in names) if has_all else None


def _wheel_names(mission: Mission) -> tuple[str, ...]:
    wheels = mission.actuators.wheels
    return tuple(f"wheels_rpm[{k}]" for k in range(len(wheels.axes))) if wheels else ()
