"""What the database holds, as the planner takes it."""

import hashlib
from collections.abc import Mapping

from sqlalchemy import func, select

from app.commanding.models import OPEN, CommandSequence, StoredCommand
from app.database.store import Transaction
from app.orbits.models import ElementsStatus, StoredElements
from app.orbits.service import known_orbit, newest_elements, recorded_elements
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force
from onboard_models.visibility.spans import TimeSpan
from telecommands.planning.plan import Cause, UnplannableError
from telecommands.planning.problem import Craft
from telecommands.planning.requests import Request

ORIGIN = "plan/"


def craft_of(
    tx: Transaction, spacecraft: Spacecraft, span: TimeSpan, requests: Mapping[str, Request] | None = None
) -> Craft:
    """Raises `InputError` with what the spacecraft lacks to be planned for."""
    mission, name = mission_in_force(spacecraft), spacecraft.name
    if mission.planning is None:
        raise UnplannableError(Cause.INCAPABLE, f"The mission file of {name} has no 'planning' section.")
    if (queue := mission.uplink.queue) is None:
        raise UnplannableError(Cause.INCAPABLE, f"{name} has no onboard queue for time-tagged commands.")
    taken = _places_of_people(tx, spacecraft)
    orbit, places = known_orbit(tx, spacecraft, span), max(queue.size - taken, 0)
    return Craft(name, mission, mission.planning, orbit, requests or {}, places, queue.horizon_s)


def _places_of_people(tx: Transaction, spacecraft: Spacecraft) -> int:
    """How many of the open time-tagged commands come from no plan."""
    own = select(func.count(StoredCommand.id)).filter_by(spacecraft_id=spacecraft.id, succeeded=False)
    tagged = own.where(StoredCommand.state.in_(OPEN), StoredCommand.release_tai_s.is_not(None))
    by_people = tagged.join(StoredCommand.sequence).where(~CommandSequence.origin.startswith(ORIGIN))
    return tx.session.scalar(by_people) or 0


def versions_of(tx: Transaction, spacecraft: Spacecraft) -> tuple[object, ...]:
    """It changes with the mission file, and with the sets of elements that are in use."""
    latest = tx.session.scalar(
        newest_elements(spacecraft).order_by(None).with_only_columns(func.max(StoredElements.id))
    )
    unused = recorded_elements(spacecraft).where(
        StoredElements.status != ElementsStatus.IN_USE, StoredElements.id < (latest or 0)
    )
    return (
        spacecraft.id,
        spacecraft.mission.revision,
        latest,
        *tx.session.scalars(unused.with_only_columns(StoredElements.id)),
    )


def digest_of(*plain_values: object) -> str:
    return hashlib.sha256(repr(plain_values).encode(errors="backslashreplace")).hexdigest()
