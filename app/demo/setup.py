"""Filling an empty service through its own service functions, as a team would have."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from app.accounts.credentials import issue
from app.accounts.passwords import hash_of_no_password
from app.accounts.service import add_user
from app.callers import CredentialKind, Role
from app.database.store import Store, Transaction
from app.demo.fleet import FAULTY, HISTORY, IMAGER, TIME_TO_IMAGE, Member, fleet_at
from app.demo.history import DemoSpacecraft
from app.demo.places import STATIONS, Place, sunniest_route
from app.firmware.images import add_image
from app.flatsat.satellite import STATUS_EVERY_S
from app.orbits.service import add_elements
from app.planning.plans import order_plan
from app.planning.requests import add_request
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import add_spacecraft, choose_mission, mission_in_force
from app.stations.service import add_station
from app.workers.execution import run_next
from onboard_models.timescales import tai_from_datetime
from telecommands.effects import element_arguments
from telecommands.firmware.reading import read_image
from telecommands.planning.requests import Image, LogSensors, Request

DIRECTOR, OPERATOR = "director", "operator"

_PAST_ATTITUDE_EVERY_S, _PAST_STATUS_EVERY_S = 10, 60.0
"""Packing frames is most of the cost of the past, so it is sparser than the present."""
_LIVE_ATTITUDE_EVERY_S = 4
_LEGS = 6
_PLAN_DAYS = 0.125
_FIRMWARE_BYTES = 3000


@dataclass(frozen=True)
class Demo:
    flights: dict[str, DemoSpacecraft]
    """By the spacecraft's name."""
    plan_id: int
    login_secrets: dict[str, str]
    """By the user's name."""


def prepare_demo(store: Store, progress: Callable[[float], None]) -> Demo:
    now = store.clock().replace(microsecond=0)
    route = sunniest_route(tai_from_datetime(now + TIME_TO_IMAGE))
    fleet = fleet_at(now, route[0])
    with _as_of(store, now - HISTORY, DIRECTOR).write() as tx:
        secrets = {DIRECTOR: _enrol(tx, DIRECTOR, Role.ADMIN), OPERATOR: _enrol(tx, OPERATOR, Role.OPERATOR)}
        for station in STATIONS:
            add_station(tx, station)
        flights = {member.name: _launch(tx, member) for member in fleet}
    _fly_until(store, fleet, flights, now, progress)
    with _as_of(store, now, OPERATOR).write() as tx:
        _add_firmware(tx, tx.get(Spacecraft, flights[FAULTY].spacecraft_id))
        plan_id = _order_plan(tx, tx.get(Spacecraft, flights[IMAGER].spacecraft_id), route)
    return Demo(flights, plan_id, secrets)


def finish_jobs(store: Store) -> None:
    """Decodes, validates, plans and rehearses, without the wait that gathers live telemetry."""
    at_once = replace(store, settings=store.settings.model_copy(update={"validation_delay_s": 0.0}))
    while run_next(at_once):
        pass


def _as_of(store: Store, moment: datetime, person: str) -> Store:
    return replace(store, clock=lambda: moment, actor=person)


def _enrol(tx: Transaction, name: str, role: Role) -> str:
    return issue(tx, add_user(tx, name, role, hash_of_no_password()), CredentialKind.LOGIN_LINK)[1]


def _launch(tx: Transaction, member: Member) -> DemoSpacecraft:
    spacecraft = add_spacecraft(tx, member.name, None, choose_mission(member.bundled_mission, None))
    add_elements(tx, spacecraft, [member.elements], "simulated")
    return DemoSpacecraft(spacecraft.id, member.elements, member.launched(mission_in_force(spacecraft)))


def _fly_until(
    store: Store,
    fleet: Sequence[Member],
    flights: dict[str, DemoSpacecraft],
    end: datetime,
    progress: Callable[[float], None],
) -> None:
    for member in fleet:
        flight = flights[member.name]
        flight.fly(store, 1.0)
        flight.command(store, OPERATOR, "ping")
        flight.command(store, OPERATOR, "upload_tle", **element_arguments(member.elements))
        flight.command(store, DIRECTOR, "set_housekeeping", every_s=_PAST_ATTITUDE_EVERY_S)
        flight.satellite.status_every_s = _PAST_STATUS_EVERY_S
    for leg in range(1, _LEGS + 1):
        until_tai_s = tai_from_datetime(end - HISTORY * (1 - leg / _LEGS) - timedelta(seconds=5))
        for flight in flights.values():
            flight.fly(store, until_tai_s - flight.satellite.tai_s)
        progress(leg / _LEGS)
    for flight in flights.values():
        flight.satellite.status_every_s = STATUS_EVERY_S
        flight.command(store, DIRECTOR, "set_housekeeping", every_s=_LIVE_ATTITUDE_EVERY_S)


def _add_firmware(tx: Transaction, spacecraft: Spacecraft) -> None:
    """The virtual bootloader checks an image and never executes it, so any bytes will do."""
    content = random.Random(0).randbytes(_FIRMWARE_BYTES)
    image = read_image(mission_in_force(spacecraft), "adcs-sample.bin", content)
    add_image(tx, spacecraft, spacecraft.mission.id, image)


def _order_plan(tx: Transaction, imager: Spacecraft, route: Sequence[Place]) -> int:
    requests: dict[str, Request] = {place.name: Image(target=place.site, priority=5) for place in route}
    requests["Sensor log"] = LogSensors(duration_s=300, not_before=tx.now + TIME_TO_IMAGE)
    for name, request in requests.items():
        add_request(tx, imager, name, request)
    return order_plan(tx, start=tx.now + TIME_TO_IMAGE / 4, days=_PLAN_DAYS).id
