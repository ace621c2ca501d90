"""A simulation as JSON, and as telemetry: the plain table, the true attitude, and the TLE to go with them."""

import dataclasses
import io
import json

import numpy as np
import pyarrow as pa

from app.reports.sample_table import time_unit
from app.simulation.run import Outcome
from onboard_models.simulation.plain_table import Group, plain_groups
from telemetry.elements.tle import format_tle
from telemetry.table_writer import TableWriter, timestamps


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
    return _render_table(outcome, as_csv=True)


def render_parquet(outcome: Outcome) -> bytes:
    return _render_table(outcome, as_csv=False)


def render_tle(outcome: Outcome) -> bytes:
    """The true orbit, whatever the spacecraft believes; or the planted `wrong_elements`."""
    return "\n".join(["SIMULATED", *format_tle(outcome.first.ground_elements), ""]).encode()


def _render_table(outcome: Outcome, *, as_csv: bool) -> bytes:
    file, table, unit = io.BytesIO(), _table(outcome), time_unit(outcome.first.recording.onboard_tai_s)
    with TableWriter(file, table.schema, as_csv=as_csv, time_unit=unit, quoted=False) as writer:
        writer.write(table)
    return file.getvalue()


def _table(outcome: Outcome) -> pa.Table:
    recording = outcome.first.recording
    groups = [group for group in plain_groups(recording) if group.is_usual or np.isfinite(group.rows).any()]
    groups.append(Group(tuple(f"true_q_{part}" for part in "wxyz"), recording.q_true, 9))
    columns = {
        name: pa.array(values + 0.0, mask=~np.isfinite(values))
        for group in groups
        for name, values in zip(group.names, group.rows.round(group.decimals).T, strict=True)
    }
    return pa.table({"time": timestamps(recording.onboard_tai_s), **columns})
