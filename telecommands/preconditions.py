"""Whether the spacecraft, as telemetry last showed it, can take a command."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from telecommands.command import Precondition
from telecommands.effects import effects_of
from telecommands.telecommand import Telecommand
from telecommands.uplink import Commanding


@dataclass(frozen=True)
class Obstacle:
    reason: str
    certain: bool = True
    """False where the reading that would tell is missing."""


def obstacles(mission: Commanding, telecommand: Telecommand, readings: Mapping[str, float]) -> list[Obstacle]:
    """A time-tagged command has none, as the present says nothing of its time."""
    if telecommand.release_tai_s is not None:
        return []
    requires, found = mission.command(telecommand.name).requires, []
    mode_parameter = mission.uplink.mode_parameter if commanded_mode(mission, telecommand) else None
    for name in dict.fromkeys(filter(None, (*requires, mode_parameter))):
        reading = readings.get(name, math.nan)
        if not math.isfinite(reading):
            found.append(Obstacle(f"there is no reading of {name}", certain=False))
            continue
        if name in requires:
            found += _outside(name, reading, requires[name])
        if name == mode_parameter and (problem := _transition_problem(mission, int(reading), telecommand)):
            found.append(Obstacle(problem))
    return found


def commanded_mode(mission: Commanding, telecommand: Telecommand) -> str | None:
    """The mode that it asks for. A restart is possible from any mode, so it asks for none."""
    effects = effects_of(mission, telecommand)
    return None if effects.restarts or effects.mode not in mission.modes else effects.mode


def may_command(mission: Commanding, present: str, wanted: str) -> bool:
    return wanted == present or wanted in mission.modes[present].commands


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
