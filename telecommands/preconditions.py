"""Whether the spacecraft, as telemetry last showed it, can take a command."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from telecommands.command import Precondition
from telecommands.effects import effects_of
from telecommands.telecommand import Telecommand
from telecommands.uplink import Commanding


@dataclass(frozen=True)
class Obstacle:
    reason: str
    certain: bool = True
    """False where the reading that would tell is missing."""


class Checked(StrEnum):
    """When a guard is checked."""

    AT_SENDING = "at_sending"
    """By the ground, against the latest telemetry. Under a time tag that is before it runs."""
    ON_BOARD = "on_board"
    """By the spacecraft alone, when the time tag is due."""
    WAIVED = "waived"


@dataclass(frozen=True)
class Guard:
    """What must hold of one telemetry parameter for a command to go."""

    parameter: str
    rule: str
    checked: Checked
    bounds: Precondition | None = None
    """None for the change of mode."""


def guards_of(mission: Commanding, telecommand: Telecommand, is_waived: bool = False) -> list[Guard]:
    """A time tag skips only what the dictionary says that the spacecraft checks."""

    def checked(is_checked_on_board: bool) -> Checked:
        if is_checked_on_board and telecommand.release_tai_s is not None:
            return Checked.ON_BOARD
        return Checked.WAIVED if is_waived else Checked.AT_SENDING

    guards = [
        Guard(name, f"{name} is {_within(bounds)}", checked(bounds.checked_on_board), bounds)
        for name, bounds in mission.command(telecommand.name).requires.items()
    ]
    if (name := mission.uplink.mode_parameter) and (wanted := commanded_mode(mission, telecommand)):
        guards.append(Guard(name, f"the mode allows {wanted}", checked(mission.uplink.checks_transitions)))
    return guards


def obstacles(
    mission: Commanding, telecommand: Telecommand, readings: Mapping[str, float], is_waived: bool = False
) -> list[Obstacle]:
    """Of the guards that are checked at sending."""
    found = []
    for guard in guards_of(mission, telecommand, is_waived):
        if guard.checked is not Checked.AT_SENDING:
            continue
        reading = readings.get(guard.parameter, math.nan)
        if not math.isfinite(reading):
            found.append(Obstacle(f"there is no reading of {guard.parameter}", certain=False))
        elif guard.bounds:
            found += _outside(guard.parameter, reading, guard.bounds)
        elif problem := _transition_problem(mission, int(reading), telecommand):
            found.append(Obstacle(problem))
    return list(dict.fromkeys(found))


def commanded_mode(mission: Commanding, telecommand: Telecommand) -> str | None:
    """The mode that it asks for. A restart is possible from any mode, so it asks for none."""
    effects = effects_of(mission, telecommand)
    return None if effects.restarts or effects.mode not in mission.modes else effects.mode


def may_command(mission: Commanding, present: str, wanted: str) -> bool:
    return wanted == present or wanted in mission.modes[present].commands


def _within(bounds: Precondition) -> str:
    limits = (("at least", bounds.min), ("at most", bounds.max))
    return " and ".join(f"{words} {limit:.10g}" for words, limit in limits if limit is not None) or "known"


def _outside(name: str, reading: float, bounds: Precondition) -> list[Obstacle]:
    if bounds.min is not None and reading < bounds.min:
        return [Obstacle(bounds.reason or f"{name} is {reading:g}, and must be at least {bounds.min:g}")]
    if bounds.max is not None and reading > bounds.max:
        return [Obstacle(bounds.reason or f"{name} is {reading:g}, and must be at most {bounds.max:g}")]
    return []


def _transition_problem(mission: Commanding, code: int, telecommand: Telecommand) -> str | None:
    present, wanted = dict(enumerate(mission.modes)).get(code), commanded_mode(mission, telecommand)
    if present is None:
        return f"the spacecraft reports mode {code}, which is not in the mission file"
    if wanted is None or may_command(mission, present, wanted):
        return None
    allowed = ", ".join(mission.modes[present].commands) or "none"
    return f"{wanted!r} cannot be commanded from {present!r}, which allows: {allowed}"
