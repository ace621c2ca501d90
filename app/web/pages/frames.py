"""What has arrived of a spacecraft, what is missing, and each frame with its fields."""

from datetime import datetime, timedelta
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse

from app.api.access import Viewer
from app.api.paging import PageRequest, paged
from app.api.schemas import Id, Utc
from app.archive import overview
from app.archive.decodings import live_decoding
from app.archive.frames import newest_frames, receptions_like
from app.archive.models import Decoding, Frame, Upload
from app.archive.schemas import ArchiveRecord, FrameRecord, QuarantineRecord, UploadRecord
from app.archive.service import receipt_of
from app.archive.uploads import newest_uploads
from app.database.store import Transaction
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import dictionary_of
from app.stations.service import known_stations
from app.web.paging import Paging
from app.web.rendering import render
from app.web.views.frame_contents import contents_of, packet_names
from onboard_models.errors import InputError
from onboard_models.timescales import tai_from_datetime
from telemetry.clock.tracking import CLOCK_LEAD_S
from telemetry.dictionary import Dictionary

router = APIRouter(include_in_schema=False)


@router.get("/spacecraft/{spacecraft_id}/frames")
def show_frames(
    request: Request,
    store: Viewer,
    spacecraft_id: Id,
    paging: Paging,
    view: Literal["frames", "uploads", "gaps", "quarantine"] = "frames",
    before: Id | None = None,
    hours: Annotated[int, Query(ge=1, le=168)] = 6,
    end: Utc | None = None,
) -> HTMLResponse:
    with store.read() as tx:
        spacecraft, decoding = tx.get(Spacecraft, spacecraft_id), live_decoding(tx, spacecraft_id)
        archive = overview.summarise(tx, spacecraft_id, decoding)
        match view:
            case "frames":
                listed = _frames(tx, spacecraft, _dictionary(spacecraft, decoding), paging.limit, before)
            case "uploads":
                listed = _uploads(tx, spacecraft, paging)
            case "gaps":
                listed = _gaps(tx, decoding, archive, hours, end)
            case "quarantine":
                listed = {"quarantine": paged(tx, overview.quarantine_of(decoding), paging, QuarantineRecord)}
        return render(
            request,
            "telemetry/frames.html",
            spacecraft=spacecraft,
            archive=archive,
            view=view,
            listed=listed,
            stations=known_stations(tx),
        )


@router.get("/frames/{frame_id}")
def show_frame(
    request: Request, store: Viewer, frame_id: Id, paging: Paging, parameter: str = ""
) -> HTMLResponse:
    with store.read() as tx:
        frame = tx.get(Frame, frame_id)
        spacecraft = tx.get(Spacecraft, frame.spacecraft_id)
        packets, rejected = contents_of(_dictionary(spacecraft, live_decoding(tx, spacecraft.id)), frame)
        numbers = newest_frames(spacecraft).with_only_columns(Frame.id).limit(1)
        return render(
            request,
            "telemetry/frame.html",
            spacecraft=spacecraft,
            frame=frame,
            packets=packets,
            rejected=rejected,
            marked={k for each in packets for f in each.fields if f.name == parameter for k in f.place},
            receptions=paged(tx, receptions_like(frame), paging, FrameRecord),
            previous_id=tx.session.scalar(numbers.where(Frame.id < frame.id)),
            next_id=tx.session.scalar(numbers.where(Frame.id > frame.id).order_by(None).order_by(Frame.id)),
        )


def _dictionary(spacecraft: Spacecraft, decoding: Decoding | None) -> Dictionary:
    """The one that gave the values on show, even while a newer mission file is being applied."""
    return dictionary_of(decoding.revision if decoding else spacecraft.mission)


def _frames(
    tx: Transaction, spacecraft: Spacecraft, dictionary: Dictionary, count: int, before: int | None
) -> dict[str, object]:
    """Paged by number, as offsets would slip with each frame that arrives."""
    query = newest_frames(spacecraft).limit(count + 1)
    found = tx.session.scalars(query.where(Frame.id < before) if before else query).all()
    frames = found[:count]
    rows = zip(map(FrameRecord.model_validate, frames), packet_names(dictionary, frames), strict=True)
    return {"frames": list(rows), "older_than": frames[-1].id if len(found) > count else None}


def _uploads(tx: Transaction, spacecraft: Spacecraft, paging: PageRequest) -> dict[str, object]:
    uploads = paged(tx, newest_uploads(spacecraft), paging, UploadRecord)
    receipts = {each.id: receipt_of(tx, tx.get(Upload, each.id)) for each in uploads.items}
    return {"uploads": uploads, "receipts": receipts}


def _gaps(
    tx: Transaction, decoding: Decoding | None, archive: ArchiveRecord, hours: int, end: datetime | None
) -> dict[str, object]:
    """By default, over the hours up to the newest packet."""
    newest = max((packet.end for packet in archive.packets if packet.end), default=tx.now)
    end = end or min(newest, tx.now + timedelta(seconds=CLOCK_LEAD_S)) + timedelta(seconds=1)
    start = end - timedelta(hours=hours)
    try:
        sequences = overview.sequence_gaps(tx, decoding, tai_from_datetime(start), tai_from_datetime(end))
    except InputError:  # Too many packets, which the page says.
        sequences = None
    return {"hours": hours, "start": start, "end": end, "sequences": sequences}
