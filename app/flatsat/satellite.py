"""A virtual satellite with no socket and no clock: frames in, time forward, frames out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from pydantic import JsonValue

from app.flatsat.faults import AnyFault, ChangedSetting, CrashingFirmware, FlippedBit, Upset
from app.flatsat.receiver import Order, Receiver, RejectionError
from app.flatsat.software import FlightSoftware
from app.flatsat.transmitter import Transmitter
from app.missions.model import Mission
from onboard_models.attitude.quaternion import Quaternion
from onboard_models.errors import InputError
from onboard_models.orbit import Orbit
from onboard_models.protocol import pus
from onboard_models.protocol.pus import Failure, Request
from onboard_models.simulation.recording import Recording
from onboard_models.simulation.simulator import Simulation, Start
from onboard_models.simulation.software_settings import flyable_sections
from telecommands.packing import Keys
from telecommands.telecommand import Telecommand

STATUS_EVERY_S = 10.0

_NO_KEYS = Keys()
EARLY_S = 1e-4
"""How much before its time a thing is due: more than the rounding of a `tai_s`, and less than any cycle."""


class Outcome(StrEnum):
    EXECUTED = "executed"
    FAILED = "failed"
    SCHEDULED = "scheduled"
    REJECTED = "rejected"
    REPEATED = "repeated"
    """It is a copy of one that was received before, and is not obeyed again."""


@dataclass(frozen=True)
class Event:
    """What became of one uplinked frame, or of one command from the queue."""

    tai_s: float
    """True time."""
    command: str | None
    arguments: Mapping[str, JsonValue]
    count: int | None
    outcome: Outcome
    reason: str
    q_true: Quaternion


@dataclass(frozen=True)
class Flown:
    frames: list[bytes]
    recording: Recording
    """Every onboard step."""
    events: list[Event]


class Satellite:
    """To begin from a known onboard state, set it on `simulation.computer` before the first `advance`."""

    def __init__(
        self,
        mission: Mission,
        orbit: Orbit,
        start: Start,
        *,
        keys: Keys = _NO_KEYS,
        seed: int = 0,
        housekeeping: bool = True,
    ) -> None:
        if mission.reference_format is None:
            raise InputError("a virtual satellite speaks the reference format; add 'reference_format' to it")
        self.cycle_s = flyable_sections(mission)[1].cycle_s
        self.simulation = Simulation(mission, orbit, start, seed=seed, record_every_s=self.cycle_s)
        self._computer, self._housekeeping = self.simulation.computer, housekeeping
        self._receiver, self._transmitter = Receiver(mission, keys), Transmitter(mission)
        self._software = FlightSoftware(mission, self._computer, self._transmitter)
        self.bootloader = self._software.bootloader
        self._start_tai_s = self._asked_tai_s = start.tai_s
        self._status_tai_s = start.tai_s if housekeeping else math.inf
        self.status_every_s = STATUS_EVERY_S
        self._upsets: list[Upset] = []
        self._events: list[Event] = []
        self._nothing = self.simulation.advance(0.0)

    @property
    def tai_s(self) -> float:
        """True time, to the last whole cycle."""
        return self.simulation.tai_s

    def plant(self, fault: AnyFault) -> None:
        if isinstance(fault, ChangedSetting):
            self._computer.spacecraft.changed(fault.changes)
        if isinstance(fault, Upset):
            self._upsets = sorted([*self._upsets, fault], key=lambda upset: upset.from_s)
        else:
            self.simulation.plant(fault)

    def receive(self, frame: bytes) -> None:
        """It is acted on now. The answers come with the next `advance`, which may be by nothing."""
        self._run_due()
        try:
            request = self._receiver.request_in(frame)
            if not self._receiver.is_new(request):
                self._note(Outcome.REPEATED, request)
            elif request.service == pus.INSERT_ACTIVITY:
                self._schedule(request)
            else:
                self._obey(self._receiver.order_in(request))
        except RejectionError as error:
            self._answer("command_rejected", error.request, error.failure, error.reason)
            self._note(Outcome.REJECTED, error.request, reason=error.reason)
        except InputError as error:
            self._note(Outcome.REJECTED, reason=error.cause)

    def advance(self, duration_s: float) -> Flown:
        """What is left of a cycle is carried into the next call."""
        if not 0.0 <= duration_s < math.inf:
            raise InputError(f"a satellite cannot advance by {duration_s} s")
        self._asked_tai_s += duration_s
        parts = [self._nothing]
        self._run_due()
        while (cycles := self._cycles_to_run()) > 0:
            parts.append(self.simulation.advance(cycles * self.cycle_s))
            if self._housekeeping and self.bootloader.is_running:
                self._transmitter.send_attitude(parts[-1], self._software.attitude_every_s)
            self._run_due()
        events, self._events = self._events, []
        return Flown(self._transmitter.take(), Recording.joined(parts), events)

    def _cycles_to_run(self) -> int:
        """As far as was asked, or to the first cycle at which something is due."""
        asked = math.floor((self._asked_tai_s - self.tai_s + EARLY_S) / self.cycle_s)
        upset_tai_s = self._start_tai_s + self._upsets[0].from_s if self._upsets else math.inf
        due_s = min(self._software.next_due_tai_s, self._status_tai_s, upset_tai_s) - self.tai_s
        return asked if due_s == math.inf else min(asked, max(math.ceil((due_s - EARLY_S) / self.cycle_s), 1))

    def _run_due(self) -> None:
        now_tai_s = self.tai_s + EARLY_S
        while self._upsets and self._start_tai_s + self._upsets[0].from_s <= now_tai_s:
            self._suffer(self._upsets.pop(0))
        self._software.run_timers(now_tai_s)
        while order := self._software.release(now_tai_s):
            self._obey(order)
        if self._status_tai_s <= now_tai_s:
            self._status_tai_s = self.tai_s + self.status_every_s
            self._send_status()

    def _schedule(self, request: Request) -> None:
        try:
            release_tai_s, inner = pus.read_activity(request.data)
            order = self._receiver.order_in(inner)
            self._software.schedule(release_tai_s, order)
        except InputError as error:
            raise RejectionError(request, Failure.REFUSED, error.cause) from None
        self._answer("command_accepted", request)
        self._answer("command_completed", request)
        self._send_status()
        self._note(Outcome.SCHEDULED, request, order.telecommand)

    def _obey(self, order: Order) -> None:
        request = order.request
        self._answer("command_accepted", request)
        try:
            outcome = Outcome.EXECUTED if self._software.execute(order) else Outcome.REPEATED
        except InputError as error:
            self._answer("command_failed", request, Failure.REFUSED, error.cause)
            self._note(Outcome.FAILED, request, order.telecommand, error.cause)
            return
        self._answer("command_completed", request)
        self._note(outcome, request, order.telecommand)
        if request.acknowledged:
            self._send_status()

    def _suffer(self, upset: Upset) -> None:
        match upset:
            case ChangedSetting():
                self._computer.configure(self._computer.spacecraft.changed(upset.changes))
            case CrashingFirmware():
                self.bootloader.next_image_crashes = True
            case FlippedBit(memory="flash"):
                self.bootloader.flip_bit(upset.offset)
            case FlippedBit():
                self.bootloader.staging.upsets.append(upset.offset)

    def _send_status(self) -> None:
        computer, state = self._computer, self._computer.state
        self._transmitter.send("status", computer.tai_s, self._software.status())
        sends_every_step = self._software.attitude_every_s <= computer.settings.modes[state.mode].period_s
        if self._housekeeping and sends_every_step and state.estimator.started:
            self._transmitter.send_filter(computer.tai_s, state.estimator)

    def _answer(self, name: str, request: Request, failure: Failure | None = None, reason: str = "") -> None:
        self._transmitter.answer(name, self._computer.tai_s, request, failure, reason)

    def _note(
        self,
        outcome: Outcome,
        request: Request | None = None,
        telecommand: Telecommand | None = None,
        reason: str = "",
    ) -> None:
        name, arguments = (telecommand.name, telecommand.arguments) if telecommand else (None, {})
        count = request.count if request else None
        self._events.append(
            Event(self.tai_s, name, arguments, count, outcome, reason, self.simulation.truth.q)
        )
