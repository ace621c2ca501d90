import itertools
import math
from typing import Annotated

from fastapi import APIRouter, Depends, Form, Query, UploadFile
from fastapi.responses import StreamingResponse

from app.api.access import Operator, Viewer
from app.api.files import attachment, file_of, upload_name
from app.api.paging import Page, Paging, paged, paged_list
from app.api.schemas import Id, Name, Utc
from app.archive import frames, overview, schemas, service, uploads
from app.archive.decodings import live_decoding
from app.archive.export import ExportFormat, Selection, export
from app.archive.models import Frame, Upload, UploadKind
from app.archive.origins import origin_of
from app.archive.series import downsample, streams_in_one_unit
from app.idempotency.routing import commits_in_steps
from app.spacecraft.models import Spacecraft
from onboard_models.errors import InputError
from onboard_models.timescales import datetimes_from_tai, tai_from_datetime
from telemetry.frames.formats import FrameFormat

MAX_POINTS = 100_000

_MEDIA_TYPES = {ExportFormat.CSV: "text/csv", ExportFormat.PARQUET: "application/vnd.apache.parquet"}

router = APIRouter(tags=["archive"])


async def _span(start: Utc | None = None, end: Utc | None = None) -> tuple[float, float]:
    if start and end and end < start:
        raise InputError("the end is before the start")
    return tai_from_datetime(start) if start else -math.inf, tai_from_datetime(end) if end else math.inf


StartAndEnd = Annotated[tuple[float, float], Depends(_span)]


@router.post("/spacecraft/{spacecraft_id}/tables")
@commits_in_steps
def upload_table(store: Operator, spacecraft_id: Id, file: UploadFile) -> schemas.Receipt:
    """A telemetry table as CSV, xlsx or Parquet."""
    return service.ingest_file(
        store, spacecraft_id, uploads.IncomingFile(UploadKind.TABLE, upload_name(file), file.file)
    )


@router.post("/spacecraft/{spacecraft_id}/frames")
@commits_in_steps
def upload_frames(
    store: Operator,
    spacecraft_id: Id,
    file: UploadFile,
    station: Annotated[Name, Form()] = frames.UNKNOWN_STATION,
    frame_format: Annotated[FrameFormat | None, Form(alias="format")] = None,
) -> schemas.Receipt:
    """A file of frames, whose format is told from its content unless it is given."""
    incoming = uploads.IncomingFile(UploadKind.FRAMES, upload_name(file), file.file, station, frame_format)
    return service.ingest_file(store, spacecraft_id, incoming)


@router.get("/spacecraft/{spacecraft_id}/uploads")
def list_uploads(store: Viewer, spacecraft_id: Id, paging: Paging) -> Page[schemas.UploadRecord]:
    with store.read() as tx:
        return paged(
            tx, uploads.newest_uploads(tx.get(Spacecraft, spacecraft_id)), paging, schemas.UploadRecord
        )


@router.get("/uploads/{upload_id}/receipt")
def get_receipt(store: Viewer, upload_id: Id) -> schemas.Receipt:
    with store.read() as tx:
        return service.receipt_of(tx, tx.get(Upload, upload_id))


@router.get(
    "/uploads/{upload_id}/file",
    response_class=StreamingResponse,
    responses=file_of("application/octet-stream"),
)
def download_upload(store: Viewer, upload_id: Id) -> StreamingResponse:
    """Byte for byte as it came."""
    with store.read() as tx:
        blocks = uploads.stored_blocks(store, tx.get(Upload, upload_id))
    return StreamingResponse(
        blocks, media_type="application/octet-stream", headers=attachment(f"upload-{upload_id}")
    )


@router.get("/spacecraft/{spacecraft_id}/frames")
def list_frames(store: Viewer, spacecraft_id: Id, paging: Paging) -> Page[schemas.FrameRecord]:
    with store.read() as tx:
        return paged(tx, frames.newest_frames(tx.get(Spacecraft, spacecraft_id)), paging, schemas.FrameRecord)


@router.get("/frames/{frame_id}")
def get_frame(store: Viewer, frame_id: Id) -> schemas.FrameRecord:
    with store.read() as tx:
        return schemas.FrameRecord.model_validate(tx.get(Frame, frame_id))


@router.get("/frames/{frame_id}/receptions")
def list_receptions(store: Viewer, frame_id: Id, paging: Paging) -> Page[schemas.FrameRecord]:
    """Every time that any station heard these bytes."""
    with store.read() as tx:
        return paged(tx, frames.receptions_like(tx.get(Frame, frame_id)), paging, schemas.FrameRecord)


@router.get("/spacecraft/{spacecraft_id}/quarantine")
def list_quarantine(store: Viewer, spacecraft_id: Id, paging: Paging) -> Page[schemas.QuarantineRecord]:
    with store.read() as tx:
        return paged(
            tx, overview.quarantine_of(live_decoding(tx, spacecraft_id)), paging, schemas.QuarantineRecord
        )


@router.get("/spacecraft/{spacecraft_id}/archive")
def get_archive(store: Viewer, spacecraft_id: Id) -> schemas.ArchiveRecord:
    with store.read() as tx:
        return overview.summarise(tx, spacecraft_id, live_decoding(tx, spacecraft_id))


@router.get("/spacecraft/{spacecraft_id}/sequences")
def list_sequences(
    store: Viewer, spacecraft_id: Id, span: StartAndEnd, paging: Paging
) -> Page[schemas.SequenceRecord]:
    """For each APID, the packets that its sequence counts show to be missing."""
    with store.read() as tx:
        return paged_list(overview.sequence_gaps(tx, live_decoding(tx, spacecraft_id), *span), paging)


@router.get("/spacecraft/{spacecraft_id}/parameters")
def list_parameters(store: Viewer, spacecraft_id: Id, paging: Paging) -> Page[schemas.ParameterRecord]:
    with store.read() as tx:
        return paged_list(list(overview.parameters_of(tx, live_decoding(tx, spacecraft_id)).values()), paging)


@router.get("/spacecraft/{spacecraft_id}/series")
def get_series(
    store: Viewer,
    spacecraft_id: Id,
    parameter: str,
    span: StartAndEnd,
    points: Annotated[int, Query(ge=2, le=MAX_POINTS)] = 2000,
    packet: str | None = None,
) -> schemas.SeriesRecord:
    """True readings, thinned so that no peak is lost."""
    with store.read() as tx:
        streams = streams_in_one_unit(tx, live_decoding(tx, spacecraft_id), parameter, packet)
        unit = max(stream.units.get(parameter, "") for stream in streams)
        series, readings = downsample(tx, streams, parameter, *span, points)
    return schemas.SeriesRecord(
        name=parameter,
        unit=unit,
        readings=readings,
        times=datetimes_from_tai(series.tai_s),
        values=series.values.tolist(),
    )


@router.get("/spacecraft/{spacecraft_id}/origin")
def get_origin(
    store: Viewer, spacecraft_id: Id, parameter: str, time: Utc, packet: str | None = None
) -> schemas.OriginRecord:
    """The packet and the frame that brought a reading, whose time is given to a millisecond."""
    with store.read() as tx:
        return origin_of(tx, live_decoding(tx, spacecraft_id), parameter, tai_from_datetime(time), packet)


@router.get(
    "/spacecraft/{spacecraft_id}/export.{extension}",
    response_class=StreamingResponse,
    responses=file_of(*_MEDIA_TYPES.values()),
)
def export_values(
    store: Viewer,
    spacecraft_id: Id,
    extension: ExportFormat,
    span: StartAndEnd,
    parameter: Annotated[tuple[str, ...], Query(description="Repeat it for more; by default, all")] = (),
    packet: str | None = None,
) -> StreamingResponse:
    pieces = export(store, Selection(spacecraft_id, parameter, packet, *span), extension)
    first = next(pieces)  # A refusal must come before the reply has begun.
    headers = attachment(f"spacecraft-{spacecraft_id}.{extension}")
    return StreamingResponse(
        itertools.chain([first], pieces), media_type=_MEDIA_TYPES[extension], headers=headers
    )
