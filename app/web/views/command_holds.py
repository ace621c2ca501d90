"""Why a command waits: for whose approval, or for what in the uplink."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from app.accounts.service import all_users
from app.callers import Role
from app.commanding.models import CommandState, StoredCommand
from app.commanding.uplink import find_uplink, inhibit_in_force
from app.database.store import Transaction
from app.links.schemas import LinkRecord
from app.links.service import all_links, describe_links
from app.web.filters import sentence, utc

_MOST_NAMED = 5


@dataclass(frozen=True)
class Situation:
    """What all of one spacecraft's commands wait on."""

    now: datetime
    reader: str
    is_inhibited: bool
    links: Sequence[LinkRecord]
    needs_second_person: bool
    operators: Sequence[str]

    def obstacle(self, *, blind: bool = False) -> str | None:
        """Why nothing can go up now."""
        sending = [link for link in self.links if link.transmits]
        working = [link for link in sending if not link.problem]
        if self.is_inhibited:
            return "the uplink is inhibited"
        if not sending:
            return "no link of this spacecraft transmits" if self.links else "this spacecraft has no link"
        if not working:
            return f"the link is down: {sending[0].problem}"
        return (
            None if blind or any(link.in_contact for link in working) else "the spacecraft is not in contact"
        )

    def barred_from(self, commands: Sequence[StoredCommand]) -> set[str]:
        """Those who may not approve these."""
        return {name for command in commands if self.needs_two(command) for name in command.authors}

    def needs_two(self, command: StoredCommand) -> bool:
        return self.needs_second_person and command.is_hazardous

    def who_can(self, barred: set[str]) -> str:
        names = [name for name in self.operators if name not in barred]
        if not names:
            return "No one else can: an admin must add an operator, or turn off the second person."
        if len(names) > _MOST_NAMED:
            names[_MOST_NAMED:] = ["any other operator"]
        return f"Ask {' or '.join(filter(None, [', '.join(names[:-1]), names[-1]]))}."

    def explain(self, command: StoredCommand) -> str:
        """What it waits for, or why it ended as it did."""
        causes = [self._hold(command), command.reason]
        return " ".join(sentence(cause) for cause in causes if cause)

    def _hold(self, command: StoredCommand) -> str | None:
        match command.state:
            case CommandState.DRAFT if self.needs_two(command):
                return f"it needs approval by {'a second person' if command.authors else 'two people'}"
            case CommandState.DRAFT:
                return "it needs approval"
            case CommandState.APPROVED:
                return self._turn(command)
            case CommandState.QUEUED if obstacle := self.obstacle(blind=command.sequence.blind):
                return f"held: {obstacle}"
            case CommandState.QUEUED if not command.reason:
                return "it goes as soon as the link is free"
            case CommandState.SENT | CommandState.ACCEPTED if not command.reason:
                return "it waits for the spacecraft to say that it ran"
            case CommandState.EXECUTED if not command.succeeded and not command.reason:
                return "it waits for telemetry to show its effect"
        return None

    def _turn(self, command: StoredCommand) -> str:
        sequence = command.sequence
        if draft := next((step for step in sequence.commands if step.state is CommandState.DRAFT), None):
            return f"it waits for step {draft.step} to be approved"
        if sequence.not_before and sequence.not_before > self.now:
            return f"its window opens at {utc(sequence.not_before)} UTC"
        return f"it waits for step {command.step - 1}" if command.step > 1 else "its window has opened"


def situation_of(tx: Transaction, spacecraft_id: int) -> Situation:
    uplink = find_uplink(tx, spacecraft_id)
    links = tx.session.scalars(all_links().filter_by(spacecraft_id=spacecraft_id)).all()
    users = tx.session.scalars(all_users().filter_by(disabled=False)).all()
    return Situation(
        now=tx.now,
        reader=tx.actor,
        is_inhibited=inhibit_in_force(tx) is not None,
        links=describe_links(tx, links),
        needs_second_person=uplink is None or uplink.needs_second_person,
        operators=[user.name for user in users if user.role.covers(Role.OPERATOR)],
    )
