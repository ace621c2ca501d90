"""Plans as their list and their page show them."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from sqlalchemy import func, select

from app.api.schemas import Record
from app.database.store import Transaction
from app.orbits.almanac import almanac_of
from app.planning.models import StoredActivity, StoredPlan, StoredRequest
from app.planning.plans import fleet_of
from app.planning.results import LeftOutRecord
from app.planning.schemas import PlannedCommand
from app.planning.status import ActivityStatus, activity_of, statuses_of
from app.planning.timeline import approved_during
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force, names_by_id
from app.web.views.command_arguments import fields_of, title_of
from app.web.views.schedule import Lane, Schedule, activity_bar, activity_lanes, orbit_lanes
from onboard_models.errors import InputError
from onboard_models.visibility.spans import TimeSpan
from telecommands.command import Hazard

_MARGIN_S = 900.0


class PlanRow(Record, arbitrary_types_allowed=True):
    plan: StoredPlan
    spacecraft: list[str]
    activity_count: int


class CommandWords(NamedTuple):
    title: str
    arguments: list[tuple[str, str]]
    hazard: Hazard | None


def plan_rows(tx: Transaction, plans: Sequence[StoredPlan]) -> list[PlanRow]:
    by_plan = select(StoredActivity.plan_id, func.count()).group_by(StoredActivity.plan_id)
    counted = tx.session.execute(by_plan.where(StoredActivity.plan_id.in_(plan.id for plan in plans)))
    counts, names = dict(counted.all()), names_by_id(tx)
    return [
        PlanRow(
            plan=plan,
            spacecraft=[names[one] for one in plan.spacecraft_ids],
            activity_count=counts.get(plan.id, 0),
        )
        for plan in plans
    ]


def left_out_of(tx: Transaction, plan: StoredPlan) -> list[tuple[StoredRequest, LeftOutRecord]]:
    entries = {entry.request_id: entry for entry in map(LeftOutRecord.model_validate, plan.left_out)}
    rows = select(StoredRequest).where(StoredRequest.id.in_(entries)).order_by(StoredRequest.id)
    return [(row, entries[row.id]) for row in tx.session.scalars(rows)]


def schedules_of(
    tx: Transaction, plan: StoredPlan, own: Sequence[ActivityStatus]
) -> dict[Spacecraft, Schedule]:
    """For each spacecraft that has activities, from the first uplink to the last return to rest."""
    if not own:
        return {}
    uplinks = [uplink.span for status in own if (uplink := activity_of(status.row).uplink)]
    starts, ends = zip(*uplinks, *(status.activity.busy for status in own), strict=True)
    margin_s = max(_MARGIN_S, (max(ends) - min(starts)) / 12)
    window = TimeSpan(min(starts) - margin_s, max(ends) + margin_s)
    return {
        spacecraft: Schedule(window, _lanes(tx, spacecraft, window, flown))
        for spacecraft in fleet_of(tx, plan)
        if (flown := [status for status in own if status.row.spacecraft_id == spacecraft.id])
    }


def command_in_words(spacecraft: Spacecraft, command: PlannedCommand) -> CommandWords:
    """By the mission file in force, or bare if that no longer has the command as it was planned."""
    declared = mission_in_force(spacecraft).commands.get(command.name)
    if declared is None or command.arguments.keys() - declared.arguments.keys():
        bare = [(title_of(name), str(value)) for name, value in command.arguments.items()]
        return CommandWords(title_of(command.name), bare, None)
    fields = [(field.label, field.text) for field in fields_of(declared, command.arguments) if field.values]
    return CommandWords(title_of(command.name), fields, declared.hazard)


def resting_mode_of(spacecraft: Spacecraft) -> str | None:
    planning = mission_in_force(spacecraft).planning
    return planning.resting_mode if planning else None


def _lanes(
    tx: Transaction, spacecraft: Spacecraft, window: TimeSpan, own: Sequence[ActivityStatus]
) -> list[Lane]:
    lanes = activity_lanes(own, resting_mode_of(spacecraft))
    with suppress(InputError):  # A plan stays readable when its orbit is no longer known.
        lanes[:0] = orbit_lanes(spacecraft.id, almanac_of(tx, spacecraft, window), window, own)
    of_others = approved_during(spacecraft, window).where(StoredActivity.plan_id != own[0].row.plan_id)
    others = [activity_bar(status) for status in statuses_of(tx, of_others) if not status.is_void]
    return [*lanes, Lane("Other plans", others, "approved")] if others else lanes
