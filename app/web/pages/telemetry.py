"""A spacecraft's latest values, and plots of them."""

from dataclasses import dataclass
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request
from fastapi.responses import HTMLResponse, RedirectResponse

from app.api.access import Viewer
from app.api.schemas import Id, Utc
from app.archive.decodings import live_decoding
from app.archive.origins import origin_of
from app.archive.overview import parameters_of
from app.archive.routes import StartAndEnd
from app.archive.schemas import LatestValue, ParameterRecord
from app.overview.latest_values import latest_values
from app.overview.service import CURRENT
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import dictionary_of
from app.web.rendering import render
from app.web.views.telemetry_plots import Plot, bounds_in_mode, plot_of
from onboard_models.timescales import tai_from_datetime
from telemetry.limits import Bounds

_MAX_ROWS = 250
_URGENCY = {"critical": 0, "warning": 1, "nominal": 2, None: 3}

router = APIRouter(include_in_schema=False)


@dataclass(frozen=True)
class _Row:
    latest: LatestValue
    about: ParameterRecord
    bounds: Bounds | None

    def holds(self, words: list[str]) -> bool:
        text = " ".join([self.about.name, self.about.unit, self.about.description, *self.about.packets])
        return all(word in text.casefold() for word in words)


@router.get("/spacecraft/{spacecraft_id}/values")
def show_values(
    request: Request, store: Viewer, spacecraft_id: Id, q: Annotated[str, Query(max_length=100)] = ""
) -> HTMLResponse:
    """`static/telemetry.js` keeps the plotted parameters and the span in the same URL."""
    with store.read() as tx:
        decoding = live_decoding(tx, spacecraft_id)
        values, parameters = latest_values(tx, decoding), parameters_of(tx, decoding)
        limits = dictionary_of(decoding.revision).limits if decoding else {}
        readings = {each.name: each.value for each in values}
        rows = [
            _Row(each, parameters[each.name], limit and bounds_in_mode(limit, readings))
            for each in sorted(values, key=lambda each: _URGENCY[each.level])
            for limit in [limits.get(each.name)]
        ]
        found = [row for row in rows if row.holds(q.casefold().split())]
        return render(
            request,
            "telemetry/values.html",
            spacecraft=tx.get(Spacecraft, spacecraft_id),
            rows=found[:_MAX_ROWS],
            found=len(found),
            total=len(rows),
            newest=max(values, key=lambda each: each.ground_time, default=None),
            current_since=tx.now - CURRENT,
        )


@router.get("/spacecraft/{spacecraft_id}/values/plot.json")
def get_plot(store: Viewer, spacecraft_id: Id, parameter: str, span: StartAndEnd) -> Plot:
    with store.read() as tx:
        return plot_of(tx, live_decoding(tx, spacecraft_id), parameter, *span)


@router.get("/spacecraft/{spacecraft_id}/values/origin")
def go_to_origin(
    store: Viewer, spacecraft_id: Id, parameter: str, time: Utc, packet: str | None = None
) -> RedirectResponse:
    with store.read() as tx:
        origin = origin_of(tx, live_decoding(tx, spacecraft_id), parameter, tai_from_datetime(time), packet)
    if origin.frame_id is None:
        place = f"/spacecraft/{spacecraft_id}/frames?{urlencode({'view': 'uploads', 'tabled': parameter})}"
    else:
        place = f"/frames/{origin.frame_id}?{urlencode({'parameter': parameter})}"
    return RedirectResponse(place, 303)
