"""How a spacecraft carries out a request, whenever it starts: its commands, their timing and the energy."""

import math
from dataclasses import dataclass, replace

from onboard_models.control.mode_spec import Site
from onboard_models.visibility.spans import TimeSpan
from telecommands.planning.modes import acquisition_s, mode_for, power_w, primary_aim, routes
from telecommands.planning.outlook import Outlook
from telecommands.planning.plan import (
    Activity,
    Cause,
    Intent,
    PointAt,
    SetMode,
    StartLog,
    StartSlew,
    TakeImage,
    UnplannableError,
)
from telecommands.planning.problem import Craft
from telecommands.planning.requests import Image, LogSensors, OptimalSlew, PointAtStation, Request

_PLACE_KEYS = {"latitude_deg", "longitude_deg", "altitude_m"}


@dataclass(frozen=True)
class Recipe:
    craft: Craft
    request_id: str
    mode: str | None
    before: tuple[Intent, ...]
    """Timed from the start of the activity's span."""
    after: tuple[Intent, ...] = ()
    """Timed from its end."""
    recovery_s: int = 0
    """From its end until the spacecraft is at rest, and can take the next command."""

    @property
    def request(self) -> Request:
        return self.craft.requests[self.request_id]

    @property
    def lead_s(self) -> float:
        return -self.before[0].tai_s

    def at(self, span: TimeSpan, off_nadir_deg: float | None = None) -> Activity:
        intents = (*_shifted(self.before, span.start_tai_s), *_shifted(self.after, span.end_tai_s))
        busy = TimeSpan(span.start_tai_s - self.lead_s, span.end_tai_s + self.recovery_s)
        vehicle, camera = self.craft.vehicle, self.craft.planning.camera
        energy_j = power_w(vehicle, vehicle.modes[self.mode]) * busy.duration_s if self.mode else 0.0
        if camera and isinstance(self.request, Image):
            energy_j += camera.power_w * span.duration_s
        identity = self.request_id, self.craft.name, self.request
        return Activity(
            *identity, span, busy, self.mode, intents, energy_j / 3600, off_nadir_deg=off_nadir_deg
        )


def recipe_for(outlook: Outlook, request_id: str) -> Recipe:
    craft, request = outlook.craft, outlook.craft.requests[request_id]
    mode, pause_s = mode_for(craft, request), craft.planning.mode_change_s
    if isinstance(request, LogSensors):
        return Recipe(craft, request_id, None, (StartLog(0.0, request.duration_s, request.period_s),))
    assert mode is not None
    rest, (out, back) = craft.planning.resting_mode, routes(craft, mode)
    if isinstance(request, OptimalSlew):
        acquiring_s = _slew_duration_s(craft, request, mode)
    else:
        acquiring_s = max(acquisition_s(craft, [rest, *out][-2], mode), pause_s)
    before: list[Intent] = [
        SetMode(-acquiring_s - pause_s * (len(out) - k), name) for k, name in enumerate(out[:-1], 1)
    ]
    before.append(_entry(outlook, request, mode, -acquiring_s))
    if isinstance(request, Image):
        before.append(TakeImage(request.duration_s // 2))
    after = tuple(SetMode(k * pause_s, name) for k, name in enumerate(back))
    recovery_s = len(back) * pause_s + acquisition_s(craft, [mode, mode, *back][-2], rest)
    return Recipe(craft, request_id, mode, tuple(before), after, recovery_s)


def _entry(outlook: Outlook, request: Request, mode: str, tai_s: float) -> Intent:
    aim = primary_aim(outlook.craft.vehicle.modes[mode])
    match request:
        case OptimalSlew():
            return StartSlew(tai_s, mode, request.q_end)
        case Image() if aim and aim.at == "target":
            return PointAt(tai_s, mode, "target", request.target)
        case PointAtStation():
            if request.station not in outlook.stations:
                raise UnplannableError(
                    Cause.NO_OPPORTUNITY, f"There is no station called {request.station!r}."
                )
            place = outlook.stations[request.station].model_dump(include=_PLACE_KEYS)
            return PointAt(tai_s, mode, "station", Site(**place))
    return SetMode(tai_s, mode)


def _slew_duration_s(craft: Craft, request: OptimalSlew, mode: str) -> int:
    limits, rest = craft.vehicle.guidance.optimal_slew, craft.vehicle.modes[craft.planning.resting_mode]
    if not (limits and rest.pointing and rest.pointing.secondary):
        reason = "An optimal slew needs a known start, and the resting mode does not fix all three axes."
        raise UnplannableError(Cause.INCAPABLE, reason)
    for trigger in craft.vehicle.modes[mode].triggers:
        if trigger.slew_finished and trigger.for_s < request.duration_s:
            reason = f"{craft.name} holds the end of a slew for at most {trigger.for_s:g} s."
            raise UnplannableError(Cause.INCAPABLE, reason)
    return math.ceil(limits.duration_s)


def _shifted(intents: tuple[Intent, ...], by_s: float) -> list[Intent]:
    return [replace(intent, tai_s=intent.tai_s + by_s) for intent in intents]
