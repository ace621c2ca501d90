"""The web application: every noun's routes, behind one gate."""

import threading
from importlib import metadata
from typing import Any

from fastapi import Depends, FastAPI
from fastapi.security import HTTPBearer

from app.accounts.routes import router as accounts
from app.alarms.routes import router as alarms
from app.api.errors import ErrorReply
from app.archive.routes import router as archive
from app.archive.sids import router as sids
from app.audit.routes import router as audit
from app.calibration.routes import router as calibration
from app.commanding.mission_routes import router as missions
from app.commanding.routes import router as commands
from app.commanding.spacecraft_routes import router as commanding
from app.database.store import Store
from app.firmware.routes import router as firmware
from app.fixes.routes import router as fixes
from app.idempotency.routing import honouring_keys
from app.jobs.routes import router as jobs
from app.links.routes import router as links
from app.monitoring.metrics import Metrics
from app.monitoring.requests import ObservedRequests
from app.monitoring.routes import router as monitoring
from app.orbits.forecasts import router as forecasts
from app.orbits.routes import router as orbits
from app.overview.latest_values import router as latest_values
from app.overview.routes import router as overview
from app.planning.routes import router as planning
from app.server.errors import handle_errors
from app.server.gate import Gate
from app.spacecraft.routes import router as spacecraft
from app.stations.routes import router as stations
from app.validation.routes import router as validation
from app.web.assets import Assets
from app.web.event_stream import router as event_stream
from app.web.login import router as login
from app.web.pages import router as pages

_ERRORS: dict[int | str, dict[str, Any]] = {
    status: {"model": ErrorReply, "description": "An error"} for status in (422, "default")
}
_DESCRIBE_BEARER = Depends(HTTPBearer(auto_error=False, description="An API token"))  # The gate checks it.


def create_app(store: Store, *, simulated: bool = False) -> FastAPI:
    app = FastAPI(
        title="Groundtruth",
        version=metadata.version("groundtruth"),
        docs_url=None,  # FastAPI's own pages load their scripts from another host.
        redoc_url=None,
        responses=_ERRORS,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.store, app.state.simulated = store, simulated
    app.state.stopping = threading.Event()
    app.state.metrics = Metrics()
    app.add_middleware(Gate)
    app.add_middleware(ObservedRequests)
    handle_errors(app)
    for router in (
        accounts,
        spacecraft,
        missions,
        overview,
        orbits,
        stations,
        forecasts,
        planning,
        archive,
        latest_values,
        validation,
        calibration,
        commanding,
        fixes,
        commands,
        firmware,
        links,
        alarms,
        jobs,
        audit,
    ):
        app.include_router(honouring_keys(router), prefix="/api/v1", dependencies=[_DESCRIBE_BEARER])
    for router in (monitoring, honouring_keys(sids), login, event_stream, pages):
        app.include_router(router)
    app.mount("/static", Assets())
    return app
