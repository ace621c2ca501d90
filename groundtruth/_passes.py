"""When does a station see the spacecraft?"""

from collections.abc import Iterator, Sequence
from dataclasses import fields

import numpy as np
import pyarrow as pa

from app.offline.passes import Prediction, predict_passes, station_at, window_from
from app.reports.charts import Charts, Line, Panel
from app.reports.contacts import Pass
from app.reports.page import render_table_page
from app.reports.wording import counted
from groundtruth import _inputs as inputs
from groundtruth._results import Result
from onboard_models.timescales import unix_from_tai
from onboard_models.visibility.contacts import look_angles

_POINTS_IN_A_PASS = 21


class Passes(Result):
    """A list of passes, each with the keys of `groundtruth passes --json`. It saves as .ics, .csv or .oem."""

    _EXTENSIONS = (".ics", ".csv", ".oem")

    def __init__(self, prediction: Prediction) -> None:
        self.passes: list[Pass] = prediction.passes
        self.warnings: tuple[str, ...] = tuple(prediction.track.warnings)
        self._prediction = prediction

    @property
    def table(self) -> pa.Table:
        """One row a pass."""
        columns = {field.name: [getattr(one, field.name) for one in self] for field in fields(Pass)}
        utc = pa.timestamp("ms", tz="UTC")
        times = {name: pa.array(columns[name], pa.string()).cast(utc) for name in ("aos", "tca", "los")}
        return pa.table(columns | times)

    def __iter__(self) -> Iterator[Pass]:
        return iter(self.passes)

    def __len__(self) -> int:
        return len(self.passes)

    def __getitem__(self, index: int) -> Pass:
        return self.passes[index]

    def _render(self, extension: str) -> bytes:
        if extension != ".html":
            return self._prediction.render(extension)
        rows = [["Rise, UTC", "Set", "Highest, deg", "Length, s"]]
        rows += [
            [
                one.aos[:19].replace("T", " "),
                one.los[11:19],
                f"{one.max_elevation_deg:.1f}",
                f"{one.duration_s:.0f}",
            ]
            for one in self
        ]
        charts = self._charts() if self.passes else None
        return render_table_page(self._prediction.title, self._lead, rows, self.warnings, charts)

    def _charts(self) -> Charts:
        track, station = self._prediction.track, self._prediction.station
        tai_s = np.array([np.linspace(*one.span, _POINTS_IN_A_PASS) for one in self])
        elevation_deg = look_angles(track, station, tai_s.ravel()).elevation_deg.reshape(tai_s.shape)
        # A NaN after each pass breaks the line.
        times = np.column_stack([tai_s, tai_s[:, -1] + 1e-3]).ravel()
        values = np.column_stack([elevation_deg, np.full(len(self), np.nan)]).ravel()
        panel = Panel(title="Elevation", unit="deg", lines=(Line.of("elevation", times, values),))
        return Charts(unix_s=unix_from_tai(track.span).tolist(), panels=(panel,))

    @property
    def _lead(self) -> str:
        return f"{len(self):,} pass{'es' * (len(self) != 1)}"

    def __repr__(self) -> str:
        return f"<Passes of {self._prediction.title}: {self._lead}, {counted(len(self.warnings), 'warning')}>"


def passes(
    tle: inputs.Elements,
    lat: float,
    lon: float,
    *,
    alt_m: float = 0.0,
    norad_id: int | str | None = None,
    start: inputs.Time | None = None,
    days: float = 7.0,
    min_elevation_deg: float = 0.0,
    mask: Sequence[tuple[float, float]] = (),
    frequency_mhz: float | None = None,
) -> Passes:
    """Lists the passes over a place, as `groundtruth passes` does. A `mask` is of azimuths and elevations."""
    station = station_at(lat, lon, alt_m, min_elevation_deg, mask)
    window = window_from(inputs.tai_s_of(start, "start"), days)
    return Passes(predict_passes(inputs.element_files(tle), norad_id, station, window, frequency_mhz))
