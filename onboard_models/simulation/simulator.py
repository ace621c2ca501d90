"""A closed-loop simulation that is run in slices of time, with commands and faults in between."""

import math
import sys
from dataclasses import dataclass, replace

import numpy as np

from onboard_models.attitude.quaternion import IDENTITY, Quaternion, normalise
from onboard_models.attitude.vector import ZERO, Vector
from onboard_models.errors import InputError
from onboard_models.estimation.measurement import Place
from onboard_models.estimation.onboard import start_estimator
from onboard_models.hardware.actuator_models import RAD_S_PER_RPM
from onboard_models.orbit import Orbit
from onboard_models.records import Rows
from onboard_models.simulation import faults as kinds
from onboard_models.simulation.attitude_downlink import AttitudeDownlink
from onboard_models.simulation.closed_loop import Sample, Schedule, run_cycles
from onboard_models.simulation.computer import OnboardComputer, OrbitAhead
from onboard_models.simulation.faults import Fault, HardwareFault, SoftwareFault, TelemetryFault
from onboard_models.simulation.places import BLOCK_CYCLES, Block
from onboard_models.simulation.recording import Recording
from onboard_models.simulation.software_settings import flyable_sections
from onboard_models.simulation.vehicle import build_vehicle, check_fault
from onboard_models.simulation.world import Truth, Vehicle
from onboard_models.spacecraft import Spacecraft
from onboard_models.timescales import format_utc

_MAX_TURN_A_CYCLE_RAD = 1.0


@dataclass(frozen=True)
class Start:
    tai_s: float
    q: Quaternion = IDENTITY
    rate_rad_s: Vector = ZERO
    wheels_rpm: tuple[float, ...] | None = None
    """By default, their bias speeds."""
    mode: str | None = None
    """By default, the software's initial mode."""
    attitude_known: bool = False
    """Whether the onboard filter starts at the truth, and need not wait for two directions."""


class Simulation:
    """The true spacecraft is `truth`, and commands go to `computer`. `copy.deepcopy` forks a simulation."""

    def __init__(
        self,
        spacecraft: Spacecraft,
        orbit: Orbit,
        start: Start,
        *,
        seed: int = 0,
        record_every_s: float = 1.0,
        disturbances: bool = True,
        field_model_degree: int = 13,
    ) -> None:
        software = flyable_sections(spacecraft)[1]
        cycle_s = software.cycle_s
        self.computer = OnboardComputer(spacecraft, orbit, start.tai_s, start.mode)
        self._spacecraft, self._orbit, self._start_tai_s = spacecraft, orbit, start.tai_s
        self._disturbances, self._degree = disturbances, field_model_degree
        self._hardware_seed, noise_seed = np.random.SeedSequence(seed).spawn(2)
        self._rng = np.random.default_rng(noise_seed)
        self._schedule = Schedule(cycle_s=cycle_s, sample_every=round(record_every_s / cycle_s))
        self._asked_s = 0.0
        self._hardware_faults: list[HardwareFault] = []
        self._coming_faults: list[SoftwareFault] = []
        self._downlink = AttitudeDownlink(start.tai_s, software.attitude_resolution)
        self._misreported_rates: list[kinds.GyroScale] = []
        self._vehicle, self._in_force = self._vehicle_with([]), list[HardwareFault]()
        self._middles_c = [
            (thermal.day_c + thermal.night_c) / 2 if thermal else math.nan
            for thermal in map(spacecraft.downlinked_thermal, ("magnetometer", "gyro"))
        ]
        self._blocks: list[Block] = []
        self.truth = self._truth_at(start)
        if start.attitude_known and spacecraft.estimator:
            self.computer.state.estimator.gyro_rad_s = self.truth.rate_rad_s
            start_estimator(self.computer.settings.estimator, self.computer.state.estimator, self.truth.q)

    @property
    def elapsed_s(self) -> float:
        return self._schedule.now * self._schedule.cycle_s

    @property
    def tai_s(self) -> float:
        return self._start_tai_s + self.elapsed_s

    def plant(self, fault: Fault) -> None:
        """It takes effect at its `from_s`, or now if that has passed."""
        if isinstance(fault, SoftwareFault):
            self._coming_faults.append(fault)
        elif isinstance(fault, TelemetryFault):
            self._downlink.faults.append(fault)
        elif isinstance(fault, kinds.WrongElements):
            raise InputError("wrong_elements is a fault on the ground; plant it in a scenario")
        else:
            check_fault(self._spacecraft, fault)
            if isinstance(fault, kinds.GyroScale) and fault.telemetry_only:
                self._misreported_rates.append(fault)
            else:
                self._hardware_faults.append(fault)

    def advance(self, duration_s: float) -> Recording:
        """Run on. What is left of a cycle is carried into the next call."""
        if not 0.0 <= duration_s < math.inf:
            raise InputError(f"a simulation cannot advance by {duration_s} s")
        self._asked_s += duration_s
        last = math.floor(self._asked_s / self._schedule.cycle_s + 1e-6)
        parts = [self._run_toward(last)]
        while self._schedule.now < last:
            parts.append(self._run_toward(last))
        recording = Recording.joined(parts)
        return replace(recording, q_downlinked=self._downlink.report(recording))

    def _run_toward(self, last: int) -> Recording:
        """As far as the end of the block, or the next fault's beginning or end."""
        now, computer = self._schedule.now, self.computer
        first = now - now % BLOCK_CYCLES
        count = min(last, first + BLOCK_CYCLES, *self._update_faults()) - now
        places, believed = self._surroundings(first)
        if np.isnan(places.column("r_gcrs_km")[now - first : now - first + count, 0]).any():
            raise InputError(
                f"the orbit ends soon after {format_utc(self.tai_s)}: it decays, or its elements are too old"
            )
        samples = Rows(Sample, count // max(self._schedule.sample_every, 1) + 1)
        software = (computer.settings, computer.state, computer.slew)
        taken = run_cycles(
            self._vehicle, self.truth, *software, places, believed, self._schedule, count, samples, self._rng
        )
        computer.true_tai_s = self.tai_s
        if not self._schedule.cycle_s * math.hypot(*self.truth.rate_rad_s) < _MAX_TURN_A_CYCLE_RAD:
            raise InputError(
                f"by {format_utc(self.tai_s)} the body turns a radian in a cycle, too fast to simulate; "
                "lower the rate or software.cycle_s, or look for an unstable gain"
            )
        return self._recording(samples, taken)

    def _update_faults(self) -> list[int]:
        """Apply those that are due, and return the cycles of the changes still to come."""
        now = self._schedule.now
        for due in [fault for fault in self._coming_faults if self._cycle_at(fault.from_s) <= now]:
            self._coming_faults.remove(due)
            _upset(self.computer, due)
        spans = [self._span_of(fault) for fault in self._hardware_faults]
        in_force = [
            f for f, (begin, end) in zip(self._hardware_faults, spans, strict=True) if begin <= now < end
        ]
        if in_force != self._in_force:
            self._vehicle, self._in_force = self._vehicle_with(in_force), in_force
        changes = [
            *(cycle for span in spans for cycle in span),
            *(self._cycle_at(f.from_s) for f in self._coming_faults),
        ]
        return [cycle for cycle in changes if cycle > now]

    def _span_of(self, fault: HardwareFault) -> tuple[int, int]:
        """A sensor must give one reading before it can repeat it."""
        earliest = 1 if fault.kind == "stuck_sensor" else 0
        return max(self._cycle_at(fault.from_s), earliest), self._cycle_at(fault.until_s)

    def _cycle_at(self, elapsed_s: float | None) -> int:
        return sys.maxsize if elapsed_s is None else math.ceil(elapsed_s / self._schedule.cycle_s - 1e-6)

    def _vehicle_with(self, faults: list[HardwareFault]) -> Vehicle:
        return build_vehicle(
            self._spacecraft, faults, self._disturbances, np.random.default_rng(self._hardware_seed)
        )

    def _truth_at(self, start: Start) -> Truth:
        truth = Truth(q=start.q, rate_rad_s=start.rate_rad_s)
        truth.q, truth.history.cycle_s = normalise(truth.q), self._schedule.cycle_s
        if self._spacecraft.battery:
            truth.outputs.battery_charge = self._spacecraft.battery.initial_charge
        wheels = self._spacecraft.actuators.wheels
        if wheels is None:
            if start.wheels_rpm:
                raise InputError("wheels_rpm is given, but this spacecraft has no wheels")
            return truth
        speeds_rpm = start.wheels_rpm or wheels.bias_rpm or (0.0,) * len(wheels.axes)
        wheels.check_speeds(speeds_rpm, "wheels_rpm")
        speeds_rad_s = np.array(speeds_rpm) * RAD_S_PER_RPM + np.array(wheels.axes) @ start.rate_rad_s
        truth.wheel_momenta_nms = wheels.inertia_kg_m2 * speeds_rad_s
        return truth

    def _surroundings(self, first: int) -> tuple[Rows[Place], Rows[Place]]:
        """The true and the onboard ones. Each is kept until it changes, and they are shared if alike."""
        computer, cycle_s = self.computer, self._schedule.cycle_s
        tai_s, software = self._start_tai_s + first * cycle_s, flyable_sections(computer.spacecraft)[1]
        true = Block(self._orbit, tai_s, cycle_s, self._degree)
        believed = Block(
            computer.orbit, tai_s + computer.clock_offset_s, cycle_s, software.field_model_degree
        )
        known = [*self._blocks, true, believed]
        self._blocks = [known[known.index(true)], known[known.index(believed)]]
        return self._blocks[0].places, self._blocks[1].places

    def _recording(self, samples: Rows[Sample], taken: int) -> Recording:
        def column(name: str) -> np.ndarray:
            return samples.column(name)[:taken]

        tai_s = self._start_tai_s + column("cycle") * self._schedule.cycle_s
        place, measured = column("place"), column("measured")
        for fault in self._misreported_rates:
            begin, end = self._span_of(fault)
            measured["rate_rad_s"][(column("cycle") >= begin) & (column("cycle") < end)] *= fault.scale
        tracker, has_tracker = (
            column("tracker"),
            self._vehicle.tracker.fitted and not self._vehicle.tracker.dead,
        )
        return Recording(
            tai_s=tai_s,
            onboard_tai_s=tai_s + self.computer.clock_offset_s,
            mode=np.array(list(self._spacecraft.modes))[column("mode")],
            r_gcrs_km=place["r_gcrs_km"],
            v_gcrs_km_s=place["v_gcrs_km_s"],
            sun_gcrs=place["sun_gcrs"],
            sunlight=place["sunlight"],
            q_true=column("q_true"),
            rate_rad_s=column("rate_rad_s"),
            peak_rate_rad_s=column("peak_rate_rad_s"),
            wheels_rpm=column("wheels_rpm")[:, : self._vehicle.wheels.count],
            excess_momentum_nms=column("excess_momentum_nms"),
            energy_wh=column("energy_j") / 3600.0,
            pointing_error_rad=column("pointing_error_rad"),
            control_error_rad=column("control_error_rad"),
            measured_field_nt=measured["field_nt"],
            measured_sun=measured["sun"],
            measured_rate_rad_s=measured["rate_rad_s"],
            measured_nadir=measured["nadir"],
            dipole_am2=measured["dipole_am2"],
            q_onboard=column("q_onboard"),
            q_downlinked=column("q_onboard"),
            tracker_q=np.where(tracker["q"].any(axis=1, keepdims=True) & has_tracker, tracker["q"], np.nan),
            tracker_valid=np.where(has_tracker, tracker["valid"], np.nan),
            magnetometer_temperature_c=self._middles_c[0] + column("magnetometer_warmth_c"),
            gyro_temperature_c=self._middles_c[1] + column("gyro_warmth_c"),
            battery_charge=np.where(self._spacecraft.battery is None, np.nan, column("battery_charge")),
        )


def _upset(computer: OnboardComputer, fault: SoftwareFault) -> None:
    match fault:
        case kinds.ClockOffset():
            computer.clock_offset_s += fault.offset_s
        case kinds.StaleTle():
            computer.orbit = OrbitAhead(computer.orbit, fault.along_track_s)
        case kinds.InertiaError():
            body = flyable_sections(computer.spacecraft)[0]
            inertia_kg_m2 = tuple(tuple(fault.factor * x for x in row) for row in body.inertia_kg_m2)
            body = body.model_copy(update={"inertia_kg_m2": inertia_kg_m2})
            computer.configure(computer.spacecraft.model_copy(update={"body": body}))
