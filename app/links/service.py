"""Link records, and the lease by which each has one sender."""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import Select, select, update

from app.audit.service import record
from app.clock import system_clock
from app.commanding.dispatch import Opening
from app.commanding.models import UplinkState
from app.commanding.uplink import uplink_of
from app.database.store import Transaction
from app.links.models import StoredLink
from app.links.schemas import LinkChange, LinkRecord, NewLink
from app.refusals import ConflictError
from app.settings import Settings
from app.spacecraft.service import locked_spacecraft
from app.transports.addresses import parse_address
from onboard_models.timescales import datetime_from_tai, tai_from_datetime

_LEAST_CONTACT_REAL_S = 1.0
"""Under a fast clock, a contact must still outlast the gateway's own delays."""


class Lease(NamedTuple):
    holder: str | None
    held_until: datetime | None


def all_links() -> Select[StoredLink]:
    return select(StoredLink).order_by(StoredLink.id)


def add_link(tx: Transaction, new: NewLink) -> StoredLink:
    """Two records of one modem would be two senders."""
    address = parse_address(new.url)
    uplink_of(tx, locked_spacecraft(tx, new.spacecraft_id).id)
    tx.lock("link addresses")
    for other in tx.session.scalars(all_links()):
        known = parse_address(other.url)
        if (known.scheme, known.host.lower(), known.port) == (
            address.scheme,
            address.host.lower(),
            address.port,
        ):
            raise ConflictError(f"link {other.id} already goes to this address")
    link = tx.add(StoredLink(**new.model_dump() | {"url": new.url.strip()}, created_at=tx.now))
    record(tx, "link.add", link, **new.model_dump())
    return link


def change_link(tx: Transaction, link: StoredLink, change: LinkChange) -> None:
    changes = change.model_dump(exclude_none=True)
    for name, value in changes.items():
        setattr(link, name, value)
    record(tx, "link.change", link, **changes)


def remove_link(tx: Transaction, link: StoredLink) -> None:
    record(tx, "link.remove", link, url=link.url)
    tx.session.delete(link)


def describe_link(tx: Transaction, link: StoredLink) -> LinkRecord:
    return describe_links(tx, [link])[0]


def describe_links(tx: Transaction, links: Sequence[StoredLink]) -> list[LinkRecord]:
    theirs = select(UplinkState).where(UplinkState.spacecraft_id.in_({link.spacecraft_id for link in links}))
    uplinks = {uplink.spacecraft_id: uplink for uplink in tx.session.scalars(theirs)}
    return [_record(tx, link, uplinks[link.spacecraft_id]) for link in links]


def _record(tx: Transaction, link: StoredLink, uplink: UplinkState) -> LinkRecord:
    heard_tai_s = uplink.heard_tai_s.get(link.station)
    status = {
        "problem": "no gateway is running it" if is_free(link) else link.problem,
        "heard_at": datetime_from_tai(heard_tai_s) if heard_tai_s else None,
        "in_contact": opening_of(tx, link, uplink).heard_tai_s is not None,
    }
    return LinkRecord.model_validate(link).model_copy(update=status)


def opening_of(tx: Transaction, link: StoredLink, uplink: UplinkState) -> Opening:
    speed, heard_tai_s = tx.settings.clock_speed, uplink.heard_tai_s.get(link.station, 0.0)
    in_contact = tai_from_datetime(tx.now) - heard_tai_s <= contact_real_s(link, tx.settings) * speed
    return Opening(link.station, heard_tai_s if in_contact else None, link.reply_timeout_s * speed)


def contact_real_s(link: StoredLink, settings: Settings) -> float:
    return max(link.contact_s / settings.clock_speed, _LEAST_CONTACT_REAL_S)


def leases(tx: Transaction) -> dict[int, Lease]:
    rows = tx.session.execute(select(StoredLink.id, StoredLink.holder, StoredLink.held_until))
    return {number: Lease(holder, held_until) for number, holder, held_until in rows}


def is_free(link: StoredLink | Lease) -> bool:
    return link.held_until is None or link.held_until < system_clock()


def is_half_over(lease: Lease, settings: Settings) -> bool:
    return (lease.held_until or system_clock()) < system_clock() + timedelta(
        seconds=settings.link_lease_s / 2
    )


def renew_leases(tx: Transaction, holders: Collection[str]) -> None:
    """It changes no holder, so it needs no spacecraft's lock. A link that is being written is passed over."""
    held = select(StoredLink.id).where(StoredLink.holder.in_(holders)).with_for_update(skip_locked=True)
    held_until = system_clock() + timedelta(seconds=tx.settings.link_lease_s)
    tx.session.execute(update(StoredLink).where(StoredLink.id.in_(held)).values(held_until=held_until))


def hold(tx: Transaction, link: StoredLink, holder: str) -> bool:
    """Takes the lease or renews it, under the spacecraft's lock. False if another sender has it."""
    lease, now = timedelta(seconds=tx.settings.link_lease_s), system_clock()
    if link.holder != holder and not is_free(link):
        return False
    if link.holder != holder or link.held_until is None or link.held_until < now + lease * 0.75:
        link.holder, link.held_until = holder, now + lease
    return True
