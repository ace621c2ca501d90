"""What a command does to the onboard state. The ground's record and the virtual satellite both use this."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from pydantic import JsonValue

from onboard_models.arrays import Floats
from onboard_models.errors import InputError
from onboard_models.hardware.calibrations import is_singular
from onboard_models.merging import merged
from onboard_models.orbit import ElementSet
from onboard_models.spacecraft import Spacecraft
from telecommands.command import ELEMENT_NUMBERS, Action, Command
from telecommands.telecommand import Telecommand
from telecommands.uplink import Commanding


@dataclass(frozen=True)
class Effects:
    mode: str | None = None
    then_mode: str | None = None
    """Where it goes once the command's `duration_s` is over, if it is still in `mode`."""
    elements: ElementSet | None = None
    changes: Mapping[str, object] = field(default_factory=dict)
    """Gains, tuning, calibration and targets, as `Spacecraft.changed` takes them."""
    sets_clock: bool = False
    clock_step_s: float = 0.0
    firmware_id: int | None = None
    restarts: bool = False
    clears_queue: bool = False


def effects_of(mission: Commanding, telecommand: Telecommand) -> Effects:
    command, arguments = mission.command(telecommand.name), telecommand.arguments
    action, mode = command.action, command.enters
    if action is Action.SET_MODE:
        mode = str(arguments["mode"])
    elif command.restarts and mission.software:
        mode = mission.software.initial_mode
    return Effects(
        mode=mode,
        then_mode=command.then if arguments.get("duration_s") else None,
        elements=_elements(arguments) if action is Action.LOAD_ELEMENTS else None,
        changes=_changes(command, arguments),
        sets_clock=action is Action.SET_TIME,
        clock_step_s=float(str(arguments["by_s"])) if action is Action.ADJUST_CLOCK else 0.0,
        firmware_id=int(str(arguments[command.installs])) if command.installs else None,
        restarts=command.restarts,
        clears_queue=command.restarts or action is Action.CLEAR_QUEUE,
    )


def check_effects(mission: Commanding, telecommand: Telecommand) -> None:
    """Refuse arguments that are each in range, but together give what the software cannot fly with."""
    effects = effects_of(mission, telecommand)
    if effects.changes:
        mission.changed(effects.changes)
    for name, matrix in calibration_matrices(mission, telecommand).items():
        if is_singular(matrix):
            raise InputError("it is singular, so the sensor would lose an axis", place=name)
    if effects.elements and not effects.elements.states(np.array([effects.elements.epoch_tai_s])).known[0]:
        raise InputError("these elements give no orbit, even at their epoch")


def calibration_matrices(mission: Commanding, telecommand: Telecommand) -> dict[str, Floats]:
    """Those that it loads, by argument."""
    return {
        name: np.array(telecommand.arguments[name], float)
        for name, argument in mission.command(telecommand.name).arguments.items()
        if argument.sets[-2:] == ("calibration", "matrix")
    }


def element_arguments(elements: ElementSet) -> dict[str, object]:
    """Those of the command that loads these elements."""
    numbers = {name: getattr(elements, name) for name in ELEMENT_NUMBERS}
    return {"norad_id": elements.norad_id, "epoch": elements.epoch.isoformat(), **numbers}


def settings_in(spacecraft: Spacecraft, command: Command) -> dict[str, object]:
    """The arguments with which the command would leave this spacecraft's settings as they are."""
    settings = {}
    for name, argument in command.arguments.items():
        value: object = spacecraft
        for key in argument.sets:
            value = value.get(key) if isinstance(value, Mapping) else getattr(value, key, None)
        if argument.sets:
            settings[name] = value
    return settings


def settings_digest(command: Command, values: Mapping[str, object]) -> int:
    """The CRC-32 of the settings, or else of all the arguments, as big-endian doubles in the wire's order."""
    names = [name for name, argument in command.arguments.items() if argument.sets] or [
        name for name, argument in command.arguments.items() if not argument.is_text
    ]
    return zlib.crc32(
        b"".join((np.array(values[name], float) + 0.0).astype(">f8").tobytes() for name in names)
    )


def _elements(arguments: Mapping[str, JsonValue]) -> ElementSet:
    motion, eccentricity, inclination, raan, perigee, anomaly, bstar = (
        float(str(arguments[name])) for name in ELEMENT_NUMBERS
    )
    norad_id, epoch = int(str(arguments["norad_id"])), datetime.fromisoformat(str(arguments["epoch"]))
    return ElementSet(norad_id, epoch, motion, eccentricity, inclination, raan, perigee, anomaly, bstar)


def _changes(command: Command, arguments: Mapping[str, JsonValue]) -> dict[str, object]:
    changes: dict[str, object] = {}
    for name, value in arguments.items():
        if path := command.fields[name].sets:
            rows = command.fields[name].rows
            change = {path[-1]: np.array(value).reshape(rows, -1).tolist() if rows else value}
            for key in reversed(path[:-1]):
                change = {key: change}
            changes = merged(changes, change)
    return changes
