"""Setting up spacecraft: their mission files and their elements."""

import functools

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from app.api.access import Viewer
from app.api.paging import PageRequest, paged
from app.api.schemas import Id
from app.missions.loading import bundled_names, load_mission
from app.orbits.onboard import orbit_status
from app.orbits.refresh import find_source
from app.orbits.schemas import ElementsRecord
from app.orbits.service import recorded_elements
from app.spacecraft.models import Spacecraft
from app.spacecraft.schemas import RevisionRecord, SpacecraftRecord
from app.spacecraft.service import all_spacecraft, mission_in_force, newest_revisions
from app.web.paging import Paging
from app.web.rendering import render

router = APIRouter(include_in_schema=False)


@router.get("/setup/spacecraft")
def show_fleet_setup(request: Request, store: Viewer, paging: Paging) -> HTMLResponse:
    with store.read() as tx:
        fleet = paged(tx, all_spacecraft(), paging, SpacecraftRecord)
    return render(request, "setup/fleet.html", fleet=fleet, bundled=_bundled())


@router.get("/spacecraft/{spacecraft_id}/setup")
def show_spacecraft_setup(request: Request, store: Viewer, spacecraft_id: Id, paging: Paging) -> HTMLResponse:
    with store.read() as tx:
        spacecraft = tx.get(Spacecraft, spacecraft_id)
        return render(
            request,
            "setup/spacecraft.html",
            spacecraft=spacecraft,
            mission=mission_in_force(spacecraft),
            revisions=paged(tx, newest_revisions(spacecraft), PageRequest(), RevisionRecord),
            elements=paged(tx, recorded_elements(spacecraft), paging, ElementsRecord),
            orbit=orbit_status(tx, spacecraft),
            source=find_source(tx, spacecraft_id),
            bundled=_bundled(),
        )


@functools.cache
def _bundled() -> dict[str, tuple[str, str]]:
    """The title and the description of each bundled mission."""
    missions = {name: load_mission(name).mission for name in bundled_names()}
    return {name: (mission.name, mission.description) for name, mission in missions.items()}
