"""What a calibration reports, and what it changes in a mission file. A sigma is a standard deviation."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, JsonValue

from onboard_models.arrays import Floats
from onboard_models.hardware.mounting import IDENTITY_MATRIX, Matrix3, Triple


class _Result(BaseModel):
    model_config = ConfigDict(frozen=True)


class Check(_Result):
    """How far a fit can be trusted."""

    model: str
    start: datetime
    end: datetime
    readings: int
    outliers: int
    unit: str
    held_out_before: float
    """The RMS error without the outliers, in `unit`, before the fit."""
    held_out_after: float
    """The same, each block of time under a fit to the other blocks."""
    sigma_deg: float
    """What the fit's uncertainty does to a calibrated reading, as an angle."""
    notes: tuple[str, ...] = ()
    errors: tuple[tuple[float, float, float], ...] = Field(default=(), exclude=True, repr=False)
    """For a plot, what the two RMS errors are made of: `tai_s`, and the error then before and after."""


@dataclass(frozen=True)
class Change:
    """Keys of one sensor in a mission file."""

    sensor: str
    values: dict[str, JsonValue]
    dated: bool = True
    """Whether they are a new entry of its `calibrations`, or its own."""


class FittedCalibration(_Result):
    check: Check

    def changes(self) -> Iterator[Change]:
        raise NotImplementedError


class FittedMagnetometer(FittedCalibration):
    """calibrated = matrix x (raw - bias - coupling x dipole), in the sensor's own frame."""

    sensor: str
    bias_nt: Triple
    bias_sigma_nt: Triple
    matrix: Matrix3
    matrix_sigma: Matrix3
    offset_nt: Triple
    """matrix x bias, for flight software that subtracts last."""
    coupling_nt_per_am2: Matrix3 | None
    coupling_sigma_nt_per_am2: Matrix3 | None
    direction_sigma_deg: float
    """What the uncertainty leaves on each axis of the field's direction, in the attitudes that were flown."""
    rms_before_nt: float
    """Of the raw field's strength against the model's, outliers and all."""
    rms_after_nt: float

    def changes(self) -> Iterator[Change]:
        values: dict[str, JsonValue] = {"bias_nt": list(self.bias_nt), **_matrix_key(self.matrix)}
        if self.coupling_nt_per_am2:
            values["coupling_nt_per_am2"] = _listed(self.coupling_nt_per_am2)
        yield Change(self.sensor, values | {"sigma_deg": self.direction_sigma_deg})


class FittedGyro(FittedCalibration):
    """calibrated = matrix x (raw - bias), in the sensor's own frame."""

    sensor: str
    bias_dps: Triple
    bias_sigma_dps: Triple
    matrix: Matrix3
    matrix_sigma: Matrix3

    def changes(self) -> Iterator[Change]:
        yield Change(self.sensor, {"bias_dps": list(self.bias_dps), **_matrix_key(self.matrix)})


class FittedMounting(FittedCalibration):
    sensor: str
    mounting: Matrix3
    """body = mounting x reading."""
    axes: tuple[str, ...]
    """The nearest mounting that only swaps and reverses axes."""
    misalignment_deg: Triple
    """The further turn, as a rotation vector in the body frame."""
    misalignment_sigma_deg: Triple

    def changes(self) -> Iterator[Change]:
        mounting: JsonValue = _listed(self.mounting) if any(self.misalignment_deg) else list(self.axes)
        yield Change(self.sensor, {"mounting": mounting}, dated=False)


class DiodeResponse(_Result):
    full_scale: float
    full_scale_sigma: float
    dark: float


class FittedPhotodiodes(FittedCalibration):
    photodiodes: dict[str, DiodeResponse]

    def changes(self) -> Iterator[Change]:
        for name, diode in self.photodiodes.items():
            yield Change(name, {"full_scale": diode.full_scale, "dark": diode.dark})


def triple(values: Floats, decimals: int) -> Triple:
    x, y, z = (np.round(values, decimals) + 0.0).tolist()
    return x, y, z


def matrix3(values: Floats, decimals: int) -> Matrix3:
    x, y, z = (triple(row, decimals) for row in values)
    return x, y, z


def _listed(matrix: Matrix3) -> JsonValue:
    return [list(row) for row in matrix]


def _matrix_key(matrix: Matrix3) -> dict[str, JsonValue]:
    return {} if matrix == IDENTITY_MATRIX else {"matrix": _listed(matrix)}
