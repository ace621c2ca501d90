"""A sensor's calibrations as a mission file writes them: one from the start, and later ones with dates."""

from datetime import UTC, datetime
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, ConfigDict, Field, field_validator, model_validator

from onboard_models.hardware.mounting import IDENTITY_MATRIX, Matrix3, Triple
from onboard_models.spec import Spec

_LEAST_GAIN_RATIO = 0.01
"""Of a calibration's weakest axis to its strongest. Soft iron and scale errors are tens of per cent."""
_LEAST_GAIN = 1e-7
"""Of any axis: with less, the Earth's whole field reads as a hundredth of a nT."""


def axis_gains(matrix: ArrayLike) -> tuple[float, float]:
    """The least and the most by which a calibration scales a reading: its extreme singular values."""
    gains = np.linalg.svd(np.reshape(np.asarray(matrix, float), (3, 3)), compute_uv=False)
    return float(gains[-1]), float(gains[0])


def is_singular(matrix: ArrayLike) -> bool:
    """Or so nearly that an axis is lost in the noise of the others."""
    least, most = axis_gains(matrix)
    return least <= max(_LEAST_GAIN_RATIO * most, _LEAST_GAIN)


class MagnetometerCalibration(Spec):
    """calibrated = matrix x (raw - bias - coupling x dipole), in the sensor's own frame."""

    bias_nt: Triple = (0.0, 0.0, 0.0)
    matrix: Matrix3 = IDENTITY_MATRIX
    coupling_nt_per_am2: Matrix3 | None = None
    """The field that the coils make at the sensor, with a column for each body axis of their dipole."""
    sigma_deg: float = Field(default=0.0, ge=0.0, le=90.0)
    """What the calibration's own uncertainty may leave in the field's direction."""


class GyroCalibration(Spec):
    """calibrated = matrix x (raw - bias), in the sensor's own frame."""

    bias_dps: Triple = (0.0, 0.0, 0.0)
    matrix: Matrix3 = IDENTITY_MATRIX


class Dated(Spec):
    model_config = ConfigDict(serialize_by_alias=True)

    start: datetime = Field(alias="from")
    """When it takes over: a date, or a date and time. UTC unless it has an offset."""

    @field_validator("start", mode="before")
    @classmethod
    def _is_no_count(cls, value: object) -> object:
        try:
            start = value if isinstance(value, datetime) else datetime.fromisoformat(str(value))
        except ValueError:
            raise ValueError("should be a date, such as 2026-03-10 or 2026-03-10T06:00:00Z") from None
        return start if start.tzinfo else start.replace(tzinfo=UTC)


class DatedMagnetometerCalibration(MagnetometerCalibration, Dated):
    pass


class DatedGyroCalibration(GyroCalibration, Dated):
    pass


class DatedPhotodiodeCalibration(Dated):
    full_scale: float
    """The reading with the Sun overhead."""
    dark: float = 0.0
    """The reading in the dark."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.full_scale == self.dark:
            raise ValueError("full_scale and dark must differ")
        return self


def _in_date_order(calibrations: tuple[Dated, ...]) -> tuple[Dated, ...]:
    ordered = tuple(sorted(calibrations, key=lambda calibration: calibration.start))
    for earlier, later in pairwise(ordered):
        if earlier.start == later.start:
            raise ValueError(f"two calibrations are from {later.start.isoformat()}; keep one")
    return ordered


InDateOrder = AfterValidator(_in_date_order)
