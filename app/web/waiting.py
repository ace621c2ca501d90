"""Everything in the fleet that waits for a person. The top bar counts what the page of approvals lists."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.commanding.models import CommandSequence, StoredCommand
from app.commanding.queries import commands_in_doubt, sequences_to_approve
from app.database.store import Transaction
from app.firmware.images import images_to_activate
from app.firmware.models import FirmwareImage
from app.planning.models import StoredPlan
from app.planning.plans import awaiting_approval


@dataclass(frozen=True)
class Waiting:
    in_doubt: Sequence[StoredCommand]
    drafts: Sequence[CommandSequence]
    images: Sequence[FirmwareImage]
    plans: Sequence[StoredPlan]

    @property
    def count(self) -> int:
        return len(self.in_doubt) + len(self.drafts) + len(self.images) + len(self.plans)


def waiting_for_people(tx: Transaction) -> Waiting:
    return Waiting(
        tx.session.scalars(commands_in_doubt()).all(),
        tx.session.scalars(sequences_to_approve()).all(),
        tx.session.scalars(images_to_activate()).all(),
        awaiting_approval(tx),
    )
