"""From a change as an engineer states it to a trial of it on real telemetry."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from app.missions.loading import MissionFile
from app.missions.model import Mission
from app.validation.run import validate_tables
from onboard_models.arrays import Floats
from onboard_models.environment.igrf import igrf14
from onboard_models.errors import InputError
from onboard_models.hardware.sensors import Gyro, Magnetometer, Photodiode, Sensor
from onboard_models.merging import merged
from onboard_models.orbit import Orbit
from onboard_models.spacecraft import Spacecraft
from telemetry.calibration.results import FittedCalibration
from telemetry.clock.steps import split_at_steps
from telemetry.decoding.tables import downlinked_orbit
from telemetry.signals.channels import choose_channels
from telemetry.signals.extraction import extract_signals
from telemetry.signals.signal_map import AttitudeColumns, DipoleColumns
from telemetry.table import Table
from telemetry.twin.replay.onboard import Configuration, Onboard, without_filter_states
from telemetry.twin.replay.team_estimator import TeamEstimator
from telemetry.twin.replay.what_if import DOWNLINKED, UNCHANGED, Trial, WhatIf, what_if
from telemetry.twin.results import Validation

_OF_THE_FILTER = frozenset({"estimator", "software", "body", "actuators"})
_LARGEST_CLOCK_STEP_S = 1e9


@dataclass(frozen=True)
class Change:
    """What is different on board. The parts can be combined."""

    settings: Mapping[str, object] = field(default_factory=dict)
    """Keys of the mission file, nested as they are there."""
    calibration: FittedCalibration | None = None
    orbit: Orbit | None = None
    estimator: TeamEstimator | None = None
    clock_s: float = 0.0
    """Added to the onboard clock."""


@dataclass(frozen=True)
class RecordedArc:
    """An arc, and what is known to have been on board during it."""

    tables: Sequence[Table]
    orbit: Orbit | None
    mission: MissionFile | None
    configurations: Sequence[Configuration] = ()
    """With none, the mission file's settings."""
    estimator: TeamEstimator | None = None
    calibrated_as: Spacecraft | None = None
    """Whose calibrations the readings came down with, if not the mission file's."""

    @property
    def described(self) -> Mission:
        return self.mission.mission if self.mission else Mission()


def nested(settings: Mapping[str, object]) -> dict[str, object]:
    """With each key such as `estimator.sun_sigma_deg` put into its section."""
    whole: dict[str, object] = {}
    for path, value in settings.items():
        first, *rest = path.split(".")
        for key in reversed(rest):
            value = {key: value}
        whole = merged(whole, {first: value})
    return whole


def try_changes(
    arc: RecordedArc,
    changes: Mapping[str, Change],
    *,
    tolerance_deg: float | None = None,
    validation: Validation | None = None,
    progress: Callable[[float], None] | None = None,
) -> WhatIf:
    """`changes` are by the names that the result gives them. The arc is validated unless it has been."""
    if not changes or changes.keys() & {DOWNLINKED, UNCHANGED}:
        raise InputError(f"give one change or more, named neither {DOWNLINKED!r} nor {UNCHANGED!r}")
    if len(split_at_steps(arc.tables)) > 1:
        raise InputError(
            "the onboard clock steps within this telemetry; use the part before or after the step"
        )
    position = arc.described.position
    orbit = arc.orbit or (downlinked_orbit(arc.tables, position) if position else None)
    if orbit is None:
        raise InputError("the orbit is needed, to model the field and the Sun; give elements (--tle FILE)")
    unchanged, trials = _trial(arc, UNCHANGED, Change()), []
    for name, change in changes.items():
        try:
            trials.append(_trial(arc, name, change))
        except InputError as error:
            raise InputError(error.cause.removeprefix("changes."), source=name) from None
    validation = validation or validate_tables(
        arc.tables, orbit, arc.mission, tolerance_deg=tolerance_deg, progress=progress
    )
    return what_if(validation, orbit, igrf14(), unchanged, trials)


def _trial(arc: RecordedArc, name: str, change: Change) -> Trial:
    estimator = change.estimator or arc.estimator
    if not abs(change.clock_s) <= _LARGEST_CLOCK_STEP_S:
        raise InputError(f"clock_s should be within {_LARGEST_CLOCK_STEP_S:g} s")
    if beyond := sorted(change.settings.keys() - {"sensors", *([] if estimator else _OF_THE_FILTER)}):
        whose = "a team's own estimator, which has its settings in its code" if estimator else "the filter"
        raise InputError(f"{beyond[0]!r} is no section of a mission file that reaches {whose}")
    tables = without_filter_states(arc.tables)
    signals = extract_signals(tables, arc.described, read_as=_sensors_after(arc, change))
    configurations = [
        Configuration(
            one.spacecraft
            and (one.spacecraft.changed(change.settings) if change.settings else one.spacecraft),
            change.orbit or one.orbit,
            one.start_tai_s,
        )
        for one in arc.configurations or [Configuration(arc.described)]
    ]
    return Trial(name, signals, Onboard.of(configurations, arc.tables, estimator), change.clock_s)


def _sensors_after(arc: RecordedArc, change: Change) -> dict[str, Sensor]:
    """How each signal that the change bears on is to be read."""
    present = {name for table in arc.tables for name in table.columns}
    read = {
        channel.name: channel.section
        for channel in choose_channels(arc.described, present, "the telemetry")[0]
        if not isinstance(channel.section, AttitudeColumns | DipoleColumns)
    }
    after = _recalibrated(arc.calibrated_as or arc.described, change.settings, read)
    for fitted in change.calibration.changes() if change.calibration else ():
        # A fit renames a signal of the plain table if the mission uses its name for another.
        name = fitted.sensor if fitted.sensor in read else fitted.sensor.removeprefix("table_")
        if name not in read:
            raise InputError(f"the telemetry has no sensor {fitted.sensor!r} for this calibration")
        sensor = after.get(name, read[name])
        is_own = not fitted.dated or isinstance(sensor, Photodiode)
        keys: dict[str, object] = dict(fitted.values) if is_own else {"calibration": fitted.values}
        after[name] = _with(sensor, **keys, **({"calibrations": ()} if fitted.dated else {}))
    return after


def _recalibrated(
    before: Spacecraft, settings: Mapping[str, object], read: Mapping[str, Sensor]
) -> dict[str, Sensor]:
    """Raw readings take the new calibration. Those that were calibrated on board take the difference."""
    named = settings.get("sensors")
    if named is None:
        return {}
    known = [name for name, sensor in before.sensors.items() if isinstance(sensor, Magnetometer | Gyro)]
    if not isinstance(named, Mapping) or not named.keys() <= set(known):
        listed = ", ".join(known) or "it has none"
        raise InputError(
            f"under 'sensors', only the mission's magnetometers and gyros can be changed: {listed}"
        )
    changed = before.changed({"sensors": named}).sensors
    after: dict[str, Sensor] = {}
    for name in named:
        old, new = before.sensors.get(name), changed.get(name)
        if not (isinstance(old, Magnetometer | Gyro) and isinstance(new, Magnetometer | Gyro)):
            raise InputError(f"{name!r} can be calibrated, but not taken away or replaced")
        if name in read and read[name].columns:
            after[name] = _with(new, calibrations=())
            continue
        if old.kind not in read:
            raise InputError(f"the telemetry has no readings of {name!r}")
        bias, matrix = _difference(old, new)
        for other, voter in before.sensors.items():
            if isinstance(voter, type(old)) and isinstance(moved := changed.get(other), Magnetometer | Gyro):
                other_bias, other_matrix = _difference(voter, moved)
                if not (
                    np.allclose(other_bias, bias, 1e-4, 1e-6) and np.allclose(other_matrix, matrix, 0, 1e-5)
                ):
                    raise InputError(
                        f"only the vote of {name!r} and {other!r} is downlinked; change them alike"
                    )
        keys = {_bias_key(old): bias.tolist(), "matrix": matrix.tolist()}
        after[old.kind] = _with(read[old.kind], calibration=keys)
    return after


def _difference(old: Magnetometer | Gyro, new: Magnetometer | Gyro) -> tuple[Floats, Floats]:
    """The bias c and the matrix C for which R' M' (raw - b') = C (R M (raw - b) - c)."""
    to_body, new_to_body = (np.array(one.mounting) @ np.array(one.calibration.matrix) for one in (old, new))
    bias, new_bias = (np.array(getattr(one.calibration, _bias_key(one))) for one in (old, new))
    return to_body @ (new_bias - bias), new_to_body @ np.linalg.pinv(to_body)


def _bias_key(sensor: Magnetometer | Gyro) -> str:
    return "bias_nt" if isinstance(sensor, Magnetometer) else "bias_dps"


def _with(sensor: Sensor, **keys: object) -> Sensor:
    try:
        return type(sensor).model_validate(sensor.model_dump() | keys)
    except ValueError:
        raise InputError(f"this is no calibration of a {sensor.kind.replace('_', ' ')}") from None
