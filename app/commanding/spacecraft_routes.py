"""The dictionary, the onboard state, and the settings that all commands obey."""

import math
from dataclasses import asdict

from fastapi import APIRouter

from app.api.access import Admin, Operator, Viewer
from app.api.paging import Page, Paging, paged_list
from app.api.schemas import Id, Utc
from app.commanding import onboard, uplink
from app.commanding.approval import set_second_person
from app.commanding.concerns import Circumstances, hazard_with
from app.commanding.models import digest_of
from app.commanding.routes import prepared
from app.commanding.schemas import (
    CheckedPreview,
    CommandingChange,
    CommandingRecord,
    ConcernRecord,
    DefinitionRecord,
    GuardRecord,
    InhibitChange,
    InhibitRecord,
    OnboardRecord,
    PreviewedStep,
)
from app.database.store import Transaction
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import locked_spacecraft, mission_in_force
from onboard_models.timescales import tai_from_datetime
from telecommands.preconditions import guards_of, obstacles

router = APIRouter(tags=["commanding"])


@router.get("/spacecraft/{spacecraft_id}/dictionary")
def get_dictionary(store: Viewer, spacecraft_id: Id) -> dict[str, DefinitionRecord]:
    """The commands of the mission in force, by name."""
    with store.read() as tx:
        commands = mission_in_force(tx.get(Spacecraft, spacecraft_id)).commands
    return {name: DefinitionRecord.model_validate(command) for name, command in commands.items()}


@router.post("/spacecraft/{spacecraft_id}/previews")
def preview_command(store: Operator, spacecraft_id: Id, step: PreviewedStep) -> CheckedPreview:
    """Packs a command, and keeps nothing."""
    with store.read() as tx:
        spacecraft = tx.get(Spacecraft, spacecraft_id)
        mission, telecommand = mission_in_force(spacecraft), prepared(spacecraft, step)
        is_waived = bool(step.waiver)
        found = obstacles(mission, telecommand, uplink.latest_readings(tx, spacecraft), is_waived)
        concerns = Circumstances(tx, spacecraft).concerns(telecommand, is_waived)
    return CheckedPreview(
        **asdict(telecommand),
        digest=digest_of(telecommand, concerns),
        hazard=hazard_with(mission.command(step.name).hazard, concerns),
        concerns=[ConcernRecord.model_validate(concern) for concern in concerns],
        guards=[GuardRecord.model_validate(guard) for guard in guards_of(mission, telecommand, is_waived)],
        obstacles=[obstacle.reason for obstacle in found],
    )


@router.get("/spacecraft/{spacecraft_id}/onboard")
def get_onboard_state(store: Viewer, spacecraft_id: Id, at: Utc | None = None) -> OnboardRecord:
    """The elements, settings and firmware on board, from the commands that are known to have worked."""
    with store.read() as tx:
        tai_s = tai_from_datetime(at or tx.now)
        return OnboardRecord.model_validate(
            onboard.onboard_state(tx, tx.get(Spacecraft, spacecraft_id), tai_s)
        )


@router.get("/spacecraft/{spacecraft_id}/onboard/history")
def list_onboard_states(
    store: Viewer, spacecraft_id: Id, paging: Paging, start: Utc | None = None, end: Utc | None = None
) -> Page[OnboardRecord]:
    """The state at `start`, and then one after each change."""
    span = tai_from_datetime(start) if start else -math.inf, tai_from_datetime(end) if end else math.inf
    with store.read() as tx:
        states = onboard.onboard_history(tx, tx.get(Spacecraft, spacecraft_id), *span)
    return paged_list([OnboardRecord.model_validate(state) for state in states], paging)


@router.get("/spacecraft/{spacecraft_id}/commanding")
def get_commanding(store: Viewer, spacecraft_id: Id) -> CommandingRecord:
    with store.read() as tx:
        state = uplink.find_uplink(tx, tx.get(Spacecraft, spacecraft_id).id)
        return CommandingRecord.model_validate(state or {})


@router.patch("/spacecraft/{spacecraft_id}/commanding")
def change_commanding(store: Admin, spacecraft_id: Id, change: CommandingChange) -> CommandingRecord:
    with store.write() as tx:
        spacecraft = locked_spacecraft(tx, spacecraft_id)
        state = uplink.uplink_of(tx, spacecraft.id)
        if change.needs_second_person is not None:
            set_second_person(tx, spacecraft, change.needs_second_person)
        if change.last_count is not None or change.generations:
            uplink.raise_counters(tx, state, change.last_count, change.generations)
        return CommandingRecord.model_validate(state)


@router.get("/inhibit")
def get_inhibit(store: Viewer) -> InhibitRecord:
    with store.read() as tx:
        return _inhibit_record(tx)


@router.put("/inhibit")
def set_inhibit(store: Operator, change: InhibitChange) -> InhibitRecord:
    """Stops all uplink to every spacecraft, firmware included, or allows it again. Reception goes on."""
    with store.write() as tx:
        if change.inhibited:
            uplink.inhibit(tx, change.reason)
        else:
            uplink.lift_inhibit(tx)
        return _inhibit_record(tx)


def _inhibit_record(tx: Transaction) -> InhibitRecord:
    return InhibitRecord.model_validate(uplink.inhibit_in_force(tx) or {"inhibited": False})
