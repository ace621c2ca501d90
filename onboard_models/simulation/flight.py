"""Flies a scenario once, or for many seeds."""

import functools
import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from onboard_models.attitude.quaternion import turned
from onboard_models.errors import InputError
from onboard_models.frames import EARTH_MU_KM3_S2, EARTH_RADIUS_KM
from onboard_models.orbit import ElementSet
from onboard_models.simulation.computer import OnboardComputer
from onboard_models.simulation.faults import WrongElements
from onboard_models.simulation.figures import Figures, figures_of
from onboard_models.simulation.recording import Recording
from onboard_models.simulation.scenario import Scenario, TimedCommand
from onboard_models.simulation.simulator import Simulation, Start
from onboard_models.spacecraft import Spacecraft
from onboard_models.timescales import DAY_S, tai_from_datetime

SIMULATED_NORAD_ID = 99_999

_EARTH_J2 = 1.08262668e-3
_SUN_RATE_RAD_S = 2 * math.pi / (365.2422 * DAY_S)
_PROGRESS_EVERY_S = 7200.0


@dataclass(frozen=True)
class Flight:
    seed: int
    elements: ElementSet
    recording: Recording
    figures: Figures
    wrong_elements: ElementSet | None = None
    """What the ground has in place of the true `elements`, if that fault is planted."""

    @property
    def ground_elements(self) -> ElementSet:
        return self.wrong_elements or self.elements


def elements_of(scenario: Scenario) -> ElementSet:
    orbit = scenario.orbit
    axis_km = EARTH_RADIUS_KM + orbit.altitude_km
    mean_motion_rad_s = math.sqrt(EARTH_MU_KM3_S2 / axis_km**3)
    node_rate_rad_s = (
        -1.5 * _EARTH_J2 * mean_motion_rad_s * (EARTH_RADIUS_KM / axis_km / (1 - orbit.eccentricity**2)) ** 2
    )
    synchronous_deg = math.degrees(math.acos(_SUN_RATE_RAD_S / node_rate_rad_s))
    return ElementSet(
        SIMULATED_NORAD_ID,
        scenario.start,
        mean_motion_rad_s * DAY_S / (2 * math.pi),
        orbit.eccentricity,
        synchronous_deg if orbit.inclination_deg is None else orbit.inclination_deg,
        orbit.raan_deg % 360.0,
        orbit.arg_perigee_deg % 360.0,
        orbit.mean_anomaly_deg % 360.0,
    )


def wrong_elements_of(scenario: Scenario) -> ElementSet | None:
    faults = [fault for fault in scenario.faults if isinstance(fault, WrongElements)]
    elements = elements_of(scenario)
    for fault in faults:
        inclination_deg = elements.inclination_deg + fault.inclination_deg
        if not 0.0 <= inclination_deg <= 180.0:
            raise InputError(
                f"wrong_elements: an inclination of {inclination_deg:g} deg is not from 0 to 180"
            )
        elements = replace(
            elements,
            inclination_deg=inclination_deg,
            raan_deg=(elements.raan_deg + fault.raan_deg) % 360.0,
            mean_anomaly_deg=(elements.mean_anomaly_deg + fault.mean_anomaly_deg) % 360.0,
        )
    return elements if faults else None


def begin(spacecraft: Spacecraft, scenario: Scenario, seed: int) -> Simulation:
    """The scenario at its start, with its faults planted and none of its commands sent."""
    initial, rng = scenario.initial, np.random.default_rng(seed)
    q, direction = rng.standard_normal(4), rng.standard_normal(3)
    is_drawn = not isinstance(initial.rate_dps, tuple)
    rate_dps = np.multiply(initial.rate_dps, direction / np.linalg.norm(direction) if is_drawn else 1.0)
    start = Start(
        tai_from_datetime(scenario.start),
        initial.q or tuple(q),
        tuple(np.radians(rate_dps)),
        initial.wheels_rpm,
        initial.mode,
        initial.attitude_known,
    )
    simulation = Simulation(
        spacecraft.changed(scenario.changes),
        elements_of(scenario),
        start,
        seed=seed,
        record_every_s=scenario.record_every_s,
        disturbances=scenario.disturbances,
        field_model_degree=scenario.field_model_degree,
    )
    simulation.computer.state.autonomous = scenario.autonomous
    for fault in scenario.faults:
        if not isinstance(fault, WrongElements):
            simulation.plant(fault)
    return simulation


def fly(
    spacecraft: Spacecraft, scenario: Scenario, seed: int, progress: Callable[[float], None] = lambda _: None
) -> Flight:
    simulation, parts, done_s = begin(spacecraft, scenario, seed), [], 0.0
    pauses_s = np.arange(_PROGRESS_EVERY_S, scenario.duration_s, _PROGRESS_EVERY_S).tolist()
    for stop_s in sorted({*pauses_s, *(command.at_s for command in scenario.commands), scenario.duration_s}):
        parts.append(simulation.advance(stop_s - done_s))
        done_s = stop_s
        progress(done_s / scenario.duration_s)
        for command in (command for command in scenario.commands if command.at_s == stop_s):
            try:
                _send(command, simulation.computer)
            except InputError as error:
                raise InputError(
                    error.cause, place=f"the command at {stop_s:g} s, with seed {seed}"
                ) from None
    recording = Recording.joined(parts)
    figures = figures_of(recording, scenario.figures)
    return Flight(seed, elements_of(scenario), recording, figures, wrong_elements_of(scenario))


def monte_carlo(spacecraft: Spacecraft, scenario: Scenario, seeds: Sequence[int]) -> Iterator[Figures]:
    """In the order of the seeds, from one process for each core."""
    if not seeds:
        return
    begin(spacecraft, scenario, seeds[0]).advance(0.0)  # Compiles here, and not once in each process.
    pool = ProcessPoolExecutor(min(len(seeds), os.cpu_count() or 1))
    try:
        yield from pool.map(functools.partial(_figures_for, spacecraft, scenario), seeds)
    finally:
        pool.shutdown(cancel_futures=True)


def _figures_for(spacecraft: Spacecraft, scenario: Scenario, seed: int) -> Figures:
    return fly(spacecraft, scenario, seed).figures


def _send(command: TimedCommand, computer: OnboardComputer) -> None:
    if command.changes:
        computer.configure(computer.spacecraft.changed(command.changes))
    if command.mode:
        computer.set_mode(command.mode)
    if command.slew_deg:
        computer.start_slew(turned(computer.state.estimator.estimate.q, tuple(np.radians(command.slew_deg))))
