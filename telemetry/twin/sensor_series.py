"""A sensor's readings beside what the models say that it looks at."""

import math
from dataclasses import dataclass, replace

import numpy as np

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.attitude import series
from onboard_models.environment.surroundings import Surroundings
from telemetry.sensor_errors.model import ErrorModel, Target
from telemetry.sensors.registry import KINDS
from telemetry.signals.readings import Readings, SensorKind
from telemetry.twin.timeline import Timeline

_FIELD_TURN_PER_ORBIT_ANGLE = 2.0
"""A dipole's field turns twice in an orbit."""
_ROLL_PER_CROSS_NOISE = 7.0
"""A star tracker's stars are all near its boresight, so it is this much worse about it."""
_PER_READING = (
    "steps",
    "tai_s",
    "values",
    "body",
    "reference",
    "rad_per_unit",
    "systematic_rad",
    "explained_rad",
)


@dataclass(frozen=True)
class SensorSeries:
    """One direction that a sensor reads, or one photodiode. Each array has one row a reading.

    A star tracker gives two: where its boresight points, and where an axis across it does.
    """

    name: str
    kind: SensorKind
    noise: float
    """One sigma of one reading, in nT for a magnetometer and otherwise in rad."""
    steps: Integers
    tai_s: Floats
    values: Floats
    """As they were read."""
    body: Floats
    """The measured unit vector, or a photodiode's normal."""
    reference: Floats
    """The model's unit vector, in GCRS."""
    rad_per_unit: Floats
    """Turns `noise` into an angle: one over the field's strength, or one."""
    systematic_rad: Floats
    """One sigma of the error that neighbouring readings share."""
    explained_rad: Floats
    """How much of that is plainly this sensor's own. The rest could be any sensor's fault."""
    is_roll: bool = False
    """Whether it is the second of a star tracker's two."""

    @property
    def errors(self) -> ErrorModel:
        return KINDS[self.kind].errors

    @property
    def target(self) -> Target:
        return self.errors.target

    @property
    def is_direction(self) -> bool:
        return not self.errors.reads_elevation

    @property
    def read(self) -> Floats:
        """The vector in the body frame, in the sensor's own unit."""
        return self.values if self.target is Target.FIELD else self.body

    @property
    def model(self) -> Floats:
        """What it looks at in GCRS, in the same unit."""
        return self.reference / self.rad_per_unit[:, None]

    @property
    def sigma_rad(self) -> Floats:
        return np.sqrt((self.noise * self.rad_per_unit) ** 2 + self.systematic_rad**2)

    @property
    def disagreement_rad(self) -> Floats:
        """How far it is at odds with the other sensors, for no reason that one of them shows alone."""
        return np.sqrt(np.maximum(self.systematic_rad**2 - self.explained_rad**2, 0.0))

    def __len__(self) -> int:
        return len(self.steps)

    def only(self, kept: Flags) -> "SensorSeries":
        return self if kept.all() else self.at(np.flatnonzero(kept))

    def at(self, rows: Integers) -> "SensorSeries":
        return replace(self, **{name: getattr(self, name).take(rows, axis=0) for name in _PER_READING})

    def reading(self, read: Floats) -> "SensorSeries":
        values = read if self.target is Target.FIELD else self.values
        return replace(self, values=values, body=series.units(read))

    def looking_at(self, model: Floats) -> "SensorSeries":
        per_length = 1 / series.norms(model)
        rad_per_unit = per_length if self.target is Target.FIELD else self.rad_per_unit
        return replace(self, reference=model * per_length[:, None], rad_per_unit=rad_per_unit)

    def doubted(self, systematic_rad: Floats) -> "SensorSeries":
        return replace(self, systematic_rad=np.maximum(self.systematic_rad, systematic_rad))

    def with_own_error(self, sigma_rad: Floats | float) -> "SensorSeries":
        """With a further systematic error that is no reason to doubt another sensor."""
        return replace(
            self,
            systematic_rad=np.sqrt(self.systematic_rad**2 + sigma_rad**2),
            explained_rad=np.sqrt(self.explained_rad**2 + sigma_rad**2),
        )


def model_of(target: Target, around: Surroundings) -> Floats:
    """What is there to be seen, in GCRS."""
    if target is Target.NADIR:
        return -series.units(around.r_gcrs_km)
    return around.field_gcrs_nt if target is Target.FIELD else around.sun_gcrs


def series_of(name: str, readings: Readings, timeline: Timeline) -> list[SensorSeries]:
    """The readings at times that can be trusted, less those of a photodiode that is not lit."""
    errors, steps = KINDS[readings.kind].errors, timeline.steps_at(readings.tai_s)
    systematic_rad = np.full(
        len(steps), math.hypot(errors.least_systematic_rad, readings.calibration_sigma_rad)
    )
    values, kept = readings.values, timeline.around.known[steps]
    blank = SensorSeries(
        name,
        readings.kind,
        readings.noise or errors.noise,
        steps,
        readings.tai_s,
        values,
        values,
        values,
        np.ones(len(steps)),
        systematic_rad,
        systematic_rad,
    )
    if errors.target is Target.STARS:
        return [sensor.only(timeline.usable[steps]) for sensor in _axes_of_tracker(blank, readings)]
    around = timeline.around
    sensor = blank.looking_at(model_of(errors.target, around).take(steps, axis=0))
    if errors.target is not Target.SUN:
        orbit_rad = (around.position_sigma_km / series.norms(around.r_gcrs_km))[steps]
        turns = _FIELD_TURN_PER_ORBIT_ANGLE if errors.target is Target.FIELD else 1.0
        sensor = sensor.reading(values).with_own_error(turns * orbit_rad)
    if errors.reads_elevation:
        sensor = replace(sensor, body=np.tile(readings.normal, (len(steps), 1)))
        kept &= values[:, 0] > readings.min_sine
    return [sensor.only(kept)]


def _axes_of_tracker(blank: SensorSeries, readings: Readings) -> list[SensorSeries]:
    boresight = np.array(readings.normal if any(readings.normal) else (0.0, 0.0, 1.0))
    across = np.cross(boresight, np.eye(3)[np.abs(boresight).argmin()])
    roll_noise = readings.roll_noise or _ROLL_PER_CROSS_NOISE * blank.noise
    sensors = []
    for axis, noise in ((boresight, blank.noise), (across, roll_noise)):
        body = np.tile(axis / np.linalg.norm(axis), (len(blank), 1))
        reference = series.rotate(readings.values, body) if len(body) else body
        sensors.append(replace(blank, noise=noise, body=body, reference=reference, is_roll=axis is across))
    return sensors
