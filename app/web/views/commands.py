"""A stored command as the pages show it: in words, with the stages that it has passed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import func, select
from sqlalchemy.orm import selectinload

from app.commanding.models import STOPPED, UNSENT, CommandState, StoredCommand
from app.database.store import Transaction
from app.firmware.models import FirmwareImage
from app.fixes.service import notes_on
from app.missions.model import Mission
from app.spacecraft.service import mission_of
from app.web.views.command_arguments import Field, fields_of, title_of
from app.web.views.command_holds import Situation
from onboard_models.timescales import tai_from_datetime
from telecommands.acknowledgements import Stage
from telecommands.command import Command


class Origin(NamedTuple):
    text: str
    href: str


@dataclass(frozen=True)
class CommandView:
    command: StoredCommand
    mission: Mission
    situation: Situation
    steps: int
    """How many its sequence has."""
    origin: Origin | None
    notes: Sequence[str]
    """For its approver, if it is of a fix."""

    @property
    def declared(self) -> Command:
        return self.mission.command(self.command.name)

    @property
    def title(self) -> str:
        return title_of(self.command.name)

    @property
    def fields(self) -> list[Field]:
        return fields_of(self.declared, self.command.arguments)

    @property
    def summary(self) -> str:
        given = [field for field in self.fields if field.values]
        if len(given) == 1 and given[0].choices:
            return given[0].text
        return "; ".join(f"{field.label} {field.text}" for field in given)

    @property
    def stages(self) -> list[tuple[str, str]]:
        """Each is `passed` or `ahead`, but for the one where it stands: `next`, or the state it ended in."""
        command, marked = self.command, []
        is_stuck = command.state in STOPPED or command.state is CommandState.UNKNOWN
        status = "ahead" if command.succeeded else command.state if is_stuck else "next"
        for name, is_passed in self._milestones().items():
            marked.append((name, "passed" if is_passed else status))
            status = status if is_passed else "ahead"
        return marked

    @property
    def is_unsent(self) -> bool:
        return self.command.state in UNSENT

    @property
    def is_in_doubt(self) -> bool:
        """Whether a person can decide what became of it."""
        command = self.command
        return not command.succeeded and command.state in (CommandState.UNKNOWN, CommandState.EXECUTED)

    @property
    def may_be_cancelled(self) -> bool:
        command = self.command
        if command.state is CommandState.UNKNOWN:
            return (command.release_tai_s or 0.0) > tai_from_datetime(self.situation.now)
        return not command.succeeded and command.state in (*UNSENT, CommandState.SENT, CommandState.ACCEPTED)

    def _milestones(self) -> dict[str, bool]:
        """Only those that this command can show."""
        command, declared = self.command, self.declared
        answers = {sending.answer for sending in command.sendings}
        has_run = command.state in (CommandState.EXECUTED, CommandState.VERIFIED)
        is_reported = declared.service is not None and declared.acknowledged
        found = {"Approval": command.approved_by is not None, "Uplink": bool(command.sendings)}
        if command.release_tai_s is not None:
            found["Onboard queue"] = has_run or bool(
                answers & {Stage.SCHEDULED, Stage.ACCEPTED, Stage.FAILED}
            )
        elif is_reported:
            found["Acceptance"] = has_run or bool(answers & {Stage.ACCEPTED, Stage.FAILED})
        if is_reported or declared.reply or not declared.verify:
            found["Execution"] = has_run
        if declared.verify:
            found["Verification"] = command.state is CommandState.VERIFIED
        return found


def views_of(tx: Transaction, commands: Sequence[StoredCommand], situation: Situation) -> list[CommandView]:
    """For commands of one spacecraft."""
    if not commands:
        return []
    shown = select(StoredCommand).where(StoredCommand.id.in_([command.id for command in commands]))
    tx.session.scalars(shown.options(selectinload(StoredCommand.sendings))).all()
    of_sequences = StoredCommand.sequence_id.in_({command.sequence_id for command in commands})
    counts = select(StoredCommand.sequence_id, func.count()).where(of_sequences)
    steps = dict(tx.session.execute(counts.group_by(StoredCommand.sequence_id)).all())
    notes = {each: notes_on(tx, each) for each in {command.sequence for command in commands}}
    return [
        CommandView(
            command,
            mission_of(command.revision).mission,
            situation,
            steps[command.sequence_id],
            _origin(tx, command),
            notes[command.sequence],
        )
        for command in commands
    ]


def _origin(tx: Transaction, command: StoredCommand) -> Origin | None:
    match command.origin.split("/"):
        case ["plan", number]:
            return Origin(f"plan {number}", f"/plans/{number}")
        case ["firmware", number]:
            return Origin(f"firmware {tx.get(FirmwareImage, int(number)).name}", f"/firmware/{number}")
        case ["command", number]:
            return Origin(f"withdrawing command {number}", f"/commands/{number}")
        case ["fix", "validation", number, *_]:
            return Origin(f"a finding of validation {number}", f"/validations/{number}")
        case ["fix", "calibration", number]:
            return Origin(f"calibration {number}", f"/calibrations/{number}")
        case ["elements", _]:
            return Origin("newer elements", f"/spacecraft/{command.spacecraft_id}/setup")
    return None
