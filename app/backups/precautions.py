"""A backup does not know what was sent after it. So nothing in it may go up again without a person."""

from datetime import datetime

from sqlalchemy import select

from app.commanding.models import UNSENT, CommandState, UplinkState
from app.commanding.queries import open_commands
from app.commanding.states import move
from app.commanding.uplink import inhibit
from app.database.store import Transaction
from app.firmware.transfers import active_transfer, cancel_transfer
from app.links.models import StoredLink
from app.planning.status import held_activities
from app.spacecraft.models import Spacecraft
from onboard_models.errors import InputError


def check_was_stopped(tx: Transaction, backup_at: datetime) -> None:
    """The operator's word is taken, unless the backup itself shows otherwise."""
    if link := tx.session.scalar(select(StoredLink).where(StoredLink.held_until > backup_at)):
        raise InputError(
            f"a gateway was running link {link.id} when the backup was made; stop the service and back it "
            "up again, or restore without this option",
            source="--source-stopped",
        )


def take_precautions(tx: Transaction, backup_at: datetime) -> list[str]:
    """Returns what was done, and what is left for people to do."""
    doubt = f"restored from a backup of {backup_at:%Y-%m-%dT%H:%M:%SZ}"
    inhibit(tx, f"{doubt}: settle the commands and raise the counters first")
    notes = ["The uplink is inhibited, as the backup does not know what was sent after it."]
    for activity in held_activities(tx):
        # Else a job would draft and approve its commands, in the name of the plan's approver.
        activity.replaced_by, activity.flag = activity.plan_id, f"It was {doubt}, and may be on board."
        notes.append(f"Held activity {activity.id} of plan {activity.plan_id} is withdrawn.")
    for uplink in tx.session.scalars(select(UplinkState)).all():
        name = tx.get(Spacecraft, uplink.spacecraft_id).name
        notes += [f"{name}: {note}" for note in _hold(tx, uplink, doubt)]
    return [*notes, "Tokens, passwords and roles are as they were then. Revoke again what has been revoked."]


def _hold(tx: Transaction, uplink: UplinkState, doubt: str) -> list[str]:
    """Drafts are marked too: any of them may have been approved and sent since."""
    notes = []
    for command in open_commands(tx, uplink.spacecraft_id):
        if command.state in UNSENT:
            move(tx, command, CommandState.DRAFT, f"{doubt}, and may have been sent since")
            notes.append(f"command {command.id} ({command.name}) is a draft, and may have been sent.")
        elif command.state in (CommandState.SENT, CommandState.ACCEPTED) and not command.is_on_board:
            move(tx, command, CommandState.UNKNOWN, f"{doubt}, which has no answer to it")
            notes.append(f"command {command.id} ({command.name}) is unknown, and is not sent again.")
    if transfer := active_transfer(tx, uplink.spacecraft_id):
        cancel_transfer(tx, transfer.image)
        notes.append(f"the {transfer.kind} of firmware image {transfer.image_id} is cancelled.")
    counters = f"last_count ({uplink.last_count}) and generations ({uplink.generations or 'none'})"
    return [*notes, f"raise {counters} above any that were used since."]
