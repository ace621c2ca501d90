import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from enum import StrEnum
from typing import Any

from pydantic import JsonValue
from sqlalchemy import JSON, ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.database.base import Numbered
from app.spacecraft.models import MissionRevision
from telecommands.acknowledgements import Stage
from telecommands.command import Action, Hazard
from telecommands.telecommand import Telecommand


class CommandState(StrEnum):
    DRAFT = "draft"
    APPROVED = "approved"
    """It waits for its window, or for the step before it."""
    QUEUED = "queued"
    """It waits for a link."""
    SENT = "sent"
    ACCEPTED = "accepted"
    EXECUTED = "executed"
    VERIFIED = "verified"
    FAILED = "failed"
    EXPIRED = "expired"
    CANCELLED = "cancelled"
    UNKNOWN = "unknown"
    """It may have run. A late answer settles it, or a person."""


UNSENT = frozenset({CommandState.DRAFT, CommandState.APPROVED, CommandState.QUEUED})
UNDER_WAY = frozenset({CommandState.SENT, CommandState.ACCEPTED, CommandState.EXECUTED, CommandState.UNKNOWN})
"""Those of a command that has left. An executed one is under way only until it has `succeeded`."""
OPEN = UNSENT | UNDER_WAY
STOPPED = frozenset({CommandState.FAILED, CommandState.EXPIRED, CommandState.CANCELLED})


@dataclass(frozen=True)
class Concern:
    """Something that an approver must know, and that the dictionary cannot say."""

    key: str
    """The same for as long as it is the same concern."""
    reason: str
    hazard: Hazard = Hazard.HAZARDOUS
    """The least that the command then has."""
    command_id: int | None = None
    """The other command that it is about."""


def digest_of(telecommand: Telecommand, concerns: Iterable[Concern]) -> str:
    """What an approval names: the packet's SHA-256, hashed again with any concerns that are hazardous."""
    keys = sorted({each.key for each in concerns if each.hazard is Hazard.HAZARDOUS})
    return _joint_digest([telecommand.digest, *keys]) if keys else telecommand.digest


def _joint_digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("".join(parts).encode()).hexdigest()


class Inhibit(Numbered):
    """While there is one, nothing is sent to any spacecraft."""

    __tablename__ = "inhibits"

    reason: Mapped[str]
    created_at: Mapped[datetime]
    created_by: Mapped[str]


class UplinkState(Numbered):
    """What commanding keeps of one spacecraft."""

    __tablename__ = "uplink_states"

    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"), unique=True)
    needs_second_person: Mapped[bool] = mapped_column(default=True)
    last_count: Mapped[int] = mapped_column(default=0)
    generations: Mapped[dict[str, int]] = mapped_column(JSON, default=dict)
    last_frame_id: Mapped[int]
    """How far the archive's frames have been read for answers."""
    readings: Mapped[dict[str, list[Any]]] = mapped_column(JSON, default=dict)
    """By parameter, the fields of a `Reading`."""
    heard_tai_s: Mapped[dict[str, float]] = mapped_column(JSON, default=dict)
    """By station name, when it last received a good packet."""
    tracker_json: Mapped[str | None]
    """The runs of the onboard clock. Commands cannot wait for decoding, so they follow it themselves."""
    clock_lead_s: Mapped[float | None]
    lead_doubted_tai_s: Mapped[float | None]
    """Nothing reads these two. They stay, as a migration drops nothing that a release stored."""


class Sending(Numbered):
    """One transmission of a command. It is committed before any byte leaves."""

    __tablename__ = "sendings"
    __table_args__ = (UniqueConstraint("spacecraft_id", "count"), Index(None, "spacecraft_id", "key"))

    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"))
    command_id: Mapped[int] = mapped_column(ForeignKey("commands.id"), index=True)
    count: Mapped[int]
    key: Mapped[str]
    packet: Mapped[bytes]
    """With zeros for the secrets."""
    station: Mapped[str]
    tai_s: Mapped[float]
    wait_s: Mapped[float]
    """How long an answer may take."""
    has_left: Mapped[bool] = mapped_column(default=False)
    """False until the sender has said so, which one that crashed never does."""
    after_frame_id: Mapped[int]
    """No frame up to this one can be an answer."""
    floor_tai_s: Mapped[float]
    """By the onboard clock: older telemetry says nothing of it."""
    answer: Mapped[Stage | None]
    unmet: Mapped[dict[str, float]] = mapped_column(JSON)
    """What telemetry has yet to show, by parameter."""
    is_change: Mapped[bool]
    """Whether telemetry showed something else before, so that the change alone proves that it ran."""

    command: Mapped["StoredCommand"] = relationship(back_populates="sendings")


class StoredCommand(Numbered):
    __tablename__ = "commands"
    __table_args__ = (Index(None, "spacecraft_id", "succeeded", "state"),)

    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"))
    sequence_id: Mapped[int] = mapped_column(ForeignKey("command_sequences.id"), index=True)
    step: Mapped[int]
    revision_id: Mapped[int] = mapped_column(ForeignKey("mission_revisions.id"))
    name: Mapped[str]
    arguments: Mapped[dict[str, JsonValue]] = mapped_column(JSON)
    body: Mapped[bytes]
    release_tai_s: Mapped[float | None]
    action: Mapped[Action | None]
    alters_state: Mapped[bool]
    """Whether the onboard state depends on it."""
    hazard: Mapped[Hazard]
    concerns_json: Mapped[list[dict[str, Any]] | None] = mapped_column(JSON(none_as_null=True))
    authors: Mapped[list[str]] = mapped_column(JSON)
    """The people who drafted or edited it."""
    approved_by: Mapped[str | None]
    state: Mapped[CommandState]
    reason: Mapped[str] = mapped_column(default="")
    changed_at: Mapped[datetime]
    due_at: Mapped[datetime | None]
    """When the answer that it waits for is overdue."""
    generation: Mapped[int] = mapped_column(default=0)
    is_on_board: Mapped[bool] = mapped_column(default=False)
    """Whether it waits in the onboard queue."""
    succeeded: Mapped[bool] = mapped_column(default=False)
    ran_tai_s: Mapped[float | None]
    """Its time tag, or else when it was sent."""
    onboard_tai_s: Mapped[float | None]
    """When it ran, by the onboard clock."""

    revision: Mapped[MissionRevision] = relationship()
    sequence: Mapped["CommandSequence"] = relationship(
        back_populates="commands", lazy="joined", innerjoin=True
    )
    sendings: Mapped[list[Sending]] = relationship(
        back_populates="command", order_by=Sending.id, cascade="all, delete-orphan"
    )

    @property
    def telecommand(self) -> Telecommand:
        return Telecommand(self.name, self.arguments, self.body, self.release_tai_s)

    @property
    def digest(self) -> str:
        return digest_of(self.telecommand, self.concerns)

    @property
    def is_hazardous(self) -> bool:
        return self.hazard is Hazard.HAZARDOUS

    @property
    def concerns(self) -> Sequence[Concern]:
        """A draft's are kept up to date. Any other's are those that it was approved with."""
        stored = (Concern(**each) for each in self.concerns_json or ())
        return [replace(concern, hazard=Hazard(concern.hazard)) for concern in stored]

    @concerns.setter
    def concerns(self, concerns: Sequence[Concern]) -> None:
        self.concerns_json = [asdict(concern) for concern in concerns] or None

    @property
    def origin(self) -> str:
        return self.sequence.origin


class CommandSequence(Numbered):
    """Commands that were submitted together, and go in order. A lone command is a sequence of one."""

    __tablename__ = "command_sequences"
    __table_args__ = (UniqueConstraint("spacecraft_id", "idempotency_key"),)

    spacecraft_id: Mapped[int] = mapped_column(ForeignKey("spacecraft.id"))
    idempotency_key: Mapped[str | None]
    fingerprint: Mapped[str]
    """Of what was submitted, to tell a repeat from another use of the key."""
    origin: Mapped[str] = mapped_column(index=True)
    not_before: Mapped[datetime | None]
    expires_at: Mapped[datetime | None]
    blind: Mapped[bool]
    waiver: Mapped[str | None]
    """Why its steps may go without the checks at sending."""
    created_at: Mapped[datetime]
    created_by: Mapped[str]

    commands: Mapped[list[StoredCommand]] = relationship(
        back_populates="sequence", order_by=StoredCommand.step
    )

    @property
    def digest(self) -> str:
        return _joint_digest(command.digest for command in self.commands)

    @property
    def bytes_digest(self) -> str:
        """It changes only with the packets."""
        return _joint_digest(command.telecommand.digest for command in self.commands)


class Installation(Numbered):
    """The firmware that a command left running."""

    __tablename__ = "installations"

    command_id: Mapped[int] = mapped_column(ForeignKey("commands.id"), unique=True)
    firmware_id: Mapped[int | None]
    """None after a rollback to an image that the service does not have."""
    tai_s: Mapped[float]
