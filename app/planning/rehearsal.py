"""The job that flies a plan's own packed commands on the simulator, from the last known state."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from app.commanding.models import OPEN, UNSENT, CommandState, StoredCommand
from app.commanding.queries import open_commands
from app.database.store import Transaction
from app.flatsat.satellite import Satellite
from app.jobs.attempt import Attempt
from app.missions.model import Mission
from app.planning.criteria import faults_now
from app.planning.flight import REHEARSAL_KEYS, Sending, fly
from app.planning.judging import checks_of, figures_of, most_telling
from app.planning.last_known import LastKnown, last_known, start_of
from app.planning.models import PlanStatus, StoredActivity, StoredPlan
from app.planning.packing import load_commands
from app.planning.plans import locked_plan
from app.planning.problems import ORIGIN, craft_of, digest_of, versions_of
from app.planning.results import Check, Criterion, Rehearsal, RehearsedFlight
from app.planning.status import ActivityStatus, activity_of, commitments
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force
from app.stations.service import known_stations
from onboard_models.errors import InputError
from onboard_models.timescales import DAY_S, tai_from_datetime
from onboard_models.visibility.spans import TimeSpan
from telecommands.command import Action
from telecommands.planning.plan import Activity
from telecommands.planning.problem import Craft, Problem

_TO_RUN = OPEN - {CommandState.DRAFT, CommandState.EXECUTED}
_NOT_FLOWN = (Action.CANCEL_QUEUED, Action.FIRMWARE)
"""They refer to counts and images that the simulator has never had."""


@dataclass(frozen=True)
class _Setting:
    """All that one spacecraft's flight needs, so that it is flown with no transaction open."""

    spacecraft_id: int
    mission: Mission
    problem: Problem
    known: LastKnown
    activities: dict[int, Activity]
    own: list[Sending]
    others: list[Sending]


def rehearse_plan(attempt: Attempt, plan_id: int) -> None:
    with attempt.store.read() as tx:
        plan = tx.get(StoredPlan, plan_id)
        if plan.status is not PlanStatus.REHEARSING:
            return
        at, basis, kept = tx.now, basis_of(tx, plan), _kept(tx, plan)
        settings = [_setting(tx, plan, spacecraft, kept) for spacecraft in _flying(plan)]
    flights, checks = [], list[Check]()
    for setting in settings:
        (craft,) = setting.problem.fleet
        for number, activity in setting.activities.items():
            check = partial(Check, criterion=Criterion.CONSTRAINTS, activity_id=number)
            checks += [check(failure=fault) for fault in faults_now(setting.problem, activity)] or [check()]
        try:
            flight, flown = _rehearse(setting, craft, partial(attempt.report, f"Flying {craft.name}"))
        except InputError as error:
            failure = f"{craft.name} could not be flown on the simulator: {error}."
            checks.append(Check(criterion=Criterion.SIMULATION, failure=failure))
        else:
            flights.append(flight)
            checks += flown
    failures = [check.failure for check in checks if check.failure]
    with attempt.store.write() as tx:
        plan = locked_plan(tx, plan_id)
        if plan.status is PlanStatus.REHEARSING:
            digest = plan_digest(plan, failures)
            rehearsal = Rehearsal(
                at=at,
                digest=digest,
                passed=not failures,
                failures=failures,
                flights=flights,
                checks=most_telling(checks),
            )
            plan.status, plan.rehearsed_from = PlanStatus.DRAFT, basis
            plan.rehearsal_json = rehearsal.model_dump_json()


def plan_digest(plan: StoredPlan, failures: Sequence[str]) -> str:
    """With the failures in it, an override covers only those that its author saw."""
    contents = [(row.id, row.activity_json, row.commands_json) for row in plan.activities]
    return digest_of(plan.id, contents, plan.replaces, list(failures))


def basis_of(tx: Transaction, plan: StoredPlan) -> str:
    """It changes when a rehearsal can no longer be relied on, and not with each frame of telemetry."""
    parts: list[object] = [station.model_dump() for station in known_stations(tx)]
    kept = _kept(tx, plan)
    for spacecraft in _flying(plan):
        known = last_known(tx, spacecraft)
        settings = {key: value for key, value in known.onboard.changes.items() if key != "guidance"}
        others = [
            sending.telecommand.digest
            for sending in _other_sendings(tx, spacecraft, kept)
            if (sending.telecommand.release_tai_s or plan.start_tai_s) >= plan.start_tai_s
        ]
        parts += [versions_of(tx, spacecraft), known.mode, known.onboard.elements, settings, sorted(others)]
    return digest_of(parts)


def sendings_of(row: StoredActivity) -> list[Sending]:
    """The last to run goes up first, so an activity that is cut short by its contact never begins."""
    activity = activity_of(row)
    assert activity.uplink
    commands = reversed(load_commands(row.commands_json))
    return [Sending(activity.uplink.span.start_tai_s, one, repr(activity.request_id)) for one in commands]


def _flying(plan: StoredPlan) -> list[Spacecraft]:
    return list(dict.fromkeys(row.spacecraft for row in plan.activities))


def _kept(tx: Transaction, plan: StoredPlan) -> list[ActivityStatus]:
    return [s for s in commitments(tx) if s.row.id not in plan.replaces and not s.row.replaced_by]


def _setting(
    tx: Transaction, plan: StoredPlan, spacecraft: Spacecraft, kept: Sequence[ActivityStatus]
) -> _Setting:
    craft = craft_of(tx, spacecraft, TimeSpan(tai_from_datetime(tx.now) - DAY_S, plan.end_tai_s))
    span, fixed = TimeSpan(plan.start_tai_s, plan.end_tai_s), tuple(status.activity for status in kept)
    rows = [row for row in plan.activities if row.spacecraft_id == spacecraft.id]
    return _Setting(
        spacecraft.id,
        mission_in_force(spacecraft),
        Problem(span, (craft,), known_stations(tx), fixed),
        last_known(tx, spacecraft),
        {row.id: activity_of(row) for row in rows},
        [sending for row in rows for sending in sendings_of(row)],
        list(_other_sendings(tx, spacecraft, kept)),
    )


def _other_sendings(
    tx: Transaction, spacecraft: Spacecraft, kept: Sequence[ActivityStatus]
) -> Iterator[Sending]:
    """What is approved or on board already, from plans and from people."""
    for status in kept:
        if status.row.spacecraft_id == spacecraft.id and not status.commands:
            yield from sendings_of(status.row)
    planned = {command.id for status in kept for command in status.commands}
    for command in open_commands(tx, spacecraft.id, _TO_RUN):
        is_replaced = command.origin.startswith(ORIGIN) and command.id not in planned
        if command.action not in _NOT_FLOWN and not is_replaced:
            yield from _sending(tx, command)


def _sending(tx: Transaction, command: StoredCommand) -> Iterator[Sending]:
    label = f"command {command.id}"
    if command.state in UNSENT:
        opens_at = max(command.sequence.not_before or tx.now, tx.now)
        yield Sending(tai_from_datetime(opens_at), command.telecommand, label)
    elif command.release_tai_s is not None:
        yield Sending(0.0, command.telecommand, label)


def _rehearse(
    setting: _Setting, craft: Craft, progress: Callable[[float], None]
) -> tuple[RehearsedFlight, list[Check]]:
    mission, onboard, activities = setting.mission, setting.known.onboard, setting.activities
    start, assumptions = start_of(setting.known, mission, craft)
    if not all(_is_ahead(sending, setting.known.now_tai_s) for sending in setting.own):
        raise InputError("the time of a command has passed; make a new plan")
    satellite = Satellite(mission, craft.orbit, start, keys=REHEARSAL_KEYS, housekeeping=False)
    computer = satellite.simulation.computer
    computer.orbit = onboard.elements or craft.orbit
    computer.configure(onboard.applied_to(mission))
    if others := [sending for sending in setting.others if _is_ahead(sending, start.tai_s)]:
        assumptions.append(f"Other commands, approved or on board, that are flown too: {len(others)}.")
    watched = [activity.busy for activity in activities.values()]
    flight = fly(satellite, mission, [*others, *setting.own], watched, progress)
    rehearsed = [(activity, figures_of(craft, k, activity, flight)) for k, activity in activities.items()]
    wheels = mission.actuators.wheels
    record = RehearsedFlight(
        spacecraft_id=setting.spacecraft_id,
        start=start.tai_s,
        end=satellite.tai_s,
        assumptions=assumptions,
        peak_wheels_rpm=flight.peak_wheels_rpm.tolist(),
        wheel_limit_rpm=wheels.max_speed_rpm if wheels else None,
        energy_wh=flight.energy_wh,
        activities=[figures for _, figures in rehearsed],
    )
    return record, list(checks_of(craft, flight, rehearsed, setting.problem.fixed))


def _is_ahead(sending: Sending, tai_s: float) -> bool:
    return sending.telecommand.release_tai_s is None or sending.telecommand.release_tai_s > tai_s
