"""A command's arguments as a person reads them, and as the fields of a form."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from app.commanding.onboard import onboard_state
from app.database.store import Transaction
from app.orbits.service import current_elements
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force
from app.web.filters import words
from onboard_models.errors import InputError
from onboard_models.protocol.layout import Kind
from telecommands.arguments import Argument, Form
from telecommands.command import Action, Command
from telecommands.effects import element_arguments, settings_in

_MOST_CELLS = 16
"""A longer array is typed as a list."""
_UNIT_SUFFIXES = {"deg/s": "dps"}
_ABBREVIATIONS = {"adcs", "crc", "id", "norad", "raan", "rtc", "tle"}


@dataclass(frozen=True)
class Field:
    name: str
    argument: Argument
    given: object
    """What it holds at first."""

    @property
    def label(self) -> str:
        """Without the unit, which stands beside the value."""
        unit = self.argument.unit
        suffix = _UNIT_SUFFIXES.get(unit, unit.lower().replace("/", "_"))
        return title_of(self.name.removesuffix(f"_{suffix}"))

    @property
    def values(self) -> list[str]:
        """With every digit, so that a field that is left alone gives the same bytes."""
        if self.given is None:
            return []
        if self.argument.form is Form.TIME:
            return [datetime.fromisoformat(str(self.given)).replace(tzinfo=None).isoformat(" ")]
        return [_typed(each) for each in (self.given if isinstance(self.given, list) else [self.given])]

    @property
    def text(self) -> str:
        shown = ", ".join(map(words, self.values) if self.choices else self.values)
        return f"{shown} {self.unit}".strip()

    @property
    def unit(self) -> str:
        return "UTC" if self.argument.form is Form.TIME else self.argument.unit

    @property
    def choices(self) -> list[str]:
        argument = self.argument
        if argument.form is Form.MASK:
            highest = argument.bits - 1 if argument.max is None else min(argument.bits - 1, int(argument.max))
            return list(argument.bit_labels) or [str(bit) for bit in range(highest + 1)]
        if argument.enum:
            return list(argument.enum.values())
        return ["true", "false"] if argument.kind is Kind.BOOLEAN else []

    @property
    def cells(self) -> int:
        """How many numbers have a box each. With none, it is chosen, or typed as text."""
        argument, length = self.argument, 1 if self.argument.length is None else self.argument.length
        is_plain = not (argument.is_text or argument.form is Form.TIME or self.choices)
        return length if is_plain and isinstance(length, int) and length <= _MOST_CELLS else 0

    @property
    def is_whole(self) -> bool:
        return self.argument.is_integer and not self.argument.is_calibrated

    @property
    def bounds(self) -> tuple[float | None, float | None]:
        """Those of the dictionary, or else of the type."""
        low, high = self.argument.min, self.argument.max
        if not self.is_whole:
            return low, high
        least, most = self.argument.raw_range
        return least if low is None else math.ceil(low), most if high is None else math.floor(high)

    @property
    def hint(self) -> str:
        argument, (low, high) = self.argument, self.bounds
        parts = []
        if self.cells:
            parts.append(f"{low:,} to {high:,}" if self.is_whole else argument.range_text)
        elif argument.kind is Kind.BYTES:
            parts.append("in hex, two digits a byte")
        elif argument.length is not None and not argument.is_text:
            parts.append(f"a list with commas, of {', '.join(self.choices) or 'numbers'}")
        if argument.form is Form.UNIT_LENGTH:
            parts.append("of unit length")
        if argument.filled:
            parts.append(f"if left empty, the {argument.filled} of sending")
        sentences = [f"{part[0].upper()}{part[1:]}." for part in parts if part]
        return " ".join([*sentences, argument.description]).strip()


def title_of(name: str) -> str:
    text = " ".join(word.upper() if word in _ABBREVIATIONS else word for word in words(name).split(" "))
    return text[:1].upper() + text[1:]


def fields_of(declared: Command, given: Mapping[str, object]) -> list[Field]:
    """Those that the sender fills come last, as they are seldom given."""
    fields = [Field(name, each, _stored(each, given.get(name))) for name, each in declared.arguments.items()]
    return sorted(fields, key=lambda field: field.argument.filled is not None)


def starting_values(
    tx: Transaction, spacecraft: Spacecraft, declared: Command
) -> tuple[dict[str, object], str]:
    """What a new command's form holds, so that only what is to change is typed; and where it comes from."""
    if declared.action is Action.LOAD_ELEMENTS and (stored := current_elements(tx, spacecraft)):
        return element_arguments(stored.element_set()), "Filled in with the ground's best elements."
    if not any(argument.sets for argument in declared.arguments.values()):
        return {}, ""
    onboard = onboard_state(tx, spacecraft).applied_to(mission_in_force(spacecraft))
    return settings_in(
        onboard, declared
    ), "Filled in with the mission file's values, as commands have left them."


def _stored(argument: Argument, given: object) -> object:
    """A value that the command could not carry is left for the operator to give."""
    value = argument.default if given is None else given
    with suppress(InputError):
        return None if value is None else argument.checked(value)
    return None


def _typed(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
