"""How a magnetometer or a Sun sensor is turned, relative to the other sensors."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from onboard_models.arrays import Floats
from onboard_models.attitude import series
from onboard_models.hardware.mounting import IDENTITY_MATRIX
from onboard_models.hardware.sensors import Magnetometer, SunSensor
from telemetry.calibration.choice import UNCHANGED, RefusedError, choose
from telemetry.calibration.fitting import AS_GOOD, Model
from telemetry.calibration.flight import FlightTelemetry
from telemetry.calibration.references import (
    References,
    agreement_task,
    downlinked_reference,
    is_fit_to_use,
    less_bias,
    long_tailed,
    measurements_of,
    reference_sensors,
    rough_gyro_bias,
)
from telemetry.calibration.results import FittedMounting, matrix3, triple
from telemetry.calibration.windows import Windows
from telemetry.signals.axis_maps import AXIS_MAPS, AxisMap
from telemetry.signals.readings import SensorKind

_WINDOW_S = 60.0
_BETTER_DATA = (
    "give a sunlit half hour or more in which the spacecraft turns about two axes, with a gyro or with "
    "the field and the Sun read at the same times"
)


def calibrate_mounting(
    flight: FlightTelemetry, sensor: str | None = None, *, trust_attitude: bool = False
) -> FittedMounting:
    """The best of the 48 axis maps, and then a small turn. The sensor's own calibration stays in force."""
    name = flight.pick(sensor, SensorKind.MAGNETOMETER, SensorKind.SUN_SENSOR)
    section = flight.channels[name].section
    assert isinstance(section, Magnetometer | SunSensor)
    doubts: list[str] = []
    if not is_fit_to_use(flight, name, doubts):
        raise RefusedError(f"{name} cannot be calibrated. {doubts[0]}")
    unmounted = measurements_of(
        flight, flight.read_as(name, section.model_copy(update={"mounting": IDENTITY_MATRIX}))
    )
    references = (
        downlinked_reference(flight, unmounted.tai_s) if trust_attitude else _other_sensors(flight, name)
    )
    references.notes += doubts
    windows = references.windows(name, {name: unmounted}, references.one_turn_s(_WINDOW_S), _BETTER_DATA)
    present = np.array(section.mounting)
    axes = _best_axes(name, references.windows(name, {name: unmounted}, 0.0, _BETTER_DATA), present)
    gyro_bias = rough_gyro_bias(references, {name: replace(unmounted, body=axes.apply(unmounted.body))})
    task = agreement_task(name, windows, references, _BETTER_DATA)

    def model(model_name: str, coarse: Floats, turns: int) -> Model:
        def mounting(x: Floats) -> Floats:
            return _turned(coarse, x[len(gyro_bias) :])

        return Model(
            model_name,
            [np.append(gyro_bias, np.zeros(turns))],
            lambda x: windows.errors(
                _mounted(windows, name, mounting(x)), less_bias(windows, x[: len(gyro_bias)])
            ),
            mounting,
            long_tailed(task.budget),
        )

    models = [model(UNCHANGED, present, 0), model("rotation", axes.matrix, 3)]
    if axes != _nearest_axes(present):
        models.insert(1, model("axes", axes.matrix, 0))
    fit, check = choose(task, models)
    mounting = fit.model.calibrated(fit.x)
    nearest = _nearest_axes(mounting)

    def misalignment_deg(x: Floats) -> Floats:
        return Rotation.from_matrix(fit.model.calibrated(x) @ nearest.matrix.T).as_rotvec(degrees=True)

    return FittedMounting(
        check=check,
        sensor=name,
        mounting=matrix3(mounting, 6),
        axes=tuple(nearest.names),
        misalignment_deg=triple(misalignment_deg(fit.x), 3),
        misalignment_sigma_deg=triple(fit.sigmas_of(misalignment_deg), 3),
    )


def _other_sensors(flight: FlightTelemetry, name: str) -> References:
    references = reference_sensors(flight, [name])
    others = [*references.measurements, *flight.names_of(SensorKind.GYRO)[:1]]
    references.notes.append(
        f"The body frame is taken to be that of {', '.join(others)}, as the mission mounts them."
    )
    if references.gyro:
        references.notes.append(
            "A gyro's bias is fitted against this sensor, so run `calibrate gyro` after this."
        )
    return references


def _best_axes(name: str, windows: Windows, present: Floats) -> AxisMap:
    """Of those that fit alike, the mission's own, or else the only one that is right-handed."""
    errors = np.array(
        [np.mean(series.norms(windows.errors(_mounted(windows, name, a.matrix)))) for a in AXIS_MAPS]
    )
    alike = [AXIS_MAPS[k] for k in map(int, np.argsort(errors)) if errors[k] <= AS_GOOD * errors.min()]
    if _nearest_axes(present) in alike:
        return _nearest_axes(present)
    best, *rivals = [axes for axes in alike if axes.is_right_handed] or alike
    if rivals:
        raise RefusedError(
            f"{name} cannot be calibrated: the axes {best} and {rivals[0]} fit alike; {_BETTER_DATA}"
        )
    return best


def _nearest_axes(mounting: Floats) -> AxisMap:
    """Of the same handedness."""
    right_handed = bool(np.linalg.det(mounting) > 0)
    same: list[AxisMap] = [axes for axes in AXIS_MAPS if axes.is_right_handed == right_handed]
    return max(same, key=lambda axes: float(np.sum(axes.matrix * mounting)))


def _turned(mounting: Floats, turn_rad: Floats) -> Floats:
    return Rotation.from_rotvec(turn_rad).as_matrix() @ mounting if len(turn_rad) else mounting


def _mounted(windows: Windows, name: str, mounting: Floats) -> Floats:
    body = windows.measurements.body
    return np.where(windows.rows_of(name)[:, None], body @ mounting.T, body)
