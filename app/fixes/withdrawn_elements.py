"""Taking back the fixes whose evidence rested on elements that have been withdrawn."""

from app.calibration import withdrawn_elements as calibration
from app.commanding.cancelling import cancel
from app.commanding.models import UNSENT, CommandSequence
from app.commanding.queries import open_commands
from app.database.store import Transaction
from app.orbits.events import ElementsWithdrawn
from app.validation import orbit_changes as validation
from app.validation.models import ValidationRun


def cancel_fixes(tx: Transaction, withdrawn: ElementsWithdrawn) -> None:
    """A finding that the new validation still has is offered again."""
    for command in open_commands(tx, withdrawn.spacecraft.id, UNSENT):
        if command.state in UNSENT and _may_rest_on(tx, command.sequence, withdrawn):
            cancel(tx, command, f"{withdrawn.reason}, and this fix may rest on them")


def _may_rest_on(tx: Transaction, sequence: CommandSequence, withdrawn: ElementsWithdrawn) -> bool:
    """If the validation has run again since the draft, what the draft rested on is not known."""
    match sequence.origin.split("/"):
        case ["fix", "validation", number, *_]:
            run = tx.get(ValidationRun, int(number))
            is_replaced = withdrawn.stored.created_at <= sequence.created_at < (run.finished_at or tx.now)
            return is_replaced or run in validation.resting_on(tx, withdrawn)
        case ["fix", "calibration", number]:
            return any(run.id == int(number) for run in calibration.resting_on(tx, withdrawn))
    return False
