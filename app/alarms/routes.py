from fastapi import APIRouter

from app.alarms import service, webhook
from app.alarms.models import Alarm
from app.alarms.schemas import AlarmRecord, NewWebhook, WebhookRecord
from app.api.access import Admin, Operator, Viewer
from app.api.paging import Page, Paging, paged
from app.api.schemas import Id
from app.spacecraft.service import locked

router = APIRouter(tags=["alarms"])


@router.get("/alarms")
def list_alarms(
    store: Viewer,
    paging: Paging,
    spacecraft_id: Id | None = None,
    cleared: bool | None = None,
    acknowledged: bool | None = None,
) -> Page[AlarmRecord]:
    with store.read() as tx:
        query = service.newest_alarms(spacecraft_id, cleared=cleared, acknowledged=acknowledged)
        return paged(tx, query, paging, AlarmRecord)


@router.post("/alarms/{alarm_id}/acknowledge")
def acknowledge_alarm(store: Operator, alarm_id: Id) -> AlarmRecord:
    with store.write() as tx:
        alarm = locked(tx, Alarm, alarm_id)
        service.acknowledge(tx, alarm)
        return AlarmRecord.model_validate(alarm)


@router.get("/webhook")
def get_webhook(store: Admin) -> WebhookRecord:
    with store.read() as tx:
        return WebhookRecord(host=webhook.webhook_host(tx))


@router.put("/webhook")
def set_webhook(store: Admin, new: NewWebhook) -> WebhookRecord:
    """From now on, each change of an alarm is posted to this URL as JSON."""
    with store.write() as tx:
        webhook.set_webhook(tx, str(new.url))
        return WebhookRecord(host=webhook.webhook_host(tx))


@router.delete("/webhook", status_code=204)
def remove_webhook(store: Admin) -> None:
    with store.write() as tx:
        webhook.remove_webhook(tx)
