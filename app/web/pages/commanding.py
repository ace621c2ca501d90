"""One spacecraft's commanding: the dictionary and the queue, the history, what is on board, the settings."""

from collections.abc import Iterator, Mapping
from typing import Literal

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from app.api.access import Viewer
from app.api.paging import paged
from app.api.schemas import Id, Name, Utc
from app.commanding import queries
from app.commanding.models import CommandState, StoredCommand
from app.commanding.onboard import onboard_history, onboard_state
from app.commanding.schemas import CommandingRecord, CommandRecord
from app.commanding.uplink import find_uplink, latest_readings
from app.database.store import Transaction
from app.firmware.images import newest_images
from app.firmware.transfers import active_transfer
from app.missions.model import Mission
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force
from app.web.paging import Paging
from app.web.rendering import render
from app.web.views.command_arguments import fields_of, starting_values, title_of
from app.web.views.command_holds import situation_of
from app.web.views.command_queue import queue_of
from app.web.views.commands import views_of
from onboard_models.timescales import tai_from_datetime
from telecommands.command import Action, Command

router = APIRouter(prefix="/spacecraft/{spacecraft_id}/commanding", include_in_schema=False)


@router.get("")
def commanding_page(request: Request, store: Viewer, spacecraft_id: Id) -> HTMLResponse:
    with store.read() as tx:
        spacecraft, situation = tx.get(Spacecraft, spacecraft_id), situation_of(tx, spacecraft_id)
        mission, queue = mission_in_force(spacecraft), queue_of(tx, spacecraft)
        views = views_of(tx, [*queue.shown, *queue.ended], situation)
        return render(
            request,
            "commanding/console.html",
            spacecraft=spacecraft,
            mission=mission,
            dictionary={name: each for name, each in mission.commands.items() if _is_sent_by_hand(each)},
            title_of=title_of,
            situation=situation,
            queued=views[: len(queue.shown)],
            queue=queue,
            ended=views[len(queue.shown) :],
            transfer=active_transfer(tx, spacecraft_id),
        )


@router.get("/form")
def command_form(request: Request, store: Viewer, spacecraft_id: Id, command: Name) -> HTMLResponse:
    """The part of the page that stands beside the dictionary."""
    with store.read() as tx:
        spacecraft = tx.get(Spacecraft, spacecraft_id)
        mission = mission_in_force(spacecraft)
        declared = mission.command(command)
        values, source = starting_values(tx, spacecraft, declared)
        return render(
            request,
            "commanding/form.html",
            spacecraft=spacecraft,
            mission=mission,
            name=command,
            title=title_of(command),
            declared=declared,
            fields=fields_of(declared, values),
            source=source,
            situation=situation_of(tx, spacecraft_id),
            mode=_last_mode(tx, spacecraft, mission) if declared.action is Action.SET_MODE else None,
        )


@router.get("/history")
def history_page(
    request: Request,
    store: Viewer,
    spacecraft_id: Id,
    paging: Paging,
    state: CommandState | Literal[""] = "",
    name: str = "",
    origin: Name | None = None,
) -> HTMLResponse:
    with store.read() as tx:
        spacecraft = tx.get(Spacecraft, spacecraft_id)
        query = queries.newest_commands(spacecraft, [state] if state else None, origin, name)
        page = paged(tx, query, paging, CommandRecord)
        commands = tx.session.scalars(query.limit(paging.limit).offset(paging.offset)).all()
        return render(
            request,
            "commanding/history.html",
            spacecraft=spacecraft,
            page=page,
            views=views_of(tx, commands, situation_of(tx, spacecraft_id)),
            states=list(CommandState),
            names={name: title_of(name) for name in sorted(mission_in_force(spacecraft).commands)},
        )


@router.get("/onboard")
def onboard_page(
    request: Request, store: Viewer, spacecraft_id: Id, paging: Paging, at: Utc | None = None
) -> HTMLResponse:
    with store.read() as tx:
        spacecraft = tx.get(Spacecraft, spacecraft_id)
        onboard = onboard_state(tx, spacecraft, tai_from_datetime(at or tx.now))
        states = onboard_history(tx, spacecraft)[:0:-1]
        shown = states[paging.offset : paging.offset + paging.limit]
        commands = [tx.get(StoredCommand, each.command_id) for each in shown if each.command_id]
        installed = newest_images(spacecraft).filter_by(firmware_id=onboard.firmware_id)
        return render(
            request,
            "commanding/onboard.html",
            spacecraft=spacecraft,
            at=at,
            onboard=onboard,
            settings=list(_leaves(onboard.changes)),
            image=tx.session.scalar(installed.limit(1)),
            page={"total": len(states), "limit": paging.limit, "offset": paging.offset, "items": shown},
            changes=list(zip(shown, views_of(tx, commands, situation_of(tx, spacecraft_id)), strict=True)),
        )


@router.get("/settings")
def settings_page(request: Request, store: Viewer, spacecraft_id: Id) -> HTMLResponse:
    with store.read() as tx:
        spacecraft = tx.get(Spacecraft, spacecraft_id)
        mission = mission_in_force(spacecraft)
        return render(
            request,
            "commanding/settings.html",
            spacecraft=spacecraft,
            uplink=mission.uplink,
            settings=CommandingRecord.model_validate(find_uplink(tx, spacecraft_id) or {}),
            components=sorted({each.component for each in mission.commands.values() if each.component}),
        )


def _is_sent_by_hand(command: Command) -> bool:
    return command.action is not Action.FIRMWARE


def _last_mode(tx: Transaction, spacecraft: Spacecraft, mission: Mission) -> str | None:
    code = latest_readings(tx, spacecraft).get(mission.uplink.mode_parameter or "")
    return None if code is None else dict(enumerate(mission.modes)).get(int(code))


def _leaves(changes: Mapping[str, object], path: str = "") -> Iterator[tuple[str, object]]:
    for key, value in changes.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{path}{key}, ")
        else:
            yield title_of(path + key), value
