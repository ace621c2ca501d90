from fastapi import APIRouter

from app.api.access import Admin
from app.api.paging import Page, Paging, paged
from app.audit import service
from app.audit.schemas import AuditRecord, Words

router = APIRouter(tags=["audit"])


@router.get("/audit")
def list_audit_entries(
    store: Admin, paging: Paging, actor: Words = "", action: Words = "", subject: Words = ""
) -> Page[AuditRecord]:
    """`action` may be a beginning, such as `command`. A `subject` is such as `commands/7`."""
    with store.read() as tx:
        return paged(tx, service.newest_entries(actor, action, subject), paging, AuditRecord)
