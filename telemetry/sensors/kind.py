"""All that differs from one kind of sensor to the next, on the way from a table to a report."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from onboard_models.arrays import Floats
from onboard_models.hardware.mounting import IDENTITY_MATRIX, Matrix3
from onboard_models.hardware.sensors import SensorSection, ValidityFlag
from telemetry.sensor_errors.model import ErrorModel
from telemetry.signals.readings import Accuracy, Dipole, Readings, SensorKind
from telemetry.signals.screening import DIRECTION_LENGTH_TOLERANCE, Reason, Screen, all_zero
from telemetry.signals.units import Quantity, find_unit

Section = TypeVar("Section", bound=SensorSection)
Axis = Mapping[str, str | None]
"""The names that one axis may go by, best first, each with the unit that the name or the mission gives it."""

STATED_OF_ANY_KIND = ("latency_s", "valid", "temperature", "accuracy")
"""The keys of a sensor's section that hold in whatever frame and calibration its readings come."""


@dataclass(frozen=True)
class PlainColumns:
    """A group of the plain table's columns, named as stem, part and suffix: `mag_x_nT`."""

    stem: str
    resembles: str
    """A pattern for the letters of a column that was perhaps meant as one of them."""
    unit_by_suffix: Mapping[str, str] = field(default_factory=dict)
    """With no suffix, the header or the cells must state the unit."""
    quantity: Quantity | None = None
    """None for plain numbers."""
    parts: str = "xyz"
    temperature: str | None = None
    flag: str | None = None
    """The column that is 1 where a reading is good."""

    @property
    def axes(self) -> tuple[Axis, ...]:
        suffixes: Axis = {**self.unit_by_suffix, "": None}
        return tuple(
            {f"{self.stem}_{part}{suffix}": unit for suffix, unit in suffixes.items()} for part in self.parts
        )

    @property
    def names(self) -> tuple[str, ...]:
        return (*(name for axis in self.axes for name in axis), *filter(None, (self.temperature, self.flag)))

    def housekeeping_among(self, present: Collection[str]) -> dict[str, object]:
        """As keys of a sensor's section."""
        return {
            "temperature": self.temperature if self.temperature in present else None,
            "valid": ValidityFlag(column=self.flag) if self.flag and self.flag in present else None,
        }


@dataclass(frozen=True, kw_only=True)
class Kind(Generic[Section]):
    name: SensorKind
    label: str
    """In reports and pages, as it stands in the middle of a sentence."""
    section: type[Section]
    """Its section of a mission file, which is in `onboard_models` as the simulator reads it too."""
    read: Callable[[Section, Screen, Dipole | None], Readings]
    """Screens its rows, calibrates them and turns them into the body frame."""
    errors: ErrorModel
    """What it measures, and how a healthy one errs."""
    measure: Callable[[Section], tuple[Quantity | None, str | None]] = lambda _: (None, None)
    """What its columns hold, and in what unit if the mission says. None is plain numbers."""
    needs_dipole: Callable[[Section], bool] = lambda _: False
    """Whether its calibration takes off the field of the coils."""
    plain: PlainColumns | None = None
    plain_keys: Callable[[Section], dict[str, object]] = lambda _: {}
    """What else a section with no columns says of the plain ones, which are in the body frame."""
    makes: SensorKind | None = None
    """The kind whose plain columns are computed from this one's, and so are no new evidence beside it."""
    noise_unit: str = "deg"
    """In a report, and in the mission's keys for noise, bias and drift."""
    residual: str | None = None
    """The figure of a report that its residuals count towards, such as `field` or `sun`."""
    calibrated_alone: bool = False
    """Whether a calibration can be asked for one such sensor, by name."""

    @property
    def noise_factor(self) -> float:
        """The size of `noise_unit` in the unit of its readings."""
        unit = find_unit(self.noise_unit)
        assert unit is not None
        return unit.factor

    def accuracy(self, section: Section) -> Accuracy:
        stated: dict[str, float] = section.accuracy.model_dump(exclude={"assumed"}, exclude_none=True)

        def in_own_unit(stem: str) -> float | None:
            return next(
                (size * self.noise_factor for key, size in stated.items() if key.startswith(stem)), None
            )

        return Accuracy(
            bias=in_own_unit("bias_"),
            drift=in_own_unit("drift_"),
            scale=stated.get("scale"),
            alignment_rad=radians(stated.get("alignment_deg")),
            timing_s=stated.get("timing_s"),
            albedo=stated.get("albedo"),
            panel_field_nt=stated.get("panel_field_nt"),
        )

    def stated_of_plain(self, section: Section) -> dict[str, object]:
        """The keys of a section with no columns that hold for the plain ones too."""
        stated = {key: value for key in STATED_OF_ANY_KIND if (value := getattr(section, key)) is not None}
        return stated | self.plain_keys(section)


def directions(screen: Screen, mounting: Matrix3, off_unit: Reason) -> tuple[Floats, Floats]:
    """Times and unit vectors in the body frame. A vector of zeros says that there is nothing in view."""
    screen.skip(all_zero(screen.values))
    with np.errstate(invalid="ignore", over="ignore"):
        screen.values = turned(screen.values, mounting)
    screen.normalise(DIRECTION_LENGTH_TOLERANCE, off_unit)
    return screen.finish()


def turned(vectors: Floats, *matrices: Matrix3) -> Floats:
    for matrix in matrices:
        if matrix != IDENTITY_MATRIX:
            vectors = vectors @ np.array(matrix).T
    return vectors


def radians(angle_deg: float | None) -> float | None:
    return None if angle_deg is None else math.radians(angle_deg)
