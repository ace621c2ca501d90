from typing import Literal

from fastapi import APIRouter, Response

from app.api.access import Operator, Viewer
from app.api.files import attachment, file_of
from app.api.paging import Page, Paging, paged
from app.api.schemas import Id
from app.planning import plans, requests, timeline
from app.planning.approval import approve_plan
from app.planning.models import PlanStatus, RequestStatus, StoredActivity, StoredPlan, StoredRequest
from app.planning.schemas import ActivityRecord, NewPlan, NewRequest, PlanApproval, PlanRecord, RequestRecord
from app.planning.status import activity_of
from app.reports.plans import plan_calendar, plan_csv
from app.spacecraft.models import Spacecraft

router = APIRouter(tags=["planning"])


@router.get("/spacecraft/{spacecraft_id}/requests")
def list_requests(
    store: Viewer, spacecraft_id: Id, paging: Paging, status: RequestStatus | None = None
) -> Page[RequestRecord]:
    with store.read() as tx:
        query = requests.newest_requests(tx.get(Spacecraft, spacecraft_id), status)
        return paged(tx, query, paging, RequestRecord)


@router.post("/spacecraft/{spacecraft_id}/requests", status_code=201)
def add_request(store: Operator, spacecraft_id: Id, new: NewRequest) -> RequestRecord:
    """One that the spacecraft cannot do at all is refused, with the reason."""
    with store.write() as tx:
        row = requests.add_request(tx, tx.get(Spacecraft, spacecraft_id), new.name, new.request)
        return RequestRecord.model_validate(row)


@router.get("/requests/{request_id}")
def get_request(store: Viewer, request_id: Id) -> RequestRecord:
    with store.read() as tx:
        return RequestRecord.model_validate(tx.get(StoredRequest, request_id))


@router.delete("/requests/{request_id}")
def withdraw_request(store: Operator, request_id: Id) -> RequestRecord:
    """An approved activity of it is flagged, and stands until the plan that replaces it is approved."""
    with store.write() as tx:
        plans.lock_planning(tx)
        row = tx.get(StoredRequest, request_id)
        requests.withdraw_request(tx, row)
        return RequestRecord.model_validate(row)


@router.get("/plans")
def list_plans(store: Viewer, paging: Paging, status: PlanStatus | None = None) -> Page[PlanRecord]:
    with store.read() as tx:
        return paged(tx, plans.newest_plans(status), paging, PlanRecord)


@router.post("/plans", status_code=202)
def order_plan(store: Operator, new: NewPlan) -> PlanRecord:
    """Queues the planning and the rehearsal. Ask for the plan until it is a `draft`, or has an `error`."""
    with store.write() as tx:
        return PlanRecord.model_validate(plans.order_plan(tx, new.spacecraft_ids, new.start, new.days))


@router.get("/plans/{plan_id}")
def get_plan(store: Viewer, plan_id: Id) -> PlanRecord:
    with store.read() as tx:
        return PlanRecord.model_validate(tx.get(StoredPlan, plan_id))


@router.delete("/plans/{plan_id}")
def discard_plan(store: Operator, plan_id: Id) -> PlanRecord:
    with store.write() as tx:
        plan = plans.locked_plan(tx, plan_id)
        plans.discard_plan(tx, plan)
        return PlanRecord.model_validate(plan)


@router.post("/plans/{plan_id}/rehearsal", status_code=202)
def rehearse_plan(store: Operator, plan_id: Id) -> PlanRecord:
    """Flies it again, from what is known now."""
    with store.write() as tx:
        plan = plans.locked_plan(tx, plan_id)
        plans.rehearse_again(tx, plan)
        tx.session.flush()
        return PlanRecord.model_validate(plan)


@router.post("/plans/{plan_id}/approval", name="approve_plan")
def approve(store: Operator, plan_id: Id, approval: PlanApproval) -> PlanRecord:
    """Its rehearsed bytes become approved time-tagged commands, each on its contact."""
    with store.write() as tx:
        plan = plans.locked_plan(tx, plan_id)
        approve_plan(tx, plan, approval.digest, approval.override_reason)
        return PlanRecord.model_validate(plan)


@router.get("/plans/{plan_id}/activities")
def list_plan_activities(store: Viewer, plan_id: Id, paging: Paging) -> Page[ActivityRecord]:
    with store.read() as tx:
        return timeline.activity_page(tx, timeline.activities_in(tx.get(StoredPlan, plan_id)), paging)


@router.get(
    "/plans/{plan_id}/activities.{extension}",
    response_class=Response,
    responses=file_of("text/csv", "text/calendar"),
)
def download_plan(store: Viewer, plan_id: Id, extension: Literal["csv", "ics"]) -> Response:
    with store.read() as tx:
        activities = [activity_of(row) for row in tx.get(StoredPlan, plan_id).activities]
    render, media_type = (plan_csv, "text/csv") if extension == "csv" else (plan_calendar, "text/calendar")
    headers = attachment(f"plan-{plan_id}.{extension}")
    return Response(render(activities), media_type=media_type, headers=headers)


@router.get("/plans/{plan_id}/attitude.aem", response_class=Response, responses=file_of("text/plain"))
def download_planned_attitude(store: Viewer, plan_id: Id, spacecraft_id: Id | None = None) -> Response:
    """A plan for several spacecraft needs `spacecraft_id`."""
    with store.read() as tx:
        content = timeline.attitude_file(tx, tx.get(StoredPlan, plan_id), spacecraft_id)
    return Response(content, media_type="text/plain", headers=attachment(f"plan-{plan_id}.aem"))


@router.get("/spacecraft/{spacecraft_id}/activities")
def list_approved_activities(store: Viewer, spacecraft_id: Id, paging: Paging) -> Page[ActivityRecord]:
    """Those of every approved plan, the latest first."""
    with store.read() as tx:
        return timeline.activity_page(
            tx, timeline.approved_activities(tx.get(Spacecraft, spacecraft_id)), paging
        )


@router.get("/activities/{activity_id}")
def get_activity(store: Viewer, activity_id: Id) -> ActivityRecord:
    with store.read() as tx:
        return timeline.records_of(tx, [tx.get(StoredActivity, activity_id)])[0]
