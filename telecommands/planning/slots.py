"""The times at which a request could be met, the preferred ones first. All begin on a whole second."""

import math
import zlib
from collections.abc import Sequence

from onboard_models.control.mode_spec import Site
from onboard_models.timescales import format_utc
from onboard_models.visibility.contacts import find_contacts
from onboard_models.visibility.imaging import find_imaging_opportunities
from onboard_models.visibility.orbit_events import find_polar_crossings
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from telecommands.planning.modes import primary_aim
from telecommands.planning.outlook import Outlook
from telecommands.planning.plan import Cause, UnplannableError
from telecommands.planning.recipe import Recipe
from telecommands.planning.requests import Detumble, Image, OptimalSlew, PointAtStation, SunPoint

_FREE_SLOTS = 24
_SLEW_SLOTS = 4
"""Each costs an optimisation."""


def slots_for(outlook: Outlook, recipe: Recipe) -> list[TimeSpan]:
    request, (start_s, end_s) = recipe.request, outlook.track.span
    window = request.window.clipped(TimeSpan(start_s + recipe.lead_s, end_s - recipe.recovery_s))
    if window.duration_s < getattr(request, "duration_s", 1):
        span = f"{format_utc(round(start_s))} to {format_utc(round(end_s))}"
        raise _no_opportunity(f"Its window leaves too little time inside the plan, which runs from {span}.")
    match request:
        case Image():
            slots = _image_slots(outlook, recipe, request, window)
        case PointAtStation():
            slots = _station_slots(outlook, request, window)
        case SunPoint():
            slots = _dawn_slots(outlook, recipe, request, window)
        case Detumble():
            slots = _polar_slots(outlook, request, window)
        case _:
            slots = _free_slots(outlook, recipe, request.duration_s, window)
    return list(dict.fromkeys(slots))


def _image_slots(outlook: Outlook, recipe: Recipe, request: Image, window: TimeSpan) -> list[TimeSpan]:
    camera, track = outlook.craft.planning.camera, outlook.track
    aim = primary_aim(outlook.craft.vehicle.modes[str(recipe.mode)])
    assert camera is not None
    assert aim is not None
    reach_deg = camera.max_off_nadir_deg if aim.at == "target" else camera.field_of_view_deg / 2
    reach_deg = min(reach_deg, request.max_off_nadir_deg or reach_deg)
    sun_deg = request.min_sun_elevation_deg
    sun_deg = camera.min_sun_elevation_deg if sun_deg is None else sun_deg
    target = _as_station(request.target)

    lit = find_imaging_opportunities(track, target, reach_deg, min_sun_elevation_deg=sun_deg)
    if slots := _within([(o.span, o.best_tai_s) for o in lit], request.duration_s, window):
        return slots
    if spans := [o.span.clipped(window) for o in lit if o.span.clipped(window).duration_s > 0]:
        raise _too_short("The target stays in reach and lit", spans, request.duration_s)
    near = find_imaging_opportunities(track, target, reach_deg)
    if suns_deg := [o.sun_elevation_deg for o in near if o.span.clipped(window).duration_s > 0]:
        raise _no_opportunity(
            f"Whenever the target is in reach in the window, it is too dark: the Sun's elevation there is "
            f"at best {max(suns_deg):.0f} deg, and {sun_deg:g} deg is needed."
        )
    seen = find_imaging_opportunities(track, target, 90.0)
    angles_deg = [o.off_nadir_deg for o in seen if window.start_tai_s <= o.best_tai_s <= window.end_tai_s]
    nearest = f"the nearest pass is {min(angles_deg):.0f} deg off" if angles_deg else "no pass peaks over it"
    raise _no_opportunity(
        f"The target never comes within {reach_deg:g} deg of nadir in the window; {nearest}."
    )


def _station_slots(outlook: Outlook, request: PointAtStation, window: TimeSpan) -> list[TimeSpan]:
    contacts = find_contacts(outlook.track, outlook.stations[request.station])
    if slots := _within([(c.span, c.tca_tai_s) for c in contacts], request.duration_s, window):
        return slots
    if spans := [c.span.clipped(window) for c in contacts if c.span.clipped(window).duration_s > 0]:
        raise _too_short(f"{request.station!r} stays in view", spans, request.duration_s)
    raise _no_opportunity(f"There is no contact with {request.station!r} in the window.")


def _dawn_slots(outlook: Outlook, recipe: Recipe, request: SunPoint, window: TimeSpan) -> list[TimeSpan]:
    """The mode is entered as the eclipse ends."""
    starts_s = [math.ceil(eclipse.end_tai_s) - recipe.before[-1].tai_s for eclipse in outlook.eclipses]
    spans = (TimeSpan(start_s, start_s + request.duration_s) for start_s in starts_s)
    if slots := [span for span in spans if span.clipped(window) == span]:
        return slots
    raise _no_opportunity(f"No eclipse ends in the window with {request.duration_s} s to spare.")


def _polar_slots(outlook: Outlook, request: Detumble, window: TimeSpan) -> list[TimeSpan]:
    crossings = find_polar_crossings(outlook.track, request.min_latitude_deg)
    spans = (_whole_seconds(crossing.clipped(window)) for crossing in crossings)
    if slots := [span for span in spans if span.duration_s > 0]:
        return slots
    raise _no_opportunity(
        f"The orbit does not pass {request.min_latitude_deg:g} deg of latitude in the window."
    )


def _free_slots(outlook: Outlook, recipe: Recipe, duration_s: int, window: TimeSpan) -> list[TimeSpan]:
    """The first and last times, and a grid between. Each request's grid is offset, so that many can fit."""
    first_s, end_s = _whole_seconds(window)
    last_s = end_s - duration_s
    ready_s = outlook.first_command_tai_s + recipe.lead_s
    first_s = max(first_s, math.ceil(ready_s)) if ready_s <= last_s else first_s
    count = _SLEW_SLOTS if isinstance(recipe.request, OptimalSlew) else _FREE_SLOTS
    offset = zlib.crc32(recipe.request_id.encode(errors="replace")) / 2**32
    grid_s = [first_s + math.floor((k + offset) / count * (last_s - first_s)) for k in range(count)]
    if last_s < first_s:
        raise _no_opportunity(f"Its window holds less than {duration_s} whole seconds.")
    return [TimeSpan(start_s, start_s + duration_s) for start_s in (first_s, *grid_s, last_s)]


def _within(chances: Sequence[tuple[TimeSpan, float]], duration_s: int, window: TimeSpan) -> list[TimeSpan]:
    """Around the best moment of each chance, and then at either end of each."""
    centred, at_ends = [], []
    for span, best_s in chances:
        first_s, end_s = _whole_seconds(span.clipped(window))
        if (last_s := end_s - duration_s) >= first_s:
            centred.append(min(max(float(round(best_s - duration_s / 2)), first_s), last_s))
            at_ends += [first_s, last_s]
    return [TimeSpan(start_s, start_s + duration_s) for start_s in centred + at_ends]


def _as_station(site: Site) -> Station:
    return Station(**site.model_dump(exclude={"assumed"}))


def _whole_seconds(span: TimeSpan) -> TimeSpan:
    return TimeSpan(float(math.ceil(span.start_tai_s)), float(math.floor(span.end_tai_s)))


def _too_short(what: str, spans: list[TimeSpan], duration_s: int) -> UnplannableError:
    longest_s = max(_whole_seconds(span).duration_s for span in spans)
    return _no_opportunity(f"{what} for at most {max(longest_s, 0):.0f} s, and {duration_s} s is asked for.")


def _no_opportunity(reason: str) -> UnplannableError:
    return UnplannableError(Cause.NO_OPPORTUNITY, reason)
