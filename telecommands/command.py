"""One entry of the `commands` section of a mission file."""

import functools
from enum import StrEnum
from typing import Annotated, Self

from pydantic import Field, ValidationError, model_validator

from onboard_models.protocol.formula import FormulaText, parse_formula
from onboard_models.protocol.layout import BitOrder, ByteOrder, Layout
from onboard_models.spec import Spec
from telecommands.arguments import Argument, Filled

COUNT, DIGEST = "count", "digest"
"""What a formula under `verify` can use beside the arguments."""

_Byte = Annotated[int, Field(ge=1, le=255)]


class Hazard(StrEnum):
    ROUTINE = "routine"
    CAUTION = "caution"
    """It changes how the spacecraft behaves, and another command can undo that."""
    HAZARDOUS = "hazardous"
    """It can lose the attitude, data or the spacecraft, so a second person approves it."""

    @property
    def rank(self) -> int:
        return list(Hazard).index(self)


class Action(StrEnum):
    """What a command is for, so that no code needs its name. Each has the reference format's arguments."""

    PING = "ping"
    SET_MODE = "set_mode"
    LOAD_ELEMENTS = "load_elements"
    SET_TIME = "set_time"
    ADJUST_CLOCK = "adjust_clock"
    CONFIGURE = "configure"
    POINT_AT_TARGET = "point_at_target"
    POINT_AT_STATION = "point_at_station"
    SLEW = "slew"
    DETUMBLE = "detumble"
    DESATURATE = "desaturate"
    TAKE_IMAGE = "take_image"
    LOG = "log"
    SET_HOUSEKEEPING = "set_housekeeping"
    LIST_QUEUE = "list_queue"
    CANCEL_QUEUED = "cancel_queued"
    CLEAR_QUEUE = "clear_queue"
    RESET = "reset"
    FIRMWARE = "firmware"


CLOCK_ACTIONS = (Action.SET_TIME, Action.ADJUST_CLOCK)
ELEMENT_NUMBERS = (
    "mean_motion_rev_day",
    "eccentricity",
    "inclination_deg",
    "raan_deg",
    "arg_perigee_deg",
    "mean_anomaly_deg",
    "bstar",
)
_ARGUMENTS_READ = {
    Action.SET_MODE: ("mode",),
    Action.LOAD_ELEMENTS: ("norad_id", "epoch", *ELEMENT_NUMBERS),
    Action.ADJUST_CLOCK: ("by_s",),
}


class Precondition(Spec):
    """The bounds that a telemetry parameter must be within."""

    min: float | None = None
    max: float | None = None
    reason: str = ""
    """What to tell the operator when it is not."""
    checked_on_board: bool = False
    """Whether the spacecraft checks it as the command runs. Then the ground need not, under a time tag."""


class Reply(Spec):
    """The packet that answers a command, where the format is not PUS."""

    packet: str
    when: dict[str, int] = Field(default_factory=dict)
    """The parameters that tell it from the answers to other commands."""
    echoes: tuple[str, ...] = Field(min_length=1)
    """The arguments that it repeats, under the same names."""
    status: str | None = None
    """The parameter that says how the command went. Without one, any reply means done."""
    done: tuple[int, ...] = (0,)
    failures: dict[int, str] = Field(default_factory=dict)
    """What other statuses mean."""


class Command(Spec):
    description: str = ""
    fields: dict[str, Argument] = Field(default_factory=dict)
    """By name, in the order of the wire."""
    bit_order: BitOrder = "msb_first"
    byte_order: ByteOrder | None = None
    condition: FormulaText | None = None
    """A formula of the raw fields that must hold."""
    service: tuple[_Byte, _Byte] | None = None
    """The PUS service type and subtype."""
    acknowledged: bool = True
    """Whether a PUS command asks for reports of its success."""
    reply: Reply | None = None
    hazard: Hazard = Hazard.HAZARDOUS
    idempotent: bool = False
    """Whether obeying it twice is the same as once. Only then may it be sent again unasked."""
    action: Action | None = None
    enters: str | None = None
    """The mode that it puts the spacecraft in."""
    then: str | None = None
    """The mode that follows once its argument `duration_s`, if not zero, is over."""
    restarts: bool = False
    """Whether it restarts the software, which empties the queue."""
    installs: str | None = None
    """The argument that identifies the firmware that runs after it."""
    component: str | None = None
    """Whose generation counter it carries."""
    requires: dict[str, Precondition] = Field(default_factory=dict)
    """By telemetry parameter."""
    verify: dict[str, FormulaText] = Field(default_factory=dict)
    """What each telemetry parameter reads afterwards: a formula of the arguments, `count` and `digest`."""

    @functools.cached_property
    def layout(self) -> Layout:
        return Layout(
            fields=dict(self.fields),
            bit_order=self.bit_order,
            byte_order=self.byte_order,
            condition=self.condition,
        )

    @functools.cached_property
    def arguments(self) -> dict[str, Argument]:
        """The fields that an operator can give."""
        return {
            name: field
            for name, field in self.fields.items()
            if field.value is None and not field.hidden and field.filled is not Filled.GENERATION
        }

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        try:
            numbers = {name for name, field in self.layout.fields.items() if field.length is None}
        except ValidationError as error:
            raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
        needed = {
            *(name for formula in self.verify.values() for name in parse_formula(formula).names),
            *(self.reply.echoes if self.reply else ()),
            *(_ARGUMENTS_READ.get(self.action, ()) if self.action else ()),
            *([self.installs] if self.installs else ()),
        }
        for name in sorted(needed - (numbers & self.arguments.keys()) - {COUNT, DIGEST}):
            raise ValueError(f"it needs an argument {name!r} that is a single number")
        if (self.component is None) == any(f.filled is Filled.GENERATION for f in self.fields.values()):
            raise ValueError("'component' and a field with 'filled: generation' go together")
        return self
