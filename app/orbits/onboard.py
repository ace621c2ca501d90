"""The elements on board: how old they are, and drafting an upload before they are too old."""

from datetime import datetime, timedelta

from sqlalchemy import select

from app.commanding.cancelling import cancel
from app.commanding.drafting import Terms, draft
from app.commanding.models import CommandState
from app.commanding.onboard import onboard_state
from app.commanding.queries import open_commands
from app.database.store import Transaction
from app.jobs.attempt import Attempt
from app.links.models import StoredLink
from app.orbits.schemas import ElementsAge, OrbitRecord
from app.orbits.service import current_elements
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import locked_spacecraft, mission_in_force
from onboard_models.errors import InputError
from telecommands.command import Action
from telecommands.effects import element_arguments
from telecommands.packing import prepare

TOO_OLD = timedelta(days=3)
_TIME_TO_UPLOAD = timedelta(days=1)
"""For a person to approve, and for a contact to come."""
_ORIGIN = "elements/"


def orbit_status(tx: Transaction, spacecraft: Spacecraft) -> OrbitRecord:
    stored, loaded = current_elements(tx, spacecraft), onboard_state(tx, spacecraft).elements
    ground, onboard = (_age(tx, elements.epoch) if elements else None for elements in (stored, loaded))
    warnings = [
        f"The {whose} elements are {age.age_days:.1f} days old."
        for whose, age in (("ground's", ground), ("onboard", onboard))
        if age and age.age_days >= TOO_OLD.days
    ]
    if stored and stored.jump_warning:
        warnings.append(stored.jump_warning)
    return OrbitRecord(ground=ground, onboard=onboard, warnings=warnings)


def draft_uploads(attempt: Attempt) -> None:
    """The periodic job. One spacecraft's fault does not stop the others'."""
    with attempt.store.read() as tx:
        spacecraft_ids = tx.session.scalars(select(Spacecraft.id)).all()
    refusals = []
    for spacecraft_id in spacecraft_ids:
        try:
            with attempt.store.write() as tx:
                _draft_if_due(tx, locked_spacecraft(tx, spacecraft_id))
        except InputError as refusal:
            refusals.append(f"spacecraft {spacecraft_id}: {refusal}")
    if refusals:
        raise InputError("; ".join(refusals))


def _age(tx: Transaction, epoch: datetime) -> ElementsAge:
    return ElementsAge(epoch=epoch, age_days=(tx.now - epoch) / timedelta(days=1))


def _draft_if_due(tx: Transaction, spacecraft: Spacecraft) -> None:
    """One draft stands at a time, of the best set. One that is cancelled comes back the next day."""
    mission, stored = mission_in_force(spacecraft), current_elements(tx, spacecraft)
    name = mission.command_for(Action.LOAD_ELEMENTS)
    if name is None or stored is None or not _is_due(tx, spacecraft, stored.epoch):
        return
    origin = f"{_ORIGIN}{stored.id}"
    for command in open_commands(tx, spacecraft.id):
        if command.action is not Action.LOAD_ELEMENTS or command.state is CommandState.UNKNOWN:
            continue
        is_untouched = command.state is CommandState.DRAFT and not command.authors
        if not (is_untouched and command.origin.startswith(_ORIGIN) and command.origin != origin):
            return
        cancel(tx, command, "there are newer elements")
    upload = prepare(mission, name, element_arguments(stored.element_set()))
    (command,) = draft(tx, spacecraft, [upload], Terms(origin=origin), f"{origin}/{tx.now:%F}").commands
    if command.state is CommandState.DRAFT and stored.jump_warning:
        command.reason = stored.jump_warning


def _is_due(tx: Transaction, spacecraft: Spacecraft, ground_epoch: datetime) -> bool:
    """Elements of unknown age are replaced too, if the service has a link to command the spacecraft by."""
    loaded = onboard_state(tx, spacecraft).elements
    if loaded is None:
        return tx.session.scalar(select(StoredLink.id).filter_by(spacecraft_id=spacecraft.id)) is not None
    is_newer = ground_epoch - loaded.epoch > timedelta(seconds=1)  # The wire rounds an epoch.
    return is_newer and tx.now - loaded.epoch >= TOO_OLD - _TIME_TO_UPLOAD
