"""The sections of a mission file that describe what the spacecraft obeys."""

from enum import StrEnum
from typing import Self

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from onboard_models.errors import InputError
from onboard_models.protocol.ccsds import APID_MASK
from onboard_models.spacecraft import Spacecraft
from onboard_models.spec import Spec
from telecommands.command import Action, Command
from telecommands.firmware.targets import SlotTarget, Target

QUEUED_PARAMETER = "queued"
"""How many commands wait on board, where telemetry says so."""


class Authentication(StrEnum):
    NONE = "none"
    SECURITY_CODE = "security_code"
    """Four secret bytes before each command."""
    HMAC = "hmac"
    """A replay counter and a truncated HMAC-SHA-256 after the data of each PUS command."""


class Queue(Spec):
    """The onboard queue of time-tagged commands."""

    size: int = Field(default=64, ge=1, le=255)
    horizon_s: PositiveFloat = 604_800.0
    """How far ahead a time tag may be."""
    resolution_s: float = Field(default=1.0, ge=0.001)


class Uplink(Spec):
    bit_rate_bps: PositiveFloat = 9600.0
    """Frames are paced to it."""
    max_packet_bytes: PositiveInt | None = None
    authentication: Authentication = Authentication.NONE
    """The secret itself is a setting, and never in the mission file."""
    pus_apid: int | None = Field(default=None, ge=0, le=APID_MASK - 2)
    """Makes each command a PUS-C packet to this APID. Time tags go to the next one."""
    queue: Queue | None = None
    mode_parameter: str | None = None
    """The telemetry parameter that gives the mode, as its place under `modes`, counted from 0."""
    checks_transitions: bool = False
    """Whether the spacecraft refuses a change of mode that `modes` forbids, as the command runs."""

    @model_validator(mode="after")
    def _suits_the_format(self) -> Self:
        if self.pus_apid is None and (self.queue or self.authentication is Authentication.HMAC):
            raise ValueError("a queue and an HMAC need PUS commands; give pus_apid, or a reference_format")
        if self.pus_apid is not None and self.authentication is Authentication.SECURITY_CODE:
            raise ValueError("PUS commands are authenticated by 'hmac', not by a security code")
        return self


class Commanding(Spacecraft):
    uplink: Uplink = Uplink()
    commands: dict[str, Command] = Field(default_factory=dict)
    firmware: dict[str, Target] = Field(default_factory=dict)
    """The memories that take an image, by name. The first is the default."""

    @property
    def watched_parameters(self) -> set[str]:
        """The telemetry by which commands are let go, or verified."""
        names = {name for command in self.commands.values() for name in (*command.requires, *command.verify)}
        for target in self.firmware.values():
            if isinstance(target, SlotTarget):
                names |= {target.slots_parameter, target.crc_parameter}
        queued = QUEUED_PARAMETER if self.uplink.queue else None
        return names | {name for name in (self.uplink.mode_parameter, queued) if name}

    def command(self, name: str) -> Command:
        if name not in self.commands:
            known = f"there are {', '.join(self.commands)}" if self.commands else "this mission has none"
            raise InputError(f"there is no command {name!r}; {known}")
        return self.commands[name]

    def command_for(self, action: Action) -> str | None:
        """None if the spacecraft cannot do it."""
        return next((name for name, command in self.commands.items() if command.action is action), None)

    @model_validator(mode="after")
    def _commands_suit_the_uplink(self) -> Self:
        names = {command.service: name for name, command in self.commands.items()}
        for name, command in self.commands.items():
            if command.service and names[command.service] != name:
                raise ValueError(
                    f"the commands {name!r} and {names[command.service]!r} have the same service"
                )
            if (command.service is None) != (self.uplink.pus_apid is None):
                raise ValueError(f"the command {name!r} needs a 'service' if, and only if, the uplink is PUS")
            for mode in {command.enters, command.then} - {None, *self.modes}:
                raise ValueError(f"the command {name!r} enters {mode!r}, which is not under 'modes'")
        for name, target in self.firmware.items():
            for needed in target.commands:
                if needed not in self.commands:
                    raise ValueError(f"the firmware target {name!r} needs the command {needed!r}")
        return self
