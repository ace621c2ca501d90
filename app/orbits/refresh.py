"""Fetching a spacecraft's elements from a URL that an admin has set. Nothing is fetched otherwise."""

import asyncio

import httpx
from sqlalchemy import select

from app.audit.service import record
from app.database.store import Transaction
from app.jobs.attempt import Attempt, TryLaterError
from app.jobs.models import JobKind
from app.jobs.service import enqueue
from app.orbits.models import ElementSource
from app.orbits.service import add_elements
from app.refusals import NotFoundError
from app.settings import MEGABYTE
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import locked_spacecraft
from onboard_models.errors import InputError
from telemetry.elements.reading import read_elements
from telemetry.input_file import InputFile

MAX_MB = 5
TIME_LIMIT_S = 30.0


def source_of(tx: Transaction, spacecraft: Spacecraft) -> ElementSource:
    if source := find_source(tx, spacecraft.id):
        return source
    raise NotFoundError(f"{spacecraft.name} has no source of elements")


def set_source(tx: Transaction, spacecraft: Spacecraft, url: str, every_hours: float) -> ElementSource:
    source = find_source(tx, spacecraft.id) or ElementSource(spacecraft_id=spacecraft.id)
    source.url, source.every_hours, source.checked_at, source.error = url, every_hours, None, None
    record(tx, "element_source.set", tx.add(source), host=source.host, every_hours=every_hours)
    enqueue(tx, JobKind.REFRESH_ELEMENTS, spacecraft_id=spacecraft.id)
    return source


def remove_source(tx: Transaction, source: ElementSource) -> None:
    record(tx, "element_source.remove", source, host=source.host)
    tx.session.delete(source)


def refresh(attempt: Attempt, spacecraft_id: int) -> None:
    """The next run is queued first, so that no failure ends the series."""
    with attempt.store.write() as tx:
        if (source := find_source(tx, spacecraft_id)) is None:
            return
        enqueue(tx, JobKind.REFRESH_ELEMENTS, delay_s=source.every_hours * 3600, spacecraft_id=spacecraft_id)
    try:
        sets = read_elements(InputFile(source.host, _fetch(source)))
        with attempt.store.write() as tx:
            spacecraft = locked_spacecraft(tx, spacecraft_id)
            if _note_check(tx, source, None):
                add_elements(tx, spacecraft, sets, source.host)
    except (InputError, TryLaterError) as error:
        with attempt.store.write() as tx:
            _note_check(tx, source, str(error))
        raise


def find_source(tx: Transaction, spacecraft_id: int) -> ElementSource | None:
    return tx.session.scalar(select(ElementSource).filter_by(spacecraft_id=spacecraft_id))


def _note_check(tx: Transaction, fetched: ElementSource, error: str | None) -> bool:
    """False if the source was changed or removed during the fetch."""
    source = find_source(tx, fetched.spacecraft_id)
    if source is None or source.url != fetched.url:
        return False
    source.checked_at, source.error = tx.now, error
    return True


def _fetch(source: ElementSource) -> bytes:
    """One limit covers the whole exchange. The errors, which viewers see, name only the host."""
    try:
        return asyncio.run(asyncio.wait_for(_download(source), TIME_LIMIT_S))
    except TimeoutError:
        raise TryLaterError(f"{source.host} did not finish answering in {TIME_LIMIT_S:g} s") from None
    except httpx.HTTPError as error:
        raise TryLaterError(f"{source.host} could not be reached ({type(error).__name__})") from None


async def _download(source: ElementSource) -> bytes:
    """It follows no redirect and unpacks nothing, so the host and the size are those that were allowed."""
    content = bytearray()
    async with (
        httpx.AsyncClient(timeout=None, headers={"Accept-Encoding": "identity"}) as client,
        client.stream("GET", source.url) as reply,
    ):
        if reply.is_server_error:
            raise TryLaterError(f"{source.host} answered {reply.status_code}")
        if not reply.is_success:
            advice = "set the URL that it redirects to" if reply.is_redirect else "check the URL"
            raise InputError(f"it answered {reply.status_code}; {advice}", source=source.host)
        async for part in reply.aiter_raw():
            content += part
            if len(content) > MAX_MB * MEGABYTE:
                raise InputError(f"it sent over {MAX_MB} MB; ask it for one object", source=source.host)
    return bytes(content)
