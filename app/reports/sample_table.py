"""The ground attitude as CSV or Parquet, one row a sample."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv, parquet

from onboard_models.arrays import Floats
from onboard_models.timescales import datetime64_from_tai
from telemetry.twin.results import Samples, Status, Validation

_QUATERNION_DECIMALS = 9
_ANGLE_DECIMALS = 6
_BATCH_ROWS = 1 << 17


def write_csv(validation: Validation, file: BinaryIO) -> None:
    samples = validation.samples
    unit = time_unit(samples.tai_s)
    for rows in batches(0, len(samples.tai_s)):
        times = pc.binary_join_element_wise(iso_times(samples.tai_s[rows], unit), "Z", "")
        table = _table(samples, rows).set_column(0, "time", times)
        if rows.start == 0:
            # Arrow would put the header in quotes.
            file.write(",".join(table.column_names).encode() + b"\n")
        csv.write_csv(table, file, csv.WriteOptions(include_header=False, quoting_style="none"))


def write_parquet(validation: Validation, file: BinaryIO) -> None:
    samples = validation.samples
    with parquet.ParquetWriter(file, _table(samples, slice(0)).schema, compression="zstd") as writer:
        for rows in batches(0, len(samples.tai_s)):
            writer.write_table(_table(samples, rows))


def batches(first: int, stop: int) -> Iterator[slice]:
    """A month of samples is hundreds of megabytes of text, so it is written a part at a time."""
    return (slice(row, min(row + _BATCH_ROWS, stop)) for row in range(first, stop, _BATCH_ROWS))


def time_unit(tai_s: Floats) -> str:
    """The coarsest in which all the times are exact."""
    utc = datetime64_from_tai(tai_s)
    return next(unit for unit in ("s", "ms", "us") if np.array_equal(utc.astype(f"datetime64[{unit}]"), utc))


def iso_times(tai_s: Floats, unit: str | None = None) -> pa.Array:
    """ISO 8601 UTC with no zone letter, to this unit, or else to that of the finest of the times."""
    exact = datetime64_from_tai(tai_s).astype(f"datetime64[{unit or time_unit(tai_s)}]")
    return pc.replace_substring(pa.array(exact).cast(pa.string()), " ", "T")


def _table(samples: Samples, rows: slice) -> pa.Table:
    quaternion = zip(("q_w", "q_x", "q_y", "q_z"), samples.q_ground[rows].T, strict=True)
    return pa.table(
        {
            "time": pa.array(datetime64_from_tai(samples.tai_s[rows]), pa.timestamp("us", tz="UTC")),
            **{name: _numbers(values, _QUATERNION_DECIMALS) for name, values in quaternion},
            "sigma_deg": _numbers(samples.sigma_deg[rows], _ANGLE_DECIMALS),
            "error_deg": _numbers(samples.error_deg[rows], _ANGLE_DECIMALS),
            "status": pa.array([status.name.lower() for status in Status]).take(samples.status[rows]),
        }
    )


def _numbers(values: Floats, decimals: int) -> pa.Array:
    return pa.array(values.round(decimals), mask=~np.isfinite(values))
