"""The elements on board: how old they are, and drafting an upload before they are too old."""

import math
from datetime import datetime, timedelta

from sqlalchemy import func, select

from app.commanding.cancelling import cancel
from app.commanding.drafting import Terms, draft
from app.commanding.events import ElementsProposed
from app.commanding.models import UNDER_WAY, UNSENT, CommandState, Concern, StoredCommand
from app.commanding.onboard import onboard_state
from app.commanding.queries import open_commands
from app.database.store import Transaction
from app.jobs.attempt import Attempt
from app.jobs.models import JobKind
from app.jobs.service import enqueue
from app.links.models import StoredLink
from app.orbits.events import ElementsWithdrawn
from app.orbits.models import ElementsStatus, StoredElements
from app.orbits.schemas import ElementsAge, OrbitRecord
from app.orbits.service import current_elements, recorded_elements, warning_of
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import locked_spacecraft, mission_in_force, mission_of
from onboard_models.errors import InputError
from onboard_models.orbit import ElementSet
from telecommands.command import ELEMENT_NUMBERS, Action
from telecommands.effects import effects_of, element_arguments
from telecommands.packing import prepare

TOO_OLD = timedelta(days=3)
_TIME_TO_UPLOAD = timedelta(days=1)
"""For a person to approve, and for a contact to come."""
_ORIGIN = "elements/"
_EPOCH_STEP = timedelta(seconds=1)
"""The wire rounds an epoch."""


def orbit_status(tx: Transaction, spacecraft: Spacecraft) -> OrbitRecord:
    stored, loaded = current_elements(tx, spacecraft), onboard_state(tx, spacecraft).elements
    ground, onboard = (_age(tx, elements.epoch) if elements else None for elements in (stored, loaded))
    warnings = [
        f"The {whose} elements are {age.age_days:.1f} days old."
        for whose, age in (("ground's", ground), ("onboard", onboard))
        if age and age.age_days >= TOO_OLD.days
    ]
    if stored and stored.jump_warning and not stored.decided_by:
        warnings.append(stored.jump_warning)
    if _are_withdrawn(tx, spacecraft, loaded):
        warnings.append("The elements on board have been withdrawn; upload others.")
    warnings += [
        f"Command {command.id} loads elements that have been withdrawn, and has been sent."
        for command in open_commands(tx, spacecraft.id, UNDER_WAY)
        if _are_withdrawn(tx, spacecraft, _loaded_by(command))
    ]
    if held := tx.session.scalar(recorded_elements(spacecraft, ElementsStatus.HELD).limit(1)):
        warnings.append(warning_of(held))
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


def cancel_uploads(tx: Transaction, withdrawn: ElementsWithdrawn) -> None:
    """Whoever drafted them. The job then drafts an upload of the best set that is left, if one is due."""
    for command in open_commands(tx, withdrawn.spacecraft.id, UNSENT):
        if command.state in UNSENT and _are_withdrawn(tx, withdrawn.spacecraft, _loaded_by(command)):
            cancel(tx, command, withdrawn.reason)
    enqueue(tx, JobKind.DRAFT_ELEMENT_UPLOADS)


def object_to_suspect_set(tx: Transaction, proposed: ElementsProposed) -> None:
    """Such a set is never offered for uplink, but it can be typed in."""
    status = _status_of(tx, proposed.spacecraft, proposed.elements)
    if status in (ElementsStatus.HELD, ElementsStatus.WITHDRAWN):
        proposed.concerns.append(
            Concern(f"set/{status}", f"these are the elements of a set that is {status}")
        )


def _loaded_by(command: StoredCommand) -> ElementSet | None:
    if command.action is not Action.LOAD_ELEMENTS:
        return None
    return effects_of(mission_of(command.revision).mission, command.telecommand).elements


def _are_withdrawn(tx: Transaction, spacecraft: Spacecraft, elements: ElementSet | None) -> bool:
    return elements is not None and _status_of(tx, spacecraft, elements) is ElementsStatus.WITHDRAWN


def _status_of(tx: Transaction, spacecraft: Spacecraft, elements: ElementSet) -> ElementsStatus | None:
    """Of the set on record that these are, to the precision of a 32-bit float. One in use counts first."""
    same_epoch = StoredElements.epoch.between(elements.epoch - _EPOCH_STEP, elements.epoch + _EPOCH_STEP)
    statuses = {
        row.status
        for row in tx.session.scalars(recorded_elements(spacecraft).where(same_epoch))
        if all(
            math.isclose(getattr(row, name), getattr(elements, name), rel_tol=1e-6)
            for name in ELEMENT_NUMBERS
        )
    }
    in_order = ElementsStatus.IN_USE, ElementsStatus.WITHDRAWN, ElementsStatus.HELD
    return next((status for status in in_order if status in statuses), None)


def _age(tx: Transaction, epoch: datetime) -> ElementsAge:
    return ElementsAge(epoch=epoch, age_days=(tx.now - epoch) / timedelta(days=1))


def _draft_if_due(tx: Transaction, spacecraft: Spacecraft) -> None:
    """One draft stands at a time, of the best set. One that is cancelled comes back the next day.

    It also comes back after a set is accepted or withdrawn, which may be what cancelled it.
    """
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
    decisions = select(func.max(StoredElements.decided_at)).filter_by(spacecraft_id=spacecraft.id)
    key = f"{origin}/{tx.now:%F}" + (f"/{last}" if (last := tx.session.scalar(decisions)) else "")
    (command,) = draft(tx, spacecraft, [upload], Terms(origin=origin), key).commands
    if command.state is CommandState.DRAFT and stored.jump_warning:
        command.reason = stored.jump_warning


def _is_due(tx: Transaction, spacecraft: Spacecraft, ground_epoch: datetime) -> bool:
    """Elements of unknown age are replaced too, if the service has a link to command the spacecraft by."""
    loaded = onboard_state(tx, spacecraft).elements
    if loaded is None:
        return tx.session.scalar(select(StoredLink.id).filter_by(spacecraft_id=spacecraft.id)) is not None
    is_old = ground_epoch - loaded.epoch > _EPOCH_STEP and tx.now - loaded.epoch >= TOO_OLD - _TIME_TO_UPLOAD
    return is_old or _are_withdrawn(tx, spacecraft, loaded)
