"""The mission file as a whole. Each section is defined beside the code that uses it."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import PositiveInt, model_validator

from app.missions.reference.expansion import expanded
from app.missions.reference.spec import ReferenceFormat
from telecommands.planning.spec import Planning
from telecommands.uplink import Commanding
from telemetry.dictionary import Dictionary
from telemetry.downlink import Downlink
from telemetry.signals.signal_map import ATTITUDE, SignalMap
from telemetry.twin.settings import TwinSettings


class Mission(SignalMap, Downlink, Commanding):
    """Every section is optional. An empty mission reads the plain telemetry table."""

    format: Literal[1] = 1
    """The version of the file's format."""
    name: str = ""
    description: str = ""
    sources: tuple[str, ...] = ()
    """The documents and data that the values come from."""
    norad_id: PositiveInt | None = None
    """Picks the object from an element file that holds several."""
    undecided: tuple[str, ...] = ()
    """`attitude`, and the names of sensors, whose convention or mounting `mission find` could not decide.
    Every verdict says so, until the name is taken off this list."""
    twin: TwinSettings = TwinSettings()
    reference_format: ReferenceFormat | None = None
    planning: Planning | None = None

    def wanted_columns(self) -> tuple[str, ...]:
        """Those of the position too, which stands in for elements."""
        return (*super().wanted_columns(), *(self.position.all_columns if self.position else ()))

    @model_validator(mode="before")
    @classmethod
    def _with_the_reference_format(cls, given: object) -> object:
        if isinstance(given, dict) and given.get("reference_format") is not None:
            return expanded(given)
        return given

    @model_validator(mode="after")
    def _undecided_names_signals(self) -> Self:
        for name in self.undecided:
            if name != ATTITUDE and name not in self.sensors:
                raise ValueError(f"'undecided' names {name!r}, which is neither a sensor nor {ATTITUDE!r}")
        return self

    @model_validator(mode="after")
    def _commands_name_real_telemetry(self) -> Self:
        """With XTCE, the names are not known until it is imported."""
        if self.commands and not self.xtce:
            parameters = Dictionary(self.framing, self.packets).parameters
            for name, parameter in self._parameters_of_commands():
                if parameter not in parameters:
                    raise ValueError(f"the command {name!r} needs {parameter!r}, which no packet has")
            for name, command in self.commands.items():
                if command.reply and command.reply.packet not in self.packets:
                    raise ValueError(
                        f"the reply to {name!r} is {command.reply.packet!r}, which is not a packet"
                    )
        return self

    def _parameters_of_commands(self) -> Iterator[tuple[str, str]]:
        for name, command in self.commands.items():
            reply = command.reply
            answered = (*reply.when, *reply.echoes, reply.status) if reply else ()
            yield from ((name, each) for each in (*command.requires, *command.verify, *answered) if each)
