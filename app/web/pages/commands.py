"""One command, one sequence, and all in the fleet that waits for a person."""

import functools

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from app.api.access import Viewer
from app.api.schemas import Id
from app.commanding.models import CommandSequence, StoredCommand
from app.commanding.queries import history_of
from app.fixes.trials import trial_of
from app.spacecraft.models import Spacecraft
from app.web.rendering import render
from app.web.views.command_holds import situation_of
from app.web.views.commands import views_of
from app.web.views.plans import plan_rows
from app.web.waiting import waiting_for_people

_MOST_LISTED = 40
"""Of each kind on the page of approvals. The rest come up as these are dealt with."""
_MOST_STEPS = 6

router = APIRouter(include_in_schema=False)


@router.get("/commands/{command_id}")
def command_page(request: Request, store: Viewer, command_id: Id) -> HTMLResponse:
    with store.read() as tx:
        command = tx.get(StoredCommand, command_id)
        return render(
            request,
            "commanding/command.html",
            spacecraft=tx.get(Spacecraft, command.spacecraft_id),
            view=views_of(tx, [command], situation_of(tx, command.spacecraft_id))[0],
            trial=trial_of(tx, command.sequence),
            history=tx.session.scalars(history_of(command)).all(),
        )


@router.get("/sequences/{sequence_id}")
def sequence_page(request: Request, store: Viewer, sequence_id: Id) -> Response:
    with store.read() as tx:
        sequence = tx.get(CommandSequence, sequence_id)
        if len(sequence.commands) == 1:
            return RedirectResponse(f"/commands/{sequence.commands[0].id}", 303)
        return render(
            request,
            "commanding/sequence.html",
            spacecraft=tx.get(Spacecraft, sequence.spacecraft_id),
            sequence=sequence,
            trial=trial_of(tx, sequence),
            views=views_of(tx, sequence.commands, situation_of(tx, sequence.spacecraft_id)),
        )


@router.get("/approvals")
def approvals_page(request: Request, store: Viewer) -> HTMLResponse:
    with store.read() as tx:
        waiting, situation = waiting_for_people(tx), functools.cache(functools.partial(situation_of, tx))
        return render(
            request,
            "commanding/approvals.html",
            waiting=waiting,
            in_doubt=[
                views_of(tx, [command], situation(command.spacecraft_id))[0]
                for command in waiting.in_doubt[:_MOST_LISTED]
            ],
            drafts=[
                views_of(tx, sequence.commands[:_MOST_STEPS], situation(sequence.spacecraft_id))
                for sequence in waiting.drafts[:_MOST_LISTED]
            ],
            plans=plan_rows(tx, waiting.plans),
            spacecraft_of=functools.cache(functools.partial(tx.get, Spacecraft)),
        )
