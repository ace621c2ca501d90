"""Is the attitude in this telemetry true?"""

import functools
from collections.abc import Callable
from pathlib import Path

import pyarrow as pa
from pyarrow import parquet

from app.offline.inputs import field_model_in
from app.reports.formats import FORMATS, render
from app.validation.run import validate_files
from groundtruth import _inputs as inputs
from groundtruth._results import Result
from telemetry.frames.formats import FrameFormat
from telemetry.signals.signal_map import DateOrder
from telemetry.twin.replay.team_estimator import MEMORY_LIMIT_MB, TIME_LIMIT_S, TeamEstimator
from telemetry.twin.results import Counts, Finding, Replay, Report, Spread, Verdict


class Validation(Result):
    """A verdict on an arc. It saves as .html, .json, .csv, .parquet or .aem."""

    _EXTENSIONS = tuple(FORMATS)

    def __init__(self, report: Report, files: Callable[[str], bytes]) -> None:
        self.report: Report = report
        """All that `groundtruth validate --json` prints."""
        self.verdict: Verdict = report.verdict
        """Equal to "valid", "invalid" or "unverified"."""
        self.summary: str = report.summary
        self.findings: tuple[Finding, ...] = report.findings
        """Root cause first."""
        self.counts: Counts = report.counts
        self.error_deg: Spread | None = report.error_deg
        self.replay: Replay = report.replay
        self._files = files

    @functools.cached_property
    def samples(self) -> pa.Table:
        """The ground's attitude, one row a sample: time, q_w to q_z, sigma_deg, error_deg and status."""
        return parquet.read_table(pa.BufferReader(self._render(".parquet")))

    def _render(self, extension: str) -> bytes:
        return self._files(extension)

    def __repr__(self) -> str:
        causes = ", ".join(dict.fromkeys(finding.cause for finding in self.findings)) or "none"
        return f"<Validation: {self.verdict}. {self.summary} Findings: {causes}.>"


def validate(
    telemetry: inputs.Telemetry,
    *,
    tle: inputs.Elements | None = None,
    mission: inputs.FilePath | None = None,
    norad_id: int | str | None = None,
    start: inputs.Time | None = None,
    end: inputs.Time | None = None,
    tolerance_deg: float | None = None,
    date_order: str | None = None,
    frame_format: str | None = None,
    igrf: inputs.FilePath | None = None,
    igrf_degree: int | None = None,
    estimator: inputs.FilePath | None = None,
    estimator_limit_s: float = TIME_LIMIT_S,
    estimator_limit_mb: int = MEMORY_LIMIT_MB,
) -> Validation:
    """Checks the downlinked attitude against the sensors, as `groundtruth validate` does.

    `telemetry` is a path, a table, or several. `tle` is a path or the text. Bad input raises `InputError`.
    """
    file = inputs.mission_of(mission)
    validation = validate_files(
        inputs.telemetry_files(telemetry),
        inputs.orbit_of(tle, norad_id, file),
        file,
        start_tai_s=inputs.tai_s_of(start, "start"),
        end_tai_s=inputs.tai_s_of(end, "end"),
        tolerance_deg=tolerance_deg,
        date_order=inputs.one_of(DateOrder, date_order, "date_order") if date_order else None,
        frame_format=inputs.one_of(FrameFormat, frame_format, "frame_format") if frame_format else None,
        follow_paths=True,
        field_model=field_model_in(Path(igrf) if igrf else None, igrf_degree),
        estimator=team_estimator(estimator, estimator_limit_s, estimator_limit_mb),
    )
    return Validation(validation.report, functools.partial(render, validation))


def team_estimator(path: inputs.FilePath | None, limit_s: float, limit_mb: int) -> TeamEstimator | None:
    return (
        None
        if path is None
        else TeamEstimator(inputs.path_of(path, "estimator"), limit_s, limit_mb).checked()
    )
