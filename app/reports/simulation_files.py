"""A simulation as JSON, and as telemetry: the plain table, the true attitude, and the TLE to go with them."""

import dataclasses
import io
import json

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv, parquet

from app.reports.sample_table import iso_times
from app.simulation.run import Outcome
from onboard_models.simulation.plain_table import Group, plain_groups
from onboard_models.timescales import datetime64_from_tai
from telemetry.elements.tle import format_tle


def render_json(outcome: Outcome) -> bytes:
    """The figures stand at the top level. Over several runs they are medians."""
    document = {
        "mission": outcome.mission.source,
        "mission_revision": outcome.mission.revision,
        "scenario": outcome.scenario_name,
        "seed": outcome.first.seed,
        "runs": len(outcome.by_seed),
        **{spread.name: spread.median for spread in outcome.spreads},
        "by_seed": [
            {"seed": seed, **dataclasses.asdict(figures)} for seed, figures in outcome.by_seed.items()
        ],
    }
    return json.dumps(document, indent=2, allow_nan=False).encode() + b"\n"


def render_csv(outcome: Outcome) -> bytes:
    times = pc.binary_join_element_wise(iso_times(outcome.first.recording.onboard_tai_s), "Z", "")
    table = _table(outcome).set_column(0, "time", times)
    file = io.BytesIO()
    file.write(",".join(table.column_names).encode() + b"\n")  # Arrow would put it in quotes.
    csv.write_csv(table, file, csv.WriteOptions(include_header=False, quoting_style="none"))
    return file.getvalue()


def render_parquet(outcome: Outcome) -> bytes:
    file = io.BytesIO()
    parquet.write_table(_table(outcome), file, compression="zstd")
    return file.getvalue()


def render_tle(outcome: Outcome) -> bytes:
    """The true orbit, whatever the spacecraft believes; or the planted `wrong_elements`."""
    return "\n".join(["SIMULATED", *format_tle(outcome.first.ground_elements), ""]).encode()


def _table(outcome: Outcome) -> pa.Table:
    recording = outcome.first.recording
    groups = [group for group in plain_groups(recording) if group.is_usual or np.isfinite(group.rows).any()]
    groups.append(Group(tuple(f"true_q_{part}" for part in "wxyz"), recording.q_true, 9))
    columns = {
        name: pa.array(values + 0.0, mask=~np.isfinite(values))
        for group in groups
        for name, values in zip(group.names, group.rows.round(group.decimals).T, strict=True)
    }
    times = pa.array(datetime64_from_tai(recording.onboard_tai_s), pa.timestamp("us", tz="UTC"))
    return pa.table({"time": times, **columns})
