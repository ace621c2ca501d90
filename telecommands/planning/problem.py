"""What the planner is given."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from onboard_models.control.soar.limits import Cone
from onboard_models.errors import InputError
from onboard_models.orbit import ElementHistory
from onboard_models.spacecraft import Spacecraft
from onboard_models.visibility.spans import TimeSpan
from onboard_models.visibility.station import Station
from telecommands.planning.plan import Activity
from telecommands.planning.requests import Request
from telecommands.planning.spec import Planning


@dataclass(frozen=True)
class Craft:
    """One spacecraft, taken to be in its resting mode whenever no activity has it."""

    name: str
    vehicle: Spacecraft
    planning: Planning
    orbit: ElementHistory
    requests: Mapping[str, Request]
    """By an identifier that is unique in the problem. Reasons quote it, so it should read well."""
    queue_size: int
    """The places in the onboard queue that plans may use."""
    queue_horizon_s: float
    """How far ahead a command may be tagged."""

    def __post_init__(self) -> None:
        if self.planning.resting_mode not in self.vehicle.modes:
            cause = f"{self.planning.resting_mode!r} is not one of the modes: {', '.join(self.vehicle.modes)}"
            raise InputError(cause, source=self.name, place="planning.resting_mode")

    @cached_property
    def keep_out(self) -> tuple[Cone, ...]:
        slew = self.vehicle.guidance.optimal_slew
        return self.planning.sun_keep_out + (slew.sun_keep_out if slew else ())


@dataclass(frozen=True)
class Problem:
    span: TimeSpan
    """Every new command is sent and run inside it, so it should open late enough to approve the plan."""
    fleet: tuple[Craft, ...]
    stations: tuple[Station, ...]
    fixed: tuple[Activity, ...] = ()
    """Approved activities. They keep their time, energy, queue places and stations."""

    def __post_init__(self) -> None:
        for noun, names in (
            ("spacecraft", [craft.name for craft in self.fleet]),
            ("stations", [station.name for station in self.stations]),
            ("requests", [request_id for craft in self.fleet for request_id in craft.requests]),
        ):
            if len(set(names)) < len(names):
                raise InputError(f"two {noun} are called {max(names, key=names.count)!r}; rename one")
