"""The trial of changes on an arc, as rows of figures, as a page and as a table."""

import numpy as np
import pyarrow as pa

from app.reports import wording
from app.reports.charts import Charts, Limit, Line, Panel, Spans
from app.reports.page import render_table_page
from onboard_models.timescales import datetime64_from_tai, unix_from_tai
from telemetry.twin.replay.what_if import WhatIf


def render_json(result: WhatIf) -> bytes:
    return result.report.model_dump_json(indent=2, ensure_ascii=True).encode() + b"\n"


def render_html(result: WhatIf) -> bytes:
    report, tai_s = result.report, result.tai_s
    compared_tai_s = tai_s[np.isfinite(result.error_deg[report.downlinked.name])]
    panel = Panel(
        title="Attitude error",
        caption="against the ground's reference",
        unit="deg",
        logarithmic=True,
        lines=tuple(Line.of(name, tai_s, error_deg) for name, error_deg in result.error_deg.items()),
        limit=Limit(name=f"tolerance, {report.tolerance_deg:g} deg", value=report.tolerance_deg),
    )
    charts = Charts(
        unix_s=unix_from_tai(compared_tai_s[[0, -1]]).tolist(),
        panels=(panel,),
        shading=Spans.of("Eclipse", "shading", tai_s, result.sunlight < 0.5),
    )
    rows, notes = wording.what_if_rows(report), wording.what_if_notes(report)
    return render_table_page("What if", wording.what_if_basis(report), rows, notes, charts)


def error_table(result: WhatIf) -> pa.Table:
    """`time`, and the error in degrees under each name."""
    times = pa.array(datetime64_from_tai(result.tai_s), pa.timestamp("us", tz="UTC"))
    errors = [pa.array(values, mask=np.isnan(values)) for values in result.error_deg.values()]
    return pa.table([times, *errors], names=["time", *result.error_deg])
