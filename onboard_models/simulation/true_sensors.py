"""Each sensor as it truly is: its section of the mission file, what a seed draws, and its faults."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from onboard_models.arrays import Floats
from onboard_models.attitude import series
from onboard_models.estimation.sensor_processing import Calibration, calibration_of
from onboard_models.hardware import sensor_errors
from onboard_models.hardware.sensor_models import Diode, Panel, Thermal, VectorSensor, View
from onboard_models.hardware.sensors import (
    EarthSensor,
    Gyro,
    Magnetometer,
    Photodiode,
    Sensor,
    StarTracker,
    SunSensor,
)
from onboard_models.hardware.tracker_model import Tracker
from onboard_models.simulation import faults as kinds
from onboard_models.simulation.faults import HardwareFault

ThreeAxis = Magnetometer | Gyro | SunSensor | EarthSensor

_NT_M3_PER_AM2 = 100.0
"""The permeability of space over 4 pi."""


def age_s(sensor: Sensor) -> float:
    return sensor.latency_s + sensor.errors.skew_s


def vector_sensor(spec: ThreeAxis, faults: Sequence[HardwareFault], rng: Generator) -> VectorSensor:
    """The errors are laid on in the body frame, and then the mounting and the calibration are undone."""
    sensor = _healthy(spec)
    drawn = np.eye(3) + rng.normal(0.0, spec.errors.misalignment, (3, 3))
    flaws = np.diag(np.add(1.0, spec.errors.scale)) @ _turned_axes(spec) @ drawn
    bias, coupling, axes, gain = np.array(sensor.bias), np.zeros((3, 3)), np.eye(3), np.ones(3)
    for fault in faults:
        match fault:
            case kinds.MagnetometerBias():
                bias += fault.bias_nt
            case kinds.GyroBias():
                bias += np.radians(fault.bias_dps)
            case kinds.CoilInterference():
                coupling += fault.coupling_nt_per_am2
            case kinds.SensorAxes():
                axes = np.array(fault.axes) @ axes
            case kinds.GyroScale():
                gain *= fault.scale
            case kinds.SensorSaturated():
                sensor.limit = min(sensor.limit, fault.limit_nt or math.radians(fault.limit_dps or math.inf))
            case kinds.FalseSun():
                sensor.false_sun_gcrs = fault.toward_gcrs
    calibration = Calibration(matrix=np.eye(3)) if isinstance(spec, EarthSensor) else calibration_of(spec)
    to_raw = np.linalg.pinv(np.array(calibration.matrix)) @ axes
    panels = spec.errors.panels if isinstance(spec, Magnetometer) else ()
    return VectorSensor.of(
        sensor,
        matrix=to_raw * gain @ (flaws @ np.array(sensor.matrix)),
        corrected_matrix=to_raw * gain @ np.array(sensor.matrix),
        corrected_on_board=spec.errors.corrected_on_board,
        age_s=age_s(spec),
        thermal=_thermal(spec, to_raw),
        panel_count=len(panels),
        panels=[Panel(normal=panel.normal, field_nt=to_raw @ _panel_field_nt(panel)) for panel in panels],
        bias=to_raw @ bias + calibration.bias,
        coupling=to_raw @ coupling,
        noise_period_s=spec.errors.noise_period_s or math.nan,
        **_outages(faults),
    )


def _healthy(spec: ThreeAxis) -> VectorSensor:
    """In the body frame. A sensor whose noise is not given has none."""
    match spec:
        case Magnetometer():
            return VectorSensor(
                matrix=spec.errors.soft_iron,
                bias=spec.errors.hard_iron_nt,
                noise=spec.noise_nt or 0.0,
                resolution=spec.errors.resolution_nt or 0.0,
                limit=spec.errors.range_nt or math.inf,
                dst_nt=spec.errors.storm.dst_nt,
                auroral_nt=spec.errors.storm.auroral_nt,
            )
        case Gyro():
            return VectorSensor(
                matrix=np.eye(3),
                bias=np.radians(spec.errors.bias_dps),
                noise=math.radians(spec.noise_dps or 0.0),
                drift=math.radians(spec.errors.drift_dps),
                resolution=math.radians(spec.errors.resolution_dps or 0.0),
                limit=math.radians(spec.errors.range_dps or math.inf),
            )
        case SunSensor():
            return VectorSensor(
                matrix=np.eye(3),
                bias=spec.errors.bias,
                noise=math.radians(spec.noise_deg or 0.0),
                boresight=np.array(spec.mounting)[:, 2],
                half_angle_rad=math.radians(spec.half_angle_deg or math.nan),
                albedo=spec.errors.albedo,
                resolution=spec.errors.resolution or 0.0,
                field_of_view=_view(spec.errors.field_of_view),
            )
    return VectorSensor(
        matrix=np.eye(3),
        noise=math.radians(spec.noise_deg or 0.0),
        limit=math.inf,
        resolution=spec.errors.resolution or 0.0,
        field_of_view=_view(spec.errors.field_of_view),
    )


def _mounting_error(spec: Sensor) -> Floats:
    """The quaternion from the sensor's true axes to those that the mission gives it, in the body frame."""
    return series.from_rotation_vectors(np.radians(spec.errors.mounting_error_deg))


def _turned_axes(spec: Sensor) -> Floats:
    """As rows, the body's axes as a sensor with this mounting error has them."""
    return series.rotate(_mounting_error(spec), np.eye(3))


def _thermal(spec: ThreeAxis, to_raw: Floats) -> Thermal:
    thermal = spec.errors.thermal if isinstance(spec, Magnetometer | Gyro) else None
    if thermal is None:
        return Thermal()
    per_c = (
        np.radians(thermal.bias_dps_per_c)
        if isinstance(thermal, sensor_errors.GyroThermal)
        else thermal.bias_nt_per_c
    )
    return Thermal(
        swing_c=(thermal.day_c - thermal.night_c) / 2, lag_s=thermal.lag_s, bias_per_c=to_raw @ per_c
    )


def _panel_field_nt(panel: sensor_errors.Panel) -> Floats:
    """Of a point dipole m = I A n: B = mu0 / 4 pi x (3 (m . u) u - m) / r^3."""
    dipole_am2 = panel.current_a * panel.loop_area_m2 * np.array(panel.normal)
    distance_m = math.hypot(*panel.position_m)
    toward = np.array(panel.position_m) / distance_m
    field_nt: Floats = _NT_M3_PER_AM2 * (3.0 * (dipole_am2 @ toward) * toward - dipole_am2) / distance_m**3
    return field_nt


def _view(view: sensor_errors.FieldOfView | None) -> View:
    if view is None:
        return View()
    return View(
        heads=len(view.boresights),
        boresights=view.boresights,
        min_cosine=math.cos(math.radians(view.half_angle_deg)),
    )


def photodiode(spec: Photodiode, faults: Sequence[HardwareFault], rng: Generator) -> Diode:
    return Diode(
        normal=series.rotate(_mounting_error(spec), np.array(spec.normal))[0],
        age_s=age_s(spec),
        resolution=spec.errors.resolution or 0.0,
        gain=rng.normal(1.0, spec.errors.gain),
        albedo=spec.errors.albedo,
        noise=math.radians(spec.noise_deg or 0.0),
        **_outages(faults),
    )


def star_tracker(spec: StarTracker, faults: Sequence[HardwareFault]) -> Tracker:
    """With no `roll_noise_deg`, its noise is the same about every axis."""
    return Tracker.of(
        spec.errors,
        fitted=True,
        boresight=spec.boresight_body,
        mounting_error=_mounting_error(spec)[0],
        noise_rad=math.radians(spec.noise_deg or 0.0),
        roll_noise_rad=math.radians(spec.roll_noise_deg or spec.noise_deg or 0.0),
        resolution=spec.errors.resolution or 0.0,
        age_s=age_s(spec),
        **_outages(faults),
    )


def _outages(faults: Sequence[HardwareFault]) -> dict[str, bool]:
    present = {fault.kind for fault in faults}
    return {"stuck": "stuck_sensor" in present, "dead": "dead_sensor" in present}
