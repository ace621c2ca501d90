"""The telecommands that mend each kind of fault."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from app.commanding.onboard import onboard_state
from app.database.store import Transaction
from app.fixes.corrections import Calibrated, Correction, Settings, corrected, for_voted_readings, raw_sensor
from app.missions.model import Mission
from app.orbits.service import current_elements
from app.refusals import ConflictError
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import mission_in_force
from app.validation.finding_times import true_span_tai_s
from onboard_models.estimation.estimator_spec import BiasMekf
from onboard_models.hardware.sensors import Gyro, Magnetometer
from onboard_models.orbit import ElementSet
from telecommands.command import Action
from telecommands.configuring import configuring
from telecommands.effects import element_arguments
from telecommands.packing import prepare
from telecommands.telecommand import Telecommand
from telemetry.calibration.results import FittedCalibration, FittedGyro, FittedMagnetometer
from telemetry.twin.results import Cause, Finding

_ORBITAL_SPEED_KM_S = 7.5
_RAW_NOTE = (
    "These readings are downlinked raw, so the upload does not change them, and the twin will go on finding "
    "the bias until a calibration is applied on the ground too."
)
_RELEARNING_NOTE = (
    "The onboard filter has taken some of this error into its own gyro bias, and may be slow to "
    "unlearn it. If the next orbit is not valid, restart the filter: in sunlight, command a mode that does "
    "not run it, and then the present one."
)


@dataclass(frozen=True)
class Remedy:
    steps: list[Telecommand]
    notes: tuple[str, ...] = ()
    """What the approver should know."""
    is_relative: bool = False
    """Whether its values build on the settings that are on record, and are right only if those are."""


def remedy_for_finding(tx: Transaction, spacecraft: Spacecraft, finding: Finding) -> Remedy:
    mission = mission_in_force(spacecraft)
    match finding.cause:
        case Cause.STALE_TLE:
            arguments = element_arguments(_ground_elements(tx, spacecraft))
            return Remedy([prepare(mission, _command(mission, Action.LOAD_ELEMENTS), arguments)])
        case Cause.CLOCK_OFFSET:
            return _adjusting_the_clock(tx, spacecraft, finding)
        case _:
            return _removing_a_bias(tx, spacecraft, finding)


def remedy_for_fit(
    tx: Transaction, spacecraft: Spacecraft, fitted: FittedCalibration, *, is_raw: bool
) -> Remedy:
    """A fit is to the readings as they are downlinked, with no calibration of the ground's."""
    kind: type[Calibrated]
    if isinstance(fitted, FittedMagnetometer) and not fitted.coupling_nt_per_am2:
        kind, key, bias = Magnetometer, "bias_nt", fitted.bias_nt
    elif isinstance(fitted, FittedGyro):
        kind, key, bias = Gyro, "bias_dps", fitted.bias_dps
    else:
        raise ConflictError("only the bias and matrix of a magnetometer or a gyro can be uploaded")
    if is_raw:
        return Remedy(_calibrating(tx, spacecraft, {fitted.sensor: {key: bias, "matrix": fitted.matrix}}))
    return _on_top(tx, spacecraft, kind, Correction(np.array(bias), np.array(fitted.matrix)))


def _adjusting_the_clock(tx: Transaction, spacecraft: Spacecraft, finding: Finding) -> Remedy:
    mission, offset_s = mission_in_force(spacecraft), float(str(finding.estimate["offset_s"]))
    name = _command(mission, Action.ADJUST_CLOCK)
    if mission.clock and mission.clock.is_correlated:
        raise ConflictError(
            "the times come from the ground's clock correlation, so the offset is not the onboard clock's; "
            "check the stations' clocks"
        )
    elements = _ground_elements(tx, spacecraft)
    sigma_km = elements.states(np.array(true_span_tai_s(finding)[1:])).sigma_km[0]
    if not abs(offset_s) > 3 * sigma_km / _ORBITAL_SPEED_KM_S:
        raise ConflictError(
            f"the ground's elements, of {elements.epoch:%F}, are old enough to be {abs(offset_s):g} s off "
            "themselves; upload newer ones and validate again"
        )
    note = "The offset is good to some seconds. If it is of whole hours, check a table's time zone first."
    return Remedy([prepare(mission, name, {"by_s": -offset_s})], (note,))


def _removing_a_bias(tx: Transaction, spacecraft: Spacecraft, finding: Finding) -> Remedy:
    """The finding is of the readings as the twin had them: calibrated by the ground if raw, else on board."""
    is_gyro, estimate = finding.cause is Cause.GYRO_BIAS, finding.estimate
    bias = np.array(estimate["bias_dps" if is_gyro else "bias_nt"], dtype=float)
    correction = Correction(bias, np.array(estimate.get("matrix", np.eye(3)), dtype=float))
    name = str(estimate["sensor"])
    sensor = raw_sensor(mission_in_force(spacecraft), name)
    if sensor is None:
        return _on_top(tx, spacecraft, Gyro if is_gyro else Magnetometer, correction)
    if sensor.calibrations and sensor.calibrations[-1].start > finding.start + timedelta(seconds=1):
        raise ConflictError(
            f"{name} has a newer calibration, from {sensor.calibrations[-1].start:%FT%TZ}; "
            "validate the telemetry from then on"
        )
    in_force = sensor.calibrations[-1] if sensor.calibrations else sensor.calibration
    return Remedy(_calibrating(tx, spacecraft, {name: corrected(sensor, in_force, correction)}), (_RAW_NOTE,))


def _on_top(
    tx: Transaction, spacecraft: Spacecraft, kind: type[Calibrated], correction: Correction
) -> Remedy:
    onboard = onboard_state(tx, spacecraft).applied_to(mission_in_force(spacecraft))
    steps = _calibrating(tx, spacecraft, for_voted_readings(onboard, kind, correction))
    learns = isinstance(onboard.estimator, BiasMekf)
    return Remedy(steps, (_RELEARNING_NOTE,) if learns else (), is_relative=True)


def _calibrating(
    tx: Transaction, spacecraft: Spacecraft, settings: Mapping[str, Settings]
) -> list[Telecommand]:
    mission = mission_in_force(spacecraft)
    if not settings:
        raise ConflictError("the mission file has no sensor of this kind to calibrate")
    changes = {"sensors": {name: {"calibration": keys} for name, keys in settings.items()}}
    return configuring(mission, onboard_state(tx, spacecraft).applied_to(mission), changes)


def _ground_elements(tx: Transaction, spacecraft: Spacecraft) -> ElementSet:
    if stored := current_elements(tx, spacecraft):
        return stored.element_set()
    raise ConflictError("the ground has no elements of this spacecraft; upload some")


def _command(mission: Mission, action: Action) -> str:
    if name := mission.command_for(action):
        return name
    raise ConflictError(f"this spacecraft has no command with the action {action}")
