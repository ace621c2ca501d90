"""A fitted calibration as rows of figures, the same in the terminal and on a page, and as a plot."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from app.reports.charts import Charts, Line, Panel
from onboard_models.hardware.mounting import Matrix3
from onboard_models.timescales import unix_from_tai
from telemetry.calibration.results import (
    FittedCalibration,
    FittedGyro,
    FittedMagnetometer,
    FittedMounting,
    FittedPhotodiodes,
)

Row = tuple[str, list[str]]
"""A label, which is empty for a matrix's later rows, and one cell or one for each axis."""


def error_charts(errors: Sequence[tuple[float, float, float]], unit: str) -> Charts:
    """Of a `Check`'s errors."""
    tai_s, before, after = np.array(errors).T
    lines = (Line.of("after", tai_s, after), Line.of("before", tai_s, before))
    caption = "of each reading, without the outliers"
    return Charts(
        unix_s=unix_from_tai(tai_s[[0, -1]]).tolist(),
        panels=(
            Panel(title="Error before and after", caption=caption, unit=unit, lines=lines),
            Panel(title="Error after", caption="on its own scale", unit=unit, lines=lines[:1]),
        ),
    )


def fitted_rows(fitted: FittedCalibration) -> Iterator[Row]:
    match fitted:
        case FittedMagnetometer():
            yield "bias, nT", _with_sigmas(fitted.bias_nt, fitted.bias_sigma_nt)
            yield from _matrix_rows("matrix", fitted.matrix, fitted.matrix_sigma)
            if fitted.coupling_nt_per_am2 and fitted.coupling_sigma_nt_per_am2:
                yield from _matrix_rows(
                    "coupling, nT/(A m2)", fitted.coupling_nt_per_am2, fitted.coupling_sigma_nt_per_am2
                )
            yield (
                "strength's RMS error",
                [f"{fitted.rms_before_nt:,.0f} raw -> {fitted.rms_after_nt:,.0f} nT"],
            )
        case FittedGyro():
            yield "bias, deg/s", _with_sigmas(fitted.bias_dps, fitted.bias_sigma_dps)
            yield from _matrix_rows("matrix", fitted.matrix, fitted.matrix_sigma)
        case FittedMounting():
            yield "axes", [f"[{', '.join(fitted.axes)}]"]
            yield "misalignment, deg", _with_sigmas(fitted.misalignment_deg, fitted.misalignment_sigma_deg)
        case FittedPhotodiodes():
            for name, diode in fitted.photodiodes.items():
                full_scale = _with_sigma(diode.full_scale, diode.full_scale_sigma)
                yield name, [f"full scale {full_scale}, dark {diode.dark:g}"]


def _matrix_rows(label: str, matrix: Matrix3, sigmas: Matrix3) -> Iterator[Row]:
    if any(map(any, sigmas)):
        yield from zip((label, "", ""), map(_with_sigmas, matrix, sigmas), strict=True)


def _with_sigmas(values: Sequence[float], sigmas: Sequence[float]) -> list[str]:
    return [_with_sigma(value, sigma) for value, sigma in zip(values, sigmas, strict=True)]


def _with_sigma(value: float, sigma: float) -> str:
    """To two figures of the sigma. A value that was not fitted has none."""
    if not sigma:
        return f"{value:g}"
    decimals = max(0, 1 - math.floor(math.log10(sigma)))
    return f"{value:,.{decimals}f} +- {sigma:,.{decimals}f}"
