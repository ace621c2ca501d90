"""An arc of telemetry as physical signals: what the twin takes in.

Each signal keeps its own times, strictly rising, and holds only finite readings in the body frame,
under the mission's own calibration.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum

from onboard_models.arrays import Flags, Floats, Integers
from onboard_models.reference_frame import Frame
from telemetry.signals.convention import Convention, Direction, Order
from telemetry.table import SetAside


class SensorKind(StrEnum):
    MAGNETOMETER = "magnetometer"
    GYRO = "gyro"
    SUN_SENSOR = "sun_sensor"
    PHOTODIODE = "photodiode"
    STAR_TRACKER = "star_tracker"
    EARTH_SENSOR = "earth_sensor"


@dataclass(frozen=True)
class Accuracy:
    """What the mission states that it knows of a sensor, one sigma each. None is not stated."""

    bias: float | None = None
    """nT or rad/s."""
    drift: float | None = None
    """Of the bias with temperature, over an orbit: nT or rad/s."""
    scale: float | None = None
    """A fraction."""
    alignment_rad: float | None = None
    timing_s: float | None = None
    albedo: float | None = None
    """The share of the Earth's light that is taken for the Sun's."""
    panel_field_nt: float | None = None


@dataclass(frozen=True)
class Readings:
    """What one sensor measured."""

    kind: SensorKind
    tai_s: Floats
    values: Floats
    """Magnetometer: (n, 3) nT. Gyro: (n, 3) rad/s. Sun sensor: (n, 3) unit vectors.
    Photodiode: (n, 1), the sine of the Sun's elevation, dim readings included.
    Earth sensor: (n, 3) unit vectors to nadir.
    Star tracker: (n, 4), the body's attitude: Hamilton, scalar first, turning body vectors into GCRS."""
    noise: float | None = None
    """One sigma if the mission gives it: nT, rad/s, or else rad; a star tracker's is across its boresight."""
    normal: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """Where a photodiode faces, or a star tracker's boresight."""
    min_sine: float = 0.0
    """The least that a photodiode must read to be seeing the Sun."""
    calibration_sigma_rad: float = 0.0
    """What the uncertainty of a fitted calibration may leave in a direction."""
    roll_noise: float | None = None
    """One sigma about a star tracker's boresight in rad, if the mission gives it."""
    latency_s: float = 0.0
    """How much older each reading is than its `tai_s`, which is the time of its row."""
    temperature_c: Floats | None = None
    """The sensor's temperature at each reading, if it is downlinked."""
    accuracy: Accuracy = Accuracy()

    def only(self, rows: slice | Flags | Integers) -> "Readings":
        """Some of the readings."""
        temperature_c = None if self.temperature_c is None else self.temperature_c[rows]
        return replace(self, tai_s=self.tai_s[rows], values=self.values[rows], temperature_c=temperature_c)


@dataclass(frozen=True)
class DownlinkedAttitude:
    tai_s: Floats
    """Every time at which an attitude was reported, usable or not."""
    q: Floats
    """Unit, Hamilton, scalar first, turning body vectors into `frame`. NaN where it was set aside."""
    frame: Frame = Frame.GCRS
    order: Order = "scalar_first"
    direction: Direction = "body_to_reference"
    """With `order`, how it was downlinked, before it was brought to the form of `q`."""

    @property
    def convention(self) -> Convention:
        return Convention(self.order, self.direction, self.frame)


@dataclass(frozen=True)
class Dipole:
    """The commanded dipole of the coils."""

    tai_s: Floats
    dipole_body_am2: Floats


@dataclass(frozen=True)
class Signals:
    tai_s: Floats
    """Every distinct time that has a row, even one with no usable reading."""
    sensors: Mapping[str, Readings] = field(default_factory=dict)
    attitude: DownlinkedAttitude | None = None
    dipole: Dipole | None = None
    set_aside: tuple[SetAside, ...] = ()
    notes: tuple[str, ...] = ()
    """What an operator should know about how the input was read."""
