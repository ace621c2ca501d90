import math
from datetime import datetime
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, JsonValue, StringConstraints

from app.api.schemas import Form, Name, Printable, Record, Utc, UtcFromTai
from app.archive.schemas import Hex
from app.commanding.models import CommandState
from telecommands.acknowledgements import Stage
from telecommands.arguments import Filled
from telecommands.arguments import Form as ArgumentForm
from telecommands.command import Action, Hazard, Precondition
from telecommands.packing import MAX_COUNT
from telecommands.preconditions import Checked

MAX_STEPS = 500


Reason = Annotated[str, StringConstraints(strip_whitespace=True, max_length=500), Printable]
NeededReason = Annotated[Reason, StringConstraints(min_length=1)]
_Since = Annotated[UtcFromTai | None, BeforeValidator(lambda tai_s: None if tai_s == -math.inf else tai_s)]


class CommandEdit(Form):
    arguments: dict[str, JsonValue] = Field(default_factory=dict)
    release_at: Utc | None = None
    """A time tag: the spacecraft keeps the command in its queue until then."""


class Step(CommandEdit):
    name: Name


class Waiving(Form):
    waiver: NeededReason | None = None
    """Why to send without the checks at sending. A step that has any then needs a second person."""


class PreviewedStep(Step, Waiving):
    pass


class Submission(Waiving):
    not_before: Utc | None = None
    expires_at: Utc | None = None
    """By default, a day after it may first be sent. A time-tagged command expires at its tag."""
    blind: bool = False
    """Send although the spacecraft is not heard, and the readings to check are missing."""
    approve: bool = False
    """Approve it in the same request, which is refused if it needs a second person."""


class NewCommand(Step, Submission):
    pass


class NewSequence(Submission):
    steps: list[Step] = Field(min_length=1, max_length=MAX_STEPS)


class Approval(Form):
    digest: str = Field(pattern="^[0-9a-f]{64}$")
    """That of the command or the sequence, as you read it."""


class Cancellation(Form):
    reason: Reason = ""


class Decision(Form):
    outcome: Literal["executed", "failed"]
    reason: NeededReason
    """How you know."""


class InhibitChange(Form):
    inhibited: bool
    reason: Reason = ""


class InhibitRecord(Record):
    inhibited: bool = True
    reason: str = ""
    created_at: datetime | None = None
    created_by: str | None = None


class CommandingChange(Form):
    needs_second_person: bool | None = None
    last_count: int | None = Field(default=None, ge=0, le=MAX_COUNT // 2)
    """It can only be raised, as can the generations."""
    generations: dict[Name, Annotated[int, Field(ge=0, le=MAX_COUNT)]] = Field(default_factory=dict)


class CommandingRecord(Record):
    needs_second_person: bool = True
    last_count: int = 0
    generations: dict[str, int] = Field(default_factory=dict)


class ArgumentRecord(Record):
    type: str
    length: int | str | None
    unit: str | None
    min: float | None
    max: float | None
    enum: dict[int, str] | None
    bit_labels: list[str]
    default: JsonValue
    form: ArgumentForm | None
    filled: Filled | None
    """What the sender puts in it if it is left out."""
    description: str


class DefinitionRecord(Record):
    description: str
    hazard: Hazard
    idempotent: bool
    action: Action | None
    arguments: dict[str, ArgumentRecord]
    requires: dict[str, Precondition]
    verify: dict[str, str]


class ConcernRecord(Record):
    reason: str
    hazard: Hazard
    """The least that the command has because of it."""
    command_id: int | None
    """The other command that it is about, such as one that a clock change moves."""


class GuardRecord(Record):
    parameter: str
    rule: str
    checked: Checked


class Preview(Record):
    name: str
    arguments: dict[str, JsonValue]
    release_at: UtcFromTai | None = Field(validation_alias="release_tai_s")
    hazard: Hazard
    """The dictionary's, or more if a concern makes it so."""
    concerns: list[ConcernRecord]
    hex: Hex = Field(validation_alias="body")
    """The packet, with zeros for the counters and the secrets."""
    digest: str
    """What an approval names: the packet's SHA-256, hashed again with any concerns that are hazardous."""


class CheckedPreview(Preview):
    guards: list[GuardRecord]
    """What is checked, and when."""
    obstacles: list[str]
    """What would stop it or hold it up, by the latest telemetry."""


class SendingRecord(Record):
    at: UtcFromTai = Field(validation_alias="tai_s")
    station: str
    count: int
    hex: Hex = Field(validation_alias="packet")
    """With zeros for the secrets."""
    has_left: bool
    """False if the sender has not said so."""
    answer: Stage | None


class CommandRecord(Preview):
    id: int
    spacecraft_id: int
    sequence_id: int
    step: int
    origin: str
    state: CommandState
    reason: str
    """Why it is in this state, or what it waits for."""
    changed_at: datetime
    succeeded: bool
    """Verified, or as far as it can be followed: executed, or sent if it asks for no acknowledgement."""
    is_on_board: bool
    authors: list[str]
    approved_by: str | None
    ran_at: UtcFromTai | None = Field(validation_alias="ran_tai_s")
    sendings: list[SendingRecord]


class SequenceRecord(Record):
    id: int
    spacecraft_id: int
    origin: str
    digest: str
    not_before: datetime | None
    expires_at: datetime | None
    blind: bool
    waiver: str | None
    created_at: datetime
    created_by: str
    commands: list[CommandRecord]


class OnboardElements(Record):
    norad_id: int
    epoch: datetime
    mean_motion_rev_day: float
    eccentricity: float
    inclination_deg: float
    raan_deg: float
    arg_perigee_deg: float
    mean_anomaly_deg: float
    bstar: float


class OnboardRecord(Record):
    since: _Since = Field(validation_alias="since_tai_s")
    command_id: int | None
    restarted: bool
    elements: OnboardElements | None
    changes: dict[str, JsonValue]
    """The keys of the mission file that commands have changed on board."""
    firmware_id: int | None
    in_doubt: list[int]
    """Commands that would have changed it, and are not known to have worked or failed."""
