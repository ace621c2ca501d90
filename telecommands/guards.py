"""Whether one mission file guards the spacecraft's commands as well as another did.

Only changes that are known to be harmless pass. New bytes under a routine name, for one, can be any command.
"""

import math
from collections.abc import Iterator

from onboard_models.spec import Spec
from telecommands.arguments import Argument
from telecommands.command import Action, Command, Hazard, Precondition
from telecommands.uplink import Commanding


def weakenings(old: Commanding, new: Commanding) -> list[str]:
    """Each change that could let through what `old` would not."""
    if not old.commands:
        return [*_of_commands(old, new)]
    return [
        *_of_commands(old, new),
        *_of_modes(old, new),
        *(f"changes uplink.{key}" for key in _changed(old.uplink, new.uplink, "bit_rate_bps")),
        *_of_firmware(old, new),
    ]


def understatements(standard: Commanding, new: Commanding) -> list[str]:
    """Where a dictionary asks less of a command than its format does, or than what it does calls for."""
    found = []
    for name, command in new.commands.items():
        usual = standard.commands.get(name, command)
        restarts = command.restarts or command.installs or Action.RESET in (command.action, name)
        if (restarts or usual.hazard is Hazard.HAZARDOUS) and command.hazard is not Hazard.HAZARDOUS:
            found.append(f"lowers the hazard of {name}")
        # The guards know a command by these, so another could take its place or it could pass for harmless.
        found += [f"changes {name}.{key}" for key in ("service", "action") if key in _changed(usual, command)]
        found += _of_preconditions(name, usual, command)
    return found


def _of_commands(old: Commanding, new: Commanding) -> Iterator[str]:
    for name, command in old.commands.items():
        if name in new.commands:
            yield from _of_command(name, command, new.commands[name])
        else:
            yield f"removes {name}"
    for name, command in new.commands.items():
        if name not in old.commands and command.hazard is not Hazard.HAZARDOUS:
            yield f"adds {name}, which is not hazardous"


def _of_command(name: str, old: Command, new: Command) -> Iterator[str]:
    if new.hazard.rank < old.hazard.rank:
        yield f"lowers the hazard of {name}"
    if new.idempotent and not old.idempotent:
        yield f"lets {name} be sent again"
    yield from _of_preconditions(name, old, new)
    for key in _changed(old, new, "hazard", "idempotent", "requires", "fields"):
        yield f"changes {name}.{key}"
    if list(old.fields) != list(new.fields):
        yield f"changes the fields of {name}"
        return
    for key, argument in old.fields.items():
        # A gain's range follows from the file's own gain, and the second person sees the value.
        has_free_range = bool(argument.sets) and new.hazard is Hazard.HAZARDOUS
        if _changed(argument, new.fields[key], "min", "max", "default"):
            yield f"changes {key} of {name}"
        elif _is_wider(argument, new.fields[key]) and not has_free_range:
            yield f"widens {key} of {name}"


def _of_preconditions(name: str, old: Command, new: Command) -> Iterator[str]:
    for parameter, bounds in old.requires.items():
        revised = new.requires.get(parameter)
        if revised is None or _is_wider(bounds, revised):
            yield f"loosens what {name} requires of {parameter}"
        elif revised.checked_on_board and not bounds.checked_on_board:
            yield f"leaves what {name} requires of {parameter} to the spacecraft"


def _of_modes(old: Commanding, new: Commanding) -> Iterator[str]:
    """Telemetry names a mode by its place."""
    if list(new.modes)[: len(old.modes)] != list(old.modes):
        yield "removes or reorders modes"
        return
    for name, mode in old.modes.items():
        for wanted in new.modes[name].commands:
            if wanted not in mode.commands:
                yield f"allows {wanted} from {name}"


def _of_firmware(old: Commanding, new: Commanding) -> Iterator[str]:
    for name, target in new.firmware.items():
        if name not in old.firmware or _changed(old.firmware[name], target):
            yield f"changes the firmware target {name}"


def _changed(old: Spec, new: Spec, *but: str) -> list[str]:
    keys = (key for key in type(old).model_fields if key not in ("description", "assumed", *but))
    return [key for key in keys if getattr(old, key) != getattr(new, key, None)]


def _is_wider(old: Precondition | Argument, new: Precondition | Argument) -> bool:
    (old_min, old_max), (new_min, new_max) = (
        (-math.inf if each.min is None else each.min, math.inf if each.max is None else each.max)
        for each in (old, new)
    )
    return new_min < old_min or new_max > old_max
