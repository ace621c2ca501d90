"""Would a change have helped, on this telemetry?"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field

import pyarrow as pa

from app.offline.calibration import read_fit
from app.reports.what_if import error_table, render_html, render_json
from app.validation import what_if as trying
from groundtruth import _inputs as inputs
from groundtruth._calibration import Calibration
from groundtruth._results import Result
from groundtruth._validation import team_estimator
from onboard_models.errors import InputError
from telemetry.calibration.results import FittedCalibration
from telemetry.input_file import InputFile
from telemetry.twin.replay import what_if as trials
from telemetry.twin.replay.team_estimator import MEMORY_LIMIT_MB, TIME_LIMIT_S


@dataclass(frozen=True, kw_only=True)
class Change:
    """What is different on board. The parts can be combined."""

    settings: Mapping[str, object] = field(default_factory=dict)
    """Keys of the mission file, such as `{"estimator.sun_sigma_deg": 2}`."""
    calibration: Calibration | inputs.FilePath | None = None
    """A result of `calibrate`, or its JSON file."""
    tle: inputs.Elements | None = None
    estimator: inputs.FilePath | None = None
    """Other code: a shared library or a Python file."""
    clock_s: float = 0.0
    """Added to the onboard clock."""


class WhatIf(Result):
    """Each attitude against the ground's. `result[name]` is that of a change. It saves as .html or .json."""

    _EXTENSIONS = (".html", ".json")

    def __init__(self, result: trials.WhatIf) -> None:
        self.report: trials.WhatIfReport = result.report
        """All that `groundtruth what-if --json` prints."""
        self.downlinked: trials.Score = result.report.downlinked
        self.unchanged: trials.Score = result.report.unchanged
        self._result = result

    def __getitem__(self, name: str) -> trials.Score:
        return {score.name: score for score in self.report.scores}[name]

    @functools.cached_property
    def samples(self) -> pa.Table:
        """One row a sample: its time, and the error in degrees under each name."""
        return error_table(self._result)

    def _render(self, extension: str) -> bytes:
        return render_json(self._result) if extension == ".json" else render_html(self._result)

    def __repr__(self) -> str:
        medians = (
            f"{one.name} {one.error_deg.median:.2f} deg" if one.error_deg else f"{one.name} has no result"
            for one in self.report.scores
        )
        return f"<WhatIf, median errors: {'; '.join(medians)}>"


def what_if(
    telemetry: inputs.Telemetry,
    changes: Mapping[str, Change],
    *,
    tle: inputs.Elements | None = None,
    mission: inputs.FilePath | None = None,
    norad_id: int | str | None = None,
    start: inputs.Time | None = None,
    end: inputs.Time | None = None,
    tolerance_deg: float | None = None,
    date_order: str | None = None,
    estimator: inputs.FilePath | None = None,
    estimator_limit_s: float = TIME_LIMIT_S,
    estimator_limit_mb: int = MEMORY_LIMIT_MB,
) -> WhatIf:
    """Replays the telemetry with each named change, as `groundtruth what-if` does.

    The filter that flew is the mission's, or else your own `estimator`.
    """
    if not isinstance(changes, Mapping) or not all(isinstance(one, Change) for one in changes.values()):
        raise InputError('should be such as {"a name": groundtruth.Change(...)}', source="changes")
    file = inputs.mission_of(mission)
    code = functools.partial(team_estimator, limit_s=estimator_limit_s, limit_mb=estimator_limit_mb)
    tried = {
        name: trying.Change(
            settings=trying.nested(change.settings),
            calibration=_fit_of(change.calibration),
            orbit=inputs.orbit_of(change.tle, norad_id, file),
            estimator=code(change.estimator),
            clock_s=change.clock_s,
        )
        for name, change in changes.items()
    }
    tables = inputs.tables_of(telemetry, file, start, end, date_order)
    arc = trying.RecordedArc(tables, inputs.orbit_of(tle, norad_id, file), file, estimator=code(estimator))
    return WhatIf(trying.try_changes(arc, tried, tolerance_deg=tolerance_deg))


def _fit_of(calibration: Calibration | inputs.FilePath | None) -> FittedCalibration | None:
    if isinstance(calibration, Calibration):
        return calibration.fitted
    return (
        None if calibration is None else read_fit(InputFile.read(inputs.path_of(calibration, "calibration")))
    )
