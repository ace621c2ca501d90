"""Fitting a sensor's calibration to flight data."""

from typing import Any

from app.offline.calibration import Fit, FitRequest, calibrate_tables
from app.offline.inputs import orbit_in
from app.reports.calibration import error_charts, fitted_rows
from app.reports.page import render_table_page
from groundtruth import _inputs as inputs
from groundtruth._results import Result
from telemetry.calibration.magnetometer import FieldTerms
from telemetry.calibration.results import FittedCalibration
from telemetry.calibration.subjects import Subject


class Calibration(Result):
    """Its attributes are the keys of `groundtruth calibrate --json`, such as `bias_nt` and `matrix`.

    It saves as .json, as .html, or as .yaml: the mission file with this calibration in it.
    """

    _EXTENSIONS = (".yaml", ".yml", ".json", ".html")

    def __init__(self, fit: Fit) -> None:
        self.fitted: FittedCalibration = fit.fitted
        self.notes: tuple[str, ...] = (*fit.fitted.check.notes, *fit.remarks())
        self._fit = fit

    def __getattr__(self, name: str) -> Any:
        if "fitted" in vars(self) and name in type(self.fitted).model_fields:
            return getattr(self.fitted, name)
        raise AttributeError(f"this calibration has no {name!r}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *type(self.fitted).model_fields]

    def _render(self, extension: str) -> bytes:
        if extension == ".json":
            return self._fit.as_json().encode() + b"\n"
        if extension != ".html":
            return self._fit.mission_text("the new mission file").encode()
        check = self.fitted.check
        rows = [[label, *cells] for label, cells in fitted_rows(self.fitted)]
        rows.insert(0, ["", *"xyz"] if any(row[2:] for row in rows) else ["Photodiode", "Response"])
        charts = error_charts(check.errors, check.unit) if check.errors else None
        return render_table_page(f"Calibration of {self._sensors}", self._gain, rows, self.notes, charts)

    @property
    def _sensors(self) -> str:
        return ", ".join(change.sensor for change in self.fitted.changes())

    @property
    def _gain(self) -> str:
        check = self.fitted.check
        before, after = check.held_out_before, check.held_out_after
        return f"The held-out error goes from {before:,g} to {after:,g} {check.unit}."

    def __repr__(self) -> str:
        return f"<Calibration of {self._sensors}, model {self.fitted.check.model}. {self._gain}>"


def calibrate(
    subject: str,
    telemetry: inputs.Telemetry,
    *,
    tle: inputs.Elements,
    mission: inputs.FilePath | None = None,
    norad_id: int | str | None = None,
    sensor: str | None = None,
    start: inputs.Time | None = None,
    end: inputs.Time | None = None,
    date_order: str | None = None,
    model: str | None = None,
    trust_attitude: bool = False,
    applies_from: inputs.Time | None = None,
) -> Calibration:
    """Fits "magnetometer", "coils", "gyro", "mounting" or "photodiodes", as `groundtruth calibrate` does."""
    request = FitRequest(
        inputs.one_of(Subject, subject, "subject"),
        sensor,
        inputs.one_of(FieldTerms, model, "model") if model else None,
        trust_attitude,
        inputs.tai_s_of(applies_from, "applies_from"),
    )
    file = inputs.mission_of(mission)
    orbit = orbit_in(inputs.element_files(tle), norad_id, file)
    tables = inputs.tables_of(telemetry, file, start, end, date_order)
    return Calibration(calibrate_tables(request, tables, orbit, file))
