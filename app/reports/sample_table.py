"""The ground attitude as CSV or Parquet, one row a sample."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from onboard_models.arrays import Floats
from onboard_models.timescales import datetime64_from_tai
from telemetry.table_writer import TableWriter, iso_texts, timestamps
from telemetry.twin.results import Samples, Status, Validation

_QUATERNION_DECIMALS = 9
_ANGLE_DECIMALS = 6
_BATCH_ROWS = 1 << 17


def write_csv(validation: Validation, file: BinaryIO) -> None:
    _write(validation.samples, file, as_csv=True)


def write_parquet(validation: Validation, file: BinaryIO) -> None:
    _write(validation.samples, file, as_csv=False)


def batches(first: int, stop: int) -> Iterator[slice]:
    """A month of samples is hundreds of megabytes of text, so it is written a part at a time."""
    return (slice(row, min(row + _BATCH_ROWS, stop)) for row in range(first, stop, _BATCH_ROWS))


def time_unit(tai_s: Floats) -> str:
    """The coarsest in which all the times are exact."""
    utc = datetime64_from_tai(tai_s)
    return next(unit for unit in ("s", "ms", "us") if np.array_equal(utc.astype(f"datetime64[{unit}]"), utc))


def iso_times(tai_s: Floats, unit: str | None = None) -> pa.Array:
    """ISO 8601 UTC with no zone letter, to this unit, or else to that of the finest of the times."""
    return iso_texts(timestamps(tai_s), unit or time_unit(tai_s))


def _write(samples: Samples, file: BinaryIO, *, as_csv: bool) -> None:
    schema, unit = _table(samples, slice(0)).schema, time_unit(samples.tai_s)
    with TableWriter(file, schema, as_csv=as_csv, time_unit=unit, quoted=False) as writer:
        for rows in batches(0, len(samples.tai_s)):
            writer.write(_table(samples, rows))


def _table(samples: Samples, rows: slice) -> pa.Table:
    quaternion = zip(("q_w", "q_x", "q_y", "q_z"), samples.q_ground[rows].T, strict=True)
    return pa.table(
        {
            "time": timestamps(samples.tai_s[rows]),
            **{name: _numbers(values, _QUATERNION_DECIMALS) for name, values in quaternion},
            "sigma_deg": _numbers(samples.sigma_deg[rows], _ANGLE_DECIMALS),
            "error_deg": _numbers(samples.error_deg[rows], _ANGLE_DECIMALS),
            "status": pa.array([status.name.lower() for status in Status]).take(samples.status[rows]),
        }
    )


def _numbers(values: Floats, decimals: int) -> pa.Array:
    return pa.array(values.round(decimals), mask=~np.isfinite(values))
