"""Requests in words and on the map, and which of them a spacecraft can be asked."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.planning.models import StoredRequest
from app.planning.requests import check_able
from app.web.filters import duration, words
from app.web.views.worldmap import Marker
from onboard_models.control.mode_spec import Site
from onboard_models.errors import InputError
from telecommands.planning import requests as asks
from telecommands.planning.problem import Craft

_MOST_LABELS = 15
_EXAMPLES: dict[str, asks.Request] = {
    "Image a target": asks.Image(target=Site(latitude_deg=0, longitude_deg=0)),
    "Point at a station": asks.PointAtStation(station=""),
    "Point at the Sun": asks.SunPoint(),
    "Detumble": asks.Detumble(),
    "Unload the wheels": asks.Desaturate(),
    "Slew to an attitude": asks.OptimalSlew(q_end=(1, 0, 0, 0)),
    "Log the sensors": asks.LogSensors(),
}


@dataclass(frozen=True)
class Offer:
    kinds: dict[str, asks.Request]
    """By title, a request of each kind that can be flown, with its defaults."""
    modes: list[str]
    """Those that can be held."""
    refusals: list[str]


def offer_of(craft: Craft) -> Offer:
    modes = [mode for mode in craft.vehicle.modes if not _refusal(craft, asks.ChangeMode(mode=mode))]
    examples = _EXAMPLES | ({"Hold a mode": asks.ChangeMode(mode=modes[0])} if modes else {})
    refusals = {title: _refusal(craft, example) for title, example in examples.items()}
    kinds = {title: example for title, example in examples.items() if not refusals[title]}
    return Offer(kinds, modes, [refusal for refusal in refusals.values() if refusal])


def in_words(request: asks.Request) -> str:
    match request:
        case asks.Image(target=target):
            text = (
                f"Image {place(target.latitude_deg, target.longitude_deg)} for {_length(request.duration_s)}"
            )
            if request.max_off_nadir_deg is not None:
                text += f", within {request.max_off_nadir_deg:g}° of nadir"
            if request.min_sun_elevation_deg is not None:
                text += f", with the Sun over {request.min_sun_elevation_deg:g}°"
        case asks.PointAtStation():
            text = f"Point at {request.station} for {_length(request.duration_s)}"
        case asks.ChangeMode():
            text = f"Hold the mode {words(request.mode)} for {_length(request.duration_s)}"
        case asks.SunPoint():
            text = f"Point at the Sun for {_length(request.duration_s)} after an eclipse"
        case asks.Detumble():
            text = f"Detumble beyond {request.min_latitude_deg:g}° of latitude"
        case asks.LogSensors():
            text = f"Log the sensors every {_length(request.period_s)} for {_length(request.duration_s)}"
        case asks.Desaturate():
            text = f"Unload the wheels for {_length(request.duration_s)}"
        case asks.OptimalSlew():
            attitude = ", ".join(f"{part:.4g}" for part in request.q_end)
            text = f"Slew to ({attitude}) and hold it for {_length(request.duration_s)}"
    times = asks.times_wanted(request)
    return f"{text}, {times} times" if times > 1 else text


def place(latitude_deg: float, longitude_deg: float) -> str:
    east_deg = (longitude_deg + 180) % 360 - 180
    return f"{abs(latitude_deg):g}° {'NS'[latitude_deg < 0]}, {abs(east_deg):g}° {'EW'[east_deg < 0]}"


def target_markers(rows: Sequence[StoredRequest], left_out: bool = False) -> list[Marker]:
    """Of the requests that are images."""
    targets = [(row.name, asked.target) for row in rows if isinstance(asked := row.request, asks.Image)]
    return [
        Marker(
            target.latitude_deg,
            target.longitude_deg,
            name if len(targets) <= _MOST_LABELS else "",
            tone="idle" if left_out else "",
            title=f"{name}, left out" if left_out else name,
        )
        for name, target in targets
    ]


def _refusal(craft: Craft, request: asks.Request) -> str | None:
    try:
        check_able(craft, request)
    except InputError as error:
        return str(error)
    return None


def _length(seconds: int) -> str:
    return duration(seconds).removesuffix(" 00 s").removesuffix(" 00 min")
