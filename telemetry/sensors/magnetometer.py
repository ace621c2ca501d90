"""A three-axis magnetometer: the field in the body frame, in nT."""

import math

from onboard_models.hardware.sensors import Magnetometer
from telemetry.sensor_errors import flaws
from telemetry.sensor_errors.model import ErrorModel, Target
from telemetry.sensors.kind import Kind, PlainColumns, turned
from telemetry.signals.calibrations import dipole_at, spells
from telemetry.signals.readings import Dipole, Readings, SensorKind
from telemetry.signals.screening import Reason, Screen, all_zero
from telemetry.signals.units import Quantity


def _read(sensor: Magnetometer, screen: Screen, dipole: Dipole | None) -> Readings:
    screen.reject(all_zero(screen.values), Reason.ZERO_VECTOR)
    tai_s, field_nt = screen.finish()
    sigma_deg = 0.0
    for rows, calibration in spells(sensor.calibration, sensor.calibrations, tai_s):
        field_nt[rows] -= calibration.bias_nt
        if calibration.coupling_nt_per_am2:
            dipole_am2 = dipole_at(dipole, tai_s[rows] - sensor.latency_s)
            field_nt[rows] -= turned(dipole_am2, calibration.coupling_nt_per_am2)
        field_nt[rows] = turned(field_nt[rows], calibration.matrix, sensor.mounting)
        sigma_deg = max(sigma_deg, calibration.sigma_deg)
    return Readings(
        SensorKind.MAGNETOMETER,
        tai_s,
        field_nt,
        sensor.noise_nt,
        calibration_sigma_rad=math.radians(sigma_deg),
    )


def _is_coupled(sensor: Magnetometer) -> bool:
    return any(calibration.coupling_nt_per_am2 for calibration in (sensor.calibration, *sensor.calibrations))


MAGNETOMETER = Kind(
    name=SensorKind.MAGNETOMETER,
    label="magnetometer",
    section=Magnetometer,
    read=_read,
    errors=ErrorModel(
        Target.FIELD,
        noise=500.0,
        flaws=(
            flaws.bias(300.0),
            flaws.thermal_drift(400.0),
            flaws.PANEL_CURRENTS,
            flaws.scale(0.015),
            flaws.SOFT_IRON,
            flaws.misalignment(0.6),
            flaws.SKEW,
            flaws.RING_CURRENT,
        ),
        wander=flaws.field_wander_nt,
        least_systematic_rad=math.radians(0.15),
    ),
    measure=lambda sensor: (Quantity.FIELD, sensor.unit),
    needs_dipole=_is_coupled,
    plain=PlainColumns(
        "mag",
        "mag.*[xyz]|^b[xyz]",
        {"_nT": "nT", "_uT": "uT", "_mG": "mG", "_T": "T"},
        Quantity.FIELD,
        temperature="mag_temperature_C",
    ),
    noise_unit="nT",
    residual="field",
    calibrated_alone=True,
)
