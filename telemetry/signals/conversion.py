"""From a signal's rows to what the twin takes in: calibrated, in the body frame, in one convention."""

from dataclasses import replace

import numpy as np

from onboard_models.hardware.sensors import Sensor
from telemetry.sensors.registry import kind_of
from telemetry.signals.convention import Convention
from telemetry.signals.housekeeping import Housekeeping
from telemetry.signals.readings import Dipole, DownlinkedAttitude, Readings
from telemetry.signals.screening import Screen, screen_quaternions
from telemetry.signals.signal_map import AttitudeColumns, DipoleColumns


def sensor_readings(
    sensor: Sensor, screen: Screen, dipole: Dipole | None, housekeeping: Housekeeping
) -> Readings:
    kind = kind_of(sensor)
    if sensor.valid:
        housekeeping.reject_invalid(screen, sensor.valid.good)
    readings = kind.read(sensor, screen, dipole)
    return replace(
        readings,
        latency_s=sensor.latency_s,
        temperature_c=housekeeping.temperature_at(readings.tai_s),
        accuracy=kind.accuracy(sensor),
    )


def commanded_dipole(section: DipoleColumns, screen: Screen) -> Dipole:
    """Zero is a real command: the coils are off."""
    tai_s, dipole = screen.finish()
    if section.scale_am2:
        dipole *= section.scale_am2
    return Dipole(tai_s, dipole)


def downlinked_attitude(section: AttitudeColumns, screen: Screen) -> DownlinkedAttitude:
    convention = Convention(section.order, section.direction)
    screen_quaternions(screen, convention, section.full_scale, section.identity_is_fill)
    usable_tai_s, usable_q = screen.finish()
    if screen.usable.all():
        return DownlinkedAttitude(usable_tai_s, usable_q, section.frame, section.order, section.direction)
    tai_s = np.unique(screen.tai_s)
    q = np.full((len(tai_s), 4), np.nan)
    q[np.searchsorted(tai_s, usable_tai_s)] = usable_q
    return DownlinkedAttitude(tai_s, q, section.frame, section.order, section.direction)
