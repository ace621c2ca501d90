"""The list of plans, a plan beside its rehearsal, and one activity."""

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from app.api.access import Viewer
from app.api.paging import page_of
from app.api.schemas import Id
from app.planning import plans, timeline
from app.planning.approval import hazardous_commands, obstacle_to
from app.planning.models import PlanStatus, StoredActivity, StoredPlan
from app.planning.schemas import MAX_DAYS
from app.planning.status import status_of, statuses_of
from app.spacecraft.service import names_by_id
from app.web.paging import Paging
from app.web.rendering import render
from app.web.views.plans import command_in_words, left_out_of, plan_rows, schedules_of
from app.web.views.requests import in_words, target_markers

router = APIRouter(include_in_schema=False)


@router.get("/plans")
def show_plans(
    request: Request, store: Viewer, paging: Paging, status: PlanStatus | None = None
) -> HTMLResponse:
    with store.read() as tx:
        awaiting = plans.awaiting_approval(tx)
        query = plans.newest_plans(status)
        others = query if status else query.where(StoredPlan.id.not_in(plan.id for plan in awaiting))
        return render(
            request,
            "planning/plans.html",
            awaiting=plan_rows(tx, awaiting),
            others=page_of(tx, others, paging, lambda rows: plan_rows(tx, rows)),
            status_shown=status,
            names=names_by_id(tx),
            days=(plans.USUAL_DAYS, MAX_DAYS),
        )


@router.get("/plans/{plan_id}")
def show_plan(request: Request, store: Viewer, plan_id: Id, paging: Paging) -> HTMLResponse:
    with store.read() as tx:
        plan = tx.get(StoredPlan, plan_id)
        own, left_out = statuses_of(tx, timeline.activities_in(plan)), left_out_of(tx, plan)
        targets = target_markers([status.row.asked for status in own])
        return render(
            request,
            "planning/plan.html",
            plan=plan,
            rehearsal=plan.rehearsal,
            obstacle=obstacle_to(tx, plan) if plan.status is PlanStatus.DRAFT else None,
            names=names_by_id(tx),
            rows={status.row.id: status.row for status in own},
            first_uplink=min(
                (s.activity.uplink for s in own if s.activity.uplink), key=lambda up: up.span, default=None
            ),
            activities=timeline.activity_page(tx, timeline.activities_in(plan), paging),
            schedules=schedules_of(tx, plan, own),
            left_out=left_out,
            replaced=[status_of(tx, tx.get(StoredActivity, number)) for number in plan.replaces],
            markers=target_markers([row for row, _ in left_out], left_out=True) + targets,
            hazardous=sorted({name for status in own for name in hazardous_commands(status.row)}),
            command_in_words=command_in_words,
            in_words=in_words,
        )


@router.get("/activities/{activity_id}")
def show_activity(request: Request, store: Viewer, activity_id: Id) -> HTMLResponse:
    with store.read() as tx:
        row = tx.get(StoredActivity, activity_id)
        checks = rehearsal.checks if (rehearsal := row.plan.rehearsal) else []
        return render(
            request,
            "planning/activity.html",
            spacecraft=row.spacecraft,
            row=row,
            activity=timeline.records_of(tx, [row])[0],
            failures=[check.failure for check in checks if check.failure and check.activity_id == row.id],
            rows={row.id: row},
            command_in_words=command_in_words,
            in_words=in_words,
        )
